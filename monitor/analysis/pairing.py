"""Two runs laid side by side, in cells of calendar time or of their own exposure. See docs/methods.md."""

import heapq
import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from monitor.core.ids import BY_THE_SERVICE
from monitor.core.units import unix_time
from monitor.engine.beginning import Beginning
from monitor.engine.entries import VOID, Entry
from monitor.engine.plan import Plan
from monitor.engine.run import Run

_OUTAGE = 4  # times the gap before, with no more exposure to show for it


class Portion(NamedTuple):
    """Exposure and failures, spread evenly. Failures at a known moment have no length."""

    start: float
    end: float
    exposure: float
    failures: float


class Cell(NamedTuple):
    old_exposure: float
    old_failures: float
    new_exposure: float
    new_failures: float


def _rows(packed: "array[float]", width: int) -> Iterator[list[float]]:
    """The packed rows, in order of their first number."""
    table = np.frombuffer(packed).reshape(-1, width)
    order = np.argsort(table[:, 0], kind="stable")
    for first in range(0, len(order), 256):
        yield from table[order[first : first + 256]].tolist()


class Trail:
    """What a comparison needs of a run, from one pass over its log: a few packed numbers for each event."""

    def __init__(self, plan: Plan, beginning: Beginning, entries: Iterable[Entry], scale: float = 1.0) -> None:
        """`scale` takes its exposure to the unit of the comparison."""
        self.exposure, self.failures, self.unvouched, self.undated = 0.0, 0, 0.0, 0
        self.first, self.last, self.gap = math.inf, -math.inf, 0.0  # its dates, and the gap before the last
        self._own = array("d")  # start, end and count of failures, on its own exposure
        self._settled = 0  # how many of those had come when the exposure last grew
        # By source, since arrival order need not be date order: date, exposure, count, whether a report.
        self._dated: dict[str | None, array[float]] = defaultdict(lambda: array("d"))
        run = Run(plan.without_targets(), beginning)
        for entry in entries:
            run.apply(entry)
            state = run.state
            state.record.tail.clear()
            if entry.void == VOID or entry.kind == "fix" or entry.origin in BY_THE_SERVICE:
                continue
            t, count = max(self.exposure, state.t * scale), state.failures - self.failures
            if count:
                self._own.extend((self.exposure if entry.kind == "progress" else t, t, count))
            if t > self.exposure:
                self._settled = len(self._own) // 3
            self._date(entry, t - self.exposure if entry.advance is None else entry.advance * scale, count)
            self.exposure, self.failures = t, state.failures
            self.unvouched += entry.unvouched or 0.0

    def _date(self, entry: Entry, exposure: float, count: int) -> None:
        if entry.at is None:
            self.undated += bool(exposure or count)
            return
        at = unix_time(entry.at)
        if at > self.last:
            self.gap, self.last = at - self.last if self.last > -math.inf else 0.0, at
        self.first = min(self.first, at)
        if not self.undated:
            self._dated[entry.source].extend((at, exposure, count, entry.kind != "failure"))

    def on_own_exposure(self, drop_stale: bool) -> Iterator[Portion]:
        """Its portions by its own exposure. `drop_stale` leaves out failures since that last grew."""
        done = 0.0
        for start, end, count in islice(_rows(self._own, 3), self._settled if drop_stale else None):
            end = end or self.exposure * 1e-12  # a failure at 0 needs some exposure to be paired in
            if start > done:
                yield Portion(done, start, start - done, 0)
            yield Portion(start, end, end - start, count)
            done = end
        if self.exposure > done:
            yield Portion(done, self.exposure, self.exposure - done, 0)

    def on_calendar(self, drop_stale: bool) -> Iterator[Portion]:
        """Its portions by date. `drop_stale` leaves out failures that their source has not reported exposure for."""
        streams = []
        for source, packed in self._dated.items():
            table = np.frombuffer(packed).reshape(-1, 4)
            until = table[table[:, 1] > 0, 0].max(initial=-math.inf) if drop_stale and source else math.inf
            streams += [_reports(packed, until), _moments(packed, until)]
        return heapq.merge(*streams)


