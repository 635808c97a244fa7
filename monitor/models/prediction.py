"""What a fit says of now and of the future, with intervals: exact ones, or by profile likelihood."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from monitor.core.results import Interval, Prediction, finite
from monitor.models import ModelEstimate, exact, lookup
from monitor.models.base import Model, Params, Shape, log1mexp
from monitor.models.catalog import CONSTANT, POWER_LAW
from monitor.models.data import Array, Data
from monitor.models.fitting import Fit, Fitter, curve_of
from monitor.models.goel_okumoto import LEAST_SHARE_FOUND
from monitor.models.search import climb

CONFIDENCE = 0.9
_MOST_ROWS = 2000


def reliability(model: Model, params: Params, t: float, mission: float) -> float:
    """The chance of no failure in the next `mission`."""
    return math.exp(min(0.0, float(model.mean(t, params)) - float(model.mean(t + mission, params))))


def time_to_mtbf(model: Model, params: Params, t: float, target: float) -> float | None:
    """Further exposure until the MTBF is at `target` and stays there; None if that never comes."""
    waits = np.append(0, np.geomspace(1e-6, 1e9, 600) * t)
    short = np.flatnonzero(~(model.intensity(t + waits, params) <= 1 / target))
    if not len(short):
        return 0.0
    if short[-1] == len(waits) - 1:
        return None
    low, high = waits[short[-1]], waits[short[-1] + 1]
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if model.intensity(t + middle, params) > 1 / target else (low, middle)
    return float(high)


def remaining(model: Model, params: Params, t: float) -> float | None:
    if not model.bounded:
        return None
    a, shape = model.split(params)
    with np.errstate(all="ignore"):
        return max(0.0, float(a * -np.expm1(model.log_mean(np.array(t), shape))))


class Profile:
    """Intervals for quantities of the form m(T)·h(shape): fix the quantity, and maximise over the shape."""

    def __init__(self, fitter: Fitter, fit: Fit, burstiness: float = 1.0, confidence: float = CONFIDENCE) -> None:
        self._drop = burstiness * NormalDist().inv_cdf((1 - confidence) / 2) ** 2 / 2
        assert fit.point is not None and fit.loglik is not None
        self._model, self._likelihood, self._point, self._top = fit.model, fitter.likelihood, fit.point, fit.loglik
        self._failures, self._end = fitter.data.failures, np.array([fitter.data.t])

    def _log_rate(self, shape: Shape) -> Any:
        return np.ravel(self._model.log_rate(self._end, shape)) - self._likelihood.log_watched(self._model, shape)

    def _log_remaining(self, shape: Shape) -> Any:
        log_found = np.ravel(self._model.log_mean(self._end, shape))
        return log1mexp(-log_found) - self._likelihood.log_watched(self._model, shape)

    def mtbf(self) -> Interval:
        low, high = self._interval(self._log_rate, math.inf)
        return [finite(1 / high) if high else 0.0, finite(1 / low) if low else None]

    def remaining(self) -> Interval:
        data = self._likelihood.data
        per_unit = self._failures * (data.t / data.exposure)
        low, high = self._interval(self._log_remaining, math.log(per_unit / LEAST_SHARE_FOUND))
        return [low or 0.0, high]

    def _interval(self, log_factor: Callable[[Shape], Any], ceiling: float) -> Interval:
        from scipy.optimize import brentq

        model, n, box = self._model, self._failures, np.array(self._model.box, dtype=float)
        last = self._point

        def excess(log_value: float) -> float:
            nonlocal last

            def objective(points: Array) -> Array:
                log_expected = log_value - np.ravel(log_factor(self._likelihood.shapes(model, points)))
                values = (
                    self._likelihood.of_points(model, points) if model.box else self._likelihood.of_shape(model, [])
                )
                values = values + log_expected - np.exp(log_expected) / n
                return np.where(np.isfinite(values), values, -np.inf)

            starts = np.array([self._point, last, *model.starts()])
            values = objective(starts)
            best = float(values.max())
            if model.box:
                peak = climb(objective, starts[values.argmax()], box, max(1e-5 / n, 1e-14))
                last, best = peak.point, peak.value
            # As a signed root of the deviance it is nearly straight, so the root is found in a few steps.
            lost = self._top - (self._likelihood.total(best, 1.0) + 1)
            return math.sqrt(min(max(lost, 0.0), 1e6)) - math.sqrt(self._drop)

        def end(direction: int) -> float | None:
            inside, step = centre, 2 / math.sqrt(n)
            while step < 300 and not (direction > 0 and inside > ceiling):
                outside = centre + direction * step
                if excess(outside) > 0:
                    if excess(inside) > 0:
                        return None
                    root = brentq(excess, inside, outside, xtol=1e-4 / math.sqrt(n))
                    return math.exp(root) if -700 < root < 700 and (direction < 0 or root < ceiling) else None
                inside, step = outside, 2 * step
            return None

        with np.errstate(all="ignore"):
            centre = math.log(n) + float(np.ravel(log_factor(self._likelihood.shapes(model, last[None])))[0])
            try:
                return [end(-1), end(1)] if math.isfinite(centre) else [None, None]
            except (ValueError, RuntimeError):  # no sign change, or no convergence: then claim no bound
                return [None, None]


def profile_of(
    data: Data, model: str, burstiness: float = 1.0, confidence: float = CONFIDENCE, fitter: Fitter | None = None
) -> Profile | None:
    """A `fitter` that the caller has for this data, grouped or not, saves fitting it again."""
    fitter = fitter or Fitter(data.grouped(_MOST_ROWS))
    fit = fitter.fit(lookup(model))
    return Profile(fitter, fit, burstiness, confidence) if fit.curve and fit.point is not None else None


def mtbf_interval(
    data: Data, model: str, burstiness: float = 1.0, confidence: float = CONFIDENCE, fitter: Fitter | None = None
) -> Interval | None:
    """For the MTBF at the end of the data: exact where the model has such an interval, else from its profile."""
    if model == CONSTANT.name:
        return exact.constant_interval(data.failures, data.exposure, confidence, burstiness)
    if model == POWER_LAW.name and (interval := exact.power_law_interval(data, confidence, burstiness)):
        return interval
    profile = profile_of(data, model, burstiness, confidence, fitter)
    return profile.mtbf() if profile else None


def predict(
    estimate: ModelEstimate,
    data: Data,
    mission: float | None,
    target: float | None,
    burstiness: float = 1.0,
    confidence: float = CONFIDENCE,
) -> Prediction | None:
    curve, params, t = curve_of(estimate), estimate.params, data.t
    if curve is None:
        return None
    rate, model, fitter = float(curve.intensity(t, params)), estimate.model, Fitter(data.grouped(_MOST_ROWS))
    profile = profile_of(data, model, burstiness, confidence, fitter) if lookup(model).bounded else None
    mission = mission or float(f"{t / 10:.1g}")
    return {
        "model": estimate.model,
        "confidence": confidence,
        "rate": finite(rate),
        "mtbf": finite(1 / rate) if rate else None,
        "mtbf_interval": mtbf_interval(data, model, burstiness, confidence, fitter),
        "remaining": remaining(curve, params, t),
        "remaining_interval": profile.remaining() if profile else None,
        "mission": mission,
        "reliability": finite(reliability(curve, params, t, mission)),
        "target_mtbf": target,
        "time_to_target": time_to_mtbf(curve, params, t, target) if target else None,
    }
