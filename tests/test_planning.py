import random
from math import sqrt

import pytest
from pytest import approx
from scipy import stats

from monitor import Plan, replay
from monitor.analysis.planning import cost_of
from monitor.analysis.simulation import simulate
from monitor.engine.rules.base import constant_rate
from tests.support import PUBLISHED, published, sprtmon, sprtmon_json


@pytest.mark.parametrize(
    ("plan", "earliest", "risks", "times"),
    [
        ({"good_mtbf": 200}, 439.445, (0.07926, 0.10230), (1193.88, 1017.92)),
        (
            {"good_mtbf": 300, "bad_mtbf": 100, "alpha": 0.05, "beta": 0.2},
            233.722,
            (0.03469, 0.20322),
            (464.79, 511.22),
        ),
    ],
)
def test_walds_exact_table(plan, earliest, risks, times):
    cost = cost_of(Plan(rule="wald", **plan), 0)
    assert cost["earliest_accept"] == cost["schedule"][0]["accept_at"] == approx(earliest, abs=5e-4)
    assert (cost["true_alpha"], cost["true_beta"]) == approx(risks, abs=5e-6)
    assert (cost["mean_time_good"], cost["mean_time_bad"]) == approx(times, abs=5e-3)


@pytest.mark.parametrize("keys", [{"max_time": 900}, {"bad_mtbf": 200 / 3}, {"bad_mtbf": 1, "max_time": 5}])
def test_exact_figures_agree_with_the_engine(keys):
    plan, rng, runs = Plan(rule="wald", good_mtbf=200, **keys), random.Random(2), 8000
    for case in cost_of(plan, 0)["cases"][1::2]:
        outcomes = [simulate(plan, constant_rate(case["mtbf"])(rng)) for _ in range(runs)]
        for verdict in ("accept", "reject", "inconclusive"):
            assert sum(o[0] == verdict for o in outcomes) / runs == approx(case[verdict], abs=2 / sqrt(runs))
        assert sum(o[1] for o in outcomes) / runs == approx(case["mean_time"], rel=0.03)


def test_the_fixed_test_is_the_shortest_within_both_risks():
    found = cost_of(Plan(rule="wald", good_mtbf=200))["fixed_test"]
    assert found == {"time": approx(50 * stats.chi2.ppf(0.9, 30)), "failures": 14}
    assert stats.poisson.sf(14, found["time"] / 200) <= 0.1 < stats.poisson.sf(13, stats.chi2.ppf(0.9, 28) / 4)


def test_adaptive_is_simulated_with_its_error():
    cost = cost_of(Plan(good_mtbf=2), 1000)
    assert cost["true_alpha"] == approx(0.052, abs=3 * cost["true_alpha_error"])
    assert cost["true_beta"] == approx(0.071, abs=3 * cost["true_beta_error"])
    assert 0.005 < cost["true_beta_error"] < 0.01


def test_curves_of_constant_rates_are_walds_test():
    cost = cost_of(Plan(rule="curves", model="constant", good={"rate": 0.005}, bad={"rate": 0.01}), 200)
    assert cost["schedule"] == [approx(row) for row in cost_of(Plan(rule="wald", good_mtbf=200), 0)["schedule"]]
    assert cost["true_beta"] == approx(0.1023, abs=3 * cost["true_beta_error"])


def test_a_proposal_lets_the_earlier_campaign_through():
    result = sprtmon_json("plan", "--from", PUBLISHED / "ds1.csv", "--good-mtbf", 60, "--runs", 200)
    assert replay(published("ds1"), Plan(good_mtbf=60))[0]["verdict"] == "reject"
    assert replay(published("ds1"), Plan(**result["plan"]))[0]["verdict"] != "reject"
    assert result["true_alpha"] <= 0.1 and 3 < result["proposal"]["start_mtbf"] < 15
    assert (
        "not on its way"
        in sprtmon("plan", "--from", PUBLISHED / "phase-1.csv", "--good-mtbf", 9e9, "--runs", 10).stdout
    )


def test_fit_and_status_predict_alike(serve):
    shown = sprtmon("fit", PUBLISHED / "ds1.csv", "--rank-by", "holdout", "--bootstrap", 5).stdout
    assert all(part in shown for part in ("The best by holdout", "Laplace", "R-squared", "Anderson-Darling"))
    sprtmon("ingest", PUBLISHED / "ds1.csv")
    asked = ("--mission", "90min", "--target-mtbf", 500)
    (stored,) = sprtmon_json("fit", "--component", "ds1", "--model", "goel-okumoto", *asked)
    assert stored["prediction"]["mission"] == 1.5
    for where in ((), ("--url", serve().url)):
        assert sprtmon_json("status", "ds1", *asked, *where)["prediction"] == stored["prediction"]
    assert "faults remaining    3.4 (90% interval: " in sprtmon("status", "ds1").stdout
    assert "has no mmle" in sprtmon("fit", "--model", "gamma", "--estimator", "mmle", code=2).stderr
