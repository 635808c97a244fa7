"""The models. A new one is a class here and a line in `MODELS`; docs/models.md gives the formulas."""

from collections.abc import Mapping
from functools import reduce
from itertools import combinations, product
from typing import Any

import numpy as np

from monitor.models.base import Model, Params, Shape, log1mexp, log_gumbel, softplus
from monitor.models.data import Array

_UNBOUNDED = "a failure at time 0 makes its likelihood unbounded"


class Constant(Model):
    name, params, bounded, rate, box, grid = "constant", ("rate",), False, "rate", (), ()
    power = 1

    def log_mean(self, t: Array, shape: Shape) -> Any:
        return self.power * np.log(t)

    def log_rate(self, t: Array, shape: Shape) -> Any:
        return np.log(self.power * t ** (self.power - 1))

    def shape_at(self, point: Shape, scale: float) -> Shape:
        return []

    def point_of(self, shape: Shape, scale: float) -> Shape:
        return []


class Quadratic(Constant):
    """m(t) = a t²: what delayed-s becomes while its rate is still rising."""

    name, params, power = "quadratic", ("a",), 2


CONSTANT = Constant()


class GoelOkumoto(Model):
    name, limits = "goel-okumoto", (CONSTANT,)

    def log_mean(self, t: Array, shape: Shape) -> Any:
        return log1mexp(shape[0] * t)

    def log_rate(self, t: Array, shape: Shape) -> Any:
        return np.log(shape[0]) - shape[0] * t


class HalfLogistic(Model):
    name, limits = "half-logistic", (CONSTANT,)

    def log_mean(self, t: Array, shape: Shape) -> Any:
        return log1mexp(shape[0] * t) - np.log1p(np.exp(-shape[0] * t))

    def log_rate(self, t: Array, shape: Shape) -> Any:
        return np.log(2 * shape[0]) - shape[0] * t - 2 * np.log1p(np.exp(-shape[0] * t))


class MusaOkumoto(Model):
    name, bounded, limits, at_zero = "musa-okumoto", False, (CONSTANT,), _UNBOUNDED
    grid = ((-4, -2, 0, 2, 4, 8, 16),)

    def log_mean(self, t: Array, shape: Shape) -> Any:
        return np.log(np.log1p(shape[0] * t))

    def log_rate(self, t: Array, shape: Shape) -> Any:
        return np.log(shape[0]) - np.log1p(shape[0] * t)


class PowerLaw(Model):
    name, bounded, rate, at_zero = "power-law", False, None, _UNBOUNDED
    box, grid = ((-8, 9),), ((-2, -1, -0.4, 0, 0.5, 1.5, 3),)

    def log_mean(self, t: Array, shape: Shape) -> Any:
        return shape[0] * np.log(t)

    def log_rate(self, t: Array, shape: Shape) -> Any:
        return np.log(shape[0]) + (shape[0] - 1) * np.log(t)

    def shape_at(self, point: Shape, scale: float) -> Shape:
        return [np.exp(point[0])]

    def point_of(self, shape: Shape, scale: float) -> Shape:
        return [np.log(shape[0])]


class LogPower(PowerLaw):
    name = "log-power"

    def log_mean(self, t: Array, shape: Shape) -> Any:
        return super().log_mean(np.log1p(t), shape)

    def log_rate(self, t: Array, shape: Shape) -> Any:
        return super().log_rate(np.log1p(t), shape) - np.log1p(t)


class ExponentialRise(Model):
    """m(t) = a(e^(bt) − 1): what inflection-s and the truncated models become while the rate is still rising."""

    name, bounded, limits, box = "exponential-rise", False, (CONSTANT,), ((-14, 6),)

    def log_mean(self, t: Array, shape: Shape) -> Any:
        return shape[0] * t + log1mexp(shape[0] * t)

    def log_rate(self, t: Array, shape: Shape) -> Any:
        return np.log(shape[0]) + shape[0] * t


