"""One component inside a write transaction: its run, kept in step with its rows."""

import math
import os
from typing import Any

import orjson

from monitor.campaign.ledger import Ledger, Logged
from monitor.campaign.snapshots import SNAPSHOT_EVERY, Decoded, entries_after, resume
from monitor.campaign.write import timekeeping
from monitor.campaign.write.routing import Notice
from monitor.campaign.write.stored_sources import StoredSources
from monitor.core.errors import too_many_components
from monitor.core.events import Event
from monitor.core.results import UNDECIDED, Decision, Doubt
from monitor.core.units import instant
from monitor.engine.beginning import Beginning, Setting
from monitor.engine.doubts import doubts_of
from monitor.engine.entries import Entry
from monitor.engine.exposure import MEASURES
from monitor.engine.exposure.source import is_metered
from monitor.engine.plan import Plan
from monitor.engine.records import UNIT_KNOWN
from monitor.engine.run import Run
from monitor.engine.status import decision_of
from storage.transaction import Component, Row, Transaction


class Pending:
    """What the ledgers of one transaction share, and the rows that they write together."""

    def __init__(self, tx: Transaction, now: float, most_components: int, decoded: Decoded) -> None:
        self.tx, self.now, self.most_components, self.decoded = tx, now, most_components, decoded
        self.room = 0  # for new components
        self.salt = os.urandom(3).hex()  # keeps ids made here apart from imported ones
        self.known: dict[tuple[int, str], tuple[int, Entry]] = {}  # by component and event id; only those asked about
        self.events: list[Row] = []
        self.snapshots: list[Row] = []
        self.changes: list[Row] = []
        self.decisions: list[Decision] = []
        self.created: list[Component] = []
        self.notices: list[Notice] = []

    def look_up(self, pairs: list[tuple[int, str]]) -> None:
        found = ((event.component, Logged(event.run, Entry(*event.entry))) for event in self.tx.known_events(pairs))
        self.known = {(component, logged.entry.id): logged for component, logged in found}

    def flush(self) -> None:
        for queued, write in (
            (self.events, self.tx.add_events),
            (self.snapshots, self.tx.add_snapshots),
            (self.changes, self.tx.add_changes),
        ):
            if queued:
                write(queued)
                queued.clear()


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
        self._sources: StoredSources | None = None
        if row.run:
            self.run = resume(self._tx, row, row.state, pending.decoded.take(row))
            self.plan, self.beginning = self.run.plan, self.run.beginning

    @property
    def sources(self) -> StoredSources:
        self._sources = self._sources or StoredSources(
            self._tx, self.row.id, self.number, Setting(self.plan, self.beginning), self.pending.now
        )
        return self._sources

    def latest_t(self) -> float:
        return self.present_run().state.t

    def present_run(self) -> Run:
        self.catch_up()
        return self.run

    def begin(self, number: int, plan: Plan, beginning: Beginning) -> None:
        row, pending = self.row, self.pending
        if row.run:
            self._decide()
            self.sources.save()
            self._sources = None
            pending.flush()
            self._tx.drop_snapshots(row.id, 0)
        elif pending.room <= 0:
            raise too_many_components(pending.most_components)
        else:
            pending.room -= 1
            pending.created.append(row)
        super().begin(number, plan, beginning)
        row.run, row.plan, row.beginning = number, plan.encode(), orjson.dumps(tuple(beginning)).decode()
        row.decision_id = row.arrived = row.warned = None
        self.run, self._announced = Run(plan, beginning), "continue"

    def change_plan(self, plan: Plan) -> None:
        super().change_plan(plan)
        self.row.plan, self.sources.setting = plan.encode(), Setting(plan, self.beginning)
        self.sources.forget_all()
        self._redo(-math.inf, "a replan")

    def find(self, event_id: str) -> Logged | None:
        found = self.pending.known.get((self.row.id, event_id))
        return found and Logged(*found)

    def append(self, event: Event) -> None:
        if event.kind != "fix":  # which says nothing of the rig
            if self.measure.needs_timer:
                timekeeping.note_arrival(self)
            elif not self.imported:
                self.row.arrived = self.now
        self.log(event)

    def withdraw(self, entry: Entry) -> None:
        self.pending.flush()
        self._tx.void(self.row.id, entry.id, entry.void)
        self.pending.known[self.row.id, entry.id] = Logged(self.number, entry)
        if entry.source is not None and is_metered(entry):
            self.sources.forget(entry.source)
        self._voided += 1
        self._redo(entry.key, f"{entry.id} was voided")
        if self._voided > 1:
            self._cause = f"{self._voided:,} events were voided"

    def record(self, kind: str, reason: str | None, at: str | None, **detail: Any) -> None:
        detail |= {"reason": reason, "at": at or instant(self.pending.now)}
        self.pending.changes.append((self.row.id, self.number, kind, orjson.dumps(detail).decode()))

    def was_given_unit(self) -> bool:
        self.pending.flush()
        return any(c["run"] == self.number and c["reason"] == UNIT_KNOWN for c in self._tx.changes(self.row.id))

    def log(self, event: Event) -> None:
        """Store an event, and apply it at once if it comes after all the others."""
        pending, component = self.pending, self.row.id
        self.seq, self.changed = self.seq + 1, True
        entry = self.measure.entry(event, self.seq, event.id or f"e{self.seq}-{pending.salt}", self)
        last = self.run.state.last
        if entry.source is not None or entry.mode is not None:
            entry = self.sources.take(entry)
        pending.events.append((component, self.number, *entry))
        if event.id:
            pending.known[component, event.id] = self.number, entry
        if (
            self._redo_from is None
            and (last is None or entry > last)
            and not (self._sources and self._sources.is_stale)
        ):
            self._apply(entry)
        else:
            self._redo(
                entry.key, "a meter's start" if entry.kind == "start" and entry.t is not None else "a late event"
            )

    def notify(self, kind: str, reason: str, **more: object) -> None:
        data = {"component": self.name, "run": self.number, "t": self.run.state.t, "reason": reason}
        self.pending.notices.append(Notice(kind, data | {"unit": self.plan.unit, **more}))

    def _apply(self, entry: Entry) -> None:
        run = self.run
        run.apply(entry)
        if run.state.steps % SNAPSHOT_EVERY == 0:
            failures = run.cut()
            self.pending.snapshots.append((self.row.id, run.state.steps, entry.key, run.state.encode(), failures))

    def _redo(self, key: float, cause: str) -> None:
        """Have the run recomputed from `key` on. That is done once, however many entries ask for it."""
        self._redo_from = key if self._redo_from is None else min(key, self._redo_from)
        self.changed, self._cause = True, self._cause or cause

    def catch_up(self) -> None:
        """Recompute whatever late events, voids and replans have left out of date."""
        if self._redo_from is None:
            return
        self.pending.flush()
        if self._sources:
            self._redo_from = min(self._redo_from, self._sources.read_again())
        self.run = resume(self._tx, self.row, self._tx.snapshot_before(self.row.id, self._redo_from))
        self._redo_from = None
        self._tx.drop_snapshots(self.row.id, self.run.state.steps)
        for entry in entries_after(self._tx, self.row, self.run):
            self._apply(entry)
            if len(self.pending.snapshots) >= 500:
                self.pending.flush()

    def _decide(self) -> None:
        verdict = self.present_run().verdict
        if verdict != self._announced and not (verdict in UNDECIDED and self._announced in UNDECIDED):
            self.pending.decisions.append(
                decision_of(self.name, self.number, self.run, self.row.decision_id, self._cause)
            )

    def recompute(self) -> None:
        """Work out its state and snapshots from the log. Its verdict and counts stay, for `verify` to compare."""
        self._redo(-math.inf, "an upgrade")
        self.catch_up()
        self._save_state()

    def _save_state(self) -> list[Doubt]:
        row, run, doubts = self.row, self.run, doubts_of(self.run)
        row.state = run.state.encode()
        row.doubts = " ".join(doubt["code"] for doubt in doubts) or None
        timekeeping.save_clocks(self)
        return doubts

    def settle(self) -> None:
        """Bring its row up to date, and queue the news that the batch has led to, if any."""
        self.catch_up()
        if self.imported:  # nobody has watched its wall clock since the export
            timekeeping.note_downtime(self, 0)
        if self._sources:
            self._sources.save()
        row, run = self.row, self.run
        row.revision, row.seq, row.measure = self.revision, self.seq, self.measure.name or None
        row.estimate, row.verdict = orjson.dumps(run.estimate()).decode(), run.verdict
        row.t, row.failures = run.state.t, run.state.failures
        for doubt in self._save_state():
            if doubt["code"] == "regressed" and not row.warned:
                self.notify("regressed", doubt["text"], failures=row.failures)
        row.warned = bool(run.regression)
        self.pending.decoded.keep(row, run.state)
        self._decide()
