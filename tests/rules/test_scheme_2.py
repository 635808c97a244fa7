"""Scheme1 scheme 2, against the scheme as docs/methods.md states it."""

import random
from decimal import Decimal, localcontext
from math import exp, isfinite, log

import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

from monitor import Event, Plan, replay
from monitor.analysis.simulation import simulate
from monitor.engine.rules import rule_for
from monitor.engine.rules.scheme1 import Scheme1
from monitor.engine.rules.scheme2 import Scheme2
from monitor.engine.run import Run
from monitor.engine.state import State
from tests.benchmarks import risks
from tests.engine import entry_of
from tests.support import failure, progress

GROWING = risks.plan_with((0.1, 60), scheme=2)
STEADY = risks.plan_with((), scheme=2)
THREE_AN_HOUR = [failure(k / 3) for k in range(1, 60)]


def fix(t=None):
    return Event(component="api", kind="fix", t=t)


def in_order(*events):
    return sorted(events, key=lambda event: event.t)


def replayed(events, plan):
    found = replay(events, plan)[0]["decision"]
    return found and (found["verdict"], found["t"], found["failures"])


def run_of(events, plan):
    run = Run(plan)
    for number, event in enumerate(events, 1):
        run.apply(entry_of(event, number))
    return run


def decision(events, plan):
    return run_of(events, plan).outcome


def history(name, seed, end=300):
    return [t for t in risks.thinned(risks.SCENARIOS[name].rate, random.Random(seed)) if t < end]


def goel_okumoto_rate(times):
    k, t = len(times), times[-1]
    share = sum(times) / k / t
    if k < 2 or share >= 0.4999:
        return k / t
    z = brentq(lambda z: 1 / z - 1 / (exp(z) - 1) - share, 1e-4, 700)
    return k / (1 - exp(-z)) * z / t * exp(-z)


def scheme_2_by_the_book(times, fixes, end, start_mtbf=2, until=0, burstiness=1, alpha=0.1):
    """Written out plainly: no logarithms, no closed forms. good_mtbf 2, bad_mtbf 1, beta 0.1."""

    def allowed(t):
        return 0.5 * (2 / start_mtbf) ** (1 - t / until) if t < until else 0.5

    def after(wait):
        return {rate: stake * exp((1 - rate) * wait / burstiness) for rate, stake in stakes.items()}

    def short_by(wait):
        return 10 - sum(after(wait).values()) - purse - reserve

    split = {0.5: 0.7, 0.1: 0.3}
    in_play, purse, reserve = (0.05, 0.45, 0.5) if start_mtbf < 1 else (0.8, 0.1, 0.1)
    stakes, reject = {rate: in_play * share for rate, share in split.items()}, [0.5, 0.25, 0.25]
    before, k, last_fix, failed_since = 0.0, 0, 0.0, False
    for t, kind in sorted([(t, "failure") for t in times] + [(t, "fix") for t in fixes] + [(end, "end")]):
        if short_by(t - before) <= 0:
            return "accept", approx(before + brentq(short_by, 0, t - before), rel=1e-6), k
        stakes, deposit = after(t - before), 0
        reject[0] *= exp(-quad(allowed, before, t, points=[until])[0] / burstiness)
        if kind == "failure":
            k, failed_since = k + 1, True
            stakes = {rate: stake * rate ** (1 / burstiness) for rate, stake in stakes.items()}
            reject[0] *= 2 ** (1 / burstiness)
            if sum(reject) >= 1 / alpha:
                return "reject", t, k
            rate = goel_okumoto_rate(times[:k])
            steady, fitted = reject[1] / (k + 1), reject[2] * 0.1 * (rate >= 2**0.5 * allowed(t))
            reject = [reject[0] + steady + fitted, reject[1] - steady, reject[2] - fitted]
            steady, fitted = reserve * (1 - (k / (k + 1)) ** 0.1), purse * 0.4 * max(0, 1 - rate)
            deposit, purse, reserve = steady + fitted, purse - fitted, reserve - steady
        elif kind == "fix" and failed_since:
            deposit = reserve * 0.75 * (t - last_fix) / (t + 10)
            reserve, last_fix, failed_since = reserve - deposit, t, False
        stakes, before = {rate: stake + deposit * split[rate] for rate, stake in stakes.items()}, t
    return None


def test_the_plan_chooses_the_scheme():
    assert type(rule_for(Plan(require_mtbf=1, start_mtbf=0.1, grow_until=60))) is Scheme2
    assert type(rule_for(Plan(good_mtbf=2, start_mtbf=0.1, grow_until=60))) is Scheme1


