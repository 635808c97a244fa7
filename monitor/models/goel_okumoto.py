"""Goel-Okumoto, m(t) = a(1 − e^(−bt)), estimated in O(1) from N, the sum of failure times and T."""

from math import exp, expm1, isfinite, log

from monitor.models import BURST, DEFAULT_MODEL, ModelEstimate

# With a smaller share of its faults found, a model cannot be told from its limit and `a` means nothing.
LEAST_SHARE_FOUND = 1e-4
NO_GROWTH = "no sign of growth; a constant rate fits as well"


def estimate(failures: int, time_sum: float, t: float, estimator: str) -> ModelEstimate:
    """The MLE (exact times only) or the MMLE of Goutham and Satya Prasad; see docs/methods.md.

    >>> round(estimate(15, 1849, 296, "mle").params["a"], 4)
    23.4598
    """
    if failures < 2 or t <= 0:
        return ModelEstimate(
            DEFAULT_MODEL, estimator, "too-few", t, failures, note="needs at least 2 failures and some exposure"
        )
    share = time_sum / failures / t
    if share < 1e-300:
        note = "every failure came at the very start"
        return ModelEstimate(DEFAULT_MODEL, estimator, "limit", t, failures, limit=BURST, note=note)
    z = _solve(share) if estimator == "mle" else _modified(share, failures)
    if not isfinite((z if z > failures else failures) / t):
        return ModelEstimate(
            DEFAULT_MODEL, estimator, "failed", t, failures, note="the times are too small to compute with"
        )
    if z < LEAST_SHARE_FOUND:
        rate = failures / t
        return ModelEstimate(
            DEFAULT_MODEL, estimator, "no-growth", t, failures, {"rate": rate}, "constant", rate, NO_GROWTH
        )
    a = failures / -expm1(-z)
    return ModelEstimate(DEFAULT_MODEL, estimator, "ok", t, failures, {"a": a, "b": z / t}, None, a * exp(-z) * z / t)


def rate_now(failures: int, time_sum: float, t: float, estimator: str) -> float | None:
    """The rate of an `estimate` that shows growth, without the rest of it. With any other, it is None.

    >>> rate_now(15, 1849, 296, "mle") == estimate(15, 1849, 296, "mle").rate
    True
    """
    if failures < 2 or t <= 0 or (share := time_sum / failures / t) < 1e-300:
        return None
    z = _solve(share) if estimator == "mle" else _modified(share, failures)
    if z < LEAST_SHARE_FOUND or not isfinite((z if z > failures else failures) / t):
        return None
    return failures / -expm1(-z) * exp(-z) * z / t


def _modified(share: float, failures: int) -> float:
    return (1 - 2 * log((failures + 1) / 2) / (failures - 1)) / share


def _solve(share: float) -> float:
    """The root of 1/z − 1/(e^z − 1) = share, or 0 where there is none."""
    if share < 1 / 45:
        return 1 / share
    y = 1 - 2 * share
    if y < 3e-3:  # the two terms cancel here, so invert their series
        return max(0.0, 6 * y * (1 + 0.6 * y * y))
    z = 2 * y * (3 - y * y) / (1 - y * y)  # Padé inverse of the Langevin function, within 5%
    for _ in range(20):
        tail = 1 / expm1(z)
        step = (1 / z - tail - share) / (1 / (z * z) - tail * (1 + tail))
        z += step
        if abs(step) < 1e-7 * z:
            break
    return z
