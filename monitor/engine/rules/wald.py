"""Wald's test for a constant failure rate (Wald 1947; Musa's demonstration chart)."""

from math import log

from monitor.core.results import Side
from monitor.core.text import percent
from monitor.engine.plan import Plan
from monitor.engine.rules.base import Crossing, Deadlines, Memory, NoMemory, Rule, Sides


class TwoRates(Rule[Memory]):
    """A rule that tells `good_mtbf` from `bad_mtbf`."""

    claims_whole_run = True

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.good_mtbf and plan.bad_mtbf
        self.good_rate, self.bad_rate = 1 / plan.good_mtbf, 1 / plan.bad_mtbf
        self.ratio = plan.good_mtbf / plan.bad_mtbf
        self.log_ratio = log(self.ratio)
        self.drift = self.bad_rate - self.good_rate
        self.words = plan.wording
        self.good_text, self.bad_text = self.words.figure(plan.good_mtbf), self.words.figure(plan.bad_mtbf)

    def claimed_rate(self, memory: Memory, t: float) -> float:
        return self.bad_rate

    def _risk(self, side: Side) -> float:
        return self.plan.beta if side == "accept" else self.alpha

    def claim(self, side: Side) -> str:
        if side == "reject" and self.plan.require_mtbf:
            return f"the risk of rejecting a component as good as {self.good_text} is {percent(self._risk(side))}"
        shown = self.words.above(1 / self.bad_rate) if side == "accept" else self.words.below(1 / self.good_rate)
        if self.words.is_reliability:
            return f"{shown}, with {percent(1 - self._risk(side))} confidence"
        return f"{shown.removeprefix('the ')} ({percent(self._risk(side))} risk)"


class Wald(TwoRates[NoMemory]):
    """L = N ln d − (λ1 − λ0)t against ln B and ln A.

    >>> round(Wald(Plan(rule="wald", good_mtbf=200)).crossing(NoMemory(), 0, 0).t, 3)
    439.445
    """

    memory_type = NoMemory
    exact_risks = True

    def evidence(self, memory: NoMemory, t: float, failures: int) -> Sides:
        level = failures * self.log_ratio - self.drift * t
        return Sides(level / self.log_b, level / self.log_a)

    def bounds(self, memory: NoMemory, t: float, failures: int) -> Sides:
        return Sides((self.log_b + self.drift * t) / self.log_ratio, (self.log_a + self.drift * t) / self.log_ratio)

    def crossing(self, memory: NoMemory, t: float, failures: int) -> Crossing:
        return Crossing(self._time_at(self.log_b, failures), "accept")

    def _time_at(self, level: float, failures: int) -> float:
        return (failures * self.log_ratio - level) / self.drift

    def schedule(self, failures: int) -> Deadlines:
        reject_by = self._time_at(self.log_a, failures)
        return Deadlines(self._time_at(self.log_b, failures), reject_by if reject_by > 0 else None)

    def describe(self) -> str:
        rate = "a rate that changes only with age" if self.plan.shape else "a constant rate"
        return (
            f"A component with {self.words.of(self.plan.good_mtbf)} is rejected at most about {percent(self.alpha)} "
            f"of the time, and one with {self.bad_text} is accepted about {percent(self.plan.beta)} of the time "
            f"(Wald's boundaries can slightly exceed this second risk). It assumes that {self.scatter}, "
            f"and {rate}, so the build must not change during the run."
        )
