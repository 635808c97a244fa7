"""Staking scheme 2 of docs/methods.md: the accept side bets on two rates, and keeps a reserve for fixes.

Stored runs name it, so its constants must not change.
"""

from collections.abc import Iterable
from math import exp, expm1, log, log1p
from typing import NamedTuple

from monitor.core.results import Side
from monitor.engine.plan import Plan
from monitor.engine.rules.base import Crossing, Fitted, Sides
from monitor.engine.rules.bettors import FIT_KEEPS, IN_PLAY, PURSE, Bettors, fitted_rate, log_add, steady_deposit

_OPENING, _OPENING_IF_BAD = (0.8, 0.1, 0.1), (0.05, 0.45, 0.5)  # in play, fit purse, reserve
_ON_LOW, _LOW_RATIO = 0.3, 5  # this share of each deposit bets on a rate so many times below the good one
_FIT_SHARE = 0.4  # of the fit purse, for a failure at a fitted rate of 0
_RESERVE_POWER = 0.1  # with no fix, the reserve falls as (failures + 1) to minus this power
_FIX_SHARE, _FIX_WAIT = 0.75, 10  # the most of the reserve that a fix takes; bad MTBFs until it takes half of that


class SplitStakes(NamedTuple):
    since: float  # the last failure, or the last fix that was staked on
    good: float  # the log of the accept side's stake on the good rate then
    low: float  # and on the low rate
    fit_purse: float
    reserve: float
    fixed_at: float = 0.0  # the last fix that was staked on
    reject: float = log(IN_PLAY)
    reject_purse: float = PURSE


def _steps_to(level: float, good: float, good_step: float, low: float, low_step: float) -> float:
    """The x at which two log stakes, each raised by x of its steps, together reach `level`.

    >>> round(_steps_to(log(12), 0, log(2), 0, log(8) / 2), 12)
    2.0
    """
    good_alone, low_alone = (level - good) / good_step, (level - low) / low_step
    x = min(good_alone, low_alone)
    # The log of the sum is convex, so Newton's method falls to the root from here, and no exponent is positive.
    for _ in range(50):
        on_good, on_low = exp(good_step * (x - good_alone)), exp(low_step * (x - low_alone))
        total = on_good + on_low
        excess = log(total) * total / (good_step * on_good + low_step * on_low)
        x -= excess
        if excess * low_step < 1e-8:  # what is left is about the square of that
            break
    return x


