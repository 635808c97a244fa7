"""In test reports, one test or the whole report fails far too often, and the passing tests hide it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from monitor.core.results import DoubtCode
from monitor.core.text import plural
from monitor.engine.doubts.base import Check, Finding
from monitor.engine.entries import Entry
from monitor.engine.exposure import Stretch
from monitor.engine.plan import RUNS

if TYPE_CHECKING:
    from monitor.engine.run import Run

RARE = 0.05  # a share of reports that is no cause for doubt, whatever the plan
_WATCHED = 16
_NAMES = re.compile(r"(?:\[[^\[\]]*\]|\([^()]*\)|[^,]|,(?! ))+")  # parameters may hold commas
_COPY = re.compile(r"(\[|-)(\d{1,9})-(\d{1,9})\]$")


def one_test(name: str) -> str:
    """A test's name, the same for all of pytest-repeat's copies of it.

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
class AlwaysFails(Check):
    reports: int = 0
    failed: int = 0
    # For the tests that fail most: in how many reports, and how many reports came before the first of those.
    tests: dict[str, list[int]] = field(default_factory=dict)

    code: ClassVar[DoubtCode] = "always-fails"

    def see_stretch(self, run: "Run", entry: Entry, stretch: Stretch, count: int) -> None:
        if entry.origin == "report":
            self.add(bool(entry.failures and not entry.void), entry.note)

    def add(self, failed: bool, note: str | None) -> None:
        """Count a report. Its note lists its failed tests."""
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

    def _hidden(self, run: "Run") -> str | None:
        state = run.state
        if not (self.reports and run.rule and state.t) or run.verdict == "reject":
            return None
        if state.t == self.reports:  # each report is one run, so the rule sees all there is
            return None
        allowed = run.rule.claimed_rate(state.trial.memory, run.standing.t or state.t)
        if run.plan.unit not in RUNS:  # the chance of a failure in a report of average length
            allowed = -math.expm1(-allowed * state.t / self.reports)
        # However long the suite takes, no plan means to allow a test that fails more often than not.
        if worst := self.worst_test(min(max(allowed, RARE), 0.5)):
            name, failed, reports = worst
            return f"{name!r} failed in {failed:,} of the last {plural(reports, 'report')}"
        if self.failed > 2 and far_above(self.failed, self.reports, max(allowed, RARE)):
            return f"{self.failed:,} of {plural(self.reports, 'report')} had a failure"
        return None

    def in_run(self, run: "Run") -> Iterator[Finding]:
        if hidden := self._hidden(run):
            yield Finding(
                f"{hidden}, which the rate over all tests hides; "
                "judge whole reports with --per-report, or each test with --per-test",
                extent=self.failed,
            )
