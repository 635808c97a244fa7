"""The pooled exposure at given moments: the sum of every source's line there."""

import heapq
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

Point = tuple[float, float]  # a moment, and a turn within it


class Span(NamedTuple):
    """A piece of one source's line."""

    moment: float  # at which it ends
    seq: int
    since: float | None  # None if it comes all at once, in its turn
    amount: float

    @property
    def begins(self) -> Point:
        """The last point that it adds nothing to."""
        return (self.moment, self.seq - 1) if self.since is None else (self.since, math.inf)


@dataclass
class Sum:
    """A sum in twice the precision of a float, so that the order of its terms does not show."""

    high: float = 0.0
    low: float = 0.0

    def add(self, term: float) -> None:
        total = self.high + term
        part = total - self.high
        self.low += (self.high - (total - part)) + (term - part)
        self.high = total

    @property
    def value(self) -> float:
        return self.high + self.low


def exposure_at(points: Sequence[Point], spans: Iterable[Span], total: Sum) -> list[float]:
    """`total` less whatever the spans hold after each point. Spans that end before all the points may be left out."""
    ordered = sorted(spans, key=lambda span: span[:2])
    steps, spread = [s for s in ordered if s.since is None], [s for s in ordered if s.since is not None]
    level, found = replace(total), [0.0] * len(points)
    open_spans: list[tuple[float, float, float, float]] = []  # a heap of −since, moment, amount and slope
    slope, partial, now = Sum(), Sum(), 0.0  # `partial` is what the open spans hold after `now`
    for i in sorted(range(len(points)), key=points.__getitem__, reverse=True):
        moment, turn = points[i]
        while steps and steps[-1][:2] > (moment, math.ceil(turn)):
            level.add(-steps.pop().amount)
        while open_spans and -open_spans[0][0] >= moment:
            _, end, amount, its_slope = heapq.heappop(open_spans)
            level.add(-amount)
            slope.add(-its_slope)
            partial.add(-its_slope * (end - now))
        if open_spans:
            partial.add(slope.value * (now - moment))
        else:
            slope, partial = Sum(), Sum()
        now = moment
        while spread and spread[-1].moment > moment:
            end, _, since, amount = spread.pop()
            if since is None or since >= moment:
                level.add(-amount)
            else:
                heapq.heappush(open_spans, (-since, end, amount, its_slope := amount / (end - since)))
                slope.add(its_slope)
                partial.add(its_slope * (end - moment))
        found[i] = level.value - partial.value
    return found
