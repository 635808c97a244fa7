"""Signs that a component has got worse, each at a constant cost for a failure. See docs/methods.md."""

import math
from dataclasses import dataclass

from monitor.engine.trial import Outcome

_ALARM = 6.0
_WORSENING, _FEWEST = 2.58, 8


@dataclass
class Watch:
    """After an accept: a CUSUM of twice the rate that the accept ruled out, against that rate."""

    rate: float
    t: float  # up to which `level` is known
    level: float = 0.0
    alarm: Outcome | None = None  # it stays, however well things go afterwards

    def add(self, start: float, end: float, count: int, failures: int, burstiness: float) -> None:
        """`count` failures between `start` and `end` bring the run's total to `failures`."""
        if self.alarm:
            return
        level = max(0.0, self.level - self.rate * (start - self.t) / burstiness)
        self.level, self.t = max(0.0, level + (count * math.log(2) - self.rate * (end - start)) / burstiness), end
        if self.level >= _ALARM:
            self.alarm = Outcome("reject", end, failures)


@dataclass
class Recent:
    """The latest stretch that holds several failures: from the older of two marks that leapfrog."""

    start: float = 0.0
    failures: int = 0  # before it
    next_start: float = 0.0
    due: int = 4  # the count at which the marks move on
    next_failures: int = 0

    def move_on(self, before: float, end: float, count: int, failures: int) -> None:
        """`count` failures since `before` have brought the total to `failures`, which is `due` or more."""
        step = min(10, max(4, failures // 4))
        self.start, self.failures = (
            (before, failures - count) if count >= step else (self.next_start, self.next_failures)
        )
        self.next_start, self.next_failures, self.due = end, failures, failures + step


def is_worsening(failures: int, time_sum: float, t: float, ends_at_a_failure: bool, burstiness: float) -> bool:
    """By the Laplace test."""
    if failures < _FEWEST or not t:
        return False
    # A failure that ended the watch says nothing of the trend.
    count, total = failures - ends_at_a_failure, time_sum / t - ends_at_a_failure
    return (total - count / 2) / math.sqrt(count * burstiness / 12) >= _WORSENING
