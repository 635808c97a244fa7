"""A plan beside the other ways to show the same requirement."""

import math

from monitor.analysis.planning import share_of
from monitor.analysis.simulation import in_clusters
from monitor.core.errors import InputError
from monitor.core.results import Json, finite
from monitor.engine.plan import RUNS, Plan
from monitor.engine.rules import rule_for
from monitor.engine.rules.base import constant_rate
from monitor.engine.tables.exact import chances
from monitor.engine.tables.fixed import shortest_fixed

USUAL_BURSTS = 3.0  # the burstiness that brings the median real series back to the planned risk
_WIDEST = 120


def _row(name: str, keys: Json, shared: Json, burstiness: float) -> Json | None:
    try:
        rule = rule_for(Plan.parse(shared | keys))
    except InputError:  # such as targets too close for a table
        return None
    if rule is None or rule.width() > _WIDEST:
        return None
    flawless, good, bad = (
        chances(rule.schedule, rate, whole_runs=rule.whole_runs)
        for rate in (0, 1 / shared["good_mtbf"], 1 / shared["bad_mtbf"])
    )
    return {
        "name": name,
        "keys": keys,
        "true_alpha": good.reject,
        "true_beta": bad.accept,
        "earliest_accept": flawless.mean_time * burstiness,
        "mean_time_good": good.mean_time * burstiness,
        "mean_time_bad": bad.mean_time * burstiness,
        "deadline": finite(rule.deadline * burstiness),
    }


def alternatives(plan: Plan) -> list[Json]:
    """Exact for independent failures. With burstiness, their times are multiplied by it."""
    if not (plan.good_mtbf and plan.bad_mtbf) or plan.tolerates_constant_failure or plan.good:
        return []
    shared = {key: getattr(plan, key) for key in ("unit", "good_mtbf", "bad_mtbf", "beta")} | {
        "alpha": plan.alpha / plan.among
    }
    fixed = shortest_fixed(plan.good_mtbf, plan.bad_mtbf, shared["alpha"], plan.beta, plan.unit in RUNS)
    ways: dict[str, Json] = {
        "optimal": {"rule": "optimal"},
        "Wald": {"rule": "wald"},
        "fixed length": {"allow_failures": fixed.failures if fixed else math.inf},
        "success run": {"allow_failures": 0},
    }
    return [row for name, keys in ways.items() if (row := _row(name, keys, shared, plan.burstiness))]


def in_bursts(plan: Plan, cost: Json) -> list[Json]:
    """The plan's risks if failures come in bursts, and the plan that allows for those. They are simulated."""
    rule = rule_for(plan)
    if not (rule and rule.tests_targets and plan.good_mtbf and plan.bad_mtbf) or plan.burstiness >= USUAL_BURSTS:
        return []
    longer = USUAL_BURSTS / plan.burstiness
    keys = {"burstiness": USUAL_BURSTS} | ({"max_time": plan.max_time * longer} if plan.max_time else {})
    rows = []
    # A table that is stretched for bursts is the same table, so it need not be designed again.
    for each, times in ((rule.plan, 1.0), (rule.plan.model_copy(update=keys), longer)):
        risks = {
            name: share_of(verdict, each, in_clusters(constant_rate(mtbf), USUAL_BURSTS))
            for name, verdict, mtbf in (
                ("true_alpha", "reject", plan.good_mtbf),
                ("true_beta", "accept", plan.bad_mtbf),
            )
        }
        lengths = {key: cost[key] and cost[key] * times for key in ("earliest_accept", "deadline")}
        rows.append({"burstiness": each.burstiness, **risks, **lengths})
    return rows
