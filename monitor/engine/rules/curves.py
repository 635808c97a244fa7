"""Two fixed growth curves (Goutham and Satya Prasad, "An SPRT Procedure for an Ungrouped Data")."""

import math
import random
from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from monitor.core.errors import InputError, MissingError
from monitor.core.results import Side
from monitor.core.text import amount, percent
from monitor.engine.plan import Plan
from monitor.engine.rules.base import Crossing, Deadlines, FailureTimes, Memory, NoMemory, Rule, Sides, Truth
from monitor.models import lookup
from monitor.models.data import Array


class CurveTerms(NamedTuple):
    """The test's terms, from the good and the bad expected count. Both are 0 where there are no counts."""

    log_ratio: float = 0.0  # ln(m1/m0)
    gap: float = 0.0  # m1 − m0


class TwoMeans(Rule[Memory]):
    """A rule that tests N(t) against a good and a bad expected count."""

    @abstractmethod
    def terms(self, memory: Memory, t: float) -> CurveTerms: ...

    def evidence(self, memory: Memory, t: float, failures: int) -> Sides:
        log_ratio, gap = self.terms(memory, t)
        level = failures * log_ratio - gap
        return Sides(level / self.log_b, level / self.log_a)

    def claimed_rate(self, memory: Memory, t: float) -> float:
        """The bad curve's average so far. Its rate at `t` would not do: late on, the good curve's can be higher."""
        log_ratio, gap = self.terms(memory, t)
        return gap / -math.expm1(-log_ratio) / t if log_ratio > 0 and t else 0.0

    def bounds(self, memory: Memory, t: float, failures: int) -> Sides | None:
        log_ratio, gap = self.terms(memory, t)
        if not (log_ratio > 1e-300 and math.isfinite(gap / log_ratio)):
            return None
        return Sides((self.log_b + gap) / log_ratio, (self.log_a + gap) / log_ratio)


class Curves(TwoMeans[NoMemory]):
    memory_type = NoMemory
    tests_targets = False

    @classmethod
    def check_keys(cls, plan: Plan) -> None:
        for key, curve in (("good", plan.good), ("bad", plan.bad)):
            if curve is None:
                raise MissingError('is missing; rule "curves" needs a good and a bad curve', key)
            lookup(plan.model).check(curve, key)

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.good and plan.bad
        self.model, self.good, self.bad = lookup(plan.model), plan.good, plan.bad

    def _terms(self, t: Any) -> tuple[Array, Array]:
        (a0, shape0), (a1, shape1) = self.model.split(self.good), self.model.split(self.bad)
        t = np.maximum(t, self._earliest)  # at zero the ratio is 0/0; this is its limit
        with np.errstate(all="ignore"):
            log_good, log_bad = self.model.log_mean(t, shape0), self.model.log_mean(t, shape1)
            log_ratio = math.log(a1 / a0) + (log_bad - log_good)
            return log_ratio, a1 * np.exp(log_bad) * -np.expm1(-log_ratio)

    def terms(self, memory: NoMemory, t: float) -> CurveTerms:
        log_ratio, gap = self._terms(t)
        return CurveTerms(float(log_ratio), float(gap))

    @cached_property
    def _earliest(self) -> float:
        return min(float(self.model.time_of(1e-9, curve)) for curve in (self.good, self.bad))

    @cached_property
    def _grid(self) -> Array:
        end = max(self.plan.max_time or 1e20, 2 * self._earliest)
        return np.geomspace(self._earliest, end, int(100 * (math.log10(end) - math.log10(self._earliest))) + 2)

    def check(self) -> None:
        log_ratio, gap = self._terms(self._grid)
        wrong = np.flatnonzero(log_ratio < -1e-12)
        if len(wrong) or not (gap > 0).any():
            where = f" (they cross by {amount(self._grid[wrong[0]], self.plan.unit)})" if wrong.any() else ""
            if len(wrong) and wrong[0] == 0:
                where = " (they cross, or are swapped: good starts out above bad)"
            raise InputError(f"the good curve must expect fewer failures than the bad at all times{where}", "good")

    @cached_property
    def _knots(self) -> tuple[Array, Array, Array]:
        """Times between which both bounds are monotone, so that no crossing can hide inside a gap."""

        def height(t: Array, threshold: float) -> Array:
            log_ratio, gap = self._terms(t)
            with np.errstate(all="ignore"):
                return np.asarray(np.nan_to_num(-math.copysign(1, threshold) * (threshold + gap) / log_ratio))

        turns = []
        for threshold in (self.log_b, self.log_a):
            y = height(self._grid, threshold)
            for i in np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:]))[:20]:
                low, high = self._grid[i], self._grid[i + 2]
                for _ in range(6):
                    t = np.linspace(low, high, 66)
                    best = int(height(t[1:-1], threshold).argmax())
                    low, high = t[best], t[best + 2]
                turns.append(low)
        knots = np.union1d(self._grid, turns)
        return knots, *self._terms(knots)

    def _first(self, t: float, failures: int, holds: Callable[[Array], Any]) -> Crossing | None:
        """The first time after `t` at which the log-likelihood ratio is as `holds` asks, and its side."""
        knots, log_ratio, gap = self._knots
        first = int(np.searchsorted(knots, t, side="right"))
        times, log_ratio, gap = knots[first:], log_ratio[first:], gap[first:]
        low, found = t, None
        for _ in range(9):  # each pass narrows it 64 times
            with np.errstate(all="ignore"):
                level = failures * log_ratio - gap
            hits = np.flatnonzero(holds(level))
            if not len(hits):
                break
            low = float(times[hits[0] - 1]) if hits[0] else low
            found = Crossing(float(times[hits[0]]), "accept" if level[hits[0]] < 0 else "reject")
            times = np.linspace(low, found.t, 65)[1:]
            log_ratio, gap = self._terms(times)
        return found

    def crossing(self, memory: NoMemory, t: float, failures: int) -> Crossing | None:
        return self._first(t, failures, lambda level: (level <= self.log_b) | (level >= self.log_a))

    def schedule(self, failures: int) -> Deadlines:
        accept = self._first(0, failures, lambda level: level <= self.log_b)
        rejects = self.evidence(NoMemory(), 0, failures).reject >= 1
        safe = self._first(0, failures, lambda level: level < self.log_a) if rejects else None
        return Deadlines(accept.t if accept else None, safe.t if safe else float(self._grid[-1]) if rejects else None)

    def truths(self) -> list[Truth]:
        return [
            Truth("the bad curve", self._along(self.bad), role="bad"),
            Truth("the good curve", self._along(self.good), role="good"),
        ]

    def _along(self, params: dict[str, float]) -> FailureTimes:
        def times(rng: random.Random) -> Iterator[float]:
            expected = np.zeros(1)
            while True:
                expected = expected[-1] + np.cumsum([rng.expovariate(1) for _ in range(64)])
                yield from map(float, self.model.time_of(expected, params))

        return times

    def claim(self, side: Side) -> str:
        if side == "accept":
            return f"failures follow the good curve, not the bad one (nominal {percent(self.plan.beta)} risk)"
        return f"failures follow the bad curve, not the good one (nominal {percent(self.alpha)} risk)"

    def describe(self) -> str:
        good, bad = (", ".join(f"{k} = {v:g}" for k, v in curve.items()) for curve in (self.good, self.bad))
        return (
            f"The count is tested against two fixed {self.plan.model} curves, good ({good}) and bad ({bad}), with "
            f"nominal risks of {percent(self.alpha)} of rejecting the good and {percent(self.plan.beta)} of "
            f"accepting the bad. It assumes that {self.scatter}, and that failures follow one of the two."
        )
