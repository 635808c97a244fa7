"""Exposure and failures along an axis, packed as a few numbers each."""

import math
from array import array
from bisect import bisect_right
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_WIDTH = 6  # the fields of `Portions`, and the furthest end so far


class PortionKind(IntEnum):
    STRETCH = 0  # from one reading of a source to its next; cells end where these do
    BEND = 1  # the same, but it ends at a failure of the new run, which must not choose where cells end
    FIRST = 2  # a source's first reading, which covers an unknown time
    MOMENT = 3  # failures that bring no exposure


class Portions(NamedTuple):
    """Each is spread evenly from its start to its end. One at a known moment has no length."""

    start: Floats
    end: Floats
    exposure: Floats
    failures: Floats
    kind: Floats

    def where(self, wanted: NDArray[np.bool_]) -> "Portions":
        return Portions(*(column[wanted] for column in self))


class PortionLog:
    """Portions in the order of a log, which is close to that of their ends."""

    def __init__(self) -> None:
        self._packed = array("d")
        self._longest = 0.0

    def __len__(self) -> int:
        return len(self._packed) // _WIDTH

    @property
    def furthest(self) -> float:
        return self._packed[-1] if self._packed else -math.inf

    def add(self, start: float, end: float, exposure: float, failures: float, kind: PortionKind) -> None:
        furthest = max(end, self.furthest)
        self._longest = max(self._longest, furthest - start)
        self._packed.extend((start, end, exposure, failures, kind, furthest))

    def rows(self, first: int, last: int | None = None) -> Floats:
        return np.array(self._packed[first * _WIDTH : None if last is None else last * _WIDTH]).reshape(-1, _WIDTH)

    def cut(self, length: int) -> Floats:
        """Take off all but the first `length`, and return them."""
        rows = self.rows(length)
        del self._packed[length * _WIDTH :]
        return rows

    def first_change(self, length: int, before: Floats) -> float:
        """The earliest point at which those after the first `length` differ from what they were `before`."""
        now = self.rows(length)
        both = min(len(now), len(before))
        differ = np.flatnonzero((now[:both] != before[:both]).any(axis=1))
        same = differ[0] if len(differ) else both
        return float(min(rows[same:, 0].min(initial=math.inf) for rows in (now, before)))

    def between(self, after: float, until: float = math.inf, length: int | None = None) -> Portions:
        """Those of the first `length` that end past `after` and start by `until`."""
        furthest = np.frombuffer(self._packed)[_WIDTH - 1 :: _WIDTH][:length]
        first, last = (bisect_right(furthest, point) for point in (after, until + 2 * self._longest))
        found = Portions(*self.rows(first, last).T[:-1])
        return found.where((found.end > after) & (found.start <= until))