GOEL_OKUMOTO, MUSA_OKUMOTO, POWER_LAW = GoelOkumoto(), MusaOkumoto(), PowerLaw()


class Pareto2(Model):
    name, params, rate, at_zero = "pareto-2", ("a", "b", "c"), None, _UNBOUNDED
    limits = (GOEL_OKUMOTO, MUSA_OKUMOTO)
    box, grid = ((-11, 11), (-40, 14)), ((-3, -1, 0.5, 2), (-7, -4, -2, 0, 2, 4))

    def log_mean(self, t: Array, shape: Shape) -> Any:
        return log1mexp(shape[0] * np.log1p(t / shape[1]))

    def log_rate(self, t: Array, shape: Shape) -> Any:
        b, c = shape
        return np.log(b / c) - (b + 1) * np.log1p(t / c)

    def shape_at(self, point: Shape, scale: float) -> Shape:
        return [np.exp(point[0]), np.exp(point[1]) * scale]

    def point_of(self, shape: Shape, scale: float) -> Shape:
        return [np.log(shape[0]), np.log(shape[1] / scale)]


class HyperExponential(Model):
    """A sum of Goel-Okumoto clusters. The shape is every rate, then each later cluster's size over the first's.

    With `floor`, the last cluster has become a constant rate, and its "size" is that rate.
    """

    rate, at_zero, mixture = None, _UNBOUNDED, True

    def __init__(self, clusters: int, floor: bool = False) -> None:
        self.clusters, self.floor, self.bounded = clusters, floor, not floor
        self.name = "goel-okumoto" if clusters == 1 else "hyper-exponential"
        self.name += (f"-{clusters}" if clusters > 2 else "") + ("+constant" if floor else "")
        self.params = tuple(f"{p}{i + 1}" for i in range(clusters) for p in "ab") + ("rate",) * floor
        self.box = ((-12, 30),) * clusters + ((-25, 25),) * (clusters - 1 + floor)
        if floor:
            self.limits = (HyperExponential(clusters) if clusters > 1 else GOEL_OKUMOTO,)
        else:
            self.limits = (HyperExponential(clusters - 1, floor=True),)

    def _sum(self, terms: list[Any], shape: Shape) -> Any:
        sized = [term + np.log(size) for term, size in zip(terms[1:], shape[self.clusters :], strict=True)]
        return reduce(np.logaddexp, sized, terms[0])

    def log_mean(self, t: Array, shape: Shape) -> Any:
        terms = [log1mexp(b * t) for b in shape[: self.clusters]]
        if self.floor:
            return self._sum([*terms, np.log(t)], shape)
        # Near G = 1, the share still to come keeps the digits that the share found has lost.
        total = np.log1p(sum(shape[self.clusters :]))
        left = self._sum([-b * t for b in shape[: self.clusters]], shape) - total
        return np.where(left < -0.7, np.log1p(-np.exp(left)), self._sum(terms, shape) - total)

    def log_rate(self, t: Array, shape: Shape) -> Any:
        terms = [np.log(b) - b * t for b in shape[: self.clusters]]
        if self.floor:
            return self._sum([*terms, 0 * t], shape)
        return self._sum(terms, shape) - np.log1p(sum(shape[self.clusters :]))

    def _scales(self, scale: float) -> list[float]:
        return [scale] * self.clusters + [1.0] * (self.clusters - 1) + [scale] * self.floor

    def shape_at(self, point: Shape, scale: float) -> Shape:
        return [np.exp(x) / by for x, by in zip(point, self._scales(scale), strict=True)]

    def point_of(self, shape: Shape, scale: float) -> Shape:
        return [np.log(x * by) for x, by in zip(shape, self._scales(scale), strict=True)]

    def starts(self) -> Array:
        rates = combinations((9, 7, 5, 3.5, 2, 1, 0, -1.5), self.clusters)
        sizes = product((-2, 0.5, 2.5, 4.5), repeat=self.clusters - 1 + self.floor)
        return np.array([(*rate, *size) for rate, size in product(rates, sizes)], dtype=float)

    def split(self, params: Params) -> tuple[float, Shape]:
        values = [params[name] for name in self.params]
        sizes, rates = values[::2], values[1::2]
        return sizes[0] if self.floor else sum(sizes), [*rates, *(size / sizes[0] for size in sizes[1:])]

    def join(self, a: float, shape: Shape) -> dict[str, float]:
        first = a if self.floor else a / (1 + sum(shape[self.clusters :]))
        sizes = [first, *(first * size for size in shape[self.clusters :])]
        fastest_first = sorted(zip(sizes, shape[: self.clusters], strict=False), key=lambda pair: -pair[1])
        values = [value for pair in fastest_first for value in pair] + sizes[self.clusters :]
        return dict(zip(self.params, map(float, values), strict=True))


