"""The likelihood of a model's shape, with `a` at its best value N/G(T). For several units, G(T) is ΣG(endᵢ)."""

import math
from typing import Any

import numpy as np

from monitor.models.base import Model, Params, Shape, log1mexp
from monitor.models.data import Array, Data

_CELLS = 1 << 18  # points times rows evaluated at once, to bound memory


class Likelihood:
    def __init__(self, data: Data) -> None:
        self.data = data
        self.scale = data.time_sum / data.failures or data.t
        # A stretch this short has lost its digits in G(end) − G(start); its midpoint's rate has not.
        narrow = data.end - data.start <= 1e-6 * data.end
        self._times = (data.start + data.end)[narrow] / 2
        self._time_weights = data.count[narrow] / data.failures
        self._stretch_weights = data.count[~narrow] / data.failures
        self._ages, self._units = data.watched
        edges = np.concatenate([data.start[~narrow], data.end[~narrow], self._ages])
        self._edges, where = np.unique(edges, return_inverse=True)
        self._starts, self._ends = where[: -len(self._ages)].reshape(2, -1)
        self._watched = where[-len(self._ages) :]
        short = narrow & ~data.exact
        counts, repeats = np.unique(data.count[~data.exact], return_counts=True)
        self._constant = float(data.count[short] @ np.log((data.end - data.start)[short])) - sum(
            repeat * math.lgamma(count + 1) for count, repeat in zip(counts, repeats, strict=True)
        )

    def of_shape(self, model: Model, shape: Shape) -> Any:
        """The mean log-likelihood per failure, given how many there were."""
        log_mean = model.log_mean(self._edges, shape)
        total = -self._over_units(log_mean[..., self._watched])
        if len(self._times):
            total = total + model.log_rate(self._times, shape) @ self._time_weights
        if len(self._ends):
            upper = log_mean[..., self._ends]
            total = total + (upper + log1mexp(upper - log_mean[..., self._starts])) @ self._stretch_weights
        return total

    def log_watched(self, model: Model, shape: Shape) -> Any:
        """ln of the failures expected in all that was watched, over `a`."""
        return self._over_units(model.log_mean(self._ages, shape))

    def _over_units(self, log_means: Any) -> Any:
        oldest = log_means[..., -1]
        if not self.data.pooled:
            return oldest
        return oldest + np.log(np.exp(log_means - log_means[..., -1:]) @ self._units)

    def shapes(self, model: Model, points: Array) -> Shape:
        return model.shape_at(list(points.T[:, :, None]), self.scale)

    def of_points(self, model: Model, points: Array) -> Array:
        at_once = max(1, _CELLS // self.data.size)
        if len(points) > at_once:
            parts = [self.of_points(model, points[i : i + at_once]) for i in range(0, len(points), at_once)]
            return np.concatenate(parts)
        values = self.of_shape(model, self.shapes(model, points))
        return np.where(np.isfinite(values), values, -np.inf)

    def total(self, per_failure: float, expected: float) -> float:
        """The full log-likelihood, when the model expects `expected` failures by the end."""
        return float(self.data.failures * (per_failure + math.log(expected)) - expected + self._constant)

    def of_params(self, model: Model, params: Params) -> float:
        with np.errstate(all="ignore"):
            per_failure = float(self.of_shape(model, model.split(params)[1]))
        return self.total(per_failure, float(model.mean(self._ages, params) @ self._units))
