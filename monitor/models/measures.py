"""How well a fitted model describes, and predicts, the counts."""

import math

import numpy as np

from monitor.models.base import Model, Params
from monitor.models.data import Array, Data
from monitor.models.fitting import Fit, Fitter

_MOST_POINTS = 5000


def observed(data: Data) -> tuple[Array, Array]:
    """The times at which N(t) was seen, and N(t) then."""
    times = data.points
    if len(times) > _MOST_POINTS:
        times = times[np.linspace(0, len(times) - 1, _MOST_POINTS).astype(int)]
    return times, data.count_by(times)


def prr(model: Model, params: Params, data: Data) -> float:
    """Predictive-ratio risk (Siva Aryama et al.): it weighs an underestimate more than an overestimate."""
    times, counts = observed(data)
    expected = model.mean(times[times > 0], params)
    with np.errstate(all="ignore"):
        return float((((expected - counts[times > 0]) / expected) ** 2).sum())


def quantiles(model: Model, params: Params, data: Data, conditional: bool) -> tuple[Array, Array]:
    """Where the model puts each observed share of the failures, and where it was (Sowmya and Satya Prasad)."""
    times, counts = observed(data)
    share = counts / data.failures
    if conditional:
        return np.minimum(model.time_of(share * model.mean(data.t, params), params), data.t), times
    return model.time_of(share[share < 1] * model.split(params)[0], params), times[share < 1]


def correlation(model: Model, params: Params, data: Data, conditional: bool = False) -> float | None:
    modelled, times = quantiles(model, params, data, conditional)
    if len(times) < 3 or not np.ptp(modelled):
        return None
    return float(np.corrcoef(modelled / modelled.max(), times / times.max())[0, 1])


def papers_correlation(fit: Fit, fitter: Fitter) -> float | None:
    """For a model whose only shape is a time scale it does not depend on the fit, so a limit has one too."""
    model = fit.model
    if fit.estimate.state != "ok" and model.params == ("a", "b") and model.rate:
        return correlation(model, {"a": 1.0, "b": 1 / fitter.likelihood.scale}, fitter.data)
    return correlation(fit.curve, fit.estimate.params, fitter.data) if fit.curve else None


class Holdout:
    """The root mean square error, in failures, of predicting the last fifth of the data from the rest."""

    def __init__(self, data: Data) -> None:
        times, counts = observed(data)
        kept = len(times) - math.ceil(len(times) / 5)
        self._times, self._counts = times[kept:], counts[kept:]
        self._fitter = Fitter(data.until(times[kept - 1] if kept else 0.0))

    def error(self, model: Model, estimator: str) -> float | None:
        fit = self._fitter.fit(model, estimator)
        if fit.curve is None:
            return None
        with np.errstate(all="ignore"):
            return float(np.sqrt(np.mean((fit.curve.mean(self._times, fit.estimate.params) - self._counts) ** 2)))
