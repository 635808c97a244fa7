"""How a run began, and what else is fixed for all its entries."""

import math
from typing import NamedTuple

from monitor.core.units import unix_time
from monitor.engine.entries import CLOCK_SKEW
from monitor.engine.plan import Plan


class Beginning(NamedTuple):
    """When and why a run began, and what it inherits from the one before. Dates are Unix time."""

    began: float | None = None  # on the record; a replay of bare events has none
    restarted: bool = False
    counts_from: float | None = None  # restarts by release 1.0 have none, and keep the time that they counted
    retried: int | None = None  # an earlier run that went badly, with no reason given for starting again
    ended_at: float = 0.0  # the exposure of the run before
    lateness: float = 0.0  # the most exposure by which a failure arrived late in that run
    usual_step: float = 0.0  # between that run's reports, if it had one running total
    t_from: float = 0.0  # where its own running total counts from
    is_backdated: bool = False  # it took over the events that were dated after `began`

    def comes_after(self, at: str) -> bool:
        """Whether an event of that date probably belongs to the run before."""
        return self.restarted and unix_time(at) < (self.began or -math.inf) - CLOCK_SKEW


FIRST = Beginning()


class Setting(NamedTuple):
    plan: Plan
    beginning: Beginning
