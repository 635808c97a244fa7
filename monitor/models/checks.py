"""Significance tests: is there a trend, and does a model fit at all?"""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from monitor.models.base import Model, Params
from monitor.models.data import Array, Data
from monitor.models.fitting import Fit, Fitter

SEED = 20260101
_MOST_TIES = 100_000  # a larger count is never spread out into a list
Test = dict[str, float]  # statistic and p


def laplace(data: Data) -> Test | None:
    """Negative when failures crowd towards the start. The p-value is two-sided."""
    failures, total, variance = data.failures, data.time_sum / (data.t or 1), 1 / 12
    if data.ends_at_a_failure:  # that one ended the watch, so it says nothing of the trend
        failures, total = failures - 1, total - 1
    if failures < 3 or not data.t:
        return None
    if not data.exact.any():  # midpoints vary less than times do
        variance -= float(((np.diff(data.points, prepend=0) / data.t) ** 3).sum()) / 12
    if variance < 1e-9:
        return None
    score = (total - failures / 2) / math.sqrt(failures * variance)
    return {"statistic": score, "p": 2 * NormalDist().cdf(-abs(score))}


def _exact_times(data: Data) -> Array | None:
    if not data.exact.all() or data.failures > len(data.end) + _MOST_TIES:
        return None
    return np.repeat(data.end, data.count.astype(int))


def _r_squared(x: Array) -> Array:
    y = np.log(np.arange(1, x.shape[-1] + 1))
    x, y = x - x.mean(axis=-1, keepdims=True), y - y.mean()
    return np.asarray((x @ y) ** 2 / ((x * x).sum(axis=-1) * (y @ y)))


def null_r_squared(n: int, runs: int) -> Array:
    """R² of `runs` unit Poisson processes. Under either model its distribution depends on n alone."""
    rng, at_once = np.random.default_rng(SEED), max(1, 1_000_000 // n)
    sizes = [min(at_once, runs - done) for done in range(0, runs, at_once)]
    return np.concatenate([_r_squared(np.log(rng.exponential(size=(size, n)).cumsum(axis=1))) for size in sizes])


def r_squared_tests(data: Data, models: list[str]) -> dict[str, Test]:
    """Xie, Yang and Gaudoin's regression test. A small p rejects the model."""
    times = _exact_times(data)
    wanted = [name for name in ("power-law", "log-power") if name in models]
    if not wanted or times is None or len(times) < 3 or times[0] <= 0 or times[-1] <= times[0] * (1 + 1e-9):
        return {}
    null = null_r_squared(len(times), min(20_000, max(200, 5_000_000 // len(times))))
    found = {name: float(_r_squared(np.log(np.log1p(times) if name == "log-power" else times))) for name in wanted}
    return {
        name: {"statistic": r2, "p": float(((null <= r2).sum() + 1) / (len(null) + 1))} for name, r2 in found.items()
    }


def chi_squared(model: Model, params: Params, data: Data, fitted: int) -> Test | None:
    """Pearson's test on stretches that each expect 5 failures or more: quick enough to run unasked."""
    from scipy.special import chdtrc

    total = float(model.mean(data.t, params))
    if data.exact.all():
        cells = min(data.failures // 6, round(2 * data.failures**0.4))
        edges = model.time_of(np.linspace(0, total, cells + 1)[1:-1], params)
    else:
        edges = data.points
    expected, seen = [0.0], [0.0]
    for by_model, by_count in zip(model.mean(edges, params), data.count_by(edges), strict=True):
        if by_model - expected[-1] >= 5 and total - by_model >= 5:
            expected.append(by_model)
            seen.append(by_count)
    wanted, got = np.diff([*expected, total]), np.diff([*seen, data.failures])
    if len(wanted) <= fitted:
        return None
    statistic = float(((got - wanted) ** 2 / wanted).sum())
    return {"statistic": statistic, "p": float(chdtrc(len(wanted) - fitted, statistic))}


def distances(model: Model, params: Params, data: Data, exact: bool) -> Array:
    """Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling statistics of m(s)/m(T)."""
    total, times = model.mean(data.t, params), _exact_times(data) if exact else None
    if times is not None:
        u = np.clip(model.mean(times[:-1] if data.ends_at_a_failure else times, params) / total, 1e-12, 1 - 1e-12)
        n, middle = len(u), (np.arange(len(u)) + 0.5) / len(u)
        darling = -n - 2 * (middle * (np.log(u) + np.log1p(-u[::-1]))).sum()
        return np.array([np.abs(u - middle).max() + 0.5 / n, ((u - middle) ** 2).sum() + 1 / (12 * n), darling])
    # Counts: the same sums, over the ends of the stretches.
    u = np.clip(model.mean(data.points, params) / total, 1e-12, 1 - 1e-12)
    gap = data.count_by(data.points) / data.failures - u
    weighted = data.failures * gap**2 * np.diff(u, prepend=0)
    return np.array([np.abs(gap).max(), weighted.sum(), (weighted / (u * (1 - u)))[:-1].sum()])


def _resample(model: Model, params: Params, data: Data, exact: bool, rng: np.random.Generator) -> Data:
    total = float(model.mean(data.t, params))
    if exact:
        times = model.time_of(rng.uniform(0, total, data.failures - data.ends_at_a_failure), params)
        return Data.from_times([*np.minimum(times, data.t), *[data.t] * data.ends_at_a_failure], data.t)
    ends = np.union1d(data.points, [data.t])
    shares = np.maximum(np.diff(model.mean(ends, params), prepend=0), 0)
    counts = rng.multinomial(data.failures, shares / shares.sum()).astype(float)
    return Data(np.append(0, ends[:-1])[counts > 0], ends[counts > 0], counts[counts > 0], data.t, ends)


def bootstrap(fit: Fit, data: Data, runs: int, each_run: Callable[[], object]) -> dict[str, Test] | None:
    """The parameters were estimated, so p-values come from refitting data simulated from the fit."""
    curve, params, rng = fit.curve, fit.estimate.params, np.random.default_rng(SEED)
    if curve is None or data.failures < 4:
        return None
    exact = _exact_times(data) is not None
    found, simulated = distances(curve, params, data, exact), []
    for _ in range(runs):
        sample = _resample(curve, params, data, exact, rng)
        refit = Fitter(sample).fit(fit.model, fit.estimate.estimator, start=fit.estimate)
        if refit.curve:
            simulated.append(distances(refit.curve, refit.estimate.params, sample, exact))
        each_run()
    if len(simulated) < runs / 2:
        return None
    p = ((np.array(simulated) >= found).sum(axis=0) + 1) / (len(simulated) + 1)
    return {name: {"statistic": float(found[i]), "p": float(p[i])} for i, name in enumerate(("ks", "cvm", "ad"))}
