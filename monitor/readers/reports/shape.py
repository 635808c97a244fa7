"""What every parser gives."""

import math
import re
from dataclasses import dataclass, field
from datetime import datetime

from monitor.core.errors import InputError
from monitor.readers.tables.cells import unix_time

MODE_LENGTH = 2000  # of an error in an element's text; stored outages are known again by a mode made from this much


@dataclass(slots=True)
class Case:
    """A test that ran, with all its attempts. One that was skipped, or is still to do, has no case."""

    suite: str
    name: str
    seconds: float = 0.0
    failures: int = 0
    runs: int = 1
    error: str = ""  # what broke around the test, as opposed to an assertion in it
    in_setup: bool = False
    shares_time: bool = False  # its seconds are an even share of its suite's
    mode_length: int | None = None  # how much of the error names an outage, if not all
    is_total: bool = False  # it stands for tests that are not listed


@dataclass
class Report:
    cases: list[Case] = field(default_factory=list)
    started: float | None = None
    remarks: list[str] = field(default_factory=list)
    digest: str = ""
    is_junit: bool = False
    is_one_suite: bool = False  # and has no wrapper around it, as a merged report has
    stamps: dict[str, tuple[str, str]] = field(default_factory=dict)  # when and where each suite ran
    may_sum_up: bool = False  # it has totals and no suite, so they may be those of other reports
    sums_up: int | None = None  # it only gives the totals of other reports, with this many failures

    def broke(self, suite: str, since: int = 0) -> None:
        """A suite failed. If no case from `since` on shows that, it is a failure of its own."""
        if not any(case.failures for case in self.cases[since:]):
            self.cases.append(Case(suite, suite or "the run", failures=1))
            self.remarks.append("a suite that broke outside its tests counts as one failure")


def seconds(text: str | None, name: str) -> float:
    text = text or "0"
    # Surefire has written both 1,234.5 and, in some locales, 0,5.
    grouped = "." in text or re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text)
    try:
        value = float(text.replace(",", "" if grouped else "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{text[:40]!r} of {name[:80]!r} is not a number of seconds", "time")
    return value


def moment(text: str | None) -> float | None:
    try:
        return unix_time(datetime.fromisoformat(text or ""))
    except (ValueError, OverflowError):
        return None


def qualified(group: str, name: str) -> str:
    return ".".join(filter(None, [group, name]))
