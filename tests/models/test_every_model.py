"""One suite over all registered models."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import differential_evolution

from monitor import Plan, replay
from monitor.models.catalog import CURVES, MODELS, VARIANTS
from monitor.models.choice import compare
from monitor.models.data import Data
from monitor.models.fitting import Fitter
from tests.support import PUBLIC, data_of, failure, needs_public, progress, public, published, rows

pytestmark = pytest.mark.filterwarnings("error")


def truncated(law):
    return lambda t, a, mu, s: a * (law.cdf(t, mu, s) - law.cdf(0, mu, s)) / law.sf(0, mu, s)


# Each formula as docs/models.md gives it, apart from the product's own way of computing it.
TRUTH = {
    "constant": ({"rate": 2}, lambda t, rate: rate * t),
    "goel-okumoto": ({"a": 9, "b": 0.3}, lambda t, a, b: a * (1 - np.exp(-b * t))),
    "half-logistic": ({"a": 9, "b": 0.3}, lambda t, a, b: a * np.tanh(b * t / 2)),
    "musa-okumoto": ({"a": 4, "b": 2}, lambda t, a, b: a * np.log(1 + b * t)),
    "power-law": ({"a": 4, "b": 0.6}, lambda t, a, b: a * t**b),
    "log-power": ({"a": 4, "b": 1.4}, lambda t, a, b: a * np.log(1 + t) ** b),
    "pareto-2": ({"a": 9, "b": 1.2, "c": 1}, lambda t, a, b, c: a * (1 - (c / (t + c)) ** b)),
    "hyper-exponential": (
        {"a1": 4, "b1": 5, "a2": 6, "b2": 0.3},
        lambda t, a1, b1, a2, b2: a1 * (1 - np.exp(-b1 * t)) + a2 * (1 - np.exp(-b2 * t)),
    ),
    "delayed-s": ({"a": 9, "b": 0.5}, lambda t, a, b: a * (1 - (1 + b * t) * np.exp(-b * t))),
    "inflection-s": (
        {"a": 9, "b": 0.8, "c": 12},
        lambda t, a, b, c: a * (1 - np.exp(-b * t)) / (1 + c * np.exp(-b * t)),
    ),
    "weibull": ({"a": 9, "b": 0.2, "c": 1.7}, lambda t, a, b, c: a * stats.weibull_min.cdf(b * t, c)),
    "gamma": ({"a": 9, "b": 0.7, "c": 2.5}, lambda t, a, b, c: a * stats.gamma.cdf(b * t, c)),
    "log-normal": (
        {"a": 9, "mu": 0.9, "sigma": 0.8},
        lambda t, a, mu, sigma: a * stats.lognorm.cdf(t / np.exp(mu), sigma),
    ),
    "log-logistic": ({"a": 9, "b": 0.4, "c": 2}, lambda t, a, b, c: a * stats.fisk.cdf(b * t, c)),
    "truncated-normal": ({"a": 9, "mu": 3, "s": 3}, truncated(stats.norm)),
    "extreme-max": ({"a": 9, "mu": 2.5, "s": 2}, truncated(stats.gumbel_r)),
    "gompertz": ({"a": 9, "mu": 5, "s": 4}, truncated(stats.gumbel_l)),
    "frechet": ({"a": 9, "mu": 0.7, "s": 0.8}, lambda t, a, mu, s: a * stats.invweibull.cdf(t / np.exp(mu), 1 / s)),
}
each_model = pytest.mark.parametrize("name", MODELS)


def sized(params, factor):
    return {key: value * factor if key[0] == "a" or key == "rate" else value for key, value in params.items()}


def simulated(name, factor, form="exact", seed=1):
    (params, mean), rng = TRUTH[name], np.random.default_rng(seed)
    grid = np.append(0, np.geomspace(1e-12, 10, 20_000))
    expected = mean(grid, **sized(params, factor))
    times = np.sort(np.interp(rng.uniform(0, expected[-1], rng.poisson(expected[-1])), expected, grid))
    edges = np.linspace(0, 10, 51)[: {"exact": 1, "both": 11, "counts": 51}[form]]
    counted = [(*edges[i : i + 2], n) for i, n in enumerate(np.diff(np.searchsorted(times, edges))) if n]
    return Data.of([*counted, *((t, t, 1) for t in times[times > edges[-1]])], 10.0)


def loglik(mean, params, data):
    exact, step = data.end[data.exact], 1e-5
    rates = (mean(exact * (1 + step), **params) - mean(exact * (1 - step), **params)) / (2 * step * exact)
    start, end, count = (column[~data.exact] for column in (data.start, data.end, data.count))
    expected = mean(end, **params) - mean(start, **params)
    return np.log(rates).sum() + (stats.poisson.logpmf(count, expected) + expected).sum() - mean(data.t, **params)


def test_there_are_eighteen():
    assert set(MODELS) == set(TRUTH) and len(MODELS) == 18


@each_model
def test_the_mean_is_the_formula(name):
    (params, mean), t = TRUTH[name], np.linspace(0, 30, 61)
    assert MODELS[name].mean(t, params) == approx(mean(t, **params), rel=1e-12)
    assert MODELS[name].time_of(mean(t[1:20], **params), params) == approx(t[1:20], rel=1e-9)


@pytest.mark.parametrize("model", CURVES.values(), ids=CURVES)
def test_the_rate_is_the_means_derivative(model):
    params, t = {name: 0.4 + 0.15 * i for i, name in enumerate(model.params)}, np.geomspace(0.01, 9, 20)
    slope = (model.mean(t * (1 + 1e-5), params) - model.mean(t * (1 - 1e-5), params)) / (2e-5 * t)
    assert model.intensity(t, params) == approx(slope, rel=1e-6)


@each_model
@pytest.mark.parametrize("form", ["exact", "counts", "both"])
def test_parameters_are_recovered(name, form):
    (params, mean), data = TRUTH[name], simulated(name, 4000, form)
    fit = Fitter(data).fit(MODELS[name])
    assert fit.estimate.params == approx(sized(params, 4000), rel=0.1)
    assert fit.loglik == approx(loglik(mean, fit.estimate.params, data), abs=1e-3)
    assert fit.loglik >= loglik(mean, sized(params, 4000), data)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "constant"])
@pytest.mark.parametrize("source", ["ds1", "ds3", "weekly-148", "phase-2"])
def test_a_global_search_finds_nothing_higher(name, source):
    data, model = data_of(published(source)), MODELS[name]
    fitter = Fitter(data)
    with np.errstate(all="ignore"):
        found = differential_evolution(
            lambda points: -np.maximum(fitter.likelihood.of_points(model, points.T), -1e6),
            model.box,
            vectorized=True,
            updating="deferred",
            polish=False,
            seed=1,
            tol=1e-7,
            maxiter=150,
        )
    assert fitter.fit(model).loglik >= fitter.likelihood.total(-found.fun, data.failures) - 2e-3


@pytest.mark.parametrize("source", ["ds1", "weekly-148", "phase-1"])
@pytest.mark.parametrize("scale", [1e-6, 3.6e9])
def test_the_time_unit_changes_nothing_else(source, scale):
    data, names = data_of(published(source)), [name for name in MODELS if name != "log-power"]
    scaled = Data(data.start * scale, data.end * scale, data.count, data.t * scale, data.reports * scale)
    shift = data.count[data.exact].sum() * np.log(scale)
    for before, after in zip(compare(data, names)["models"], compare(scaled, names)["models"], strict=True):
        assert [after[key] for key in ("model", "state", "limit")] == [
            before[key] for key in ("model", "state", "limit")
        ]
        assert after["loglik"] + shift == approx(before["loglik"], abs=1e-5)
        assert [after["mtbf"] / scale, after["prr"]] == approx([before["mtbf"], before["prr"]], rel=1e-3)


DEGENERATE = {
    "none": [progress(9)],
    "no exposure": [failure(0, count=6)],
    "one": [failure(5)],
    "all tied at the end": [failure(5)] * 6,
    "all tied": [*[failure(5)] * 6, progress(9)],
    "all at zero": [failure(0, count=6), progress(9)],
    "one at zero": [failure(t) for t in (0, 4, 9, 11, 30)],
    "flat": [progress(t, count=3) for t in range(1, 6)],
    "rising": [progress(t, count=2**t) for t in range(1, 9)],
    "first interval only": [progress(t, count=9 * (t == 1)) for t in range(1, 7)],
    "last interval only": [progress(t, count=9 * (t == 6)) for t in range(1, 7)],
    "billions": [progress(t, count=10**9 // t) for t in range(1, 7)],
    "a billion ties": [failure(t, count=10**9) for t in (1, 2, 5, 9)],
    "long quiet": [*(failure(t) for t in (1, 2, 4, 7, 8)), progress(1e12)],
}


@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_data_gives_a_state(case):
    result = compare(data_of(DEGENERATE[case]), [*MODELS, *VARIANTS], target=3, bootstrap=2)
    json.dumps(result, allow_nan=False)
    for row in result["models"]:
        assert row["state"] in ("ok", "too-few", "no-growth", "limit", "not-applicable"), row
        assert row["state"] == "ok" or row["note"]
        assert row["rank"] is None or row["params"]
        assert row["state"] != "ok" or (row["remaining"] or 0) < 1e4 * result["failures"]


def test_the_states_are_the_right_ones():
    def states(case):
        return {row["model"]: (row["state"], row["limit"]) for row in compare(data_of(DEGENERATE[case]))["models"]}

    assert states("one")["goel-okumoto"] == ("too-few", None) and states("one")["constant"] == ("ok", None)
    assert states("one at zero")["power-law"] == states("all tied")["weibull"] == ("not-applicable", None)
    assert states("flat")["pareto-2"] == states("rising")["goel-okumoto"] == ("no-growth", "constant")
    assert states("rising")["inflection-s"] == ("limit", "exponential-rise")
    assert states("first interval only")["goel-okumoto"] == ("limit", "burst")


@each_model
def test_it_works_live_and_in_every_rule(name):
    (params, _), model, data = TRUTH[name], MODELS[name], simulated(name, 6)
    events = [*map(failure, data.end.tolist()), progress(10)]
    live = replay(events, Plan(model=name, good_mtbf=0.2, start_mtbf=0.01, grow_until=30))[0]["estimate"]
    assert live["params"] == approx(Fitter(data).fit(model).estimate.params, rel=1e-3)
    for factors, verdict in (((6, 24), "accept"), ((1.5, 6), "reject")):
        good, bad = (sized(params, factor) for factor in factors)
        assert replay(events, Plan(rule="curves", model=name, good=good, bad=bad, beta=0.01))[0]["verdict"] == verdict
    if model.rate:
        assert any(
            "accept_bound" in step for step in replay(events, Plan(rule="plugin", model=name), trace=True)[0]["trace"]
        )


def test_the_refit_schedule_depends_on_the_log_alone(open_campaign, monkeypatch):
    sizes, fit = [], Fitter.fit
    monkeypatch.setattr(Fitter, "fit", lambda self, *a, **k: sizes.append(self.data.failures) or fit(self, *a, **k))
    plan, events = {"model": "power-law", "good_mtbf": 2 * np.log(2).item()}, [failure(t) for t in range(1, 1101)]
    plan["alpha"] = plan["beta"] = 1e-30
    expected = replay(events, Plan(**plan))[0]
    assert sizes == [*range(1, 1001), 1010, 1021, 1032, 1043, 1054, 1065, 1076, 1087, 1098]
    campaign = open_campaign(**plan)
    for start in range(0, 1100, 77):
        campaign.ingest(events[start : start + 77])
    assert campaign.statuses() == [expected]


@needs_public
def test_at_least_pysrats_likelihood():
    for row in rows(PUBLIC / "pysrat-loglik.csv"):
        fitter = Fitter(data_of(public(row.pop("file"))))
        for name, theirs in row.items():
            fit = fitter.fit(MODELS[name])
            if fitter.data.failures == 1:
                assert fit.estimate.state == "too-few"
            else:
                assert fit.loglik >= float(theirs) - 5e-5  # theirs is rounded to four places