@pytest.mark.parametrize("fixes", [(), (5, 20, 20.01, 150), range(1, 300)], ids=["none", "few", "hourly"])
@pytest.mark.parametrize("name", ["0.5", "1", "10 e^(−t/5)", "1 + 9 e^(−t/10)", "3, then 0.5 from 20"])
def test_it_follows_the_documented_scheme(name, fixes):
    growth = risks.SCENARIOS[name].growth
    for seed in range(4):
        times = history(name, seed)
        events = in_order(*map(failure, times), *map(fix, fixes), progress(300))
        assert decision(events, risks.plan_with(growth, scheme=2)) == scheme_2_by_the_book(times, fixes, 300, *growth)


@pytest.mark.parametrize("name", ["0.5", "1", "3, then 0.5 from 20"])
@pytest.mark.parametrize("growth", [(0.1, 60), (1.5, 30)], ids=["starts bad", "starts fair"])
def test_it_honours_burstiness_and_among(name, growth):
    plan = risks.plan_with(growth, scheme=2, burstiness=2.5, among=4)
    for seed in range(3):
        times = history(name, seed)
        events = in_order(*map(failure, times), fix(20), progress(300))
        assert decision(events, plan) == scheme_2_by_the_book(times, [20], 300, *growth, 2.5, 0.025)


def test_a_fix_brings_the_accept_forward_under_scheme_2_alone():
    for plan, gain in ((GROWING, 5), (risks.plan_with((0.1, 60)), 0)):
        without, fixed = (replayed([*THREE_AN_HOUR, *f, progress(20), progress(99)], plan) for f in ([], [fix()]))
        assert without[0] == fixed[0] == "accept"
        assert without[1] - fixed[1] > gain if gain else without == fixed


def test_a_fix_with_no_failure_since_the_last_moves_nothing():
    assert decision([fix(0), fix(1), progress(99)], GROWING) == decision([progress(99)], GROWING)
    once = decision([*THREE_AN_HOUR, fix(20), progress(99)], GROWING)
    assert decision([*THREE_AN_HOUR, fix(20), fix(20), progress(21), fix(22), progress(99)], GROWING) == once


def test_a_fix_with_no_time_after_a_failure_counts_from_the_next_event():
    timed = decision([*THREE_AN_HOUR, fix(21), progress(99)], GROWING)
    assert replayed([*THREE_AN_HOUR, fix(), progress(21), progress(99)], GROWING) == timed


def test_a_replay_takes_a_fix_with_a_time():
    expected = scheme_2_by_the_book([event.t for event in THREE_AN_HOUR], [20], 99, 0.1, 60)
    assert replayed([*THREE_AN_HOUR, fix(20), progress(99)], GROWING) == expected


def test_a_replay_stakes_on_each_of_several_fixes():
    times, fixes = [event.t for event in THREE_AN_HOUR], [5.1, 12.1, 20]
    events = []
    for event in in_order(*THREE_AN_HOUR, *map(progress, fixes)):
        events += [fix(), event] if event.kind == "progress" else [event]
    assert replayed([*events, progress(99)], GROWING) == scheme_2_by_the_book(times, fixes, 99, 0.1, 60)


def test_reports_of_progress_move_nothing():
    for seed in range(6):
        events = [*map(failure, history("3, then 0.5 from 20", seed, 99)), *map(fix, range(1, 99)), progress(99)]
        reports = [progress(k * 0.37) for k in range(1, 260)]
        assert decision(in_order(*events, *reports), GROWING) == decision(in_order(*events), GROWING)


def test_a_simulation_hears_of_fixes_as_a_replay_does():
    times = history("3, then 0.5 from 20", 0)
    events = in_order(*map(failure, times), fix(7), fix(20), progress(300))
    assert simulate(GROWING, iter(times), 300, fixes=(20, 7, 400)) == decision(events, GROWING)


def test_hourly_fixes_leave_a_reserve():
    events = in_order(*(failure(k - 0.5) for k in range(1, 101)), *map(fix, range(1, 101)))
    run = run_of(events, GROWING.model_copy(update={"alpha": 1e-9}))
    assert not run.outcome and run.state.trial.memory.reserve > 0.05


@pytest.mark.parametrize("plan", [GROWING, STEADY])
def test_the_capital_is_one_at_first_and_a_fix_leaves_it_alone(plan):
    rule, run = rule_for(plan), run_of(THREE_AN_HOUR[:3], plan)
    assert rule.evidence(rule.start(), 0, 0) == approx((0, 0), abs=1e-15)
    memory = run.state.trial.memory
    fixed = rule.after_fix(memory, 2, 3)
    assert fixed.reserve < memory.reserve
    assert rule.evidence(fixed, 2, 3) == approx(rule.evidence(memory, 2, 3), abs=1e-14)