class InflectionS(Model):
    name, params, limits = "inflection-s", ("a", "b", "c"), (GOEL_OKUMOTO, ExponentialRise())
    box, grid = ((-10, 8), (-14, 14)), ((-1.5, 0, 1, 2, 3.5), (-1, 0, 0.4, 0.8, 1.2))

    def log_mean(self, t: Array, shape: Shape) -> Any:
        b, c = shape
        return log1mexp(b * t) - softplus(np.log(c) - b * t)

    def log_rate(self, t: Array, shape: Shape) -> Any:
        b, c = shape
        return np.log(b) + np.log1p(c) - b * t - 2 * softplus(np.log(c) - b * t)

    def shape_at(self, point: Shape, scale: float) -> Shape:
        # For a steep curve, the second coordinate is where it turns.
        speed = np.exp(point[0])
        return [speed / scale, np.exp(np.clip(point[1] * (1 + speed), -700, 700))]

    def point_of(self, shape: Shape, scale: float) -> Shape:
        return [np.log(shape[0] * scale), np.log(shape[1]) / (1 + shape[0] * scale)]


class Gamma(Model):
    name, params, limits, at_zero = "gamma", ("a", "b", "c"), (POWER_LAW,), _UNBOUNDED
    box, grid = ((-16, 16), (-7, 12)), ((-3, -1, 0.5, 2), (-1, 0, 1, 2))

    def log_mean(self, t: Array, shape: Shape) -> Any:
        from scipy.special import gammainc, gammaincc, gammaln

        x, c = np.broadcast_arrays(shape[0] * t, shape[1])
        found = gammainc(c, x)
        result = np.array(np.log(found))
        high, low = found > 0.999, found < 1e-280
        result[high] = np.log1p(-gammaincc(c[high], x[high]))
        x, c = x[low], c[low]
        result[low] = c * np.log(x) - x - gammaln(c + 1) - np.log1p(-x / (c + 1))
        return result

    def log_rate(self, t: Array, shape: Shape) -> Any:
        from scipy.special import gammaln

        b, c = shape
        return c * np.log(b) - gammaln(c) + (c - 1) * np.log(t) - b * t


GAMMA = Gamma()


class DelayedS(Model):
    name, limits = "delayed-s", (Quadratic(),)
    at_zero = "its rate starts at zero, so a failure at time 0 is impossible"

    def log_mean(self, t: Array, shape: Shape) -> Any:
        return GAMMA.log_mean(t, [shape[0], 2.0])

    def log_rate(self, t: Array, shape: Shape) -> Any:
        return 2 * np.log(shape[0]) + np.log(t) - shape[0] * t


