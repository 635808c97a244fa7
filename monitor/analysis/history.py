"""How bursty a real history is, and what a plan's risks are on failures that come as those did."""

import math
import random
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from monitor.analysis.simulation import simulate
from monitor.engine.plan import Plan
from monitor.engine.rules import checked_plan
from monitor.models.data import Array, Data

FEWEST = 100  # failures from which burstiness can be told
_MOST, _MOST_RAISES = 100_000, 8
_NEIGHBOURS, _WINDOW, _MARGIN = 101, 10, 1.25


class Risks(NamedTuple):
    wrong_accepts: float
    wrong_rejects: float


def levelled_gaps(data: Data) -> Array | None:
    """The gaps between failures with their trend taken out, and a mean of 1. Counts are spread over their stretch."""
    data = data.up_to(_MOST, data.t)
    if data.failures < FEWEST:
        return None
    start, end = (np.repeat(edge, data.count.astype(int)) for edge in (data.start, data.end))
    times = np.sort(start + (end - start) * np.random.default_rng(1).random(len(start)))
    edges, places = np.append(0, times), np.arange(len(times))
    low, high = np.maximum(places - _NEIGHBOURS // 2, 0), np.minimum(places + _NEIGHBOURS // 2 + 1, len(times))
    around = (edges[high] - edges[low]) / (high - low)
    gaps = np.divide(np.diff(edges), around, out=np.zeros(len(times)), where=around > 0)
    return np.asarray(gaps / gaps.mean()) if gaps.any() else None


def dispersion(gaps: Array) -> float:
    """The variance over the mean of the count in a sliding window, with the series' ends joined."""
    times = np.cumsum(np.tile(gaps, 2))
    starts = np.linspace(0, len(gaps), 20 * len(gaps), endpoint=False)
    counts = np.searchsorted(times, starts + _WINDOW) - np.searchsorted(times, starts)
    return float(counts.var() / counts.mean())


def _from_a_random_moment(gaps: Array, mtbf: float) -> Callable[[random.Random], Iterator[float]]:
    ends, listed = np.cumsum(gaps), gaps.tolist()

    def times(rng: random.Random) -> Iterator[float]:
        moment = rng.random() * float(ends[-1])
        place = int(np.searchsorted(ends, moment))
        t = float(ends[place]) - moment
        while True:
            yield t * mtbf
            place = (place + 1) % len(listed)
            t += listed[place]

    return times


def risks_on(gaps: Array, plan: Plan, runs: int) -> Risks:
    """With the history scaled to exactly the bad MTBF, and to the good one. Any room to grow is left out."""
    assert plan.good_mtbf and plan.bad_mtbf
    # The model moves no risk, and can be slow. A deadline for one burstiness may be too short for another.
    left_out = {"start_mtbf", "grow_until", "model", "estimator"} | ({"max_time"} if plan.derives_table else set())
    steady = checked_plan({key: value for key, value in plan.as_asked().items() if key not in left_out})

    def share(verdict: str, mtbf: float) -> float:
        rng, times = random.Random(1), _from_a_random_moment(gaps, mtbf)
        return sum(simulate(steady, times(rng), most=20_000).verdict == verdict for _ in range(runs)) / runs

    return Risks(share("accept", plan.bad_mtbf), share("reject", plan.good_mtbf))


def _tenths(value: float) -> float:
    return min(1000.0, max(1.0, math.ceil(10 * value) / 10))


def by_dispersion(gaps: Array) -> float:
    return _tenths(_MARGIN * dispersion(gaps))


def proposed_burstiness(gaps: Array, plan: Plan, runs: int) -> tuple[float, Risks]:
    """From the dispersion, and raised while the plan is still clearly too often wrong on this very history."""
    burstiness = by_dispersion(gaps)
    for raised in count():
        risks = risks_on(gaps, plan.model_copy(update={"burstiness": burstiness}), runs)
        if raised == _MOST_RAISES or (
            risks.wrong_accepts <= 1.2 * plan.beta and risks.wrong_rejects <= 1.2 * plan.alpha
        ):
            break
        burstiness = _tenths(_MARGIN * burstiness)
    return burstiness, risks
