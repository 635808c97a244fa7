"""Decision rules. engine/plan/rule_list.py lists them."""

from functools import lru_cache
from typing import Any

from monitor.engine.plan import Plan
from monitor.engine.plan.rule_list import rule_class
from monitor.engine.rules.base import Rule

_spelled_out: dict[Plan, Plan] = {}


@lru_cache(maxsize=1024)
def rule_for(plan: Plan) -> Rule[Any] | None:
    """The plan's rule, if it decides. Designing a table that the plan lacks takes a moment."""
    return rule_class(plan.rule).for_plan(spelled_out(plan)) if plan.decides else None


def is_at_hand(plan: Plan) -> bool:
    """Whether `spelled_out` has nothing to design."""
    return not plan.lacks_table or plan in _spelled_out


def remember_table(plan: Plan, table: object) -> Plan:
    return _spelled_out.setdefault(plan, Plan.parse(plan.fields() | {"table": table}))


def spelled_out(plan: Plan) -> Plan:
    """The plan as a run stores it: with its table, so that any later release recomputes the same decisions."""
    if not plan.lacks_table:
        return plan
    return _spelled_out.get(plan) or remember_table(plan, rule_class(plan.rule).design(plan))


def checked_plan(fields: object) -> Plan:
    """A plan from outside, refused here if its rule cannot work with it. A table is designed only when it is needed."""
    plan = Plan.parse(fields)
    if not plan.lacks_table and (rule := rule_for(plan)):
        rule.check()
    return plan