class Weibull(Model):
    name, params, limits, at_zero = "weibull", ("a", "b", "c"), (POWER_LAW,), _UNBOUNDED
    box, grid = ((-14, 14), (-4, 7)), ((-2, -0.8, -0.2, 0.2), (-1, -0.3, 0.3, 1, 2))

    def log_mean(self, t: Array, shape: Shape) -> Any:
        return log_gumbel(self._z(t, shape))

    def log_rate(self, t: Array, shape: Shape) -> Any:
        z = self._z(t, shape)
        return np.log(shape[1]) - np.log(t) + z - np.exp(z)

    def _z(self, t: Array, shape: Shape) -> Any:
        return shape[1] * (np.log(shape[0]) + np.log(t))

    def shape_at(self, point: Shape, scale: float) -> Shape:
        # Dividing out the spread keeps the likelihood's ridge straight for steep and shallow curves alike.
        return [np.exp(point[0] * (1 + np.exp(-point[1]))) / scale, np.exp(point[1])]

    def point_of(self, shape: Shape, scale: float) -> Shape:
        return [np.log(shape[0] * scale) / (1 + 1 / shape[1]), np.log(shape[1])]


class LogLogistic(Weibull):
    name = "log-logistic"

    def log_mean(self, t: Array, shape: Shape) -> Any:
        return -softplus(-self._z(t, shape))

    def log_rate(self, t: Array, shape: Shape) -> Any:
        z = self._z(t, shape)
        return np.log(shape[1]) - np.log(t) + z - 2 * softplus(z)


class LogNormal(Model):
    name, params, rate, signed = "log-normal", ("a", "mu", "sigma"), None, ("mu",)
    limits, at_zero = (POWER_LAW,), DelayedS.at_zero
    box, grid = ((-10, 10), (-7, 4.5)), ((-0.3, 0.2, 1, 2), (-2, -0.7, 0.3, 1, 1.7))

    def log_mean(self, t: Array, shape: Shape) -> Any:
        from scipy.special import log_ndtr

        return log_ndtr((np.log(t) - shape[0]) / shape[1])

    def log_rate(self, t: Array, shape: Shape) -> Any:
        mu, sigma = shape
        return -(((np.log(t) - mu) / sigma) ** 2) / 2 - np.log(t) - np.log(sigma * np.sqrt(2 * np.pi))

    def shape_at(self, point: Shape, scale: float) -> Shape:
        return [np.log(scale) + point[0] * (1 + np.exp(point[1])), np.exp(point[1])]

    def point_of(self, shape: Shape, scale: float) -> Shape:
        return [(shape[0] - np.log(scale)) / (1 + shape[1]), np.log(shape[1])]


class Frechet(LogNormal):
    name, params = "frechet", ("a", "mu", "s")

    def log_mean(self, t: Array, shape: Shape) -> Any:
        return -np.exp((shape[0] - np.log(t)) / shape[1])

    def log_rate(self, t: Array, shape: Shape) -> Any:
        z = (np.log(t) - shape[0]) / shape[1]
        return -z - np.exp(-z) - np.log(t) - np.log(shape[1])


class Truncated(Model):
    """A distribution of z = (t − mu)/s, without the part that lies before t = 0."""

    params, rate, signed, limits = ("a", "mu", "s"), None, ("mu",), InflectionS.limits


class TruncatedNormal(Truncated):
    name = "truncated-normal"
    box, grid = ((-5, 8), (-14, 400)), ((-1.5, -0.5, 0.5, 1.5, 3), (-0.7, 0, 0.5, 1, 2))

    def log_mean(self, t: Array, shape: Shape) -> Any:
        from scipy.special import log_ndtr

        mu, s = shape
        z, z0 = (t - mu) / s, -mu / s
        tail, kept = log_ndtr(-np.abs(z)), log_ndtr(-z0)
        found = np.where(z < 0, tail + log1mexp(tail - log_ndtr(z0)) - kept, log1mexp(kept - tail))
        # So near the start the difference has lost its digits; the midpoint's rate has not.
        return np.where(t / s * (1 + np.abs(z0)) < 1e-5, np.log(t) + self.log_rate(t / 2, shape), found)

    def log_rate(self, t: Array, shape: Shape) -> Any:
        from scipy.special import log_ndtr

        mu, s = shape
        return -(((t - mu) / s) ** 2) / 2 - np.log(s * np.sqrt(2 * np.pi)) - log_ndtr(mu / s)

    def shape_at(self, point: Shape, scale: float) -> Shape:
        # The second coordinate is where a steep curve turns, and how fast a shallow one's rate rises.
        spread = np.exp(-point[0])
        return [point[1] * (1 + spread**2) * scale, spread * scale]

    def point_of(self, shape: Shape, scale: float) -> Shape:
        spread = shape[1] / scale
        return [-np.log(spread), shape[0] / scale / (1 + spread**2)]


