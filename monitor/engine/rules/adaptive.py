"""Two bettors whose capital is a supermartingale, so Ville's inequality bounds both risks.

Here are staking scheme 1 of docs/methods.md and what all schemes share. Stored runs name their scheme: a better one
gets a new number.
"""

import random
from collections.abc import Iterator
from math import exp, expm1, inf, log, log1p, sqrt
from typing import Any, NamedTuple

from monitor.core.results import Side
from monitor.core.text import amount, percent
from monitor.engine.plan import Plan
from monitor.engine.rules.base import Crossing, Memory, Rule, Sides, Truth
from monitor.engine.rules.wald import TwoRates
from monitor.models import ModelEstimate

IN_PLAY, PURSE, _FIT_KEEPS = 0.5, 0.25, 0.9


def log_add(log_stake: float, cash: float) -> float:
    return log_stake + log1p(cash * exp(-log_stake)) if log_stake > 0 else log(exp(log_stake) + cash)


def fitted_rate(fit: ModelEstimate | None, t: float, failures: int) -> float:
    if fit is not None and fit.state == "ok" and fit.rate is not None:
        return fit.rate
    return failures / t if t else inf


def _steady_deposit(failures: int, added: int) -> float:
    return PURSE * added / ((failures - added + 1) * (failures + 1))


class Bettors(TwoRates[Memory]):
    """The planned growth, the reject side and the claims. A scheme adds the accept side."""

    uses_estimate = separate_evidence = allows_growth = True
    fixed_boundaries = False
    simulated_runs = 2000

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.until = plan.grow_until or 0.0
        self.decay = -log(self.good_rate * plan.start_mtbf) / self.until if plan.start_mtbf else 0.0
        self.accept_at, self.reject_at = -log(plan.beta), -log(self.alpha)
        # What a failure, a unit of time and an allowed failure each do to a log stake.
        self.per_failure, self.per_time = self.log_ratio / plan.burstiness, self.drift / plan.burstiness
        self.per_allowed = (self.ratio - 1) / plan.burstiness
        self._rejects_from = sqrt(self.ratio)  # times the allowed rate
        # Below this log stake, not even both full purses would bring the side to its threshold.
        self._reject_out_of_reach = self.reject_at - log(2)

    def allowed_rate(self, t: float) -> float:
        return self.good_rate * exp(self.decay * (self.until - t)) if t < self.until else self.good_rate

    def _allowed_failures(self, start: float, end: float) -> float:
        if start >= self.until:
            return self.good_rate * (end - start)
        turn = min(end, self.until)
        growing = self.allowed_rate(start) * -expm1(-self.decay * (turn - start)) / self.decay
        return growing + self.good_rate * (end - turn)

    def _bet_on_reject(
        self, stake: float, purse: float, t: float, failures: int, added: int, rate: float
    ) -> tuple[float, float]:
        """The reject side's log stake and fit purse after `added` failures."""
        fitted = purse * (1 - _FIT_KEEPS**added) if rate >= self._rejects_from * self.allowed_rate(t) else 0.0
        return log_add(stake + added * self.per_failure, _steady_deposit(failures, added) + fitted), purse - fitted

    def _reject_evidence(self, stake: float, purse: float, failures: int) -> float:
        return log_add(stake, PURSE / (failures + 1) + purse) / self.reject_at

    def _reject_bound(self, stake: float, purse: float, failures: int) -> float:
        needed = self.reject_at + log1p(-(PURSE / (failures + 1) + purse) * self.alpha)
        return failures + (needed - stake) / self.per_failure

    def _growth(self) -> str:
        start, until = amount(self.plan.start_mtbf, self.plan.unit), amount(self.until, self.plan.unit)
        return f"the planned growth from {start} to {self.good_text} by {until}"

    def claim(self, side: Side) -> str:
        if side == "reject" and self.until:
            return f"MTBF fell behind {self._growth()} ({percent(self.alpha)} risk)"
        return super().claim(side)

    def describe(self) -> str:
        good = f"keeps up with {self._growth()}" if self.until else f"stays at {self.good_text} or better"
        return (
            f"A component whose MTBF {good} is rejected at most {percent(self.alpha)} of the time. "
            f"One whose MTBF has never been above {self.bad_text} is accepted at most "
            f"{percent(self.plan.beta)} of the time. This holds however poorly the model fits. It assumes that "
            f"{self.scatter}. It does not cover a component that was good and then got worse."
        )

    def planned_mtbf(self, t: float) -> float | None:
        return 1 / self.allowed_rate(t) if self.until else None

    def most_failures(self) -> float:
        return super().most_failures() + self.until / (self.plan.start_mtbf or 1)

    def truths(self) -> list[Truth]:
        if not self.until:
            return super().truths()
        steady = [truth._replace(role=None) if truth.role == "good" else truth for truth in super().truths()]
        return [*steady, Truth("the planned growth", self._planned_failures, role="good")]

    def _planned_failures(self, rng: random.Random) -> Iterator[float]:
        t = 0.0
        while True:  # thinning: the allowed rate never rises
            ceiling = self.allowed_rate(t)
            t += rng.expovariate(ceiling)
            if rng.random() * ceiling < self.allowed_rate(t):
                yield t


