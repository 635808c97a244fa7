"""Two runs laid side by side, in cells of calendar time or of their own exposure."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from monitor.analysis.versus.portions import Floats, PortionKind, Portions

_TINY = 1e-200  # a failure at 0 needs some exposure to be paired in


class Shares(NamedTuple):
    """What each cell holds."""

    old_exposure: Floats
    old_failures: Floats
    new_exposure: Floats
    new_failures: Floats


class Cells(NamedTuple):
    ends: Floats
    whole: Shares  # everything
    wary: Shares  # with whatever is unsure left out, or taken against the new run
    early: Floats  # the new run's failures, each count at the start of its stretch
    exposed: Floats  # and without those whose exposure may be missing
    are_dated: bool = True

    def part(self, which: slice) -> "Cells":
        whole, wary = (Shares(*(column[which] for column in shares)) for shares in (self.whole, self.wary))
        return Cells(self.ends[which], whole, wary, self.early[which], self.exposed[which], self.are_dated)

    def scaled(self, factor: float) -> "Cells":
        """The same, with the new run's exposure multiplied."""
        whole, wary = (each._replace(new_exposure=each.new_exposure * factor) for each in (self.whole, self.wary))
        return self._replace(whole=whole, wary=wary)


def _spread(start: Floats, end: Floats, amounts: Floats, edges: Floats) -> Floats:
    """How much lies between each two edges. A cell includes its end, and not its start."""
    size, last = len(edges) + 2, np.searchsorted(edges, end)
    first = np.minimum(np.searchsorted(edges, start, "right"), last)
    is_split = (first < last) & (amounts > 0)
    total = np.zeros(size) + np.bincount(last[~is_split], amounts[~is_split], size)
    start, end, first, last = start[is_split], end[is_split], first[is_split], last[is_split]
    rate = amounts[is_split] / (end - start)
    total += np.bincount(first, rate * (edges[first] - start), size)
    total += np.bincount(last, rate * (end - edges[last - 1]), size)
    is_long = first + 1 < last
    opens, closes, rate = first[is_long] + 1, last[is_long], rate[is_long]
    # Counted apart from the rates, whose sum need not come back to exactly 0.
    inside = np.flatnonzero(np.cumsum(np.bincount(opens, None, size) - np.bincount(closes, None, size)))
    level = np.cumsum(np.bincount(opens, rate, size) - np.bincount(closes, rate, size))
    total[inside] += np.maximum(0.0, level[inside]) * (edges[inside] - edges[inside - 1])
    return total[1 : len(edges)]


def _at_start(portions: Portions, amounts: Floats, edges: Floats) -> Floats:
    at = np.minimum(np.nextafter(portions.start, math.inf), portions.end)
    return _spread(at, at, amounts, edges)


def _shares(old: Portions, new: Portions, edges: Floats) -> Shares:
    amounts = ((side, each) for side in (old, new) for each in (side.exposure, side.failures))
    return Shares(*(_spread(side.start, side.end, each, edges) for side, each in amounts))


def _in_order(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """The starts in order, and how far the stretches up to each reach."""
    order = np.argsort(start, kind="stable")
    return start[order], np.maximum.accumulate(end[order])


def _breaks(side: Portions) -> Floats:
    """Where it begins to report, and where it stops."""
    stretches = side.where(side.start < side.end)
    starts, reach = _in_order(stretches.start, stretches.end)
    gaps = np.flatnonzero(starts[1:] > reach[:-1])
    return np.concatenate([starts[:1], reach[gaps], starts[gaps + 1], reach[-1:]])


def _edges_by_date(old: Portions, new: Portions, after: float) -> Floats:
    """A cell lasts as long as the longest stretch that is open at its start, since only then is a share known."""
    both = Portions(*map(np.concatenate, zip(old, new, strict=True)))
    last, cutting = (
        both.end.max(initial=after),
        both.where((both.kind == PortionKind.STRETCH) & (both.start < both.end)),
    )
    starts, reach = (each.tolist() for each in _in_order(cutting.start, cutting.end))
    edges = [after]
    for stop in np.unique(np.concatenate([_breaks(old), _breaks(new), [last]])).tolist():
        while (edge := edges[-1]) < stop:
            begun = bisect_right(starts, edge)
            if begun and reach[begun - 1] > edge:
                edges.append(min(stop, reach[begun - 1]))
            else:
                edges.append(min(stop, starts[begun]) if begun < len(starts) else stop)
    return np.array(edges)


def by_date(old: Portions, new: Portions, after: float, reported: tuple[float, float]) -> Cells:
    """The cells past `after`. All of the new run's sources have reported on the stretch `reported`."""
    edges = _edges_by_date(old, new, after)
    wary = _shares(old.where(old.kind != PortionKind.FIRST), new.where(new.kind != PortionKind.FIRST), edges)
    is_exposed = (new.kind != PortionKind.MOMENT) | ((reported[0] < new.end) & (new.end <= reported[1]))
    exposed = _spread(new.start, new.end, new.failures * is_exposed, edges)
    return Cells(edges[1:], _shares(old, new, edges), wary, _at_start(new, new.failures, edges), exposed)


def by_exposure(old: Portions, new: Portions, after: float, paired: float, until: float) -> Cells:
    """The cells from `after` to `until`, from the failures alone. Both sides have the exposure up to `paired`."""
    old, new = (side._replace(start=np.maximum(side.start, 0), end=np.maximum(side.end, _TINY)) for side in (old, new))
    points = np.concatenate([old.end, new.start, new.end, np.nextafter(new.end, 0), [paired, until]])
    edges = np.append(after := max(after, 0.0), np.unique(points[(after < points) & (points <= until)]))
    widths = np.diff(edges)
    old_failures, new_failures = (_spread(side.start, side.end, side.failures, edges) for side in (old, new))
    whole = Shares(np.where(edges[1:] <= paired, widths, 0.0), old_failures, widths, new_failures)
    # Of a count that runs past what is paired, only that part is weighed.
    lengths = new.end - new.start
    inside = np.divide(np.clip(paired - new.start, 0, lengths), lengths, out=np.ones(len(lengths)), where=lengths > 0)
    wary = whole._replace(new_failures=_at_start(new, new.failures * inside, edges))
    return Cells(edges[1:], whole, wary, _at_start(new, new.failures, edges), new_failures, are_dated=False)
