"""The true risks and the mean duration of a rule with a schedule, with no simulation."""

import math
from typing import Any

import numpy as np
from scipy.special import gammaln, pdtrc

from monitor.core.results import Json
from monitor.engine.rules.base import Rule


def exact_case(rule: Rule[Any], mtbf: float) -> Json:
    """Carry the distribution of N from one corner of the boundaries to the next."""
    end = rule.plan.max_time or math.inf
    alive, lowest, t = np.ones(1), 0, 0.0  # alive[i]: undecided with lowest + i failures
    rejecting = 1
    accept = reject = duration = 0.0
    while t < end and alive.sum() > 1e-10:
        while (widens_at := rule.schedule(rejecting).reject_by or 0.0) <= t:
            rejecting += 1
        accepts_at = rule.schedule(lowest).accept_at or math.inf
        until = min(accepts_at, widens_at, end)
        if until > t:
            expected, room = (until - t) / mtbf, np.arange(rejecting - lowest)
            alive = np.pad(alive, (0, len(room) - len(alive)))
            beyond = pdtrc(room, expected)
            reject += alive @ beyond[::-1]
            duration += mtbf * (alive @ np.cumsum(beyond)[::-1])
            step = np.exp(room * math.log(expected) - expected - gammaln(room + 1))
            alive, t = np.convolve(alive, step)[: len(room)], until
        if until == accepts_at:
            accept, alive, lowest = accept + alive[0], alive[1:], lowest + 1
    return {
        "accept": float(accept),
        "reject": float(reject),
        "inconclusive": float(alive.sum()) if t >= end else 0.0,
        "continue": 0.0,
        "mean_time": float(duration),
        "mean_time_error": 0.0,
    }
