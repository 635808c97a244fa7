"""The adaptive rule, which is one of its staking schemes. A better scheme gets a new number."""

from typing import Any

from monitor.engine.plan import Plan
from monitor.engine.rules.base import Rule
from monitor.engine.rules.bettors import Bettors
from monitor.engine.rules.scheme1 import Scheme1
from monitor.engine.rules.scheme2 import Scheme2


class Adaptive(Bettors[Any]):
    @classmethod
    def for_plan(cls, plan: Plan) -> Rule[Any]:
        return Scheme2(plan) if plan.scheme == 2 else Scheme1(plan)
