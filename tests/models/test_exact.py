"""The exact bounds, against published values, closed forms and their coverage."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

from monitor.display.charts.growth import _mtbf_history
from monitor.models import exact
from monitor.models.catalog import MODELS
from monitor.models.choice import compare
from monitor.models.data import Data
from monitor.models.fitting import Fitter
from monitor.models.prediction import mtbf_interval, profile_of
from tests.support import data_of, progress, published

pytestmark = pytest.mark.filterwarnings("error")

GROWTH = data_of([*published("growth-27"), progress(300)])


def power_law(n, at_a_failure):
    """Data with W = n in T = n, so that the estimate is 1 and an interval is Crow's two factors."""
    earlier = n - at_a_failure
    t = n * math.exp(-n / earlier)
    return Data.of([(t, t, earlier), *[(n, n, 1)] * at_a_failure], n)


def test_demonstrated():
    assert exact.demonstrated(0, 3000, 0.9, 1) == approx(1302.9, abs=0.05)
    assert exact.demonstrated(3, 6000, 0.9, 1) == approx(898.1, abs=0.05)
    assert exact.demonstrated(0, 3000, 0.99, 2.5) == approx(1200 / math.log(100))
    assert exact.demonstrated(7, 6000, 0.8, 2) == approx(6000 / stats.chi2.ppf(0.8, 9))
    assert exact.demonstrated(0, 0, 0.9, 1) == 0


@pytest.mark.parametrize("failures", [1, 3, 40])
@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.999])
def test_the_constant_interval_leaves_a_poisson_tail_on_each_side(failures, confidence):
    data = Data.from_times(np.linspace(10, 600, failures), 600)
    low, high = compare(data, ["constant"], confidence=confidence)["prediction"]["mtbf_interval"]
    tails = [stats.poisson.cdf(failures, 600 / low), stats.poisson.sf(failures - 1, 600 / high)]
    assert tails == approx([(1 - confidence) / 2] * 2)


def test_the_constant_interval_with_no_failure_or_in_bursts():
    assert exact.constant_interval(0, 3000, 0.8) == [approx(3000 / math.log(10)), None]
    assert exact.constant_interval(3, 6000, 0.9, 2) == approx(6000 / stats.chi2.ppf([0.95, 0.05], [5, 3]))


def test_the_handbooks_growth_example():
    result = compare(GROWTH, ["power-law"])
    (row,), found = result["models"], result["prediction"]
    assert [row["params"]["b"], row["unbiased_shape"]] == approx([0.71634, 0.68981], abs=1e-5)
    assert [found["mtbf"], result["cumulative_mtbf"]] == approx([15.511, 300 / 27], abs=5e-4)
    assert found["mtbf_interval"] == approx([9.87, 26.09], abs=5e-3)


@pytest.mark.parametrize("n", [2, 3, 10, 200])
@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.999])
def test_crows_interval_against_its_bessel_forms(n, confidence):
    def up_to(k, z):
        j, x = np.arange(1, k + 1), 2 * math.sqrt(z)
        terms = (j - 0.5) * math.log(z) - special.gammaln(j + 1) - special.gammaln(j) - x
        return np.exp(terms).sum() / special.ive(1, x)

    def product_above(z):
        j, x = np.arange(n - 1), 2 * math.sqrt(z)
        terms = (n + j) / 2 * math.log(z) - special.gammaln(j + 1) - special.gammaln(n) - x
        return 2 * np.exp(terms + np.log(special.kve(n - j, x))).sum()

    tail = (1 - confidence) / 2
    low, high = exact.power_law_interval(power_law(n, False), confidence)
    assert [up_to(n, n * n / low), 1 - up_to(n - 1, n * n / high)] == approx([tail, tail])
    low, high = exact.power_law_interval(power_law(n, True), confidence)
    assert [product_above(n * n / low), 1 - product_above(n * n / high)] == approx([tail, tail])


@pytest.mark.parametrize("at_a_failure", [False, True])
@pytest.mark.parametrize("n", [10**6, 10**6 + 1, 10**10])
def test_crows_interval_is_normal_for_many_failures(n, at_a_failure):
    interval = exact.power_law_interval(power_law(n, at_a_failure), 0.9)
    assert np.log(interval) == approx(stats.norm.ppf([0.05, 0.95]) * math.sqrt(2 / n), rel=2e-3)


@pytest.mark.parametrize("at_a_failure", [False, True])
@pytest.mark.parametrize(("expected", "burstiness"), [(5, 1), (15, 3)])
def test_crows_interval_covers(expected, burstiness, at_a_failure):
    rng, b, runs, above, below = np.random.default_rng(1), 0.6, 1500, 0, 0
    for _ in range(runs):
        times = rng.gamma(1 / burstiness, burstiness, 100).cumsum() ** (1 / b)
        t = times[expected - 1] if at_a_failure else expected ** (1 / b)
        seen = times[:expected] if at_a_failure else times[times < t]
        low, high = exact.power_law_interval(Data.from_times(seen, t), 0.9, burstiness) or (0, None)
        truth = t ** (1 - b) / b
        above, below = above + (low > truth), below + ((high or math.inf) < truth)
    noise = 3 * math.sqrt(0.05 * 0.95 / runs)
    assert max(above, below) / runs < 0.05 + noise
    if at_a_failure and burstiness == 1:  # no whole count makes this one cautious
        assert min(above, below) / runs > 0.05 - noise


@pytest.mark.parametrize("at_a_failure", [False, True])
def test_the_shape_is_unbiased(at_a_failure):
    times = np.sort(np.random.default_rng(2).uniform(size=(4000, 6))) ** (1 / 0.6)
    shapes = [exact.unbiased_shape(Data.from_times(row, row[-1] if at_a_failure else 1)) for row in times]
    assert np.mean(shapes) == approx(0.6, rel=0.03)
    assert exact.unbiased_shape(Data.from_times([1, 2], 2)) is None


@pytest.mark.parametrize("model", ["constant", "power-law"])
@pytest.mark.parametrize("data", [GROWTH, power_law(2, True), power_law(5, False)])
@pytest.mark.parametrize("confidence", [0.5, 0.9, 1 - 1e-12])
def test_more_burstiness_never_narrows_an_interval(model, data, confidence):
    intervals = [mtbf_interval(data, model, each, confidence) for each in (1, 1.01, 1.9, 2, 2.1, 5, 26, 27, 28, 1000)]
    lows, highs = [low for low, _ in intervals], [high or math.inf for _, high in intervals]
    assert lows == sorted(lows, reverse=True) and highs == sorted(highs)


def test_counts_keep_the_profile_interval():
    data = data_of(published("weekly-22"))
    result = compare(data, ["power-law"])
    assert result["models"][0]["unbiased_shape"] is None
    assert result["prediction"]["mtbf_interval"] == profile_of(data, "power-law").mtbf()


@pytest.mark.parametrize("data", [GROWTH, Data.from_times(np.arange(1, 2501) ** 1.5, 130_000)])
def test_the_chart_ends_at_crows_interval(data):
    history = _mtbf_history(data, Fitter(data).fit(MODELS["power-law"]).estimate, 2)
    assert history[-1, 2:] == approx(exact.power_law_interval(data, 0.9, 2))
