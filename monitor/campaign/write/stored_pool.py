"""A pooled run inside a write transaction. It moves only the spots that the batch's entries bear on.

What it stores is always what `placing.lay_out` would make of the whole log, which `verify` checks.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import cast

from monitor.campaign import streams
from monitor.campaign.snapshots import SNAPSHOT_EVERY
from monitor.campaign.write.stored_sources import StoredSources
from monitor.engine import codec
from monitor.engine.entries import Entry, Spot
from monitor.engine.exposure import placing
from monitor.engine.exposure.line import Line, LookBack
from monitor.engine.exposure.placing import Checkpoint, LinePart, Pool, Spans
from monitor.engine.exposure.source import UNNAMED
from monitor.engine.exposure.sweep import Point
from monitor.engine.run import Run
from storage import pooling
from storage.transaction import Row

_ANY_STEP = 2**62


@dataclass
class _Reach:
    """How far back a source must be read again."""

    position: tuple[float, int]  # of its earliest new entry
    step: float = math.inf
    age: float = math.inf

    def widen(self, back: LookBack) -> None:
        self.step, self.age = min(self.step, back.step), min(self.age, back.age)


class StoredPool:
    def __init__(self, sources: StoredSources, kind: type[Line], stored: str | None) -> None:
        self._sources, self._kind = sources, kind
        self._tx, self._its = sources.tx, (sources.component, sources.run)
        self.pool = codec.decode(Pool, stored) if stored else Pool()
        self._last_cost = 0  # rows that were read to catch up
        self._begin_again()

    def _begin_again(self) -> None:
        self.waiting = 0  # entries since it last caught up
        self._is_lost = False
        self._on_record, self._highest = self.pool.total.value, dict[str, float | None]()
        self._stale: dict[str, _Reach] = {}
        self._wear = self._sources.setting.plan.wear
        self._change = Spans(self._wear)
        self._unplaced: dict[int, tuple[Entry, Spot]] = {}  # by seq
        self._dropped: list[int] = []
        self._checkpoints: list[Row] = []
        self._redo_from: Point | None = None  # the first stored spot whose entry has changed

    @property
    def is_due(self) -> bool:
        """Whether to catch up in mid-batch. That keeps memory small, and at most doubles the work."""
        return self.waiting > self._last_cost and not self._is_lost

    def forget(self) -> None:
        """Have the whole run laid out again."""
        self._is_lost, self.waiting = True, self.waiting + 1

    def take(self, entry: Entry) -> Entry:
        """The entry with as much as can be said of it yet."""
        self.waiting += 1
        setting, source = self._sources.setting, entry.source or UNNAMED
        if entry.kind == "fix":
            entry = self.pool.receive(entry, 0.0, self._on_record, setting)
            self._unplaced[entry.seq] = entry, placing.own_spot(entry, self._wear)
            return entry
        line = self._sources.state(source, self._kind)
        self._is_lost = self._is_lost or line.upsets_all(entry)
        if self._is_lost:
            return entry
        gain, self._highest[source] = line.gain_by(entry, self._highest.get(source))
        self._on_record += self._wear.credit(entry.source, self._highest[source] or 0.0, gain)
        entry = self.pool.receive(entry, gain, self._on_record, setting)
        position = (entry.moment or 0.0, entry.seq)
        if reach := self._stale.get(source):
            reach.position = min(reach.position, position)
        elif not line.is_next(entry):
            self._stale[source] = _Reach(position)
        else:
            try:
                (entry,), spots, checkpoints = placing.read_next(line, entry, setting)
            except LookBack as back:
                self._stale[source] = _Reach(position, back.step, back.age)
            else:
                self._change.add_entry(entry)
                self._unplaced.update((spot.seq, (entry, spot)) for spot in spots)
                self._checkpoints += [(source, *checkpoint) for checkpoint in checkpoints]
        return entry

    def catch_up(self, run: Run, rewind: Callable[[Point], Run]) -> Iterator[Entry]:
        """The entries that the run has yet to take. All of the batch's must be stored by now.

        `rewind` takes the run back to before a point, and is called first if it is called at all.
        """
        if self._is_lost:
            self.lay_out(self._sources.carried())
            yield from streams.spotted(self._tx, *self._its, rewind((-math.inf, 0)))
        else:
            self._last_cost = 0
            pooling.add_checkpoints(self._tx, self._its[0], self._checkpoints)
            for source, reach in sorted(self._stale.items()):
                self._read_again(source, reach)
            self.pool.add(self._change)
            new = self._place_new()
            if (point := self._first_to_change(run, new)) is None:
                yield from new
            else:
                yield from self._shifted(rewind(point))
        self._begin_again()

    def lay_out(self, carried: dict[str, float]) -> None:
        """Work out everything from the log, which is held in memory meanwhile."""
        stored = list(streams.logged(self._tx, *self._its))
        layout = placing.lay_out(self._kind, stored, carried, self._sources.setting)
        self.pool, self._last_cost = layout.pool, len(stored)
        self._sources.put_all(layout.lines)
        self._sources.rederive(stored, layout.entries)
        pooling.clear(self._tx, *self._its)
        pooling.add_spots(self._tx, *self._its, layout.spots)
        rows = ((source, *each) for source, its in layout.checkpoints.items() for each in its)
        pooling.add_checkpoints(self._tx, self._its[0], rows)

    def _read_again(self, source: str, reach: _Reach) -> None:
        while True:
            line, rows = self._since_checkpoint(source, reach)
            step, stored = line.steps, [Entry._make(event) for event, _ in rows]
            if not step:
                line.foresee(sorted(stored))
            try:
                failures = self._sources.state(source, self._kind).failures
                reading = placing.read_again(line, stored, failures, self._sources.setting)
                break
            except LookBack as back:
                reach.widen(back)
        self._sources.put(source, line)
        self._sources.rederive(stored, reading.entries)
        pooling.drop_checkpoints(self._tx, self._its[0], source, step)
        pooling.add_checkpoints(self._tx, self._its[0], ((source, *each) for each in reading.checkpoints))
        self._note_changes(stored, [Spot._make(spot) if spot else None for _, spot in rows], reading)

    def _since_checkpoint(self, source: str, reach: _Reach) -> tuple[Line, list[pooling.EventRows]]:
        moment, seq = reach.position
        limits = {"step": min(reach.step, _ANY_STEP), "age": reach.age, "moment": moment, "seq": seq}
        if row := pooling.checkpoint_before(self._tx, self._its[0], source, **limits):
            checkpoint = Checkpoint._make(row)
            line, moment, seq = codec.decode(self._kind, checkpoint.line), checkpoint.moment, checkpoint.seq
        else:
            line, moment, seq = self._kind(carried=self._sources.state(source, self._kind).carried), -math.inf, 0
        rows = pooling.of_source(self._tx, *self._its, source, moment, seq)
        self._last_cost += len(rows)
        return line, rows

    def _note_changes(self, stored: list[Entry], stored_spots: list[Spot | None], reading: LinePart) -> None:
        spots = {spot.seq: spot for spot in reading.spots}
        for old, old_spot, new in zip(stored, stored_spots, reading.entries, strict=True):
            if (old.advance, old.since, old.unvouched) != (new.advance, new.since, new.unvouched):
                self._change.add_entry(old, -1)
                self._change.add_entry(new)
            spot = spots.get(new.seq)
            has_moved = not new.needs_spot or (spot and not (old_spot and old_spot.is_at(spot)))
            if old_spot and (has_moved or old != new):
                self._redo_from = min(self._redo_from or old_spot[:2], old_spot[:2])
            if has_moved:
                self._dropped += [new.seq] if old_spot else []
                self._unplaced.pop(new.seq, None)
                if spot:
                    self._unplaced[new.seq] = new, spot

    def _place_new(self) -> list[Entry]:
        """Store the spots that are new or have moved, and return their entries in order."""
        pooling.drop_spots(self._tx, self._its[0], self._dropped)
        if not self._unplaced:
            return []
        entries, spots = zip(*self._unplaced.values(), strict=True)
        (moment, turn), later = min(map(placing.begins, spots)), Spans(self._wear)
        for row in pooling.spans_after(self._tx, *self._its, moment, math.ceil(turn)):
            later.add(cast(placing.Advance, row))
        self._last_cost += max(0, len(later.all) - self.waiting)
        found = placing.place(spots, later, self.pool)
        pooling.add_spots(self._tx, *self._its, found)
        return sorted(map(placing.placed, entries, found))

    def _first_to_change(self, run: Run, new: list[Entry]) -> Point | None:
        """The point from which the run must be judged again, or None if it can simply go on."""
        last, points = run.state.last, [self._redo_from] if self._redo_from else []
        if last and (changed := self._change.all + self._change.unvouched):
            points += [point for point in [min(span.begins for span in changed)] if point < last[:2]]
        is_behind = any(entry.spot and entry.spot.start < run.state.t for entry in new)
        if new and (points or is_behind or (last and new[0][:3] < last[:3])):
            points.append(new[0][:2])
        return min(points, default=None)

    def _shifted(self, run: Run) -> Iterator[Entry]:
        """The entries from where the run stands, with their spots moved by the batch's change."""
        after = run.state.last[:3] if run.state.last else pooling.BEFORE_ALL
        for page in pooling.spots_after(self._tx, *self._its, after):
            spots = [Spot._make(spot) for _, spot in page if spot]
            old = [spot for spot in spots if spot.seq not in self._unplaced]
            shifted = placing.shift(old, self._change, self.pool)
            moved = {new.seq: new for new, was in zip(shifted, old, strict=True) if new != was}
            pooling.move_spots(self._tx, self._its[0], moved.values())
            self._last_cost += max(0, len(old) - SNAPSHOT_EVERY)
            for (event, _), spot in zip(page, spots, strict=True):
                yield placing.placed(Entry._make(event), moved.get(spot.seq, spot))
