"""The adaptive rule's risks and speed, from the product's own engine."""

import random
import statistics
from math import exp, inf, log, sqrt
from typing import NamedTuple

from monitor.analysis.simulation import simulate
from monitor.engine.plan import Plan
from tests.benchmarks.results import report

RISK, HORIZON = 0.1, 500


class Scenario(NamedTuple):
    rate: object  # never rises
    growth: tuple
    good_from: float  # when the true rate falls below the bad rate of 1
    within_plan: bool  # it never exceeds the allowed rate, so every reject is wrong
    median: float  # a pin against slowing down, and no outside reference


SCENARIOS = {
    "0.5": Scenario(lambda t: 0.5, (), 0, True, 12.1),
    "1": Scenario(lambda t: 1, (), inf, False, 10.0),
    "10 e^(−t/5)": Scenario(lambda t: 10 * exp(-t / 5), (0.1, 15), 5 * log(10), True, 27.7),
    "10 e^(−t/20)": Scenario(lambda t: 10 * exp(-t / 20), (0.1, 60), 20 * log(10), True, 72.1),
    "10 / (1 + t/3)": Scenario(lambda t: 10 / (1 + t / 3), (0.1, 60), 27, True, 67.8),
    "0.5 + 9 e^(−t/10)": Scenario(lambda t: 0.5 + 9 * exp(-t / 10), (0.1, 100), 10 * log(18), True, 63.9),
    "3, then 0.5 from 20": Scenario(lambda t: 3 if t < 20 else 0.5, (0.1, 60), 20, True, 56.4),
    "1 + 9 e^(−t/10)": Scenario(lambda t: 1 + 9 * exp(-t / 10), (0.1, 60), inf, False, 103.0),
    "the same, then 0.5 from 150": Scenario(
        lambda t: 1 + 9 * exp(-t / 10) if t < 150 else 0.5, (0.1, 300), 150, True, 216.3
    ),
}

# No rate above changes at any of these, except that two of the hourly ones happen to be real.
IDLE_FIXES = {"no fix": (), "four idle fixes": (5, 15, 45, 135), "a fix every hour": range(1, HORIZON)}


class Race(NamedTuple):
    rate: object
    fixes: tuple
    good_from: float
    target: float  # a pin against slowing down; for a smooth curve, at most 1.15 times the oracle's median


def smooth(name, target):
    return Race(SCENARIOS[name].rate, (), SCENARIOS[name].good_from, target)


RACES = {
    "10 e^(−t/5)": smooth("10 e^(−t/5)", 24.7),
    "10 e^(−t/20)": smooth("10 e^(−t/20)", 77.1),
    "10 / (1 + t/3)": smooth("10 / (1 + t/3)", 69.5),
    "0.5 + 9 e^(−t/10)": smooth("0.5 + 9 e^(−t/10)", 65.4),
    "3, then 0.5 after a fix at 20": Race(SCENARIOS["3, then 0.5 from 20"].rate, (20,), 20, 44.1),
    "3, then 0 after a fix at 20": Race(lambda t: 3 if t < 20 else 0, (20,), 20, 25.9),
    "1 + 9 e^(−t/10), then 0.5 after a fix at 150": Race(
        SCENARIOS["the same, then 0.5 from 150"].rate, (150,), 150, 175.3
    ),
}


def thinned(rate, rng):
    t = 0.0
    while t < HORIZON and (ceiling := rate(t)):
        t += rng.expovariate(ceiling)
        if rng.random() * ceiling < rate(t):
            yield t


def oracle_accept(race, rng):
    """When a Wald test accepts, if begun just as the true rate falls below the bad rate, and never rejecting."""
    needed = log((1 - RISK) / RISK) / 0.5
    for t in thinned(lambda t: race.rate(race.good_from + t), rng):
        if t >= needed:
            break
        needed += log(2) / 0.5
    return race.good_from + needed


def oracles():
    for name, race in RACES.items():
        rng = random.Random(name)
        median = statistics.median(oracle_accept(race, rng) for _ in range(20_000))
        report(f"the oracle, true rate {name}", f"median accept {median:.1f}")


def plan_with(growth, **keys):
    return Plan(good_mtbf=2, bad_mtbf=1, **dict(zip(("start_mtbf", "grow_until"), growth, strict=False)), **keys)


def allowed_share(runs):
    return RISK + 2 * sqrt(RISK * (1 - RISK) / runs)


def measure(name, runs, scheme=1, fixes=()):
    scenario, rng = SCENARIOS[name], random.Random(name)
    plan = plan_with(scenario.growth, scheme=scheme)
    outcomes = [simulate(plan, thinned(scenario.rate, rng), HORIZON, fixes=fixes) for _ in range(runs)]
    found = {
        "accept": sum(verdict == "accept" for verdict, _, _ in outcomes) / runs,
        "early": sum(verdict == "accept" and t < scenario.good_from for verdict, t, _ in outcomes) / runs,
        "reject": sum(verdict == "reject" for verdict, _, _ in outcomes) / runs,
        "median": statistics.median(t for _, t, _ in outcomes),
    }
    allowed = allowed_share(runs)
    found["ok"] = (
        found["early"] <= allowed
        and (found["reject"] <= allowed or not scenario.within_plan)
        and found["median"] <= 1.1 * scenario.median
    )
    return found


def median_accept(name, runs, scheme=2):
    """With no rejecting."""
    race, rng, plan = RACES[name], random.Random(name), plan_with((0.1, 60), scheme=scheme, alpha=1e-300)
    return statistics.median(simulate(plan, thinned(race.rate, rng), HORIZON, fixes=race.fixes).t for _ in range(runs))


def accepts_at_the_bad_rate(growth, fixes, runs):
    """The hardest case for the accept side: no reject ends a run, so it has until 100 to get lucky."""
    rng, plan = random.Random(1), plan_with(growth, scheme=2, alpha=1e-300)
    return (
        sum(simulate(plan, thinned(lambda t: 1, rng), 100, fixes=fixes).verdict == "accept" for _ in range(runs)) / runs
    )


def scheme_1():
    for name in SCENARIOS:
        found = measure(name, 10_000)
        shares = f"accept {found['accept']:.3f}, wrongly {found['early']:.3f}; reject {found['reject']:.3f}"
        report(f"true rate {name}", f"{shares}; median {found['median']:.1f}", found["ok"])


def scheme_2():
    for name in RACES:
        median, target = median_accept(name, 2000), RACES[name].target
        figure = f"median accept {median:.1f}; target {target:.1f}"
        report(f"scheme 2, true rate {name}", figure, median <= target)
    for pattern, fixes in IDLE_FIXES.items():
        for name, scenario in SCENARIOS.items():
            found = measure(name, 2000 if scenario.growth else 10_000, 2, fixes)
            figure = f"wrong accept {found['early']:.3f}; reject {found['reject']:.3f}; median {found['median']:.1f}"
            report(f"scheme 2, {pattern}, true rate {name}", figure, found["ok"])
        for growth in ((), (0.1, 60)):
            share, plan = accepts_at_the_bad_rate(growth, fixes, 4000), "planned growth" if growth else "no growth"
            what = f"scheme 2, {pattern}, true rate 1, {plan} and no rejecting"
            report(what, f"wrong accept {share:.3f}", share <= allowed_share(4000))


def main():
    scheme_1()
    scheme_2()