class ExtremeMax(Truncated):
    name = "extreme-max"
    box, grid = ((-8, 8), (-14, 8)), ((-1.5, 0, 1, 2, 3.5), (-1.5, -0.5, -0.1, 0.3, 1.5))

    def log_mean(self, t: Array, shape: Shape) -> Any:
        mu, s = shape
        kept = log_gumbel(mu / s)
        found = log_gumbel(mu / s + log1mexp(t / s)) - np.exp((mu - t) / s) - kept
        # Near G = 1, the share still to come keeps the digits that the share found has lost.
        left = log_gumbel((mu - t) / s) - kept
        return np.where(left < -0.7, np.log1p(-np.exp(left)), found)

    def log_rate(self, t: Array, shape: Shape) -> Any:
        mu, s = shape
        return (mu - t) / s - np.exp((mu - t) / s) - np.log(s) - log_gumbel(mu / s)

    def shape_at(self, point: Shape, scale: float) -> Shape:
        s = scale * np.exp(-point[0])
        return [scale + point[1] * (scale + s), s]

    def point_of(self, shape: Shape, scale: float) -> Shape:
        return [np.log(scale / shape[1]), (shape[0] - scale) / (scale + shape[1])]


class Gompertz(Truncated):
    name = "gompertz"
    box, grid = ((-12, 8), (-20, 8)), ((-3, -1.5, 0, 1, 2, 3.5), (-2, -0.7, -0.2, 0))

    def log_mean(self, t: Array, shape: Shape) -> Any:
        return log_gumbel(self._log_hazard_by(t, shape))

    def log_rate(self, t: Array, shape: Shape) -> Any:
        mu, s = shape
        return (t - mu) / s - np.log(s) - np.exp(self._log_hazard_by(t, shape))

    def _log_hazard_by(self, t: Any, shape: Shape) -> Any:
        mu, s = shape
        return (t - mu) / s + log1mexp(t / s)

    def shape_at(self, point: Shape, scale: float) -> Shape:
        # The second coordinate fixes the share found by `scale`, so each limit lies along an axis.
        speed = np.exp(point[0])
        return [scale * (1 + (log1mexp(speed) - point[1] * (1 + speed)) / speed), scale / speed]

    def point_of(self, shape: Shape, scale: float) -> Shape:
        speed = scale / shape[1]
        return [np.log(speed), self._log_hazard_by(scale, shape) / (1 + speed)]


MODELS: Mapping[str, Model] = {
    model.name: model
    for model in (
        CONSTANT,
        GOEL_OKUMOTO,
        HalfLogistic(),
        MUSA_OKUMOTO,
        POWER_LAW,
        LogPower(),
        Pareto2(),
        HyperExponential(2),
        DelayedS(),
        InflectionS(),
        Weibull(),
        GAMMA,
        LogNormal(),
        LogLogistic(),
        TruncatedNormal(),
        ExtremeMax(),
        Gompertz(),
        Frechet(),
    )
}
# Fitted only when asked for by name.
VARIANTS: Mapping[str, Model] = {"hyper-exponential-3": HyperExponential(3)}


def _with_limits(model: Model) -> list[Model]:
    return [model, *(found for limit in model.limits for found in _with_limits(limit))]


# Every model that an estimate's parameters can belong to.
CURVES: Mapping[str, Model] = {
    found.name: found for model in (*MODELS.values(), *VARIANTS.values()) for found in _with_limits(model)
}
