"""Bounds on the MTBF that keep their confidence however few the failures are. See docs/models.md.

With burstiness φ, each takes N failures in T as N/φ in T/φ.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import TYPE_CHECKING

from monitor.core.results import Interval, finite

if TYPE_CHECKING:
    from monitor.models.data import Data

_MANY = 1e6  # failures; from here Crow's normal form is right to six digits
_Tails = Callable[[float], tuple[float, float]]  # from ln z to two chances: the first falls with z, the second rises


def demonstrated(failures: float, t: float, confidence: float, burstiness: float = 1.0) -> float:
    """The MTBF is above this, if the rate is constant and `t` was fixed beforehand: 2T/χ²(confidence, 2r + 2).

    >>> round(demonstrated(0, 3000, 0.9), 1), round(demonstrated(3, 6000, 0.9), 1)
    (1302.9, 898.1)
    """
    return _lower_bound(failures / burstiness, t / burstiness, 1 - confidence)


def _lower_bound(failures: float, t: float, risk: float) -> float:
    from scipy.special import gammainccinv

    return t / float(gammainccinv(failures + 1, risk))


def constant_interval(failures: float, t: float, confidence: float, burstiness: float = 1.0) -> Interval:
    """A log that ends at a failure need not have been stopped by it, so the lower end always takes 2r + 2."""
    from scipy.special import gammaincinv

    failures, t, tail = failures / burstiness, t / burstiness, (1 - confidence) / 2
    fewest = float(gammaincinv(failures, tail)) if failures else 0.0
    return [_lower_bound(failures, t, tail), finite(t / fewest) if fewest else None]


def _log_sum(data: "Data") -> float | None:
    """W = Σ ln(T/tᵢ), which is all that a power law reads of the times. None where it has no fit to exact times."""
    import numpy as np

    if data.pooled or data.failures < 2 or not data.exact.all() or not 0 < data.end[0] < data.t:
        return None
    return float(data.count @ (np.log(data.t) - np.log(data.end))) or None


def unbiased_shape(data: "Data") -> float | None:
    """The power law's b without the bias of N/W, which is large with few failures."""
    total, count = _log_sum(data), data.failures - 1 - data.ends_at_a_failure
    return count / total if total and count else None


def power_law_interval(data: "Data", confidence: float, burstiness: float = 1.0) -> Interval | None:
    """Crow's, for the MTBF at T; None for counts or several units. The law of z = W·T/MTBF has no unknown parameter."""
    if not (total := _log_sum(data)):
        return None
    n, tail = data.failures / burstiness, (1 - confidence) / 2
    estimate = data.t * total / data.failures**2
    if n > _MANY:
        spread = -NormalDist().inv_cdf(tail) / math.sqrt(2 * n)
        return [estimate / (1 + spread) ** 2, estimate / (1 - spread) ** 2]

    def end(side: int, tails: _Tails) -> float | None:
        from scipy.optimize import brentq

        def excess(log_factor: float) -> float:
            return tails(2 * math.log(n) - log_factor)[side] - tail

        reach = min(100.0, 100 / math.sqrt(n))
        if excess(-reach) * excess(reach) > 0:
            return None
        return finite(estimate * math.exp(brentq(excess, -reach, reach, xtol=1e-10)))

    upper = _stopped_at_a_failure(n) if data.ends_at_a_failure and n > 1 else _stopped_at_a_time(n)
    # In bursts, the form for a stop at a failure puts the lower end too high twice as often as it may.
    lower = upper if burstiness == 1 else _stopped_at_a_time(n)
    return [end(0, lower) or 0.0, end(1, upper)]


def _stopped_at_a_time(n: float) -> _Tails:
    """Given W, a count of j has a chance in proportion to z^j/(j!(j − 1)!). These are of n or fewer, and n or more."""
    import numpy as np
    from scipy.special import gammaln

    width = int(40 + 15 * math.sqrt(n))
    steps = np.arange(max(-width, 1 - math.ceil(n)), width + 1)
    log_weights = -gammaln(n + steps + 1) - gammaln(n + steps)

    def tails(log_z: float) -> tuple[float, float]:
        logs = log_weights + steps * log_z
        chances = np.exp(logs - logs.max())
        return float(chances[steps <= 0].sum() / chances.sum()), float(chances[steps >= 0].sum() / chances.sum())

    return tails


def _stopped_at_a_failure(n: float) -> _Tails:
    """z is the product of two gamma variables, of shapes n and n − 1. These are its upper and lower tails."""
    import numpy as np
    from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv

    logs = np.linspace(math.log(gammaincinv(n, 1e-22)), math.log(gammainccinv(n, 1e-22)), 400)
    density = n * logs - np.exp(logs)
    weights = np.exp(density - density.max())
    weights /= weights.sum()

    def tails(log_z: float) -> tuple[float, float]:
        other = np.exp(log_z - logs)
        return float(weights @ gammaincc(n - 1, other)), float(weights @ gammainc(n - 1, other))

    return tails