class Scheme2(Bettors[SplitStakes]):
    memory_type = SplitStakes
    stakes_on_fixes = True

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.low_per_failure = (self.log_ratio + log(_LOW_RATIO)) / plan.burstiness
        self.low_per_time = (self.bad_rate - self.good_rate / _LOW_RATIO) / plan.burstiness
        # With both log stakes below this, not even the whole unit in the purses would reach the threshold.
        self._accept_out_of_reach = self.accept_at + log1p(-plan.beta) - log(2)

    def start(self) -> SplitStakes:
        start, bad = self.plan.start_mtbf, self.plan.bad_mtbf
        in_play, fit_purse, reserve = _OPENING_IF_BAD if start and bad and start < bad else _OPENING
        return SplitStakes(0.0, log(in_play * (1 - _ON_LOW)), log(in_play * _ON_LOW), fit_purse, reserve)

    def _stakes(self, memory: SplitStakes, t: float) -> tuple[float, float, float]:
        """The logs of the good, the low and the reject stake, at a time with no failure since the last."""
        return (
            memory.good + self.per_time * (t - memory.since),
            memory.low + self.low_per_time * (t - memory.since),
            memory.reject - self.per_allowed * self._allowed_failures(memory.since, t),
        )

    def _to_accept(self, memory: SplitStakes) -> float:
        """The log of the two stakes' sum with which that side, purses included, reaches its threshold."""
        return self.accept_at + log1p(-(memory.fit_purse + memory.reserve) * self.plan.beta)

    def observe(self, memory: SplitStakes, t: float, failures: int, added: int, fit: Fitted) -> SplitStakes:
        good, low, reject = self._stakes(memory, t)
        rate = fitted_rate(fit, t, failures)
        fitted = memory.fit_purse * (1 - (1 - _FIT_SHARE * max(0.0, 1 - rate / self.bad_rate)) ** added)
        steady = memory.reserve * -expm1(-_RESERVE_POWER * log1p(added / (failures - added + 1)))
        return SplitStakes(
            t,
            log_add(good - added * self.per_failure, (fitted + steady) * (1 - _ON_LOW)),
            log_add(low - added * self.low_per_failure, (fitted + steady) * _ON_LOW),
            memory.fit_purse - fitted,
            memory.reserve - steady,
            memory.fixed_at,
            *self._bet_on_reject(reject, memory.reject_purse, t, steady_deposit(failures, added), added, rate),
        )

    def observe_streak(
        self, memory: SplitStakes, times: list[float], failures: int, rates: Iterable[float | None]
    ) -> tuple[SplitStakes, int]:
        since, good, low, fit_purse, reserve, fixed_at, reject, reject_purse = memory
        if since < self.until:
            return memory, 0
        most_accept, high_rate, count = self._accept_out_of_reach, self._rejects_from * self.good_rate, failures
        # The steps of `observe`, spelt out, since its calls take more time than its arithmetic.
        for t, fitted in zip(times, rates, strict=True):
            on_good, on_low = good + self.per_time * (t - since), low + self.low_per_time * (t - since)
            if on_good >= most_accept or on_low >= most_accept:
                break
            rate = (count + 1) / t if fitted is None else fitted
            margin = 1 - rate / self.bad_rate
            from_fit = fit_purse * (1 - (1 - _FIT_SHARE * margin)) if margin > 0 else 0.0
            steady = reserve * -expm1(-_RESERVE_POWER * log1p(1 / (count + 1)))
            on_good = log_add(on_good - self.per_failure, (from_fit + steady) * (1 - _ON_LOW))
            on_low = log_add(on_low - self.low_per_failure, (from_fit + steady) * _ON_LOW)
            for_reject = reject_purse * (1 - FIT_KEEPS) if rate >= high_rate else 0.0
            theirs = reject - self.per_allowed * (self.good_rate * (t - since)) + self.per_failure
            theirs = log_add(theirs, PURSE / ((count + 1) * (count + 2)) + for_reject)
            if on_good >= most_accept or on_low >= most_accept or theirs >= self._reject_out_of_reach:
                break
            since, good, low, reject, count = t, on_good, on_low, theirs, count + 1
            fit_purse, reserve, reject_purse = fit_purse - from_fit, reserve - steady, reject_purse - for_reject
        return SplitStakes(since, good, low, fit_purse, reserve, fixed_at, reject, reject_purse), count - failures

    def after_fix(self, memory: SplitStakes, t: float, failures: int) -> SplitStakes:
        # With no failure since the last fix, its stake is intact. Also, a run passes on only the first of the fixes
        # between two events, so a report of progress between them would otherwise move the result.
        if min(memory.since, t) <= memory.fixed_at:
            return memory
        good, low, reject = self._stakes(memory, t)
        # Frequent fixes each take little, so the reserve falls as a power of t, however many there are.
        deposit = memory.reserve * _FIX_SHARE * (t - memory.fixed_at) / (t + _FIX_WAIT / self.bad_rate)
        return memory._replace(
            since=t,
            good=log_add(good, deposit * (1 - _ON_LOW)),
            low=log_add(low, deposit * _ON_LOW),
            reserve=memory.reserve - deposit,
            fixed_at=t,
            reject=reject,
        )

    def winner(self, memory: SplitStakes, t: float, failures: int) -> Side | None:
        if max(memory.good, memory.low) < self._accept_out_of_reach and memory.reject < self._reject_out_of_reach:
            return None  # nearly always so, and much quicker to see
        return super().winner(memory, t, failures)

    def evidence(self, memory: SplitStakes, t: float, failures: int) -> Sides:
        good, low, reject = self._stakes(memory, t)
        in_play = max(good, low) + log1p(exp(-abs(good - low)))
        return Sides(
            log_add(in_play, memory.fit_purse + memory.reserve) / self.accept_at,
            self._reject_evidence(reject, memory.reject_purse, failures),
        )

    def bounds(self, memory: SplitStakes, t: float, failures: int) -> Sides:
        good, low, reject = self._stakes(memory, t)
        fewer = _steps_to(self._to_accept(memory), good, self.per_failure, low, self.low_per_failure)
        return Sides(failures - fewer, self._reject_bound(reject, memory.reject_purse, failures))

    def crossing(self, memory: SplitStakes, t: float, failures: int) -> Crossing:
        wait = _steps_to(self._to_accept(memory), memory.good, self.per_time, memory.low, self.low_per_time)
        return Crossing(memory.since + wait, "accept")
