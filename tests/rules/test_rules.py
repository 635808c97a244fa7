from math import exp, log

import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

from monitor import InputError, Plan, replay
from monitor.campaign.config import Config
from monitor.campaign.memory.replaying import MemoryCampaign
from monitor.engine.records import numbered
from monitor.engine.rules import checked_plan
from tests.benchmarks import risks
from tests.support import failure, progress, published

WALD = Plan(rule="wald", good_mtbf=200)
PAPER = {
    "ds1": (31.6982, 0.00146, 0.00646),
    "ds2": (17.2306314, 0.004407, 0.009407),
    "ds3": (29.71851, 0.005814, 0.010814),
}


def curves(name):
    a, b0, b1 = PAPER[name]
    return Plan(rule="curves", alpha=0.05, beta=0.2, good={"a": a, "b": b0}, bad={"a": a, "b": b1})


def outcome(events, plan):
    decision = replay(events, plan)[0]["decision"]
    return decision and (decision["verdict"], approx(decision["t"], rel=2e-6), decision["failures"])


@pytest.mark.parametrize(
    ("name", "t", "failures", "accept", "reject"),
    [
        ("ds1", 30.02, 1, 1.889062, 4.952618),
        ("ds2", 10, 1, -1.027918, 4.875902),
        ("ds2", 103, 8, 5.360976, 13.516708),
        ("ds2", 256, 14, 8.316586, 22.912397),
        ("ds2", 296, 15, 8.120652, 25.254193),
        ("ds3", 9, 1, -0.529991, 6.707761),
        ("ds3", 21, 2, 1.867279, 9.470397),
        ("ds3", 32, 3, 3.841018, 11.800234),
    ],
)
def test_curves_reproduce_the_papers_bounds(name, t, failures, accept, reject):
    step = replay(published(name), curves(name), trace=True)[0]["trace"][failures - 1]
    assert (step["t"], step["failures"]) == (t, failures)
    assert (step["accept_bound"], step["reject_bound"]) == approx((accept, reject), abs=1e-5)


@pytest.mark.parametrize(
    ("name", "expected"), [("ds1", ("accept", 10.23672, 0)), ("ds2", None), ("ds3", ("accept", 16.50275, 1))]
)
def test_curves_cross_between_failures(name, expected):
    assert outcome(published(name), curves(name)) == expected


def test_an_accept_bound_that_rises_and_falls_inside_one_gap_is_caught():
    a, b0, b1 = PAPER["ds2"]

    def bound(t):
        m0, m1 = a * (1 - exp(-b0 * t)), a * (1 - exp(-b1 * t))
        return (log(0.2 / 0.95) + m1 - m0) / log(m1 / m0)

    early = [failure(t) for t in (10, 19, 32, 43, 58, 70, 88, 103)]
    assert bound(103) < 8 < bound(250) and bound(2000) < 8
    assert outcome([*early, progress(2000)], curves("ds2")) == ("accept", brentq(lambda t: bound(t) - 8, 103, 250), 8)


@pytest.mark.parametrize(("margin", "verdict"), [(1e-9, "accept"), (-1e-9, "continue")])
def test_a_bound_that_only_grazes_the_count(margin, verdict):
    peak = minimize_scalar(lambda t: 5 * (exp(-2 * t) - exp(-t)), bounds=(0, 3), options={"xatol": 1e-10})
    beta = 0.9 * exp(peak.fun + margin)  # so that ln B lies `margin` above the lowest L with no failure
    plan = Plan(rule="curves", beta=beta, good={"a": 5, "b": 1}, bad={"a": 5, "b": 2})
    assert replay([progress(50)], plan)[0]["verdict"] == verdict


@pytest.mark.parametrize(
    ("plan", "t"), [(WALD, 439.445), (Plan(rule="wald", good_mtbf=300, bad_mtbf=100, alpha=0.05, beta=0.2), 233.722)]
)
def test_wald_accepts_with_no_failure(plan, t):
    assert outcome([progress(500)], plan) == ("accept", t, 0)


def test_time_passes_before_the_failure_is_added():
    assert outcome([failure(500)], WALD) == ("accept", 439.445, 0)


def test_a_counted_stretch_is_judged_at_its_end_only():
    assert outcome([progress(500, count=1)], WALD) is None
    assert outcome([progress(600, count=1)], WALD) == ("accept", 600, 1)


def test_ties_are_separate_failures():
    assert outcome([failure(1)] * 9, WALD) == ("reject", 1, 4)


@pytest.mark.parametrize("last", [progress(400), progress(1000), failure(450), progress(1000, count=30)])
def test_max_time_is_inconclusive(last):
    assert outcome([last], Plan(rule="wald", good_mtbf=200, max_time=400)) == ("inconclusive", 400, 0)


def test_ties_at_max_time_all_count():
    events = [progress(100), *[failure(100)] * 5]
    assert outcome(events, Plan(rule="wald", good_mtbf=200, max_time=100)) == ("reject", 100, 4)


def test_a_sum_of_dt_reaches_max_time():
    events = [{"component": "api", "kind": "progress", "dt": 0.1}] * 10
    assert outcome(events, Plan(good_mtbf=200, max_time=1)) == ("inconclusive", 1, 0)


def test_status_says_how_far_each_boundary_is():
    status = replay([failure(12.5), failure(100)], WALD)[0]
    assert status["accept_at"] == approx(200 * (log(9) + 2 * log(2)))
    assert status["rejects_after"] == 2
    assert outcome([failure(12.5), *[failure(100)] * 3], WALD) == ("reject", 100, 4)


