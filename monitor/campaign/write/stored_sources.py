"""A stored run's sources inside a write transaction. Only those that the batch touches are read and written."""

import math
from collections.abc import Iterator

from monitor.campaign.write import clock_events
from monitor.core import limits
from monitor.core.errors import too_many
from monitor.core.ids import BY_THE_SERVICE
from monitor.engine import codec, sifting
from monitor.engine.beginning import Setting
from monitor.engine.entries import Entry
from monitor.engine.exposure.source import Meter, is_metered, read_source
from monitor.engine.exposure.wall_clock import WallClock
from storage import sources
from storage.transaction import SourceRow, Transaction


def meter_in(row: SourceRow) -> Meter:
    return codec.decode(Meter, row.meter)


class StoredSources:
    def __init__(self, tx: Transaction, component: int, run: int, setting: Setting, now: float) -> None:
        self._tx, self._component, self._run, self.setting, self._now = tx, component, run, setting, now
        self._meters: dict[str, Meter] = {}
        self._arrived: dict[str, float | None] = {}
        self._stale: set[str] = set()
        self._unmerged: dict[str, float] = {}  # by source, the age from which its incidents must be merged afresh
        self._count: int | None = None  # of its sources, once a new one has made it matter
        self._modes: set[str] = set()
        self._mode_count: int | None = None

    @property
    def is_stale(self) -> bool:
        return bool(self._stale or self._unmerged)

    def meter(self, source: str) -> Meter:
        if source not in self._meters:
            row = self._tx.source(self._component, source, self._run)
            if row and row.run == self._run:
                self._meters[source], self._arrived[source] = meter_in(row), row.arrived
                return self._meters[source]
            self._count = (
                sources.source_count(self._tx, self._component, self._run) if self._count is None else self._count
            ) + 1
            if self._count > limits.SOURCES:
                raise too_many("source", limits.SOURCES)
            self._meters[source], self._arrived[source] = Meter.begin(meter_in(row).last_reading if row else None), None
        return self._meters[source]

    def take(self, entry: Entry) -> Entry:
        """The entry with what it adds. If its source has to be read again first, that is left for `read_again`."""
        if entry.mode is not None and entry.mode not in self._modes:
            self._add_mode(entry.mode)
        if entry.source is None or not is_metered(entry):
            return entry
        meter = self.meter(entry.source)
        if entry.origin not in BY_THE_SERVICE:
            self._arrived[entry.source] = self._now
        if entry.source in self._stale or not meter.is_next(entry):
            self._stale.add(entry.source)
            return entry
        is_behind, source = meter.is_behind(entry), entry.source
        entry = meter.read(entry, self.setting)
        if is_behind and self.setting.plan.merge_within:
            self._unmerged[source] = min(entry.age or 0.0, self._unmerged.get(source, math.inf))
        return entry

    def _add_mode(self, mode: str) -> None:
        self._modes.add(mode)
        if self._tx.add_mode(self._component, self._run, mode):
            known = self._mode_count
            self._mode_count = sources.mode_count(self._tx, self._component, self._run) if known is None else known + 1
            if self._mode_count > limits.MODES:
                raise too_many("mode", limits.MODES)

    def forget(self, source: str) -> None:
        """Have all of the source's entries read again."""
        self._stale.add(source)

    def forget_all(self) -> None:
        self._stale |= {row.source for row in sources.rows(self._tx, self._component, self._run)} | self._meters.keys()

    def read_again(self) -> float:
        """Bring the stale sources' entries, which must all be stored, up to date. Returns the first changed key."""
        first, plan = math.inf, self.setting.plan
        for source in sorted(self._stale | self._unmerged.keys()):
            meter = self.meter(source)
            if source in self._stale:
                stored = self._entries(source)
                self._meters[source], read = read_source(stored, meter.carried, self.setting)
            else:
                age = self._unmerged[source]
                stored = self._entries(source, sifting.looks_back_to(age, plan.merge_within or 0.0))
                read = meter.merge_from(age, stored, plan)
            changed = [new for old, new in zip(stored, read, strict=True) if old != new]
            sources.rederive(self._tx, self._component, [entry._asdict() for entry in changed])
            first = min([first, *(entry.key for entry in changed)])
        self._stale.clear()
        self._unmerged.clear()
        return first

    def _entries(self, source: str, from_age: float | None = None) -> list[Entry]:
        rows = sources.entries_of(self._tx, self._component, self._run, source, from_age)
        return [entry for entry in map(Entry._make, rows) if is_metered(entry)]

    def save(self) -> None:
        self._tx.save_sources(self._component, self._rows())

    def _rows(self) -> Iterator[SourceRow]:
        for source, meter in self._meters.items():
            arrived, clock = self._arrived[source], meter.wall
            due = (
                clock_events.silent_at(clock, self.setting.plan, arrived)
                if clock and clock.state == "running"
                else math.inf
            )
            text = codec.encode(meter)
            yield SourceRow(
                source, self._run, text, arrived, clock.state if clock else None, due if math.isfinite(due) else None
            )

    def running(self, due_by: float | None = None) -> Iterator[tuple[str, WallClock]]:
        """The sources whose wall clocks run, or only those that fall silent by `due_by`."""
        self.save()
        for row in sources.rows(self._tx, self._component, self._run, "running", due_by):
            if clock := self.meter(row.source).wall:
                yield row.source, clock
