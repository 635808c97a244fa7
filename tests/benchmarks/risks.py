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
    median: float  # from the independent simulation that the rule was designed with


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


def thinned(rate, rng):
    t = 0.0
    while t < HORIZON:
        ceiling = rate(t)
        t += rng.expovariate(ceiling)
        if rng.random() * ceiling < rate(t):
            yield t


def measure(name, runs):
    scenario, rng = SCENARIOS[name], random.Random(name)
    plan = Plan(good_mtbf=2, bad_mtbf=1, **dict(zip(("start_mtbf", "grow_until"), scenario.growth, strict=False)))
    outcomes = [simulate(plan, thinned(scenario.rate, rng), HORIZON) for _ in range(runs)]
    found = {
        "accept": sum(verdict == "accept" for verdict, _, _ in outcomes) / runs,
        "early": sum(verdict == "accept" and t < scenario.good_from for verdict, t, _ in outcomes) / runs,
        "reject": sum(verdict == "reject" for verdict, _, _ in outcomes) / runs,
        "median": statistics.median(t for _, t, _ in outcomes),
    }
    allowed = RISK + 2 * sqrt(RISK * (1 - RISK) / runs)
    found["ok"] = (
        found["early"] <= allowed
        and (found["reject"] <= allowed or not scenario.within_plan)
        and found["median"] <= 1.1 * scenario.median
    )
    return found


def main():
    for name, scenario in SCENARIOS.items():
        found = measure(name, 10_000)
        shares = f"accept {found['accept']:.3f}, wrongly {found['early']:.3f}; reject {found['reject']:.3f}"
        report(f"true rate {name}", f"{shares}; median {found['median']:.1f} against {scenario.median}", found["ok"])
