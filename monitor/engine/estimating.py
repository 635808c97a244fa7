"""The plan's model, fitted to a run as it goes on."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from monitor.engine.plan import Plan
from monitor.models import ModelEstimate, lookup

if TYPE_CHECKING:
    from monitor.models.data import Data

# A refit that costs O(N) happens at every failure up to this many, then whenever N has grown by 1%.
EVERY_FAILURE_UP_TO = 1000


@dataclass(slots=True)
class FailureRecord:
    """When the counted failures came."""

    time_sum: float = 0.0
    untimed: int = 0  # those known only to lie in a stretch
    tail: list[float] = field(default_factory=list)  # start, end and count of those since the last cut

    def add_streak(self, times: list[float]) -> None:
        total, triples = self.time_sum, list[float]((1,)) * (3 * len(times))
        for t in times:  # `sum` rounds otherwise from Python 3.12 on
            total += t
        triples[::3] = triples[1::3] = times
        self.time_sum = total
        self.tail += triples

    def packed_tail(self) -> bytes:
        return struct.pack(f"<{len(self.tail)}d", *self.tail)


@dataclass(slots=True)
class Refits:
    """The fits that need all the data, and their schedule."""

    failures: int = 0  # at the last failure for which the schedule called for one
    t: float = 0.0
    fit: ModelEstimate | None = None  # the last that the rule used
    shown: ModelEstimate | None = None  # a cache; nothing is decided from it

    def note(self, failures: int, t: float) -> None:
        """Follow the schedule to this count."""
        if failures <= EVERY_FAILURE_UP_TO or failures * 100 >= self.failures * 101:
            self.failures, self.t = failures, t

    def note_streak(self, failures: int, times: list[float]) -> None:
        """The same for single failures at these times, which come after so many."""
        passed = max(0, min(len(times), EVERY_FAILURE_UP_TO - failures) - 1)  # each would only replace the last
        if (failures + len(times)) * 100 >= self.failures * 101 or failures < EVERY_FAILURE_UP_TO:
            for count, t in enumerate(times[passed:], failures + passed + 1):
                self.note(count, t)

    def estimate(self, plan: Plan, failures: int, t: float, data: Callable[[], "Data"]) -> ModelEstimate:
        from monitor.models.fitting import Fitter, rate_at

        horizon = (failures, t) if failures <= EVERY_FAILURE_UP_TO else (self.failures, self.t)
        if self.fit and (self.fit.failures, self.fit.t) == horizon:
            self.shown = self.fit
        elif not self.shown or (self.shown.failures, self.shown.t) != horizon:
            self.shown = Fitter(data().up_to(*horizon)).fit(lookup(plan.model), start=self.fit).estimate
        return self.shown if self.shown.t == t else replace(self.shown, rate=rate_at(self.shown, t))
