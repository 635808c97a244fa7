"""One type for exact failure times, counts, or both."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Data:
    """`count[i]` failures between `start[i]` and `end[i]` (equal for exact times), in order, watched to `t`."""

    start: Array
    end: Array
    count: Array
    t: float
    reports: Array | None = None  # when counts were reported, those of zero too

    pooled: ClassVar[bool] = False

    @classmethod
    def of(cls, triples: ArrayLike, t: float) -> Self:
        start, end, count = np.asarray(triples, dtype=float).reshape(-1, 3).T
        return cls(start, end, count, t)

    @classmethod
    def unpack(cls, packed: bytes, t: float) -> Self:
        return cls.of(np.frombuffer(packed, dtype="<f8"), t)

    @classmethod
    def from_times(cls, times: ArrayLike, t: float) -> Self:
        ordered = np.sort(np.asarray(times, dtype=float))
        return cls(ordered, ordered, np.ones_like(ordered), t)

    @cached_property
    def failures(self) -> int:
        return int(self.count.sum())

    @property
    def watched(self) -> tuple[Array, Array]:
        """The ages at which watching ended, and for how many units at each."""
        return np.array([self.t]), np.ones(1)

    @property
    def exposure(self) -> float:
        ages, units = self.watched
        return float(ages @ units)

    @property
    def size(self) -> int:
        """What the cost of a likelihood goes by."""
        return max(len(self.end), len(self.watched[0]))

    @cached_property
    def intervals(self) -> int:
        """Into how many the rows cut the time watched; it stops counting once there are enough for any model."""
        return len({0, self.t, *self.start[:9].tolist(), *self.end[:9].tolist()}) - 1

    @cached_property
    def exact(self) -> NDArray[np.bool_]:
        return np.asarray(self.start == self.end)

    @cached_property
    def time_sum(self) -> float:
        """Counted failures stand at their stretch's midpoint."""
        return float((self.count * (self.start + self.end)).sum() / 2)

    @cached_property
    def points(self) -> Array:
        """The times at which N(t) was observed: each failure or, for counts, the end of each stretch."""
        if self.exact.all():
            return np.unique(self.end)
        quiet = [self.t] if self.reports is None else self.reports
        times = np.unique(np.concatenate([self.start, self.end, quiet]))
        return times[times > 0]

    @cached_property
    def ends_at_a_failure(self) -> bool:
        return bool(len(self.end) and self.start[-1] == self.t)

    def count_by(self, times: Array) -> Array:
        return np.asarray(np.append(0, np.cumsum(self.count))[np.searchsorted(self.end, times, side="right")])

    def until(self, t: float) -> "Data":
        return self.first(int(np.searchsorted(self.end, t, side="right")), t)

    def first(self, rows: int, t: float) -> "Data":
        return Data(self.start[:rows], self.end[:rows], self.count[:rows], t)

    def up_to(self, failures: int, t: float) -> "Data":
        return self.first(int(np.searchsorted(np.cumsum(self.count), failures, side="right")), t)

    def grouped(self, most: int) -> "Data":
        """At most `most` rows, by counting neighbours together. It loses little when there are many."""
        if len(self.end) <= most:
            return self
        first = np.unique(np.linspace(0, len(self.end), most, endpoint=False).astype(int))
        end = self.end[np.append(first[1:], len(self.end)) - 1]
        return Data(np.append(0.0, end[:-1]), end, np.add.reduceat(self.count, first), self.t)
