"""Decision rules. monitor/engine/registry.py lists them."""

from functools import lru_cache
from typing import Any

from monitor.engine.plan import Plan
from monitor.engine.registry import rule_class
from monitor.engine.rules.base import Rule


@lru_cache(maxsize=1024)
def rule_for(plan: Plan) -> Rule[Any] | None:
    return rule_class(plan.rule)(plan) if plan.decides else None


def checked_plan(fields: object) -> Plan:
    """A plan from outside, refused here if its rule cannot work with it."""
    plan = Plan.parse(fields)
    if rule := rule_for(plan):
        rule.check()
    return plan