class Stakes(NamedTuple):
    """The steady purses need no place here: after k failures each holds 1/(k + 1) of what it began with."""

    since: float = 0.0  # the last failure
    accept: float = log(IN_PLAY)  # the log of each side's stake then
    reject: float = log(IN_PLAY)
    accept_purse: float = PURSE  # each side's fit purse
    reject_purse: float = PURSE


class Adaptive(Bettors[Stakes]):
    memory_type = Stakes

    @classmethod
    def for_plan(cls, plan: Plan) -> "Rule[Any]":
        from monitor.engine.rules.adaptive2 import Adaptive2  # it imports this module

        return Adaptive2(plan) if plan.scheme == 2 else cls(plan)

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._accept_out_of_reach = self.accept_at - log(2)

    def _stakes(self, memory: Stakes, t: float) -> tuple[float, float]:
        """The log of the accept and of the reject stake, at a time with no failure since the last."""
        return (
            memory.accept + self.per_time * (t - memory.since),
            memory.reject - self.per_allowed * self._allowed_failures(memory.since, t),
        )

    def _to_accept(self, memory: Stakes, failures: int) -> float:
        """The log stake with which that side, purses included, reaches its threshold."""
        return self.accept_at + log1p(-(PURSE / (failures + 1) + memory.accept_purse) * self.plan.beta)

    def observe(self, memory: Stakes, t: float, failures: int, added: int, fit: ModelEstimate | None) -> Stakes:
        accept, reject = self._stakes(memory, t)
        rate = fitted_rate(fit, t, failures)
        fitted = memory.accept_purse * (1 - _FIT_KEEPS**added) if rate <= self.bad_rate else 0.0
        accept = log_add(accept - added * self.per_failure, _steady_deposit(failures, added) + fitted)
        reject, reject_purse = self._bet_on_reject(reject, memory.reject_purse, t, failures, added, rate)
        return Stakes(t, accept, reject, memory.accept_purse - fitted, reject_purse)

    def winner(self, memory: Stakes, t: float, failures: int) -> Side | None:
        if memory.accept < self._accept_out_of_reach and memory.reject < self._reject_out_of_reach:
            return None  # nearly always so, and much quicker to see
        return super().winner(memory, t, failures)

    def evidence(self, memory: Stakes, t: float, failures: int) -> Sides:
        accept, reject = self._stakes(memory, t)
        return Sides(
            log_add(accept, PURSE / (failures + 1) + memory.accept_purse) / self.accept_at,
            self._reject_evidence(reject, memory.reject_purse, failures),
        )

    def bounds(self, memory: Stakes, t: float, failures: int) -> Sides:
        # Given the stakes so far: each failure more or less at `t` moves a log stake by ln d.
        accept, reject = self._stakes(memory, t)
        return Sides(
            failures - (self._to_accept(memory, failures) - accept) / self.per_failure,
            self._reject_bound(reject, memory.reject_purse, failures),
        )

    def crossing(self, memory: Stakes, t: float, failures: int) -> Crossing:
        return Crossing(memory.since + (self._to_accept(memory, failures) - memory.accept) / self.per_time, "accept")
