"""Test hours: the designed table against the standard plans, and whether the forecast can be believed."""

import random
import time

from monitor import Plan
from monitor.analysis.forecast import forecast
from monitor.engine.entries import Entry
from monitor.engine.plan.requirement import STANDARDS
from monitor.engine.rules import rule_for
from monitor.engine.rules.base import constant_rate
from monitor.engine.run import Run
from monitor.engine.tables.exact import chances
from tests.benchmarks.results import report


def coverage(plan, mtbfs, runs, draws=400):
    """How often the 80% range holds the verdict, asked once at a random moment of the early test."""
    rng, inside, asked = random.Random(1), 0, 0
    while asked < runs:
        run, moment, said = Run(plan), rng.uniform(0, 10 * plan.bad_mtbf), None
        for t in constant_rate(rng.choice(mtbfs))(rng):
            if t > moment and said is None:
                run.apply(Entry(moment, 0, 0, "", "progress", moment, None, None, 0, None))
                said = forecast(run, None, draws) or False
            run.apply(Entry(t, 1, 0, "", "failure", t, None, None, 1, None))
            if run.outcome:
                break
        if said:
            low, _, high = said["remaining"]
            asked, inside = asked + 1, inside + (low - 1e-9 <= run.outcome.t - moment <= high + 1e-9)
    return inside / runs


def forecasts():
    for keys in ({}, {"rule": "wald"}, {"rule": "adaptive", "scheme": 1}):
        plan = Plan(require_mtbf=1, **keys)
        shares = [coverage(plan, mtbfs, 500, 150) for mtbfs in ([0.5, 1, 1.4, 2, 4], [1], [2])]
        figure = "{:.1%} over MTBFs of 0.5 to 4; {:.1%} if bad; {:.1%} if good".format(*shares)
        report(f"the forecast's 80% range, {plan.rule}", figure, 0.75 <= shares[0] <= 0.85)


def _figures(schedule, ratio):
    flawless, good, bad = (chances(schedule, rate) for rate in (0, 1 / ratio, 1))
    return (
        f"{good.reject:.1%} / {bad.accept:.1%}, {flawless.mean_time:.2f} / {good.mean_time:.2f} / {bad.mean_time:.2f}"
    )


def standards():
    from surpyval.test_planning import sequential_mtbf_test

    for name, (ratio, _) in STANDARDS.items():
        theirs = rule_for(Plan(require_mtbf=1, standard=name))
        risks = {"alpha": theirs.true_risks.reject, "beta": theirs.true_risks.accept}
        began = time.perf_counter()
        ours = rule_for(Plan(require_mtbf=1, good_mtbf=ratio, max_time=theirs.deadline, **risks))
        report(f"{name}, designed in", f"{time.perf_counter() - began:.2f} s", time.perf_counter() - began < 1)
        for label, schedule in (("the standard", theirs.schedule), ("optimal", ours.schedule)):
            report(f"{name}, {label}", _figures(schedule, ratio))
        peer = sequential_mtbf_test(1.0, ratio, alpha_ci=risks["beta"], producer_risk=risks["alpha"])
        times = f"{peer.accept_time(0):.2f} / {peer.expected_test_time(ratio):.2f} / {peer.expected_test_time(1.0):.2f}"
        report(
            f"{name}, SurPyval",
            f"{peer.producer_risk:.1%} / {peer.consumer_risk:.1%}, {times}, ends by {peer.max_time:.1f}",
        )
