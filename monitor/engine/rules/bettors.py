"""Two bettors whose capital is a supermartingale, so Ville's inequality bounds both risks.

This is what the adaptive rule's staking schemes share; docs/methods.md derives them.
"""

import random
from collections.abc import Iterator
from math import exp, expm1, inf, log, log1p, sqrt

from monitor.core.results import Side
from monitor.core.text import amount, percent
from monitor.engine.plan import Plan
from monitor.engine.rules.base import Fitted, Memory, Truth
from monitor.engine.rules.wald import TwoRates

IN_PLAY, PURSE, FIT_KEEPS = 0.5, 0.25, 0.9


def log_add(log_stake: float, cash: float) -> float:
    return log_stake + log1p(cash * exp(-log_stake)) if log_stake > 0 else log(exp(log_stake) + cash)


def fitted_rate(fit: Fitted, t: float, failures: int) -> float:
    if isinstance(fit, float):
        return fit
    if fit is not None and fit.state == "ok" and fit.rate is not None:
        return fit.rate
    return failures / t if t else inf


def steady_deposit(failures: int, added: int) -> float:
    return PURSE * added / ((failures - added + 1) * (failures + 1))


class Bettors(TwoRates[Memory]):
    """The planned growth, the reject side and the claims. A scheme adds the accept side."""

    uses_estimate = needs_only_rate = separate_evidence = allows_growth = True
    fixed_boundaries = claims_whole_run = False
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
        self, stake: float, purse: float, t: float, steady: float, added: int, rate: float
    ) -> tuple[float, float]:
        """The reject side's log stake and fit purse after `added` failures, with their `steady_deposit`."""
        fitted = purse * (1 - FIT_KEEPS**added) if rate >= self._rejects_from * self.allowed_rate(t) else 0.0
        return log_add(stake + added * self.per_failure, steady + fitted), purse - fitted

    def _reject_evidence(self, stake: float, purse: float, failures: int) -> float:
        return log_add(stake, PURSE / (failures + 1) + purse) / self.reject_at

    def _reject_bound(self, stake: float, purse: float, failures: int) -> float:
        needed = self.reject_at + log1p(-(PURSE / (failures + 1) + purse) * self.alpha)
        return failures + (needed - stake) / self.per_failure

    def _growth(self) -> str:
        start, until = self.words.figure(self.plan.start_mtbf), amount(self.until, self.plan.unit)
        return f"the planned growth from {start} to {self.good_text} by {until}"

    def claim(self, side: Side) -> str:
        if side == "reject" and self.until:
            return f"{self.words.noun} fell behind {self._growth()} ({percent(self.alpha)} risk)"
        return super().claim(side)

    def describe(self) -> str:
        good = f"keeps up with {self._growth()}" if self.until else f"stays at {self.good_text} or better"
        return (
            f"A component whose {self.words.noun}{self.words.mission} {good} "
            f"is rejected at most {percent(self.alpha)} of the time. "
            f"One whose {self.words.noun} has never been above {self.bad_text} is accepted at most "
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
