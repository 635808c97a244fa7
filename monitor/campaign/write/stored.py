"""One component inside a write transaction: its run, kept in step with its rows."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import islice, repeat
from operator import lt
from typing import Any

import orjson

from monitor.campaign import streams
from monitor.campaign.ledger import Ledger, Logged
from monitor.campaign.snapshots import SNAPSHOT_EVERY, Decoded, aliases_of, confirmations_in, resume
from monitor.campaign.write import timekeeping
from monitor.campaign.write.routing import Notice
from monitor.campaign.write.stored_pool import StoredPool
from monitor.campaign.write.stored_sources import StoredSources
from monitor.core.errors import too_many_components
from monitor.core.events import Event
from monitor.core.ids import made_up
from monitor.core.results import UNDECIDED, Decision, Doubt, Json
from monitor.core.units import instant
from monitor.engine import codec
from monitor.engine.aliases import successors_of
from monitor.engine.beginning import Beginning, Setting
from monitor.engine.doubts import raised_in, still_open
from monitor.engine.entries import Entry
from monitor.engine.exposure import MEASURES, Measure, revised
from monitor.engine.exposure.source import UNNAMED
from monitor.engine.exposure.total import Total
from monitor.engine.plan import Plan
from monitor.engine.records import UNIT_KNOWN
from monitor.engine.run import Run
from monitor.engine.status import decision_of
from storage import correcting, pooling
from storage.transaction import Component, Row, Transaction


class Pending:
    """What the ledgers of one transaction share, and the rows that they write together."""

    def __init__(self, tx: Transaction, now: float, most_components: int, decoded: Decoded) -> None:
        self.tx, self.now, self.most_components, self.decoded = tx, now, most_components, decoded
        self.room = 0  # for new components
        self.salt = os.urandom(3).hex()  # keeps ids made here apart from imported ones
        self.known = defaultdict[int, dict[str, tuple[int, Entry]]](dict)  # by component and id; only those asked about
        self.events: list[Row] = []
        self.snapshots: list[Row] = []
        self.changes: list[Row] = []
        self.decisions: list[Decision] = []
        self.created: list[Component] = []
        self.notices: list[Notice] = []

    def look_up(self, ids: Mapping[int, Sequence[str]]) -> None:
        """Add the events with these ids, by component, to those that are known."""
        for event in self.tx.known_events(ids):
            entry = Entry(*event.entry)
            self.known[event.component][entry.id] = event.run, entry

    def flush(self) -> None:
        for queued, write in (
            (self.events, self.tx.add_events),
            (self.snapshots, self.tx.add_snapshots),
            (self.changes, self.tx.add_changes),
        ):
            if queued:
                write(queued)
                queued.clear()


def _cause_among_sources(entry: Entry) -> str | None:
    """What to blame if the entry changes a verdict. With None, that is the readings."""
    if entry.kind == "start":
        return "a meter's start"
    return "a late event" if entry.failures else None


class StoredLedger(Ledger):
    def __init__(self, row: Component, pending: Pending) -> None:
        super().__init__(row.name, pending.now)
        self.row, self.pending, self._tx = row, pending, pending.tx
        self.number, self.revision, self.seq = row.run, row.revision, row.seq
        self.measure = MEASURES[row.measure or ""]
        self._announced = row.verdict
        self._redo_from: float | None = None
        self._cause: str | None = None
        self._voided = 0
        self._is_reporting = False  # it has had an event that is no row of a file
        self._sources: StoredSources | None = None
        self._pool: StoredPool | None = None
        self.confirmations = confirmations_in(row)
        self.retired = row.retired
        if row.aliases:
            self.aliases = aliases_of(row)
            self.source_successors = successors_of(self.aliases)
        if row.run:
            self.run = pending.decoded.resume(self._tx, row)
            self.plan, self.beginning = self.run.plan, self.run.beginning

    @property
    def sources(self) -> StoredSources:
        self._sources = self._sources or StoredSources(
            self._tx, self.row.id, self.number, Setting(self.plan, self.beginning), self.pending.now, self.aliases
        )
        return self._sources

    @property
    def pool(self) -> StoredPool | None:
        """What places its entries, if its measure pools them."""
        if self._pool is None and (kind := self.measure.line):
            self._pool = StoredPool(self.sources, kind, self.row.pool)
            # Fixes or a replan may have come before its measure was known.
            if self.row.pool is None and (self.run.state.steps or self._redo_from is not None):
                self._pool.forget()
        return self._pool

    def latest_t(self) -> float:
        t, t_from = self.present_run().total, self.beginning.t_from
        return math.nextafter(t_from + t, math.inf) if t_from else t  # rounding must not put it before that entry

    def look_up(self, ids: Sequence[str]) -> None:
        self.pending.flush()
        self.pending.look_up({self.row.id: ids})

    def entries(self) -> list[Entry]:
        self.pending.flush()
        return sorted(streams.logged(self._tx, self.row.id, self.number), key=lambda entry: entry.seq)

    def carried(self) -> dict[str, float]:
        return self.sources.inherited()

    def present_run(self) -> Run:
        self.catch_up()
        return self.run

    def begin(self, number: int, plan: Plan, beginning: Beginning) -> None:
        row, pending = self.row, self.pending
        if row.run:
            self._decide()
            self.sources.save()
            self._sources = self._pool = None
            pending.flush()
            self._tx.drop_snapshots(row.id, 0)
            pooling.clear(self._tx, row.id, None)
        elif pending.room <= 0:
            raise too_many_components(pending.most_components)
        else:
            pending.room -= 1
            pending.created.append(row)
        super().begin(number, plan, beginning)
        row.run, row.plan, row.beginning = number, plan.encode(), orjson.dumps(tuple(beginning)).decode()
        row.decision_id = row.arrived = row.reported = row.warned = row.pool = row.confirmed = None
        self.run, self._announced = Run(plan, beginning), "continue"

    def change_plan(self, plan: Plan) -> None:
        super().change_plan(plan)
        self.row.plan, self.sources.setting = plan.encode(), Setting(plan, self.beginning)
        (self.pool or self.sources).forget()
        self._redo(-math.inf, "a replan")

    def find(self, event_id: str) -> Logged | None:
        found = self.pending.known[self.row.id].get(event_id)
        return found and Logged(*found)

    def has_any(self, ids: Set[str]) -> bool:
        return not self.pending.known[self.row.id].keys().isdisjoint(ids)

    def append(self, event: Event) -> None:
        if event.kind != "fix":  # which says nothing of the rig
            if self.measure.needs_timer:
                timekeeping.note_arrival(self)
            elif not self.imported:
                self.row.arrived = self.now
            if not (event.file or self.imported):
                self._is_reporting = True
        self.log(event)

    def extend(self, events: Sequence[Event]) -> None:
        pending, first, prefix = self.pending, self.seq + 1, (self.row.id, self.number)
        ids = [event.__dict__["id"] or made_up(seq, pending.salt) for seq, event in enumerate(events, first)]
        entries, self.seq = Total.entries(events, first, ids), self.seq + len(events)
        self._is_reporting = self._is_reporting or not (self.imported or all(e.__dict__["file"] for e in events))
        pending.events += [prefix + entry for entry in entries]
        pending.known[self.row.id].update(zip(ids, zip(repeat(self.number), entries), strict=True))
        last = self.run.state.last
        if self._redo_from is None and last and last < entries[0] and all(map(lt, entries, entries[1:])):
            self._apply_in_streaks(entries)
        else:
            self._redo(min(entries).key, "a late event")

    def _unsettle(self, entry: Entry, cause: str) -> None:
        """Have all that follows from an entry worked out again."""
        if self.pool:
            self.pool.forget()
        elif entry.source is not None and entry.kind != "fix":
            self.sources.forget(entry.source)
        self._redo(entry.key, cause)

    def withdraw(self, entry: Entry) -> None:
        self.pending.flush()
        self._tx.void(self.row.id, entry.id, entry.void)
        self.pending.known[self.row.id][entry.id] = Logged(self.number, entry)
        self._voided += 1
        self._unsettle(entry, f"{entry.id} was voided")
        if self._voided > 1:
            self._cause = f"{self._voided:,} events were voided"

    def _drop(self, entries: Sequence[Entry], cause: str) -> None:
        self.pending.flush()
        correcting.drop_events(self._tx, self.row.id, [entry.id for entry in entries])
        for entry in entries:
            self.pending.known[self.row.id].pop(entry.id, None)
            self._unsettle(entry, cause)
        self.sources.drop_if_unused({entry.source or UNNAMED for entry in entries}, {e.mode for e in entries if e.mode})

    def revise(self, revisions: Sequence[tuple[Entry, Event]], cause: str) -> None:
        new = [revised(entry, event, self.measure, self.plan, self.now) for entry, event in revisions]
        self._drop([entry for entry, _ in revisions], cause)
        for entry in new:
            self._unsettle(entry, cause)
            self._store(entry, is_sought=True)

    def remove(self, entries: Sequence[Entry], cause: str) -> list[Json]:
        self._drop(entries, cause)
        row = self.row
        changes = list(correcting.changes_of_each(self._tx, row.id, [entry.id for entry in entries]))
        correcting.drop_changes(self._tx, row.id, {change["id"] for change in changes})
        row.moved = (row.moved or 0) + len(entries)
        if not correcting.has_event(self._tx, row.id, self.number):
            pooling.clear(self._tx, row.id, self.number)
            self.measure, self._pool, row.pool = Measure, None, None
            self._rewind((-math.inf, 0))
        return changes

    def changes_of(self, event_id: str | None) -> list[Json]:
        self.pending.flush()
        return correcting.changes_of(self._tx, self.row.id, event_id)

    def record(self, kind: str, reason: str | None, at: str | None, **detail: Any) -> None:
        detail |= {"reason": reason, "at": at or instant(self.pending.now)}
        self.pending.changes.append((self.row.id, self.number, kind, orjson.dumps(detail).decode(), detail.get("id")))

    def add_alias(self, old: str, new: str) -> None:
        super().add_alias(old, new)
        self.row.aliases = orjson.dumps([tuple(alias) for alias in self.aliases]).decode()

    def confirm(self, confirmation: Json) -> None:
        super().confirm(confirmation)
        self.row.confirmed = orjson.dumps(self.confirmations).decode()

    def was_given_unit(self) -> bool:
        self.pending.flush()
        return any(c["run"] == self.number and c["reason"] == UNIT_KNOWN for c in self._tx.changes(self.row.id))

    def log(self, event: Event) -> None:
        self.seq, self.changed = self.seq + 1, True
        event_id = event.id
        self._store(
            self.measure.entry(event, self.seq, event_id or made_up(self.seq, self.pending.salt), self), bool(event_id)
        )

    def _store(self, entry: Entry, is_sought: bool) -> None:
        """Store an entry, and apply it at once if it comes after all the others."""
        pending, component, pool = self.pending, self.row.id, self.pool if self.measure.line else None
        if entry.source is not None or entry.mode is not None:
            self.sources.note_labels(entry)
            entry = entry if pool else self.sources.read_clock(entry)
        if pool:
            entry = pool.take(entry)
        pending.events.append((component, self.number, *entry))
        if is_sought:
            pending.known[component][entry.id] = self.number, entry
        last = self.run.state.last
        is_stale = self._redo_from is not None or (self._sources and self._sources.is_stale)
        if pool:
            self._cause = self._cause or _cause_among_sources(entry)
        elif not is_stale and (last is None or entry > last):
            self._apply(entry)
        else:
            self._redo(entry.key, "a late event")

    def notify(self, kind: str, reason: str, **more: object) -> None:
        data = {"component": self.name, "run": self.number, "t": self.run.state.t, "reason": reason}
        self.pending.notices.append(Notice(kind, data | {"unit": self.plan.unit, **more}))

    def _apply(self, entry: Entry) -> None:
        self.run.apply(entry)
        if self.run.state.steps % SNAPSHOT_EVERY == 0:
            self._snapshot(entry)

    def _snapshot(self, last: Entry) -> None:
        failures, state = self.run.cut(), self.run.state
        self.pending.snapshots.append((self.row.id, state.steps, last.key, state.encode(), failures, last.rank))

    def _redo(self, key: float, cause: str) -> None:
        """Have the run recomputed from `key` on. That is done once, however many entries ask for it."""
        self._redo_from = key if self._redo_from is None else min(key, self._redo_from)
        self.changed, self._cause = True, self._cause or cause

    def keep_up(self) -> None:
        """Catch up in the middle of a long batch, unless that would be wasteful."""
        if self._pool and self._pool.is_due:
            self.catch_up()

    def catch_up(self) -> None:
        """Recompute whatever readings, late events, voids and replans have left out of date."""
        if self._pool and self._pool.waiting:
            self.pending.flush()
            self._apply_all(self._pool.catch_up(self.run, self._rewind))
            self.run.pass_to(self._pool.pool.total.value)
            self.row.pool, self._redo_from = codec.encode(self._pool.pool), None
        elif self._redo_from is not None:
            self.pending.flush()
            key = min(self._redo_from, self._sources.read_again() if self._sources else math.inf)
            self._redo_from = None
            apply = self._apply_in_streaks if self.measure is Total else self._apply_all
            apply(streams.judged(self._tx, self.row, self._rewind((key, -math.inf))))

    def _rewind(self, point: tuple[float, float]) -> Run:
        self.run = resume(self._tx, self.row, self._tx.snapshot_before(self.row.id, *point))
        self._tx.drop_snapshots(self.row.id, self.run.state.steps)
        return self.run

    def _apply_all(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self._apply(entry)
            if len(self.pending.snapshots) >= 500:
                self.pending.flush()

    def _apply_in_streaks(self, entries: Iterable[Entry]) -> None:
        """The same, for entries that can be read ahead of the run. A pool's cannot."""
        entries = iter(entries)
        while some := list(islice(entries, SNAPSHOT_EVERY - self.run.state.steps % SNAPSHOT_EVERY)):
            self.run.apply_all(some)
            if self.run.state.steps % SNAPSHOT_EVERY == 0:
                self._snapshot(some[-1])
                if len(self.pending.snapshots) >= 500:
                    self.pending.flush()

    def _decide(self) -> None:
        verdict = self.present_run().verdict
        if verdict != self._announced and not (verdict in UNDECIDED and self._announced in UNDECIDED):
            cause = self._cause or ("more readings" if self._pool else None)
            self.pending.decisions.append(decision_of(self.name, self.number, self.run, self.row.decision_id, cause))

    def recompute(self) -> None:
        """Work out its state and snapshots from its entries. Its row's verdict and counts stay as they are."""
        self._apply_all(streams.judged(self._tx, self.row, self._rewind((-math.inf, 0))))
        if self.pool:
            self.run.pass_to(self.pool.pool.total.value)
        self._save_state()

    def _save_state(self) -> list[Doubt]:
        row, run = self.row, self.run
        doubts = still_open(raised_in(run), self.confirmations)
        row.state = run.state.encode()
        row.doubts = " ".join(doubt["code"] for doubt in doubts) if doubts else None
        if self.measure.needs_timer or row.clock:
            timekeeping.save_clocks(self)
        return doubts

    def save_totals(self) -> None:
        row, run = self.row, self.run
        row.estimate, row.verdict = orjson.dumps(run.estimate()).decode(), run.verdict
        row.t, row.failures = run.state.t, run.state.failures

    def settle(self) -> None:
        """Bring its row up to date, and queue the news that the batch has led to, if any."""
        self.catch_up()
        if self.imported:  # nobody has watched its wall clock since the export
            timekeeping.note_downtime(self, 0)
        if self._sources:
            self._sources.save()
        row, run = self.row, self.run
        row.revision, row.seq, row.measure = self.revision, self.seq, self.measure.name or None
        row.retired = self.retired
        if self._is_reporting and (run.state.t > row.t or not row.reported):
            row.reported = self.now
        self.save_totals()
        for doubt in self._save_state():
            if doubt["code"] == "regressed" and not row.warned:
                self.notify("regressed", doubt["text"], failures=row.failures)
        row.warned = bool(run.regression)
        self._decide()
        self.pending.decoded.keep(row, run)
