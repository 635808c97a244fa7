"""Wald's test for a constant failure rate (Wald 1947; Musa's demonstration chart)."""

from math import log

from monitor.core.text import amount, percent
from monitor.engine.plan import Plan
from monitor.engine.rules.base import Crossing, Memory, Pair, Rule


class TwoRates(Rule):
    """A rule that tells `good_mtbf` from `bad_mtbf`."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.good_mtbf and plan.bad_mtbf
        self.good_rate, self.bad_rate = 1 / plan.good_mtbf, 1 / plan.bad_mtbf
        self.ratio = plan.good_mtbf / plan.bad_mtbf
        self.log_ratio = log(self.ratio)
        self.drift = self.bad_rate - self.good_rate
        self.good_text, self.bad_text = amount(plan.good_mtbf, plan.unit), amount(plan.bad_mtbf, plan.unit)

    def claim(self, verdict: str) -> str:
        if verdict == "accept":
            return f"MTBF is above {self.bad_text} ({percent(self.plan.beta)} risk)"
        return f"MTBF is below {self.good_text} ({percent(self.plan.alpha)} risk)"


class Wald(TwoRates):
    """L = N ln d − (λ1 − λ0)t against ln B and ln A.

    >>> round(Wald(Plan(rule="wald", good_mtbf=200)).crossing([], 0, 0)[0], 3)
    439.445
    """

    def evidence(self, memory: Memory, t: float, failures: int) -> Pair:
        level = failures * self.log_ratio - self.drift * t
        return level / self.log_b, level / self.log_a

    def bounds(self, memory: Memory, t: float, failures: int) -> Pair:
        return (self.log_b + self.drift * t) / self.log_ratio, (self.log_a + self.drift * t) / self.log_ratio

    def crossing(self, memory: Memory, t: float, failures: int) -> Crossing:
        return self.accept_time(failures), "accept"

    def accept_time(self, failures: int) -> float:
        return (failures * self.log_ratio - self.log_b) / self.drift

    def reject_time(self, failures: int) -> float:
        return (failures * self.log_ratio - self.log_a) / self.drift

    def schedule(self, failures: int) -> tuple[float, float | None]:
        return self.accept_time(failures), self.reject_time(failures) if self.reject_time(failures) > 0 else None

    def describe(self) -> str:
        return (
            f"A component with an MTBF of {self.good_text} is rejected at most about {percent(self.plan.alpha)} "
            f"of the time, and one with {self.bad_text} is accepted about {percent(self.plan.beta)} of the time "
            "(Wald's boundaries can slightly exceed this second risk). It assumes that failures come "
            "independently at a constant rate, so the build must not change during the run."
        )
