"""Units pooled by age, against sums written out the slow way."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import brentq

from monitor.models.catalog import MODELS
from monitor.models.choice import compare
from monitor.models.fitting import Fitter
from monitor.models.fleet import Fleet
from tests.models.test_every_model import TRUTH

pytestmark = pytest.mark.filterwarnings("error")


def simulated(name, units, counts=False):
    (params, mean), rng, histories = TRUTH[name], np.random.default_rng(1), []
    grid = np.append(0, np.geomspace(1e-12, 10, 5000))
    expected = mean(grid, **params)
    for end in rng.uniform(2, 10, units):
        total = np.interp(end, grid, expected)
        times = np.sort(np.interp(rng.uniform(0, total, rng.poisson(total)), expected, grid))
        edges = np.array([0, *np.sort(rng.uniform(0, end, 3)), end])
        stretches = list(zip(edges, edges[1:], np.histogram(times, edges)[0], strict=False))
        histories.append(stretches if counts else [*((t, t, 1) for t in times), (max(times, default=0), end, 0)])
    return histories


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("counts", [False, True])
def test_every_model_has_the_pooled_likelihood(name, counts):
    (truth, mean), histories = TRUTH[name], simulated(name, 150, counts)
    start, end, count = np.array([row for history in histories for row in history if row[2]]).T
    ages = np.array([history[-1][1] for history in histories])

    def loglik(params):
        if counts:
            expected = mean(end, **params) - mean(start, **params)
            seen = stats.poisson.logpmf(count, expected) + expected
        else:
            seen = np.log((mean(end * 1.00001, **params) - mean(end * 0.99999, **params)) / (2e-5 * end))
        return seen.sum() - mean(ages, **params).sum()

    fit = Fitter(Fleet.of(histories).data).fit(MODELS[name])
    assert fit.loglik == approx(loglik(fit.estimate.params), abs=1e-3) and fit.loglik >= loglik(truth)


def test_a_large_fleet_has_the_power_laws_estimate_and_interval():
    histories = simulated("power-law", 2500)
    times = np.array([end for history in histories for _, end, count in history if count])
    ages, n = np.array([history[-1][1] for history in histories]), len(times)
    b = brentq(lambda b: 1 / b + np.log(times).mean() - (ages**b @ np.log(ages)) / (ages**b).sum(), 0.1, 2)
    a, logs, shares = n / (ages**b).sum(), np.log(ages / ages.max()), ages**b / (ages**b).sum()
    # The delta method, which the profile meets with so many failures.
    information = 1 / b**2 + shares @ logs**2 - (shares @ logs) ** 2
    error = np.sqrt((1 + (1 / b - shares @ logs) ** 2 / information) / n)
    result = compare(Fleet.of(histories), ["power-law"])
    assert result["models"][0]["params"] == approx({"a": a, "b": b}, rel=1e-5)
    interval = np.exp(stats.norm.ppf([0.05, 0.95]) * error) / (a * b * ages.max() ** (b - 1))
    assert result["prediction"]["mtbf_interval"] == approx(interval, rel=5e-4)
    assert len(result["mcf"]) == 1000 and result["mcf"][-1]["t"] == times.max()


def test_grouping_keeps_overlapping_counts_apart():
    data = Fleet.of(simulated("weibull", 1500, counts=True)).data
    whole, grouped = (Fitter(each).fit(MODELS["weibull"]).estimate.params for each in (data, data.grouped(2000)))
    assert data.grouped(2000).size <= 2000 < data.size and grouped == approx(whole, rel=2e-3)


@pytest.mark.parametrize("counts", [False, True])
def test_the_mean_and_its_error(counts):
    histories = simulated("power-law", 7, counts)
    grid = np.unique([age for history in histories for row in history for age in row[:2]])

    def by(history):
        return sum(n * (grid >= b if a == b else np.clip((grid - a) / (b - a), 0, 1)) for a, b, n in history)

    new = np.diff([by(history) for history in histories], prepend=0)
    watched = np.array([grid <= history[-1][1] for history in histories])
    step = new.sum(axis=0) / watched.sum(axis=0)
    error = np.sqrt((np.cumsum(watched * (new - step) / watched.sum(axis=0), axis=1) ** 2).sum(axis=0))
    rows = Fleet.of(histories).mcf()
    at = np.searchsorted(grid, [row["t"] for row in rows])
    assert [row["mean"] for row in rows] == approx(step.cumsum()[at])
    assert [row["error"] for row in rows] == approx(error[at])


def test_one_count_for_each_life_invents_no_wear():
    fleet = Fleet.of([[(0, 10 * n, n)] for n in range(1, 9)])
    assert [row["mean"] for row in fleet.mcf()] == approx(range(1, 9)) and fleet.laplace() is None


def test_the_trend_test():
    # The failure that ends the second watch is left out: (7 + 9 − 10 + 3 − 2)/√((2·100 + 16)/12).
    exact = Fleet.of([[(7, 7, 1), (9, 9, 1), (9, 10, 0)], [(3, 3, 1), (4, 4, 1)]])
    assert exact.laplace()["statistic"] == approx(7 / 18**0.5)
    # With two halves it is the sign test: 8 of 9 failures came late.
    halves = Fleet.of([[(0, 5, 1), (5, 10, 4)], [(0, 5, 0), (5, 10, 4)]])
    assert halves.laplace()["statistic"] == approx((8 - 4.5) / 1.5)


@pytest.mark.parametrize(
    "histories",
    [
        [[(0, 5, 0)], [(0, 9, 0)]],
        [[(0, 0, 3)], [(0, 0, 2)]],
        [[(0, 0, 5)], [(0, 9, 0)]],
        [[(0, 0, 1), (2, 2, 1), (3, 3, 1), (3, 9, 0)], [(1, 1, 1), (1, 4, 2)], [(0, 6, 0)]],
        [[(5, 5, 3)], [(5, 5, 3)]],
        [[(0, 5, 3)], [(0, 5, 4)]],
        [[(0, 5, 9)], [(0, 7, 0)], [(0, 1e9, 0)]],
    ],
)
def test_degenerate_fleets_give_a_state(histories):
    result = compare(Fleet.of(histories), target=3)
    json.dumps(result, allow_nan=False)
    assert [row for row in result["models"] if row["state"] == "failed"] == []
