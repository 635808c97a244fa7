"""The table that decides soonest within two risks and a deadline. docs/methods.md derives it.

Times here are in bad MTBFs, or in runs.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from monitor.engine.tables.exact import chances
from monitor.engine.tables.rows import Schedule
from monitor.models.data import Array

_POINTS = 500  # in the band of times around each count's boundaries
_MOST_EXACT_RUNS = 5000  # past this many, a run is too small a step to matter to the induction
_AIM, _NEAR = -3e-4, 2.9e-4  # for the log of a true risk over its nominal one


class DesignProblem(NamedTuple):
    good: float  # the two failure rates
    bad: float
    alpha: float
    beta: float
    deadline: float
    whole_runs: bool

    @property
    def rates(self) -> list[float]:
        """Those over which the duration is averaged."""
        middle = (self.bad - self.good) / math.log(self.bad / self.good)
        worst = min(2 * self.bad, (1 + self.bad) / 2) if self.whole_runs else 2 * self.bad
        return [0.0, self.good / 2, self.good, middle, self.bad, worst]


class Induction:
    """Backward over the counts. Costs are weighted by each rate's density of a path, so that they add up exactly."""

    def __init__(self, problem: DesignProblem) -> None:
        self.problem, rates = problem, np.array(problem.rates[1:])
        self.discrete = problem.whole_runs and problem.deadline <= _MOST_EXACT_RUNS
        # A path with n failures by t has the density exp(n·per_failure − t·per_time).
        self.per_time = -np.log1p(-rates) if self.discrete else rates
        self.per_failure = np.log(rates) + (self.per_time if self.discrete else 0)
        self.log_ratio = float(self.per_failure[3] - self.per_failure[1])
        self.drift = float(self.per_time[3] - self.per_time[1])
        self.reach = 3 - math.log(min(problem.alpha, problem.beta)) + self.log_ratio  # of a boundary's log ratio
        points = max(
            _POINTS, math.ceil(problem.deadline * max(_POINTS * self.drift / (2 * self.reach), 3 * problem.bad))
        )
        self.times = np.arange(problem.deadline + 1) if self.discrete else np.linspace(0, problem.deadline, points + 1)

    def schedule(self, log_a: float, log_b: float) -> Schedule:
        """The best one when a wrong reject costs e^`log_a`, and a wrong accept e^`log_b`."""
        times, even = self.times, log_a - log_b  # where the two verdicts cost the same, as a log ratio
        top = max(0, math.floor((self.drift * times[-1] + even) / self.log_ratio))
        accept_at, reject_by, above, above_from, above_scale = [], [], np.zeros(0), 0, 0.0
        for n in range(top, -1, -1):
            centre = min(max((n * self.log_ratio - even) / self.drift, 0.0), times[-1])
            low, high = np.searchsorted(times, [centre - self.reach / self.drift, centre + self.reach / self.drift])
            low = int(low) if n else 0
            t, scale = times[low : high + 2], float(n * self.per_failure[2] - centre * self.per_time[2])
            logs = np.minimum((n * self.per_failure - scale)[:, None] - self.per_time[:, None] * t, 600)
            density = np.exp(logs)
            reject, accept = density[1] * math.exp(log_a), density[3] * math.exp(log_b)
            # The cost just after one more failure: that of stopping, except where the row above goes on.
            after = np.minimum(reject * math.exp(self.per_failure[1]), accept * math.exp(self.per_failure[3]))
            first, last = max(low, above_from), min(low + len(t), above_from + len(above))
            if first < last:
                after[first - low : last - low] = above[first - above_from : last - above_from] * math.exp(
                    above_scale - scale
                )
            running = (density.sum(axis=0) + (0 if n else math.exp(-scale))) / 6
            solve = self._by_runs if self.discrete else self._continuous
            at, by, going_on = solve(t, running, after, accept, reject if n else np.full(len(t), np.inf))
            accept_at.append(at)
            reject_by.append(by if n else 0.0)
            above, above_from, above_scale = going_on, low, scale
        return _tidy(accept_at[::-1], reject_by[::-1])

    def _continuous(
        self, t: Array, running: Array, after: Array, accept: Array, reject: Array
    ) -> tuple[float, float, Array]:
        flow = running + after
        # Waiting pays for as long as it lowers the cost of a wrong accept faster than it costs.
        at = _last_zero(t, flow / np.maximum(accept, 1e-300) - self.per_time[3])
        stop = float(np.interp(at, t, np.log(np.maximum(accept, 1e-300))))
        # Costs fall about exponentially, so each piece is integrated as an exponential.
        edges, logs = np.minimum(t, at), np.log(np.maximum(flow, 1e-300))
        logs = np.where(t < at, logs, np.interp(at, t, logs))
        rise = np.diff(logs) + 1e-300
        pieces = np.diff(edges) * np.exp(logs[:-1]) * (np.expm1(rise) / rise)
        value = np.where(t < at, np.append(np.cumsum(pieces[::-1])[::-1], 0) + math.exp(stop), accept)
        gain = np.log(np.maximum(reject, 1e-300)) - np.log(np.maximum(value, 1e-300))
        return at, _last_zero(t, gain) if np.isfinite(gain[0]) else 0.0, np.minimum(value, reject)

    def _by_runs(
        self, t: Array, running: Array, after: Array, accept: Array, reject: Array
    ) -> tuple[float, float, Array]:
        step = running[:-1] + after[1:]
        pays = np.flatnonzero(step + accept[1:] < accept[:-1])
        at = int(pays[-1]) + 1 if len(pays) else 0
        value = np.concatenate([np.cumsum(step[:at][::-1])[::-1] + accept[at], accept[at:]])
        rejects = np.flatnonzero(reject <= value)
        return float(t[at]), float(t[rejects[-1]]) if len(rejects) else 0.0, np.minimum(value, reject)


