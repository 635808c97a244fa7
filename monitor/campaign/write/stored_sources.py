"""A stored run's sources inside a write transaction. Only those that the batch touches are read and written."""

import math
from collections.abc import Iterator

import orjson

from monitor.campaign import wall
from monitor.core import limits
from monitor.core.errors import too_many
from monitor.engine.clocks import MONITORS_IDS
from monitor.engine.entries import Entry
from monitor.engine.meters import Meter, Setting, is_metered, read_source
from storage import sources
from storage.transaction import SourceRow, Transaction


def meter_in(row: SourceRow) -> Meter:
    return Meter.decode(orjson.loads(row.meter))


class StoredSources:
    def __init__(self, tx: Transaction, component: int, run: int, setting: Setting, now: float) -> None:
        self._tx, self._component, self._run, self.setting, self._now = tx, component, run, setting, now
        self._meters: dict[str, Meter] = {}
        self._arrived: dict[str, float | None] = {}
        self._stale: set[str] = set()
        self._count: int | None = None  # of its sources, once a new one has made it matter
        self._modes: set[str] = set()
        self._mode_count: int | None = None

    @property
    def is_stale(self) -> bool:
        return bool(self._stale)

    def meter(self, source: str) -> Meter:
        if source not in self._meters:
            row = self._tx.source(self._component, source)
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
        """With what it adds, unless its source has to be read again first."""
        if entry.mode is not None and entry.mode not in self._modes:
            self._add_mode(entry.mode)
        if entry.source is None or not is_metered(entry):
            return entry
        meter = self.meter(entry.source)
        if not entry.id.startswith(MONITORS_IDS):
            self._arrived[entry.source] = self._now
        if entry.source in self._stale or not meter.is_next(entry, self.setting.plan):
            self._stale.add(entry.source)
            return entry
        return meter.read(entry, self.setting)

    def _add_mode(self, mode: str) -> None:
        self._modes.add(mode)
        if self._tx.add_mode(self._component, self._run, mode):
            known = self._mode_count
            self._mode_count = sources.mode_count(self._tx, self._component, self._run) if known is None else known + 1
            if self._mode_count > limits.MODES:
                raise too_many("mode", limits.MODES)

    def forget(self, source: str) -> None:
        """What its entries add is no longer known."""
        self._stale.add(source)

    def forget_all(self) -> None:
        self._stale |= {row.source for row in sources.rows(self._tx, self._component, self._run)} | self._meters.keys()

    def read_again(self) -> float:
        """The stale sources, whose entries must all be stored. Returns the key of the first that changed."""
        first = math.inf
        for source in sorted(self._stale):
            stored = [
                entry
                for entry in map(Entry._make, sources.entries_of(self._tx, self._component, self._run, source))
                if is_metered(entry)
            ]
            self._meters[source], read = read_source(stored, self.meter(source).carried, self.setting)
            changed = [new for old, new in zip(stored, read, strict=True) if old != new]
            sources.rederive(self._tx, self._component, [entry._asdict() for entry in changed])
            first = min([first, *(entry.key for entry in changed)])
        self._stale.clear()
        return first

    def save(self) -> None:
        self._tx.save_sources(self._component, self._rows())

    def _rows(self) -> Iterator[SourceRow]:
        for source, meter in self._meters.items():
            arrived, clock = self._arrived[source], meter.wall
            due = wall.silent_at(clock, self.setting.plan, arrived) if clock and clock.state == "running" else math.inf
            text = orjson.dumps(meter).decode()
            yield SourceRow(
                source, self._run, text, arrived, clock.state if clock else None, due if math.isfinite(due) else None
            )

    def running(self, due_by: float | None = None) -> Iterator[tuple[str, Meter]]:
        self.save()
        for row in sources.rows(self._tx, self._component, self._run, "running", due_by):
            yield row.source, self.meter(row.source)
