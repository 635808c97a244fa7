"""Maximum likelihood for any model, with boundary cases reported as states."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from monitor.core.results import EstimateState
from monitor.models import BURST, DEFAULT_MODEL, ModelEstimate, goel_okumoto
from monitor.models.base import Model
from monitor.models.catalog import CONSTANT, CURVES
from monitor.models.data import Array, Data
from monitor.models.likelihood import Likelihood
from monitor.models.search import Peak, climb

_SEARCH_ROWS = 2000  # with more, the start is found on grouped data


@dataclass(frozen=True)
class Fit:
    model: Model
    estimate: ModelEstimate
    loglik: float | None = None
    point: Array | None = None  # where the search ended, in the model's own coordinates

    @property
    def curve(self) -> Model | None:
        """The model that the estimate's parameters belong to."""
        return curve_of(self.estimate)


def curve_of(estimate: ModelEstimate) -> Model | None:
    return CURVES[estimate.limit or estimate.model] if estimate.params else None


def rate_at(estimate: ModelEstimate, t: float) -> float | None:
    curve = curve_of(estimate)
    rate = float(curve.intensity(t, estimate.params)) if curve else math.nan
    return rate if math.isfinite(rate) else None


class Fitter:
    """Fits models to one data set, sharing the limiting models among them."""

    def __init__(self, data: Data) -> None:
        self.data = data
        self._found: dict[str, Fit] = {}

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.data)

    @cached_property
    def _rough(self) -> "Fitter":
        rough = Fitter(self.data.grouped(_SEARCH_ROWS // 2))
        rough.likelihood.scale = self.likelihood.scale
        return rough

    def fit(self, model: Model, estimator: str = "mle", start: ModelEstimate | None = None) -> Fit:
        with np.errstate(all="ignore"):
            refusal = self._refusal(model, estimator)
            if refusal:
                return self._without_curve(model, *refusal, estimator=estimator)
            try:
                if self._has_closed_form(model) or estimator == "mmle":
                    return self._closed_form(model, estimator)
                if start and start.state == "ok":
                    point = model.point_of(model.split(start.params)[1], self.likelihood.scale)
                    warm = self._search(model, np.array(point, dtype=float))
                    if warm.estimate.state == "ok":
                        return warm
                return self._best(model)
            except (ArithmeticError, ValueError) as error:
                return self._without_curve(model, "failed", f"the search broke down ({error})", estimator)

    def _refusal(self, model: Model, estimator: str) -> tuple[EstimateState, str] | None:
        data, needed = self.data, len(model.params)
        if data.failures < needed or data.t <= 0:
            return "too-few", f"needs at least {needed} failure{'s' * (needed > 1)} and some exposure"
        if not data.exact.any() and data.intervals < needed:
            return "too-few", f"needs counts from at least {needed} intervals"
        if data.pooled and estimator == "mmle":
            return "not-applicable", "the mmle is for a single unit"
        if model.at_zero and data.end[0] == 0:
            return "not-applicable", model.at_zero
        return None

    def _without_curve(self, model: Model, state: EstimateState, note: str, estimator: str = "mle") -> Fit:
        return Fit(model, ModelEstimate(model.name, estimator, state, self.data.t, self.data.failures, note=note))

    def _best(self, model: Model) -> Fit:
        if model.name not in self._found:
            if self._has_closed_form(model):
                self._found[model.name] = self._closed_form(model, "mle")
            else:
                self._found[model.name] = self._search(model, None)
        return self._found[model.name]

    def _has_closed_form(self, model: Model) -> bool:
        data = self.data
        if model.name != DEFAULT_MODEL or data.pooled:
            return False
        # For counts too, Goel-Okumoto has a maximum only if the mean midpoint is before T/2.
        return data.time_sum >= data.failures * data.t / 2 or bool(data.exact.all())

    def _closed_form(self, model: Model, estimator: str) -> Fit:
        estimate = goel_okumoto.estimate(self.data.failures, self.data.time_sum, self.data.t, estimator)
        curve = curve_of(estimate)
        if curve is None:
            return Fit(model, estimate)
        point = model.point_of([estimate.params.get("b", 1e-6 / self.data.t)], self.likelihood.scale)
        return Fit(model, estimate, self.likelihood.of_params(curve, estimate.params), np.array(point))

    def _peak(self, model: Model, start: Array | None) -> Peak:
        objective = partial(self.likelihood.of_points, model)
        if not model.box:
            return Peak(np.empty(0), float(self.likelihood.of_shape(model, [])), math.inf, True)
        box, tolerance = np.array(model.box, dtype=float), max(1e-8 / self.data.failures, 1e-14)
        if start is not None:
            return climb(objective, start, box, tolerance)
        if self.data.size > _SEARCH_ROWS:
            start = self._rough._peak(model, None).point
            if model.mixture:  # grouping can hide how fast the fastest cluster is, and leave that rate on a plateau
                tries = np.array([start, *([rate, *start[1:]] for rate in np.unique(model.starts()[:, 0]))])
                start = tries[objective(tries).argmax()]
            return climb(objective, start, box, tolerance)
        starts = model.starts()
        values = objective(starts)
        if not model.mixture:
            return climb(objective, starts[values.argmax()], box, tolerance)
        # A mixture has several peaks: try the best start for each rate of its fastest cluster.
        groups = [np.flatnonzero(starts[:, 0] == rate) for rate in np.unique(starts[:, 0])]
        peaks = [climb(objective, starts[group[values[group].argmax()]], box, tolerance) for group in groups]
        return max(peaks, key=lambda peak: peak.value)

    def _search(self, model: Model, start: Array | None) -> Fit:
        data, peak = self.data, self._peak(model, start)
        loglik = self.likelihood.total(peak.value, data.failures)
        shape = model.shape_at(list(peak.point), self.likelihood.scale)
        found = float(np.exp(model.log_mean(np.array(data.t), shape)))
        endless = model.bounded and found < goel_okumoto.LEAST_SHARE_FOUND
        flat = peak.curvature * data.failures < 1e-3
        limit = self._best_limit(model)
        if limit and limit.loglik is not None:
            # On a flat ridge the search stops a little short of, or beside, the limit it is heading for.
            margin = (1e-3 if flat else 1e-6) + 1e-13 * abs(loglik) + 1e-13 * data.failures
            if endless or loglik <= limit.loglik + margin:
                return self._as_limit(model, limit, peak.point)
        watched = float(np.exp(self.likelihood.log_watched(model, shape)))
        params = model.join(data.failures / watched if watched else math.inf, shape)
        extreme = not all(1e-300 < value < 1e300 for name, value in params.items() if name not in model.signed)
        if (flat or extreme or not peak.converged) and data.start[0] == data.end[-1]:
            return self._without_curve(model, "not-applicable", "all failures came at the same time")
        if not (peak.converged and math.isfinite(loglik)):
            return self._without_curve(model, "failed", "the search did not settle")
        if flat:
            burst = self._without_curve(model, "limit", "it would pack failures into a single instant")
            return Fit(model, replace(burst.estimate, limit=BURST), loglik)
        if extreme:
            return self._without_curve(model, "failed", "its parameters are too extreme to write down")
        estimate = ModelEstimate(model.name, "mle", "ok", data.t, data.failures, params)
        estimate.rate = rate_at(estimate, data.t)
        return Fit(model, estimate, loglik, peak.point)

    def _best_limit(self, model: Model) -> Fit | None:
        best = None
        for limit in model.limits:
            fit = self._best(limit)
            # A later limit must be clearly better, so that the simpler name wins a tie.
            if fit.loglik is not None and (best is None or fit.loglik > (best.loglik or 0) + 1e-6):
                best = fit
        return best

    def _as_limit(self, model: Model, limit: Fit, point: Array) -> Fit:
        name = limit.estimate.limit or limit.model.name
        state: EstimateState
        state, note = "limit", limit.estimate.note if name == BURST else f"it fits best as {name}"
        if name == CONSTANT.name:
            state, note = "no-growth", goel_okumoto.NO_GROWTH
        estimate = replace(limit.estimate, model=model.name, state=state, limit=name, note=note)
        return Fit(model, estimate, limit.loglik, point)