def _last_zero(t: Array, y: Array) -> float:
    """Where `y` last rises through zero; the first time if it is never below, and the last if it ends below."""
    below = np.flatnonzero(y < 0)
    if not len(below) or (i := int(below[-1])) == len(t) - 1:
        return float(t[-1] if len(below) else t[0])
    return float(t[i] + (t[i + 1] - t[i]) * y[i] / (y[i] - y[i + 1]))


def _tidy(accept_at: list[float], reject_by: list[float]) -> Schedule:
    """Rising, and without the rows that no run can reach."""
    accept_at = np.maximum.accumulate(np.maximum(accept_at, 1e-9)).tolist()
    reject_by = np.maximum.accumulate(reject_by).tolist()
    reached = next((n for n in range(1, len(accept_at)) if reject_by[n] >= accept_at[n - 1]), len(accept_at))
    return Schedule(accept_at[:reached], reject_by[:reached])


class TableSearch:
    """Adjusts the two costs until the true risks are at the nominal ones, and remembers the best table within them."""

    def __init__(self, problem: DesignProblem, fallback: Schedule) -> None:
        self.problem, self._induction = problem, Induction(problem)
        self.within = [(-math.inf, fallback)]  # with how closely each meets the risks

    def misses(self, costs: Array) -> Array:
        """The log of each true risk over its nominal one."""
        problem, schedule = self.problem, self._induction.schedule(*costs)
        if problem.whole_runs:
            schedule = _tidy((whole := schedule.in_whole_runs()).accept_at, whole.reject_by).in_whole_runs()
        good, bad = (chances(schedule, rate, whole_runs=problem.whole_runs) for rate in (problem.good, problem.bad))
        misses = np.log([max(good.reject, 1e-300) / problem.alpha, max(bad.accept, 1e-300) / problem.beta])
        if misses.max() <= (0 if problem.whole_runs else -1e-6):
            self.within.append((float(misses.sum()), schedule))
        return np.asarray(misses)

    def by_broyden(self, costs: Array) -> tuple[Array, bool]:
        """The closest costs found, and whether they meet both risks."""
        slopes, off = np.array([[-1.2, 0.2], [0.2, -1.2]]), self.misses(costs) - _AIM
        best = float(abs(off).max()), costs
        for _ in range(15):
            if best[0] < _NEAR:
                break
            step = -np.linalg.lstsq(slopes, off, rcond=None)[0]
            if not 1e-9 < (size := float(abs(step).max())) < 1e6:
                break
            step *= min(1.0, 1.5 / size)
            before, off = off, self.misses(costs := costs + step) - _AIM
            slopes += np.outer(off - before - slopes @ step, step) / (step @ step)
            best = min(best, (float(abs(off).max()), costs), key=lambda tried: tried[0])
        return best[1], best[0] < _NEAR

    def by_nesting(self, costs: Array, precision: float) -> None:
        """Slower, but it needs no smoothness: the costs' ratio evens out the two risks, and their size lowers both."""
        ratio = float(np.clip(costs[0] - costs[1], -1, 1))

        def worst_miss(log_b: float) -> float:
            nonlocal ratio
            tried: list[Array] = []

            def imbalance(log_ratio: float) -> float:
                tried.append(misses := self.misses(np.array([log_b + log_ratio, log_b])))
                return float(np.tanh(misses[0] - misses[1]))

            ratio = _falling_root(imbalance, ratio, precision / 10)
            return min(float(misses.max()) for misses in tried) - _AIM

        _falling_root(worst_miss, float(costs[1]), precision)


def _falling_root(function: Callable[[float], float], guess: float, precision: float) -> float:
    """Where a falling function crosses zero; or the farthest that was tried, if it does not."""
    from scipy.optimize import brentq

    function = cache(function)
    step = 0.1 if (above := function(guess) > 0) else -0.1
    while (function(guess + step) > 0) == above:
        if abs(step) > 4:
            return guess
        guess, step = guess + step, 3 * step
    return float(brentq(function, guess, guess + step, xtol=precision))


def design(problem: DesignProblem, fallback: Schedule) -> Schedule:
    """`fallback` is within the risks and the deadline, so there is always an answer."""
    search = TableSearch(problem, fallback)
    guess = np.log(0.15 * fallback.deadline / np.array([problem.alpha, problem.beta]))
    with np.errstate(all="ignore"):
        costs, met = search.by_broyden(guess)
        if not met and max(closeness for closeness, _ in search.within) < -0.02:
            search.by_nesting(costs, 0.01 if problem.whole_runs else 0.001)
    closest = [schedule for _, schedule in sorted(search.within, key=lambda found: -found[0])]
    distinct = list({str(schedule.rows()): schedule for schedule in closest[:40]}.values())

    def mean_time(schedule: Schedule) -> float:
        return sum(chances(schedule, rate, whole_runs=problem.whole_runs).mean_time for rate in problem.rates)

    return closest[0] if met else min(distinct[:4], key=mean_time)
