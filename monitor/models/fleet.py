"""Several units, each on its own age, and what they show with no model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from monitor.models.data import Array
from monitor.models.pooled import Pooled

Stretch = tuple[float, float, int]  # from an age, to an age (the same for exact times), and its failures
_MOST_ROWS = 1000


@dataclass(frozen=True)
class Fleet:
    """Unit `unit[i]` had `count[i]` failures between the ages `start[i]` and `end[i]`, in order of `end`."""

    unit: NDArray[np.intp]
    start: Array
    end: Array
    count: Array
    ages: Array  # to which each unit was watched
    blur: Array  # for each unit, the variance of a failure's age within the stretch that reports it

    @classmethod
    def of(cls, histories: Sequence[Sequence[Stretch]]) -> Self:
        """Each history holds its stretches with no failure too, and so reaches the unit's present age."""
        unit = np.repeat(np.arange(len(histories)), [len(history) for history in histories])
        start, end, count = np.array([row for history in histories for row in history], dtype=float).T
        ages = np.zeros(len(histories))
        np.maximum.at(ages, unit, end)
        cubes = np.bincount(unit, ((end - start) / np.where(ages > 0, ages, 1)[unit]) ** 3)
        has_times = np.bincount(unit, count * (start == end)) > 0
        rows = np.lexsort((start, end))
        rows = rows[count[rows] > 0]
        return cls(unit[rows], start[rows], end[rows], count[rows], ages, np.where(has_times, 0, cubes * ages**2 / 12))

    @cached_property
    def data(self) -> Pooled:
        ages, units = np.unique(self.ages[self.ages > 0], return_counts=True)
        return Pooled(self.start, self.end, self.count, float(self.ages.max()), ages=ages, units=units.astype(float))

    def watched_at(self, ages: Array | float) -> Any:
        """How many units reached each age."""
        return len(self.ages) - np.searchsorted(np.sort(self.ages), ages)

    def laplace(self) -> dict[str, float] | None:
        """Positive when failures come late in their own unit's life. Units may differ in how often they fail."""
        ages, count = self.ages[self.unit], self.count * (self.ages[self.unit] > 0)
        # A failure that ended its unit's watch says nothing of the trend.
        last = np.flatnonzero((self.start == ages) & (ages > 0))
        count[last[np.unique(self.unit[last], return_index=True)[1]]] -= 1
        spread = ages**2 / 12 - self.blur[self.unit]
        count[spread <= 1e-9 * ages**2] = 0  # nor does one count over a whole life
        variance = float(count @ spread)
        if count.sum() < 3 or not variance > 0:
            return None
        score = float(count @ (self.start + self.end - ages)) / 2 / math.sqrt(variance)
        return {"statistic": score, "p": 2 * NormalDist().cdf(-abs(score))}

    def mcf(self) -> list[dict[str, float]]:
        """The mean cumulative function, with Lawless and Nadeau's standard error.

        A count is spread evenly over its stretch. At the stretch's end it would be shared among too few units.
        """
        grid = np.unique(np.concatenate([[0], self.start, self.end, self.ages]))
        first, last, leaves = (np.searchsorted(grid, ages) for ages in (self.start, self.end, self.ages))
        width, watched = np.diff(grid, prepend=0), self.watched_at(grid)
        exact = self.end - self.start <= 1e-9 * self.end
        rate = np.divide(self.count, self.end - self.start, out=np.zeros(len(exact)), where=~exact)
        change = np.bincount(first, rate, len(grid)) - np.bincount(last, rate, len(grid))
        spread = np.append(0, np.maximum(np.cumsum(change), 0)[:-1]) * width
        step = (np.bincount(last, self.count * exact, len(grid)) + spread) / watched
        # Each unit's part of the mean is set against the part that an average unit would have had.
        mean, average, weight = np.cumsum(step), np.cumsum(step / watched), np.cumsum(width / watched)
        part = np.where(exact, self.count / watched[last], rate * (weight[last] - weight[first]))
        shown = np.union1d(last, first[first > 0])
        if len(shown) > _MOST_ROWS:
            shown = shown[np.linspace(0, len(shown) - 1, _MOST_ROWS).astype(int)]
        parts, done, rows = np.zeros(len(self.ages)), 0, []
        for at, upto in zip(shown, np.searchsorted(last, shown, side="right"), strict=True):
            np.add.at(parts, self.unit[done:upto], part[done:upto])
            done = upto
            gaps, midway = parts - average[np.minimum(leaves, at)], upto + np.flatnonzero(first[upto:] < at)
            gaps[self.unit[midway]] += rate[midway] * (weight[at] - weight[first[midway]])
            rows.append({"t": float(grid[at]), "mean": float(mean[at]), "error": math.sqrt(np.square(gaps).sum())})
        return rows
