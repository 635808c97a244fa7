import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import brentq, minimize_scalar

from monitor.models import checks, measures, prediction
from monitor.models.catalog import MODELS
from monitor.models.choice import compare
from monitor.models.data import Data
from monitor.models.fitting import Fitter
from tests.support import data_of, failure, needs_public, progress, public, published


def table(source, **options):
    return {row["model"]: row for row in compare(data_of(published(source)), **options)["models"]}


@needs_public
@pytest.mark.parametrize(
    ("name", "state", "loglik"),
    [("sys1", "ok", -975.363738), ("ss1b", "ok", -4802.147014), ("ss2", "no-growth", -2613.632313)],
)
def test_goel_okumoto_likelihoods(name, state, loglik):
    fit = Fitter(data_of(public(f"musa/{name}.csv"))).fit(MODELS["goel-okumoto"])
    assert (fit.estimate.state, fit.loglik) == (state, approx(loglik, abs=1e-6))


@needs_public
@pytest.mark.parametrize(
    ("name", "limit", "loglik"),
    [
        ("truncated-normal", None, approx(-173.9550, abs=5e-5)),
        ("extreme-max", None, approx(-177.5717, abs=5e-5)),
        ("gompertz", None, approx(-166.5841, abs=5e-5)),
        ("frechet", "power-law", approx(-182.61, abs=0.02)),
    ],
)
def test_likelihoods_on_musas_daily_counts(name, limit, loglik):
    fit = Fitter(data_of(public("musa/sys1g.csv"))).fit(MODELS[name])
    assert (fit.estimate.limit, fit.loglik) == (limit, loglik)


@pytest.mark.parametrize(
    ("source", "key", "values", "digits"),
    [
        ("weekly-22", "correlation", (0.9569259, 0.9313087, 0.9932913), 1e-7),
        ("weekly-148", "correlation", (0.9781280, 0.9600520, 0.9970640), 1e-7),
        ("weekly-22", "conditional_correlation", (0.999722, 0.999478, 0.999398), 1e-6),
    ],
)
def test_quantile_correlation(source, key, values, digits):
    found = table(source)
    assert [found[name][key] for name in ("half-logistic", "goel-okumoto", "musa-okumoto")] == approx(
        values, abs=digits
    )


def test_the_true_maximum_for_weekly_148():
    assert table("weekly-148")["musa-okumoto"]["params"] == approx({"a": 536.98, "b": 0.0090668}, rel=1e-5)


@pytest.mark.parametrize(
    ("source", "params", "prr", "mission", "reliability", "constant"),
    [
        ("phase-1", (37.120867, 0.962019, 3396.7586), 4.38598, 2848, 0.087978, 1.27624),
        ("phase-2", (59.398002, 0.961882, 3969.2460), 3.09157, 2080, 0.071912, 0.68633),
    ],
)
def test_predictive_ratio_risk(source, params, prr, mission, reliability, constant):
    data, model, params = data_of(published(source)), MODELS["pareto-2"], dict(zip("abc", params, strict=True))
    assert measures.prr(model, params, data) == approx(prr, abs=1e-5)
    assert prediction.reliability(model, params, data.t, mission) == approx(reliability, abs=1e-6)
    assert table(source)["constant"]["prr"] == approx(constant, abs=1e-5)


CRITICAL = {
    0.10: (0.847, 0.885, 0.905, 0.917, 0.926, 0.933, 0.939, 0.943, 0.947, 0.950),
    0.05: (0.806, 0.850, 0.872, 0.887, 0.899, 0.907, 0.914, 0.920, 0.925, 0.930),
    0.01: (0.725, 0.757, 0.786, 0.804, 0.822, 0.837, 0.849, 0.858, 0.866, 0.874),
}


@pytest.mark.parametrize("column", range(10))
def test_r_squared_critical_values(column):
    n, expected = 10 * column + 10, [values[column] for values in CRITICAL.values()]
    if n == 20:  # printed as 0.757; four million runs of sorted uniform samples give 0.7605 ± 0.0003
        expected[2] = 0.7605
    found = np.quantile(checks.null_r_squared(n, 1_000_000), list(CRITICAL))
    assert found == approx(expected, abs=0.003)


def test_r_squared_is_that_of_the_regression():
    times, found = data_of(published("ds3")).end, table("ds3")
    for name, x in (("power-law", np.log(times)), ("log-power", np.log(np.log1p(times)))):
        expected = stats.linregress(x, np.log(np.arange(1, 27))).rvalue ** 2
        assert found[name]["tests"]["r_squared"]["statistic"] == approx(expected)


