"""The repeats of one test so far, and the reports that stand for all of them."""

import os
import shlex
from dataclasses import asdict
from typing import Literal

import pytest

from sprtmon._flaky.judging import Boundaries, RunCount
from sprtmon._flaky.once import Repeat, Reports, close_wider_fixtures
from sprtmon._flaky.seeds import COMPARED_RUNS

_PHASES: tuple[Literal["setup", "call", "teardown"], ...] = ("setup", "call", "teardown")


def real_seconds() -> float:
    """A clock that freezegun and its like leave alone, as they do not `time.monotonic`."""
    return os.times().elapsed


class RepeatSeries:
    def __init__(self, item: pytest.Item, table: Boundaries) -> None:
        self.item, self.table, self.count = item, table, RunCount()
        self._seconds = 0.0
        self._last = Repeat("skipped")
        self._first_failure: pytest.TestReport | None = None
        self._closing_error: pytest.TestReport | None = None
        self._to_reproduce = ""
        self._drawn: set[int] | None = None  # what every pass that was compared drew

    def add(self, repeat: Repeat) -> None:
        """Takes the next repeat, in the order that they started."""
        self._seconds += repeat.seconds
        # A strict xfail must still fail, and a skipped test stays skipped though it cannot be repeated.
        if repeat.outcome != "impossible" and not (self._last.outcome == "xpassed" and repeat.outcome == "skipped"):
            self._last = repeat
        self.count.add(repeat.outcome, self.table)
        self.count.obstacle = repeat.obstacle
        if repeat.failure and not self._first_failure:
            self._first_failure, self._to_reproduce = repeat.failure, self._command_for(repeat)
        if repeat.outcome == "passed" and self.taken in COMPARED_RUNS:
            self.count.same_numbers = bool(self._drawn and self._drawn.intersection(repeat.drawn))
            self._drawn = set(repeat.drawn) if self._drawn is None else self._drawn.intersection(repeat.drawn)

    @property
    def taken(self) -> int:
        return self.count.runs + self.count.skips

    @property
    def usual_seconds(self) -> float:
        return self._seconds / max(1, self.taken)

    def fits(self, deadline: float) -> bool:
        """Whether another repeat is wanted, and is likely to end in time."""
        return not self.count.verdict and real_seconds() + self.usual_seconds < deadline

    def close_fixtures(self, nextitem: pytest.Item | None) -> None:
        if (closing := close_wider_fixtures(self.item, nextitem)).failed:
            self._closing_error = self._closing_error or closing

    def _command_for(self, repeat: Repeat) -> str:
        if repeat.hash_seed is None and not repeat.seed_options:
            return ""
        words = [] if repeat.hash_seed is None else [f"PYTHONHASHSEED={repeat.hash_seed}"]
        words += ["pytest", *(f"{option}={seed}" for option, seed in repeat.seed_options.items())]
        path = os.path.relpath(self.item.path, self.item.config.invocation_params.dir)
        name = shlex.quote(path + "".join(self.item.nodeid.partition("::")[1:]))
        return f"run {self.taken:,} failed first; for the same seeds: {' '.join(words)} {name}"

    def log_result(self) -> pytest.TestReport:
        """Returns the teardown, for `log_end`."""
        *reports, teardown = self._reports()
        for report in reports:
            self.item.ihook.pytest_runtest_logreport(report=report)
        teardown.user_properties = reports[-1].user_properties
        return teardown

    def log_end(self, teardown: pytest.TestReport) -> None:
        if self._closing_error:
            self._closing_error.user_properties = teardown.user_properties
        self.item.ihook.pytest_runtest_logreport(report=self._closing_error or teardown)
        self.item.ihook.pytest_runtest_logfinish(nodeid=self.item.nodeid, location=self.item.location)

    def _reports(self) -> Reports:
        """One setup, call and teardown for all the runs. A test that only skipped keeps its own."""
        item, count, failure, reports = self.item, self.count, self._first_failure, self._last.phases
        if count.runs or not reports:
            keywords: dict[str, Literal[1]] = dict.fromkeys(item.keywords, 1)
            reports = [pytest.TestReport(item.nodeid, item.location, keywords, "passed", None, at) for at in _PHASES]
            call = reports[1]
            call.duration = sum(report.duration for report in self._last.phases)
            if count.never_ran:
                call.outcome, call.longrepr = "skipped", (str(item.path), (item.location[1] or 0) + 1, str(count))
            elif not count.passes:
                call.outcome, call.longrepr = "failed", failure.longrepr if failure else str(count)
                said = "\n".join(filter(None, [str(count), self._to_reproduce]))
                call.sections = [*(failure.sections if failure else ()), ("sprt", said)]
        # Plain attributes travel with a report from an xdist worker.
        tolerated = failure.longreprtext if failure and count.verdict == "accept" else None
        vars(reports[-2]).update(sprt=asdict(count), sprt_tolerated=tolerated, sprt_seeds=self._to_reproduce)
        properties = self._last.phases[-1].user_properties if self._last.phases else item.user_properties
        reports[-2].user_properties = [*properties, ("sprt", str(count))]
        return reports
