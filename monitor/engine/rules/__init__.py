"""Decision rules. A new one is a module here and a line in `_RULES`."""

from functools import lru_cache
from importlib import import_module

from monitor.engine.plan import Plan
from monitor.engine.rules.base import Rule

# By name, because two of them need numpy and the default must start without it.
_RULES = {"adaptive": "Adaptive", "wald": "Wald", "curves": "Curves", "plugin": "Plugin"}


@lru_cache(maxsize=1024)
def rule_for(plan: Plan) -> Rule | None:
    if not plan.decides:
        return None
    rule: Rule = getattr(import_module(f"monitor.engine.rules.{plan.rule}"), _RULES[plan.rule])(plan)
    return rule


def checked_plan(fields: object) -> Plan:
    """A plan from outside, refused here if its rule cannot work with it."""
    plan = Plan.parse(fields)
    if rule := rule_for(plan):
        rule.check()
    return plan
