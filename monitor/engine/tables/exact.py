"""The chance of each verdict and the mean duration under a schedule, with no simulation."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from monitor.engine.rules.base import Deadlines
from monitor.models.data import Array


class Chances(NamedTuple):
    accept: float
    reject: float
    inconclusive: float
    mean_time: float


@cache
def _log_factorials(size: int) -> Array:
    return np.append(0.0, np.cumsum(np.log(np.arange(1, size))))


def count_chances(most: int, rate: float, length: float, whole_runs: bool) -> Array:
    """The chances of 0 to `most` − 1 failures in a stretch."""
    counts, log_factorials = np.arange(most), _log_factorials(1 << most.bit_length())[:most]
    if not rate:
        return np.asarray(counts == 0, dtype=float)
    if not whole_runs:
        return np.asarray(np.exp(counts * math.log(rate * length) - rate * length - log_factorials))
    rate = min(rate, 1 - 1e-15)
    ways = np.append(0.0, np.cumsum(np.log(np.maximum(length - counts[:-1], 1e-300)))) - log_factorials
    logs = ways + counts * math.log(rate) + (length - counts) * math.log1p(-rate)
    return np.where(counts <= length, np.exp(np.minimum(logs, 0)), 0.0)


def chances(
    schedule: Callable[[int], Deadlines], rate: float, end: float = math.inf, whole_runs: bool = False
) -> Chances:
    """Carry the distribution of N from one corner of the boundaries to the next."""
    alive, lowest, rejecting, t = np.ones(1), 0, 1, 0.0  # alive[i]: undecided with lowest + i failures
    accept = reject = duration = 0.0
    rate = min(rate, 1.0) if whole_runs else rate
    while t < end and (undecided := float(alive.sum())) > 1e-13:
        while (widens_at := schedule(rejecting).reject_by or 0.0) <= t:
            rejecting += 1
        accepts_at = schedule(lowest).accept_at or math.inf
        until = min(accepts_at, widens_at, end)
        if until > t:
            room = rejecting - lowest
            step = count_chances(room, rate, until - t, whole_runs)
            # By Wald's identity, the time until the stretch ends or rejects is the failures until then over the rate.
            failures = np.cumsum(1 - np.cumsum(step))[::-1][: len(alive)]
            duration += float(alive @ failures) / rate if rate else undecided * (until - t)
            alive, t = np.convolve(alive, step)[:room], until
            reject += max(0.0, undecided - float(alive.sum()))
        if until == accepts_at:
            accept, alive, lowest = accept + float(alive[0]), alive[1:], lowest + 1
    return Chances(accept, reject, float(alive.sum()) if t >= end and math.isfinite(end) else 0.0, duration)
