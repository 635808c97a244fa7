"""What a model must define, and what follows from that."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from monitor.core.errors import InputError
from monitor.models.data import Array

Params = Mapping[str, float]
Shape = Sequence[Any]  # numbers, or columns of them that broadcast against a row of times


class Model(ABC):
    """m(t) = a·G(t). G's parameters are the shape; the search sees them as unit-free coordinates."""

    name: str
    params: tuple[str, ...] = ("a", "b")
    bounded = True  # G is a distribution function, so `a` is the number of faults
    rate: str | None = "b"  # the parameter that the plugin rule shifts
    limits: tuple["Model", ...] = ()  # what it turns into at the edges of its parameter space
    at_zero: str | None = None  # why an exact failure at t = 0 cannot be fitted
    mixture = False
    signed: tuple[str, ...] = ()
    box: tuple[tuple[float, float], ...] = ((-14, 40),)
    grid: tuple[tuple[float, ...], ...] = ((-4, -2, -1, 0, 1, 3),)

    @abstractmethod
    def log_mean(self, t: Array, shape: Shape) -> Any:
        """ln G(t), accurate in both tails."""

    @abstractmethod
    def log_rate(self, t: Array, shape: Shape) -> Any:
        """ln G′(t)."""

    def shape_at(self, point: Shape, scale: float) -> Shape:
        """By default a rate, then pure numbers, all in logarithms. `scale` is a typical failure time."""
        return [np.exp(point[0]) / scale, *(np.exp(x) for x in point[1:])]

    def point_of(self, shape: Shape, scale: float) -> Shape:
        return [np.log(shape[0] * scale), *(np.log(x) for x in shape[1:])]

    def starts(self) -> Array:
        return np.array(list(product(*self.grid)), dtype=float)

    def split(self, params: Params) -> tuple[float, Shape]:
        return params[self.params[0]], [params[name] for name in self.params[1:]]

    def join(self, a: float, shape: Shape) -> dict[str, float]:
        return dict(zip(self.params, map(float, (a, *shape)), strict=True))

    def mean(self, t: ArrayLike, params: Params) -> Array:
        a, shape = self.split(params)
        with np.errstate(all="ignore"):
            return np.asarray(np.exp(math.log(a) + self.log_mean(np.asarray(t, dtype=float), shape)))

    def intensity(self, t: ArrayLike, params: Params) -> Array:
        a, shape = self.split(params)
        with np.errstate(all="ignore"):
            return np.asarray(np.exp(math.log(a) + self.log_rate(np.asarray(t, dtype=float), shape)))

    def time_of(self, expected: ArrayLike, params: Params) -> Array:
        """The inverse of `mean`, by bisection in logarithms; 1e300 where it is never reached."""
        expected = np.asarray(expected, dtype=float)
        low, high = np.full(expected.shape, -690.0), np.full(expected.shape, 690.8)
        for _ in range(56):
            middle = (low + high) / 2
            short = self.mean(np.exp(middle), params) < expected
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.asarray(np.exp(high))

    def check(self, params: Params, field: str) -> None:
        if set(params) != set(self.params):
            raise InputError(f"{self.name} takes the parameters {', '.join(self.params)}", field)
        for name, value in params.items():
            if value <= 0 and name not in self.signed:
                raise InputError("should be greater than 0", f"{field}.{name}")


def log1mexp(x: Any) -> Any:
    """ln(1 − e^(−x)) without losing either tail."""
    return np.where(x > 0.7, np.log1p(-np.exp(-x)), np.log(-np.expm1(-x)))


def log_gumbel(z: Any) -> Any:
    """ln(1 − exp(−e^z)), also where e^z underflows."""
    return np.where(z < -40, z, log1mexp(np.exp(z)))


def softplus(x: Any) -> Any:
    """ln(1 + e^x); several times faster than numpy's logaddexp."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))
