"""How often whole test reports fail, and single tests in them. The log knows a report by its id."""

import math
import re
from dataclasses import dataclass, field

# These begin stored ids, and a report's note lists its failed tests.
JUNIT, OTHER_REPORT = REPORT_IDS = ("junit:", "report:")
OUTAGE = ":outage"  # in the id of a further event from the same report

RARE = 0.05  # a share of reports that is no cause for doubt, whatever the plan
_WATCHED = 16
_NAMES = re.compile(r"(?:\[[^\[\]]*\]|\([^()]*\)|[^,]|,(?! ))+")  # parameters may hold commas
_COPY = re.compile(r"(\[|-)(\d{1,9})-(\d{1,9})\]$")


def one_test(name: str) -> str:
    """The same for all of pytest-repeat's copies.

    >>> one_test("heats[2-3]"), one_test("heats[gas-2-3]"), one_test("adds[3-2]")
    ('heats', 'heats[gas]', 'adds[3-2]')
    """
    copy = _COPY.search(name)
    if not copy or not 1 <= int(copy[2]) <= int(copy[3]):
        return name
    return name[: copy.start()] + ("]" if copy[1] == "-" else "")


def far_above(failed: int, reports: int, allowed: float) -> bool:
    """Whether that share is well above the one allowed, and chance would give it under 1 time in 100."""
    if failed < 2 or (share := failed / reports) < min(2 * allowed, 0.9) or share <= allowed:
        return False
    surprise = failed * math.log(share / allowed)  # Chernoff's bound on the binomial tail
    if failed < reports:
        surprise += (reports - failed) * math.log((1 - share) / (1 - allowed))
    return surprise > math.log(100)


@dataclass
class Builds:
    reports: int = 0
    failed: int = 0
    # For the tests that fail most: in how many reports, and how many reports came before the first of those.
    tests: dict[str, list[int]] = field(default_factory=dict)

    def add(self, failed: bool, note: str | None) -> None:
        self.reports += 1
        if not failed:
            return
        self.failed += 1
        # One that has become rare starts afresh, so that a long good past cannot hide that it broke.
        known = {name: its for name, its in self.tests.items() if its[0] >= 2 * RARE * (self.reports - its[1])}
        tests = {}
        for name in dict.fromkeys(one_test(each.strip())[:200] for each in _NAMES.findall(note or "")):
            count, before = known.pop(name, (0, self.reports - 1))
            tests[name] = [count + 1, before]
        self.tests = dict(sorted((tests | known).items(), key=lambda item: -item[1][0])[:_WATCHED])

    def worst_test(self, allowed: float) -> tuple[str, int, int] | None:
        """A test that fails far more often than allowed, its failures, and the reports from its first on."""
        for name, (count, before) in self.tests.items():
            if far_above(count - 1, self.reports - before - 1, allowed):  # the first only drew attention to it
                return name, count, self.reports - before
        return None
