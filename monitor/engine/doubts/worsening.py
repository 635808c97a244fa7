"""Failures are getting more frequent, by the Laplace test. See docs/methods.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from monitor.core.results import DoubtCode
from monitor.engine.doubts.base import Check, Finding
from monitor.engine.exposure import Stretch
from monitor.engine.rules.base import CROSSED

if TYPE_CHECKING:
    from monitor.engine.run import Run

_WORSENING, _FEWEST = 2.58, 8
_GROWING, _FEWEST_TO_TEST = -1.96, 3  # as `fit` applies the test


@dataclass(slots=True)
class Worsening(Check):
    """The trend test, and the latest stretch with several failures, from the older of two marks that leapfrog."""

    latest: float = 0.0  # the last failure, or the end of the last stretch with some
    start: float = 0.0  # the older mark
    failures: int = 0  # before it
    next_start: float = 0.0
    next_failures: int = 0
    due: int = 4  # the count at which the marks move on

    code: ClassVar[DoubtCode] = "worsening"

    def see_failures(self, run: "Run", stretch: Stretch, count: int) -> None:
        self.latest = stretch.end
        if run.state.failures >= self.due:
            self._move_marks(run.state.failures, count, stretch.before, stretch.end)

    def see_streak(self, run: "Run", times: list[float]) -> None:
        self.latest, first = times[-1], run.state.failures + 1
        while self.due < first + len(times):
            self._move_marks(self.due, 1, times[self.due - first], times[self.due - first])

    def _move_marks(self, failures: int, count: int, before: float, end: float) -> None:
        step = min(10, max(4, failures // 4))
        self.start, self.failures = (
            (before, failures - count) if count >= step else (self.next_start, self.next_failures)
        )
        self.next_start, self.next_failures, self.due = end, failures, failures + step

    def holds(self, run: "Run") -> bool:
        failures, t, record = run.state.failures, run.state.t, run.state.record
        if failures < _FEWEST or not t or record.time_sum >= failures * self.latest * CROSSED:
            return False  # a single instant shows no trend either
        return self.laplace(run) >= _WORSENING

    def laplace(self, run: "Run") -> float:
        """The test's statistic, which is above 0 if failures come late. It is 0 with too few to tell."""
        failures, t, record = run.state.failures, run.state.t, run.state.record
        # A failure that ended the watch says nothing of the trend.
        ends_at_a_failure = self.latest == t and not record.untimed
        if not t or (count := failures - ends_at_a_failure) < _FEWEST_TO_TEST:
            return 0.0
        return (record.time_sum / t - ends_at_a_failure - count / 2) / math.sqrt(count * run.burstiness / 12)

    def in_run(self, run: "Run") -> Iterator[Finding]:
        if self.holds(run):
            yield Finding(
                "failures are getting more frequent, so early exposure flatters the component; "
                "find what changed, and restart if it is a new build",
                extent=run.state.failures,
            )


def is_growing(run: "Run") -> bool:
    return run.state.checks.worsening.laplace(run) <= _GROWING


def recent_stretch(run: "Run") -> tuple[int, float]:
    """The latest few failures, and the exposure that they came in."""
    check = run.state.checks.worsening
    return run.state.failures - check.failures, run.state.t - check.start


def stretch_since_decline(run: "Run") -> tuple[int, float] | None:
    """The recent stretch, if things have got so much worse that only it describes the present."""
    failures, exposure = recent_stretch(run)
    return (failures, exposure) if exposure and (run.regression or run.state.checks.worsening.holds(run)) else None
