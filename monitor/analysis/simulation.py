"""Simulated campaigns, decided by the real engine."""

import math
import random
from collections.abc import Iterator, Sequence

from monitor.engine.entries import Entry
from monitor.engine.exposure.total import Total
from monitor.engine.plan import Plan
from monitor.engine.rules.base import FailureTimes
from monitor.engine.run import Run
from monitor.engine.trial import Outcome


def simulate(
    plan: Plan, times: Iterator[float], horizon: float = math.inf, most: int = 100_000, fixes: Sequence[float] = ()
) -> Outcome:
    """The outcome, or "continue" where the run stood at the horizon or after `most` failures.

    A `fix` event comes at each of the times in `fixes`.
    """
    run, horizon = Run(plan), min(horizon, plan.max_time or 1e300)
    run.state.measure = Total()  # the times are the rule's own, so no acceleration applies
    run.sifts = False  # and they are those of incidents, so none is merged
    to_come = sorted((at for at in fixes if at < horizon), reverse=True)
    for number in range(1, most + 1):
        t = next(times, math.inf)
        while to_come and to_come[-1] < t:
            at = to_come.pop()
            run.apply(Entry(at, 2, number, "", "fix", at, None, None, 0, None))
        if t > horizon:
            run.apply(Entry(horizon, 0, number, "", "progress", horizon, None, None, 0, None))
            break
        run.apply(Entry(t, 1, number, "", "failure", t, None, None, 1, None))
        if run.outcome:
            break
    return run.standing


def in_clusters(truth: FailureTimes, burstiness: float) -> FailureTimes:
    """The same rate in clusters of geometric size, whose counts scatter `burstiness` times as much."""
    if burstiness == 1:
        return truth
    kept = 2 / (burstiness + 1)

    def times(rng: random.Random) -> Iterator[float]:
        for t in truth(rng):
            goes_on = rng.random() < kept
            while goes_on:
                yield t
                goes_on = rng.random() >= kept

    return times