@pytest.mark.parametrize("rate", [1, 1.5])
def test_the_expected_capital_never_rises_at_the_bad_rate_or_above(rate):
    rule, memory = rule_for(GROWING), run_of([failure(1), fix(2), progress(2)], GROWING).state.trial.memory

    def capital(memory, t, failures):
        return 10 ** rule.evidence(memory, t, failures).accept

    mean, chance = exp(-3 * rate) * capital(memory, 5, 1), exp(-3 * rate)
    for count in range(1, 60):
        chance *= 3 * rate / count
        mean += chance * capital(rule.observe(memory, 5, 1 + count, count, None), 5, 1 + count)
    assert mean == approx(capital(memory, 2, 1), rel=1e-12) if rate == 1 else mean < capital(memory, 2, 1)


@pytest.mark.parametrize("beta", [0.8, 0.1, 1e-300])
@pytest.mark.parametrize("good_mtbf", [1.000001, 2, 1e12])
@pytest.mark.parametrize("count", [1, 40, 10**9])
def test_the_crossing_is_exact_and_the_bounds_and_evidence_agree(beta, good_mtbf, count):
    rule = rule_for(Plan(good_mtbf=good_mtbf, bad_mtbf=1, beta=beta, alpha=1e-300, scheme=2))
    memory = rule.after_fix(rule.observe(rule.start(), 0.01, count, count, None), 0.02, count)
    t = rule.crossing(memory, 0.02, count).t

    def capital(t):
        wait = Decimal(t) - Decimal(memory.since)
        bets = (memory.good, rule.per_time), (memory.low, rule.low_per_time)
        stakes = [(Decimal(stake) + Decimal(drift) * wait).exp() for stake, drift in bets]
        return sum(stakes) + Decimal(memory.fit_purse) + Decimal(memory.reserve)

    with localcontext(prec=50):
        assert capital(t * (1 - 1e-12)) < 1 / Decimal(beta) < capital(t * (1 + 1e-12))
    assert rule.evidence(memory, t, count).accept == approx(1, rel=1e-11)
    assert rule.bounds(memory, t, count).accept == approx(count, abs=1e-6)
    assert rule.bounds(memory, t * 0.99, count).accept < count < rule.bounds(memory, t * 1.01, count).accept


def test_the_accept_bound_is_the_count_at_which_the_stakes_would_win():
    rule, memory = rule_for(GROWING), run_of(THREE_AN_HOUR, GROWING).state.trial.memory
    fewer = 59 - rule.bounds(memory, memory.since, 59).accept
    stakes = exp(memory.good + fewer * log(2)) + exp(memory.low + fewer * log(10))
    assert stakes + memory.fit_purse + memory.reserve == approx(10, rel=1e-12)


@pytest.mark.parametrize("bad_mtbf", [1e-18, 1, 1e17])
@pytest.mark.parametrize("t", [0, 1e-300, 1, 1e17])
def test_nothing_overflows(bad_mtbf, t):
    plan = Plan(bad_mtbf=bad_mtbf, alpha=1e-300, beta=1e-300, scheme=2)
    rule = rule_for(plan)
    memory = rule.after_fix(rule.observe(rule.start(), t, 10**9, 10**9, None), 2 * t, 10**9)
    numbers = [*memory, *rule.evidence(memory, 1e18, 10**9), *rule.bounds(memory, 1e18, 10**9)]
    assert all(map(isfinite, [*numbers, rule.crossing(memory, 2 * t, 10**9).t]))
    assert decision([progress(t, count=10**9), fix(2 * t), progress(1e18)], plan)


def test_its_memory_survives_storage():
    run = run_of([*THREE_AN_HOUR, fix(20), progress(21)], GROWING)
    assert State.decode(run.state.encode(), run.rule).trial == run.state.trial


@pytest.mark.parametrize("pattern", risks.IDLE_FIXES)
@pytest.mark.parametrize("name", ["0.5", "1"])
def test_it_keeps_its_risks_at_a_constant_rate(name, pattern):
    found = risks.measure(name, 1000, 2, risks.IDLE_FIXES[pattern])
    assert found["early"] <= risks.allowed_share(1000) and (name == "1" or found["reject"] <= 0.1)


@pytest.mark.parametrize("name", ["10 e^(−t/5)", "3, then 0.5 after a fix at 20", "3, then 0 after a fix at 20"])
def test_it_keeps_its_speed(name):
    assert risks.median_accept(name, 200) <= risks.RACES[name].target
