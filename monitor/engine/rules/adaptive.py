"""Two bettors whose capital is a supermartingale, so Ville's inequality bounds both risks.

This is staking scheme 1 of docs/methods.md. Stored runs name it: a better scheme gets a new number.
"""

from math import exp, expm1, inf, log, log1p, sqrt

from monitor.core.text import amount, percent
from monitor.engine.plan import Plan
from monitor.engine.rules.base import Crossing, Memory, Pair
from monitor.engine.rules.wald import TwoRates
from monitor.models import Estimate

_IN_PLAY, _PURSE, _FIT_KEEPS = 0.5, 0.25, 0.9


def _log_add(log_stake: float, cash: float) -> float:
    return log_stake + log1p(cash * exp(-log_stake)) if log_stake > 0 else log(exp(log_stake) + cash)


class Adaptive(TwoRates):
    """Memory: the last failure's time, each side's log stake then, and each side's fit purse.

    The steady purses need none: after k failures each holds 1/(k + 1) of what it began with.
    """

    uses_estimate = True

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.until = plan.grow_until or 0.0
        self.decay = -log(self.good_rate * plan.start_mtbf) / self.until if plan.start_mtbf else 0.0
        self.accept_at, self.reject_at = -log(plan.beta), -log(plan.alpha)

    def allowed_rate(self, t: float) -> float:
        return self.good_rate * exp(self.decay * (self.until - t)) if t < self.until else self.good_rate

    def _allowed_failures(self, start: float, end: float) -> float:
        if start >= self.until:
            return self.good_rate * (end - start)
        turn = min(end, self.until)
        growing = self.allowed_rate(start) * -expm1(-self.decay * (turn - start)) / self.decay
        return growing + self.good_rate * (end - turn)

    def _stakes(self, memory: Memory, t: float) -> Pair:
        since = memory[0]
        return (
            memory[1] + self.drift * (t - since),
            memory[2] - (self.ratio - 1) * self._allowed_failures(since, t),
        )

    def _needed(self, memory: Memory, failures: int) -> Pair:
        """The log stake with which each side, purses included, reaches its threshold."""
        steady = _PURSE / (failures + 1)
        return (
            self.accept_at + log1p(-(steady + memory[3]) * self.plan.beta),
            self.reject_at + log1p(-(steady + memory[4]) * self.plan.alpha),
        )

    def start(self) -> Memory:
        return [0.0, log(_IN_PLAY), log(_IN_PLAY), _PURSE, _PURSE]

    def observe(self, memory: Memory, t: float, failures: int, added: int, fit: Estimate | None) -> Memory:
        accept, reject = self._stakes(memory, t)
        if fit is not None and fit.state == "ok" and fit.rate is not None:
            rate = fit.rate
        else:
            rate = failures / t if t else inf
        steady = _PURSE * added / ((failures - added + 1) * (failures + 1))
        share = 1 - _FIT_KEEPS**added
        on_accept = memory[3] * share if rate <= self.bad_rate else 0.0
        on_reject = memory[4] * share if rate >= sqrt(self.ratio) * self.allowed_rate(t) else 0.0
        return [
            t,
            _log_add(accept - added * self.log_ratio, steady + on_accept),
            _log_add(reject + added * self.log_ratio, steady + on_reject),
            memory[3] - on_accept,
            memory[4] - on_reject,
        ]

    def evidence(self, memory: Memory, t: float, failures: int) -> Pair:
        accept, reject = self._stakes(memory, t)
        steady = _PURSE / (failures + 1)
        return (
            _log_add(accept, steady + memory[3]) / self.accept_at,
            _log_add(reject, steady + memory[4]) / self.reject_at,
        )

    def bounds(self, memory: Memory, t: float, failures: int) -> Pair:
        # Given the stakes so far: each failure more or less at `t` moves a log stake by ln d.
        stakes, needed = self._stakes(memory, t), self._needed(memory, failures)
        return (
            failures - (needed[0] - stakes[0]) / self.log_ratio,
            failures + (needed[1] - stakes[1]) / self.log_ratio,
        )

    def crossing(self, memory: Memory, t: float, failures: int) -> Crossing:
        return memory[0] + (self._needed(memory, failures)[0] - memory[1]) / self.drift, "accept"

    def _growth(self) -> str:
        start, until = amount(self.plan.start_mtbf, self.plan.unit), amount(self.until, self.plan.unit)
        return f"the planned growth from {start} to {self.good_text} by {until}"

    def claim(self, verdict: str) -> str:
        if verdict == "reject" and self.until:
            return f"MTBF fell behind {self._growth()} ({percent(self.plan.alpha)} risk)"
        return super().claim(verdict)

    def describe(self) -> str:
        good = f"keeps up with {self._growth()}" if self.until else f"stays at {self.good_text} or better"
        return (
            f"A component whose MTBF {good} is rejected at most {percent(self.plan.alpha)} of the time. "
            f"One whose MTBF has never been above {self.bad_text} is accepted at most "
            f"{percent(self.plan.beta)} of the time. This holds however poorly the model fits. It assumes that "
            "failures come independently, and it does not cover a component that was good and then got worse."
        )
