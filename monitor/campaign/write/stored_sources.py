"""A stored run's sources and modes inside a write transaction. Only those that the batch touches are read."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeVar, cast

from monitor.campaign.snapshots import inherited, state_in
from monitor.campaign.write import clock_events
from monitor.core import limits
from monitor.core.errors import too_many
from monitor.core.ids import BY_THE_SERVICE
from monitor.engine import codec
from monitor.engine.aliases import Alias
from monitor.engine.beginning import Setting
from monitor.engine.entries import Entry
from monitor.engine.exposure.source import UNNAMED, ClockedSource, SourceState
from monitor.engine.exposure.wall_clock import WallClock
from storage import correcting, sources
from storage.transaction import SourceRow, Transaction

_Kind = TypeVar("_Kind", bound=SourceState)


class StoredSources:
    def __init__(
        self, tx: Transaction, component: int, run: int, setting: Setting, now: float, aliases: Sequence[Alias] = ()
    ) -> None:
        self._aliases = aliases
        self.tx, self.component, self.run, self.setting, self._now = tx, component, run, setting, now
        self.states: dict[str, SourceState] = {}  # those that were asked for
        self._arrived: dict[str, float | None] = {}
        self._stale: set[str] = set()  # those with clocks that must be read again
        self._count: int | None = None  # of its sources, once a new one has made it matter
        self._modes: set[str] = set()
        self._mode_count: int | None = None

    def state(self, source: str, kind: type[_Kind]) -> _Kind:
        """A source of this run. One that is new is made a `kind`."""
        if source not in self.states:
            row = self.tx.source(self.component, source, self.run)
            if row and row.run == self.run:
                self.states[source] = state_in(row)
                self._arrived.setdefault(source, row.arrived)
            else:
                self._make_room(source)
                carried = state_in(row).last_reading if row else None
                if source in (renamed := {name for _, *names in self._aliases for name in names}):
                    carried = self.inherited(sorted(renamed)).get(source)
                self.states[source] = kind(carried=carried)
        return cast(_Kind, self.states[source])

    def inherited(self, only: Sequence[str] | None = None) -> dict[str, float]:
        return inherited(self.tx, self.component, self.run, self._aliases, only)

    def drop_if_unused(self, names: Iterable[str], modes: Iterable[str]) -> None:
        """Forget those of these sources and modes that no stored event has any more."""
        for source in names:
            if correcting.drop_source_if_unused(self.tx, self.component, self.run, source):
                self.states.pop(source, None)
                self._stale.discard(source)
        for mode in modes:
            correcting.drop_mode_if_unused(self.tx, self.component, self.run, mode)
        self._count, self._mode_count, self._modes = None, None, set()

    def _make_room(self, source: str) -> None:
        if self._count is None:
            self._count = sources.source_count(self.tx, self.component, self.run)
        self._count += source != UNNAMED
        if self._count > limits.SOURCES:
            raise too_many("source", limits.SOURCES)

    def carried(self) -> dict[str, float]:
        """The reading that each of its meters had when the run began."""
        stored = {row.source: state_in(row) for row in sources.rows(self.tx, self.component, self.run)}
        return {name: its.carried for name, its in (stored | self.states).items() if its.carried is not None}

    def put(self, source: str, state: SourceState) -> None:
        """Replace a source that has been asked for."""
        self.states[source] = state

    def put_all(self, states: Mapping[str, SourceState]) -> None:
        stored = {row.source: row.arrived for row in sources.rows(self.tx, self.component, self.run)}
        self._arrived, self.states = stored | self._arrived, dict(states)

    def rederive(self, old: Sequence[Entry], new: Sequence[Entry]) -> list[Entry]:
        """Store what has changed about some entries, and return those."""
        changed = [after for before, after in zip(old, new, strict=True) if before != after]
        sources.rederive(self.tx, self.component, (entry._asdict() for entry in changed))
        return changed

    def note_labels(self, entry: Entry) -> None:
        """Count the entry's mode, and note that its source was heard from."""
        if entry.source is not None and entry.kind != "fix" and entry.origin not in BY_THE_SERVICE:
            self._arrived[entry.source] = self._now
        if entry.mode is None or entry.mode in self._modes:
            return
        self._modes.add(entry.mode)
        if self.tx.add_mode(self.component, self.run, entry.mode):
            known = self._mode_count
            self._mode_count = sources.mode_count(self.tx, self.component, self.run) if known is None else known + 1
            if self._mode_count > limits.MODES:
                raise too_many("mode", limits.MODES)

    def save(self) -> None:
        self.tx.save_sources(self.component, self._rows())

    def _rows(self) -> Iterator[SourceRow]:
        for source, state in self.states.items():
            arrived, clock, due = self._arrived.get(source), state.clock(), math.inf
            if clock and clock.state == "running":
                due = clock_events.silent_at(clock, self.setting.plan, arrived)
            running = clock.state if clock else None
            yield SourceRow(source, self.run, codec.encode(state), arrived, running, due if due < math.inf else None)

    # Sources with wall clocks

    @property
    def is_stale(self) -> bool:
        return bool(self._stale)

    def read_clock(self, entry: Entry) -> Entry:
        """The entry with what it adds. If its source has to be read again first, that is left for `read_again`."""
        if entry.source is None or entry.kind == "fix":
            return entry
        state = self.state(entry.source, ClockedSource)
        if entry.source in self._stale or (state.wall.state and entry.key < state.wall.at):
            self._stale.add(entry.source)
            return entry
        return state.read(entry, self.setting)

    def forget(self, source: str | None = None) -> None:
        """Have a source's entries all read again, or those of every source."""
        if source is None:
            self._stale |= {row.source for row in sources.rows(self.tx, self.component, self.run)} | self.states.keys()
        else:
            self._stale.add(source)

    def read_again(self) -> float:
        """Bring the stale sources' entries, which must all be stored, up to date. Returns the first changed key."""
        first = math.inf
        for source in sorted(self._stale):
            rows = sources.entries_of(self.tx, self.component, self.run, source)
            stored = [entry for entry in map(Entry._make, rows) if entry.kind != "fix"]
            self.put(source, state := ClockedSource(carried=self.state(source, ClockedSource).carried))
            changed = self.rederive(stored, [state.read(entry, self.setting) for entry in stored])
            first = min([first, *(entry.key for entry in changed)])
        self._stale.clear()
        return first

    def running(self, due_by: float | None = None) -> Iterator[tuple[str, WallClock]]:
        """The sources whose wall clocks run, or only those that fall silent by `due_by`."""
        self.save()
        for row in sources.rows(self.tx, self.component, self.run, "running", due_by):
            yield row.source, self.state(row.source, ClockedSource).wall
