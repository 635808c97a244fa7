"""The lower bound that is shown beside exposure over failures."""

import math
from functools import lru_cache
from statistics import NormalDist

from monitor.core.results import Status
from monitor.engine.plan.rule_list import RULES

_MANY = 1000  # failures; from here Wilson and Hilferty's formula is right to five digits


def shown_bound(status: Status) -> float | None:
    """A lower bound on the MTBF that never says more than the verdict does. It is None where none can be given.

    The usual bound is for a test whose length was fixed beforehand. One that is read after every event passes the
    requirement by luck too often, and would be taken for an accept. So only an accept may reach the requirement.
    """
    plan, verdict = status["plan"], status["verdict"]
    if not status["t"] or status["doubts"] or status.get("trend") == "worsening":
        return None
    if (own := status.get("demonstrated")) is not None:  # its length was fixed, and it has a bound of its own
        return own
    required: float | None = plan.get("bad_mtbf")
    if verdict == "accept" and not (required and RULES[plan["rule"]].needs_targets):
        return None  # a rule that goes by curves shows no MTBF, whatever its plan names
    if verdict == "accept" and required and status["t"] >= required * status["failures"]:
        return required
    burstiness = plan.get("burstiness", 1.0)
    bound = status["t"] / burstiness / _most_expected(status["failures"] / burstiness, plan["beta"])
    return None if required and bound >= required else bound


@lru_cache(maxsize=1024)
def _most_expected(failures: float, risk: float) -> float:
    """χ²(1 − risk, 2r + 2)/2, as in `models.exact`. That loads scipy, which a status and the service do without.

    >>> round(_most_expected(0, 0.1), 4), round(_most_expected(4, 0.1), 4)
    (2.3026, 7.9936)
    """
    shape, risk = failures + 1, max(risk, 1e-12)
    if failures >= _MANY:
        return shape * (1 - 1 / (9 * shape) - NormalDist().inv_cdf(risk) / (3 * math.sqrt(shape))) ** 3
    low, high = 0.0, shape + 8 * math.sqrt(shape) + 30
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if _gamma_below(shape, middle) < 1 - risk else (low, middle)
    return high


def _gamma_below(shape: float, x: float) -> float:
    """The regularised lower incomplete gamma function, by its series."""
    term = total = 1.0
    divisor = shape
    while term > 1e-16 * total:
        divisor += 1
        term *= x / divisor
        total += term
    return total * math.exp(shape * math.log(x) - x - math.lgamma(shape + 1))
