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

    def packed_tail(self) -> bytes:
        return struct.pack(f"<{len(self.tail)}d", *self.tail)


@dataclass(slots=True)
class Refits:
    """The fits that need all the data, and their schedule."""

    failures: int = 0  # at the last failure for which the schedule called for one
    t: float = 0.0
    fit: ModelEstimate | None = None  # the last that the rule used
    shown: ModelEstimate | None = None  # a cache; nothing is decided from it

    def estimate(self, plan: Plan, failures: int, t: float, data: Callable[[], "Data"]) -> ModelEstimate:
        from monitor.models.fitting import Fitter, rate_at

        horizon = (failures, t) if failures <= EVERY_FAILURE_UP_TO else (self.failures, self.t)
        if self.fit and (self.fit.failures, self.fit.t) == horizon:
            self.shown = self.fit
        elif not self.shown or (self.shown.failures, self.shown.t) != horizon:
            self.shown = Fitter(data().up_to(*horizon)).fit(lookup(plan.model), start=self.fit).estimate
        return self.shown if self.shown.t == t else replace(self.shown, rate=rate_at(self.shown, t))
