"""What a plan will cost and risk, before the test starts."""

import math
import random
import statistics
from collections.abc import Callable
from typing import Any

from monitor.analysis.simulation import in_clusters, simulate
from monitor.core.errors import InputError
from monitor.core.results import Json, finite
from monitor.engine.plan import Plan
from monitor.engine.rules import rule_for
from monitor.engine.rules.base import FailureTimes, Rule
from monitor.engine.run import Run
from monitor.engine.tables.exact import chances
from monitor.engine.tables.fixed import shortest_fixed
from monitor.models import DEFAULT_MODEL

VERDICTS = ("accept", "reject", "inconclusive", "continue")
_FEWEST_RUNS, _MOST_RUNS, _BUDGET = 50, 2000, 30_000  # the last in simulated failures
_WIDEST = 120  # failures between the two boundaries; the work grows with its cube


def _simulated(plan: Plan, truth: FailureTimes, runs: int, most: int, each_run: Callable[[], object]) -> Json:
    rng, outcomes = random.Random(1), []
    for _ in range(runs):
        outcomes.append(simulate(plan, truth(rng), most=most))
        each_run()
    # A run cut off at `most` counts with the time it had reached; one whose curve ran dry has none.
    times = [outcome.t for outcome in outcomes if outcome.t < 1e299]
    return {verdict: sum(outcome.verdict == verdict for outcome in outcomes) / runs for verdict in VERDICTS} | {
        "mean_time": statistics.fmean(times) if times else None,
        "mean_time_error": statistics.stdev(times) / math.sqrt(len(times)) if len(times) > 1 else None,
    }


def share_of(verdict: str, plan: Plan, truth: FailureTimes) -> float:
    """Roughly how often that verdict comes, by as many simulated runs as take a moment."""
    rule, rng, found, spent = rule_for(plan), random.Random(1), list[bool](), 0
    assert rule
    refits = rule.uses_estimate and plan.model != DEFAULT_MODEL
    while len(found) < _FEWEST_RUNS or (len(found) < _MOST_RUNS and spent < _BUDGET and not refits):
        outcome = simulate(plan, truth(rng), most=int(min(100_000, rule.most_failures())))
        found.append(outcome.verdict == verdict)
        spent += outcome.failures
    return statistics.fmean(found)


def _exact(rule: Rule[Any], mtbf: float) -> Json:
    found = chances(rule.schedule, 1 / mtbf, math.inf if rule.decides_at_end else rule.deadline, rule.whole_runs)
    return {**found._asdict(), "continue": 0.0, "mean_time_error": 0.0}


def fixed_test(rule: Rule[Any]) -> Json | None:
    """The shortest test of fixed length within both risks, and the most failures with which it accepts."""
    plan = rule.plan
    if not (plan.good_mtbf and plan.bad_mtbf and rule.tests_targets):
        return None
    found = shortest_fixed(plan.good_mtbf, plan.bad_mtbf, rule.alpha, plan.beta, rule.whole_runs)
    return found and {"time": found.time * plan.burstiness, "failures": int(found.failures * plan.burstiness)}


def cost_of(plan: Plan, runs: int | None = None, each_run: Callable[[int], object] = id) -> Json:
    """`each_run` is told the total number of simulated runs, once for each."""
    rule = rule_for(plan)
    if rule is None:
        raise InputError("there is no plan to assess; give --require-mtbf")
    if rule.width() / plan.burstiness > _WIDEST:
        raise InputError("is so close to good_mtbf that a verdict would take thousands of failures", "bad_mtbf")
    runs = runs or (100 if rule.uses_estimate and plan.model != DEFAULT_MODEL else rule.simulated_runs)
    most, truths, cases, by_role = int(min(100_000, rule.most_failures())), rule.truths(), [], {}
    exact = rule.exact_risks and plan.burstiness == 1
    for truth in truths:
        if exact and truth.mtbf:
            case = _exact(rule, truth.mtbf)
        else:
            case = _simulated(
                plan, in_clusters(truth.times, plan.burstiness), runs, most, lambda: each_run(runs * len(truths))
            )
        cases.append({"truth": truth.name, "mtbf": truth.mtbf, **case})
        by_role[truth.role] = case
    ahead = Run(plan).next_outcome
    alpha, beta = by_role["good"]["reject"], by_role["bad"]["accept"]
    return {
        "plan": rule.plan.fields(),
        "description": rule.describe(),
        "earliest_accept": ahead.t if ahead and ahead.verdict == "accept" else None,
        "runs": None if exact else runs,
        "true_alpha": alpha,
        "true_beta": beta,
        "true_alpha_error": 0.0 if exact else _share_error(alpha, runs),
        "true_beta_error": 0.0 if exact else _share_error(beta, runs),
        "mean_time_good": by_role["good"]["mean_time"],
        "mean_time_bad": by_role["bad"]["mean_time"],
        "cases": cases,
        "schedule": _schedule(rule),
        "fixed_test": fixed_test(rule),
        "deadline": finite(rule.deadline),
    }


def _share_error(share: float, runs: int) -> float:
    # Two added to each side, so that seeing none does not claim certainty.
    padded = (share * runs + 2) / (runs + 4)
    return math.sqrt(padded * (1 - padded) / (runs + 4))


def _schedule(rule: Rule[Any]) -> list[Json]:
    end, rows = rule.deadline, []
    for failures in range(int(rule.most_failures()) if rule.decides_at_end else 16 if rule.fixed_boundaries else 0):
        accept, reject = rule.schedule(failures)
        rows.append(
            {
                "failures": failures,
                "accept_at": accept if accept is not None and accept <= end else None,
                "reject_by": None if reject is None else min(reject, end),
            }
        )
    return rows
