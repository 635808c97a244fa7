"""Simulated campaigns, decided by the real engine."""

import math
import random
from collections.abc import Callable, Iterator

from monitor.engine.entries import Entry
from monitor.engine.plan import Plan
from monitor.engine.run import Outcome, Run

FailureTimes = Callable[[random.Random], Iterator[float]]  # rising; may end


def constant_rate(mtbf: float) -> FailureTimes:
    def times(rng: random.Random) -> Iterator[float]:
        t = 0.0
        while True:
            yield (t := t + rng.expovariate(1 / mtbf))

    return times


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
    return run.state.outcome or ("continue", run.state.t, run.state.failures)
