"""Simulated campaigns, decided by the real engine."""

import math
from collections.abc import Iterator

from monitor.engine.entries import Entry
from monitor.engine.plan import Plan
from monitor.engine.run import Outcome, Run


def simulate(plan: Plan, times: Iterator[float], horizon: float = math.inf, most: int = 100_000) -> Outcome:
    """The outcome, or "continue" where the run stood at the horizon or after `most` failures."""
    run, horizon = Run(plan), min(horizon, plan.max_time or 1e300)
    for number in range(1, most + 1):
        t = next(times, math.inf)
        if t > horizon:
            run.apply(Entry(horizon, 0, number, "", "progress", horizon, None, None, 0, None))
            break
        run.apply(Entry(t, 1, number, "", "failure", t, None, None, 1, None))
        if run.state.outcome:
            break
    return run.standing
