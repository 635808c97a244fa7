"""Staking scheme 1 of docs/methods.md. Stored runs name it, so its constants must not change."""

from collections.abc import Iterable
from math import exp, log, log1p
from typing import NamedTuple

from monitor.core.results import Side
from monitor.engine.plan import Plan
from monitor.engine.rules.base import Crossing, Fitted, Sides
from monitor.engine.rules.bettors import FIT_KEEPS, IN_PLAY, PURSE, Bettors, fitted_rate, log_add, steady_deposit

_new = tuple.__new__  # half the time of calling the class


class Stakes(NamedTuple):
    """The steady purses need no place here: after k failures each holds 1/(k + 1) of what it began with."""

    since: float = 0.0  # the last failure
    accept: float = log(IN_PLAY)  # the log of each side's stake then
    reject: float = log(IN_PLAY)
    accept_purse: float = PURSE  # each side's fit purse
    reject_purse: float = PURSE


class Scheme1(Bettors[Stakes]):
    memory_type = Stakes

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._accept_out_of_reach, self._beta = self.accept_at - log(2), plan.beta

    def _stakes(self, memory: Stakes, t: float) -> tuple[float, float]:
        """The log of the accept and of the reject stake, at a time with no failure since the last."""
        return (
            memory.accept + self.per_time * (t - memory.since),
            memory.reject - self.per_allowed * self._allowed_failures(memory.since, t),
        )

    def _to_accept(self, memory: Stakes, failures: int) -> float:
        """The log stake with which that side, purses included, reaches its threshold."""
        return self.accept_at + log1p(-(PURSE / (failures + 1) + memory.accept_purse) * self._beta)

    def observe(self, memory: Stakes, t: float, failures: int, added: int, fit: Fitted) -> Stakes:
        accept, reject = self._stakes(memory, t)
        rate, steady = fitted_rate(fit, t, failures), steady_deposit(failures, added)
        fitted = memory.accept_purse * (1 - FIT_KEEPS**added) if rate <= self.bad_rate else 0.0
        accept = log_add(accept - added * self.per_failure, steady + fitted)
        reject, reject_purse = self._bet_on_reject(reject, memory.reject_purse, t, steady, added, rate)
        return _new(Stakes, (t, accept, reject, memory.accept_purse - fitted, reject_purse))

    def observe_streak(
        self, memory: Stakes, times: list[float], failures: int, rates: Iterable[float | None]
    ) -> tuple[Stakes, int]:
        since, accept, reject, accept_purse, reject_purse = memory
        if since < self.until:
            return memory, 0
        per_time, per_failure, per_allowed = self.per_time, self.per_failure, self.per_allowed
        good_rate, bad_rate, high_rate = self.good_rate, self.bad_rate, self._rejects_from * self.good_rate
        most_accept, most_reject, share = self._accept_out_of_reach, self._reject_out_of_reach, 1 - FIT_KEEPS
        count = failures
        # The steps of `observe`, spelt out, since its calls take more time than its arithmetic.
        for t, fitted in zip(times, rates, strict=True):
            ours = accept + per_time * (t - since)
            theirs = reject - per_allowed * (good_rate * (t - since)) + per_failure
            if ours >= most_accept:
                break
            rate, steady = (count + 1) / t if fitted is None else fitted, PURSE / ((count + 1) * (count + 2))
            for_accept = accept_purse * share if rate <= bad_rate else 0.0
            for_reject = reject_purse * share if rate >= high_rate else 0.0
            ours, cash = ours - per_failure, steady + for_accept
            ours = ours + log1p(cash * exp(-ours)) if ours > 0 else log(exp(ours) + cash)
            cash = steady + for_reject
            theirs = theirs + log1p(cash * exp(-theirs)) if theirs > 0 else log(exp(theirs) + cash)
            if ours >= most_accept or theirs >= most_reject:
                break
            since, accept, reject, count = t, ours, theirs, count + 1
            accept_purse, reject_purse = accept_purse - for_accept, reject_purse - for_reject
        return _new(Stakes, (since, accept, reject, accept_purse, reject_purse)), count - failures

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
        wait = (self._to_accept(memory, failures) - memory.accept) / self.per_time
        return _new(Crossing, (memory.since + wait, "accept"))