def adaptive_by_the_book(times, end, start_mtbf, until):
    """The staking scheme written out plainly: no logarithms, no closed forms. good_mtbf 2, bad_mtbf 1."""

    def allowed(t):
        return 0.5 * (2 / start_mtbf) ** (1 - t / until) if t < until else 0.5

    accept, reject, before = [0.5, 0.25, 0.25], [0.5, 0.25, 0.25], 0.0
    for k, t in enumerate([*times, end], 1):
        crossing = before + log((10 - sum(accept[1:])) / accept[0]) / 0.5
        if crossing <= t:
            return "accept", crossing, k - 1
        if t == end:
            return None
        accept[0] *= exp(0.5 * (t - before)) / 2
        reject[0] *= 2 * exp(-quad(allowed, before, t, points=[until])[0])
        if sum(reject) >= 10:
            return "reject", t, k
        rate, share = k / t, sum(times[:k]) / k / t
        if k >= 2 and share < 0.4999:
            z = brentq(lambda z, share=share: 1 / z - 1 / (exp(z) - 1) - share, 1e-4, 700)
            rate = k / (1 - exp(-z)) * z / t * exp(-z)
        for side, bets in ((accept, rate <= 1), (reject, rate >= 2**0.5 * allowed(t))):
            steady, fitted = side[1] / (k + 1), side[2] * 0.1 * bets
            side[:] = side[0] + steady + fitted, side[1] - steady, side[2] - fitted
        before = t
    return None


@pytest.mark.parametrize("name", ["10 e^(−t/5)", "1 + 9 e^(−t/10)", "3, then 0.5 from 20"])
def test_adaptive_follows_the_documented_scheme(name):
    scenario = risks.SCENARIOS[name]
    plan = Plan(good_mtbf=2, start_mtbf=scenario.growth[0], grow_until=scenario.growth[1])
    for seed in range(8):
        times = [t for t in risks.thinned(scenario.rate, risks.random.Random(seed)) if t < 300]
        assert outcome([*map(failure, times), progress(300)], plan) == adaptive_by_the_book(
            times, 300, *scenario.growth
        )


@pytest.mark.parametrize("name", risks.SCENARIOS)
def test_adaptive_keeps_its_risks_and_its_speed(name):
    found = risks.measure(name, 400 if risks.SCENARIOS[name].growth else 3000)
    assert found["ok"], found


def test_a_count_of_a_billion_is_one_step():
    for plan in (WALD, Plan(good_mtbf=200), curves("ds1")):
        assert outcome([failure(1, count=10**9)], plan) == ("reject", 1, 10**9)


def test_plugin_with_hindsight_uses_the_whole_files_estimate():
    campaign = MemoryCampaign(
        Config(flags={"rule": "plugin", "estimator": "mmle", "delta": 0.0025, "alpha": 0.05, "beta": 0.2})
    )
    campaign.ingest_all(numbered(published("ds3")))
    status = campaign.statuses(with_trace=True, hindsight=True)[0]
    m0, m1 = (29.775084 * (1 - exp(-(0.008260997 + d) * 9)) for d in (-0.0025, 0.0025))
    assert status["trace"][0]["accept_bound"] == approx((log(0.2 / 0.95) + m1 - m0) / log(m1 / m0), rel=1e-5)
    assert (status["verdict"], status["decision"]["t"]) == ("accept", 32)  # the paper's verdict
    assert "do not hold" in status["decision"]["reason"]


@pytest.mark.parametrize(
    ("events", "why"), [([failure(5)], "needs at least 2 failures"), (published("ds2"), "not above delta")]
)
def test_plugin_says_why_it_cannot_judge(events, why):
    status = replay(events, Plan(rule="plugin", delta=1))[0]
    assert status["verdict"] == "continue" and why in status["notes"][0]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"good_mtbf": 100, "bad_mtbf": 100}, "bad_mtbf: must be below good_mtbf"),
        ({"good_mtbf": 100, "alpha": 0.5, "beta": 0.5}, r"alpha \+ beta"),
        ({"good_mtfb": 100}, "good_mtfb: unknown field; did you mean 'good_mtbf'"),
        ({"good_mtbf": 100, "start_mtbf": 10}, "grow_until: is missing"),
        ({"good_mtbf": 100, "rule": "wald", "start_mtbf": 10, "grow_until": 9}, "belongs to rule"),
        ({"good_mtbf": "3 km"}, "good_mtbf: 'km' cannot be converted"),
        ({"good_mtbf": -1}, "good_mtbf: should be greater than 0"),
        ({"rule": "curves", "good": {"a": 20, "b": 0.001}, "bad": {"a": 10, "b": 0.01}}, "cross"),
        ({"rule": "curves", "good": {"a": 10, "b": 0.01}, "bad": {"a": 20, "b": 0.001}}, "cross"),
        ({"rule": "curves", "good": {"a": 1, "b": 1}, "bad": {"a": 1, "b": 1}}, "fewer failures"),
        ({"rule": "curves", "good": {"a": 1}, "bad": {"a": 1, "b": 1}}, "takes the parameters a, b"),
        ({"model": "weibull", "estimator": "mmle"}, "weibull has no mmle"),
        ({"model": "weibul"}, "did you mean 'weibull'"),
        ({"rule": "plugin", "model": "power-law"}, "needs a rate parameter"),
        ({"clock": "wall", "unit": "km"}, "needs a unit of time"),
    ],
)
def test_a_bad_plan_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        checked_plan(fields)