def _moments(packed: "array[float]", until: float) -> Iterator[Portion]:
    return (Portion(at, at, 0, n) for at, _, n, is_report in _rows(packed, 4) if n and not is_report and at <= until)


def _reports(packed: "array[float]", until: float) -> Iterator[Portion]:
    """One source's stretches. Nothing says when its first began, so that one is left out."""
    before, usual = None, None
    for at, exposure, count, is_report in _by_date(packed):
        if at > until:
            return
        if before is not None:
            was_away = usual and is_report and at - before > _OUTAGE * usual[0] and exposure <= 2 * usual[1]
            yield Portion(at - usual[0] if usual and was_away else before, at, exposure, count)
            usual = (at - before, exposure) if is_report else None
        before = at


def _by_date(packed: "array[float]") -> Iterator[list[float]]:
    """What says how far the exposure has got, added up for each date."""
    held: list[float] = []
    for at, exposure, count, is_report in _rows(packed, 4):
        if not (exposure or is_report):
            continue
        if held and held[0] != at:
            yield held
            held = []
        held = held or [at, 0.0, 0.0, 1.0]
        held[1:] = held[1] + exposure, held[2] + count * is_report, held[3] * is_report
    if held:
        yield held


def overlap(old: Trail, new: Trail) -> bool:
    """A run that has only just begun overlaps one whose next report is merely on its way."""
    if old.undated or new.undated or math.inf in (old.first, new.first):
        return False
    earlier, later = sorted((old, new), key=lambda trail: trail.first)
    return later.first < earlier.last or later.last <= earlier.last + 2 * earlier.gap


class _Sweep:
    def __init__(self, stretches: Iterator[Portion]) -> None:
        self._rest, self.next = stretches, next(stretches, None)
        self.open: list[Portion] = []

    def _due(self, end: float) -> Iterator[Portion]:
        while self.next and self.next.start <= end:
            yield self.next
            self.next = next(self._rest, None)

    def reach(self, end: float) -> float:
        """How far towards `end` it reports with no break. It must have a stretch open."""
        reached = max(each.end for each in self.open)
        while reached < end and self.next and self.next.start <= reached:
            self.open.append(self.next)
            reached, self.next = max(reached, self.next.end), next(self._rest, None)
        return min(reached, end)

    def take(self, start: float, end: float) -> tuple[float, float]:
        """The exposure and failures after `start`, up to and at `end`."""
        exposure = failures = 0.0
        left = []
        for each in chain(self.open, self._due(end)):
            length = each.end - each.start
            part = max(0.0, min(end, each.end) - max(start, each.start)) / length if length else float(each.end <= end)
            exposure, failures = exposure + part * each.exposure, failures + part * each.failures
            if each.end > end:
                left.append(each)
        self.open = left
        return exposure, failures


def cells(old: Iterator[Portion], new: Iterator[Portion], on_calendar: bool) -> Iterator[Cell]:
    """Both give their stretches in order of start. Where a side is not reporting, a cell has no exposure of its."""
    sides, start = (_Sweep(old), _Sweep(new)), -math.inf
    while all(side.open or side.next for side in sides):
        if waiting := [side.next.start for side in sides if not side.open and side.next]:
            end = max(waiting)
        else:
            # A share is known only over the coarser side's stretch, and a count only once it is whole.
            ends = [max(each.end for each in side.open) for side in sides]
            counted = [each.end for side in sides for each in side.open if each.failures]
            end = max(ends) if on_calendar else max([min(ends), *counted])
            end = min(side.reach(end) for side in sides)
        yield Cell(*sides[0].take(start, end), *sides[1].take(start, end))
        start = end