def test_laplace_for_times_and_for_counts():
    times = data_of(published("ds3")).end
    expected = (times[:-1].mean() - 125) / (250 / np.sqrt(12 * 25))
    assert checks.laplace(data_of(published("ds3")))["statistic"] == approx(expected)
    counts = np.array([event.count for event in published("phase-1")])
    expected = (np.arange(21) @ counts - 10 * counts.sum()) / np.sqrt((21**2 - 1) / 12 * counts.sum())
    assert checks.laplace(data_of(published("phase-1")))["statistic"] == approx(expected)


def test_information_criteria_and_holdout_of_a_constant_rate():
    (row,) = compare(data_of([progress(t, count=n) for t, n in enumerate([2, 2, 2, 2, 7], 1)]), ["constant"])["models"]
    loglik = stats.poisson.logpmf([2, 2, 2, 2, 7], 3).sum()
    assert [row["aic"], row["bic"], row["holdout"]] == approx([2 - 2 * loglik, np.log(15) - 2 * loglik, 5])


def test_distances_are_scipys():
    data = Data.from_times(np.random.default_rng(3).uniform(0, 1, 40), 1.0)
    ks, cvm, ad = checks.distances(MODELS["constant"], {"rate": 40}, data, exact=True)
    peer = stats.goodness_of_fit(stats.uniform, data.end, known_params={"loc": 0, "scale": 1}, n_mc_samples=9)
    expected = stats.kstest(data.end, "uniform").statistic, stats.cramervonmises(data.end, "uniform").statistic
    assert (ks, cvm, ad) == approx((*expected, peer.statistic))


@pytest.mark.parametrize("counted", [False, True])
def test_bootstrap_p_values_are_uniform_when_the_model_is_true(counted):
    rng, found = np.random.default_rng(5), []
    for _ in range(30):
        times = np.sort(t := rng.exponential(5, 60))[: (t < 10).sum()]
        counts = np.histogram(times, np.arange(11))[0].tolist()
        events = [progress(i + 1, count=n) for i, n in enumerate(counts)] if counted else map(failure, times.tolist())
        data = data_of([*events, progress(10)])
        found.append(checks.bootstrap(Fitter(data).fit(MODELS["goel-okumoto"]), data, 39, object)["cvm"]["p"])
    assert stats.kstest(found, "uniform").pvalue > 0.01


def test_the_conclusion_admits_ties_and_bad_fits():
    assert "cannot be told apart" in compare(data_of(published("ds2")))["conclusion"]
    bursts = data_of([progress(t, count=40 * (t % 3 == 0)) for t in range(1, 20)])
    assert "fits badly" in compare(bursts)["conclusion"]
    assert "fits badly" not in compare(data_of(published("weekly-22")))["conclusion"]
    assert table("ds1", models=["constant"], bootstrap=99)["constant"]["tests"]["ad"]["p"] == 0.01


def test_goel_okumoto_predictions_have_closed_forms():
    data, (a, b) = data_of(published("ds1")), (33.408564, 0.00309)
    found = compare(data, ["goel-okumoto"], mission=10, target=500)["prediction"]
    rate = a * b * np.exp(-b * data.t)
    expected = [1 / rate, a - 30, np.exp(-(a - 30) * (1 - np.exp(-10 * b))), np.log(rate * 500) / b]
    assert [found[key] for key in ("mtbf", "remaining", "reliability", "time_to_target")] == approx(expected, rel=1e-5)


@pytest.mark.parametrize("quantity", ["mtbf", "remaining"])
def test_profile_intervals_match_a_direct_computation(quantity):
    data = data_of(published("ds1"))

    def profile(value):
        def lost(log_b):
            b = np.exp(log_b)
            a = np.exp(b * data.t) * (1 / (value * b) if quantity == "mtbf" else value)
            return -(np.log(a * b) - b * data.end).sum() + a * (1 - np.exp(-b * data.t))

        return -minimize_scalar(lost, bounds=(-12, -3), options={"xatol": 1e-9}).fun

    result = compare(data, ["goel-okumoto"])
    floor, middle = result["models"][0]["loglik"] - stats.chi2.ppf(0.9, 1) / 2, result["prediction"][quantity]
    expected = [brentq(lambda value: profile(value) - floor, middle, middle * far) for far in (0.01, 100)]
    assert result["prediction"][f"{quantity}_interval"] == approx(expected, rel=1e-3)


def test_an_interval_is_open_where_the_data_say_so():
    low, high = compare(data_of(published("ds2")), ["goel-okumoto"])["prediction"]["remaining_interval"]
    assert low > 0 and high is None  # a constant rate is within the threshold of the best fit


@pytest.mark.parametrize("name", MODELS)
def test_every_models_interval_holds_its_estimate(name):
    data = data_of(published("ds1"))
    found = prediction.predict(Fitter(data).fit(MODELS[name]).estimate, data, None, None)
    low, high = found["mtbf_interval"]
    assert found["mtbf"] / 10 < low < found["mtbf"] < high
