"""One component inside a write transaction: its run, kept in step with its rows."""

import math
import os
from datetime import datetime
from typing import Any, cast

import orjson

from monitor.campaign import wall
from monitor.campaign.ledger import Ledger, Logged
from monitor.campaign.snapshots import SNAPSHOT_EVERY, entries_after, resume
from monitor.core.errors import too_many_components
from monitor.core.events import Event
from monitor.core.results import UNDECIDED, Decision, Json
from monitor.core.units import instant
from monitor.engine.entries import CLOCK_SKEW, Entry, Measure, entry_for
from monitor.engine.plan import Plan
from monitor.engine.records import UNIT_KNOWN
from monitor.engine.run import SILENCE, Run
from monitor.engine.status import decision_of
from storage.transaction import Component, Row, Transaction


class Pending:
    """What the ledgers of one transaction share, and the rows that they write together."""

    def __init__(self, tx: Transaction, now: float, most_components: int) -> None:
        self.tx, self.now, self.most_components = tx, now, most_components
        self.room = 0  # for new components
        self.salt = os.urandom(3).hex()  # keeps ids made here apart from imported ones
        self.known: dict[tuple[int, str], Logged] = {}  # by component and event id; only those asked about
        self.events: list[Row] = []
        self.snapshots: list[Row] = []
        self.changes: list[Row] = []
        self.decisions: list[Decision] = []
        self.silences: list[Json] = []

    def look_up(self, pairs: list[tuple[int, str]]) -> None:
        found = ((event.component, Logged(event.run, Entry(*event.entry))) for event in self.tx.known_events(pairs))
        self.known = {(component, logged.entry.id): logged for component, logged in found}

    def flush(self) -> None:
        self.tx.add_events(self.events)
        self.tx.add_snapshots(self.snapshots)
        self.tx.add_changes(self.changes)
        for queued in (self.events, self.snapshots, self.changes):
            queued.clear()


class StoredLedger(Ledger):
    def __init__(self, row: Component, pending: Pending) -> None:
        super().__init__(row.name)
        self.row, self._pending, self._tx = row, pending, pending.tx
        self.number, self.revision, self.seq = row.run, row.revision, row.seq
        self.measure = cast(Measure | None, row.mode)
        self._announced = row.verdict
        self._redo_from: float | None = None
        self._cause: str | None = None
        if row.run:
            self.run = resume(self._tx, row, row.state)
            self.plan = self.run.plan

    def begin(self, number: int, plan: Plan) -> None:
        row, pending = self.row, self._pending
        if row.run:
            self.catch_up()
            self._decide()
            pending.flush()
            self._tx.drop_snapshots(row.id, 0)
        elif pending.room <= 0:
            raise too_many_components(pending.most_components)
        else:
            pending.room -= 1
        super().begin(number, plan)
        row.run, row.plan = number, plan.encode()
        row.decision_id = row.arrived = None
        self.run, self._announced = Run(plan), "continue"

    def change_plan(self, plan: Plan) -> None:
        super().change_plan(plan)
        self.row.plan = plan.encode()
        self._redo(-math.inf, "a replan")

    def find(self, event_id: str) -> Logged | None:
        return self._pending.known.get((self.row.id, event_id))

    def append(self, event: Event) -> None:
        if self.measure == "wall":
            self._append_on_wall_clock(event)
        else:
            self._log(event)

    def withdraw(self, entry: Entry) -> None:
        self._pending.flush()
        self._tx.void(self.row.id, entry.id, entry.void)
        self._pending.known[self.row.id, entry.id] = Logged(self.number, entry)
        self._redo(entry.key, f"{entry.id} was voided")

    def record(self, kind: str, reason: str | None, at: str | None, **detail: Any) -> None:
        detail |= {"reason": reason, "at": at or instant(self._pending.now)}
        self._pending.changes.append((self.row.id, self.number, kind, orjson.dumps(detail).decode()))

    def was_given_unit(self) -> bool:
        self._pending.flush()
        return any(c["run"] == self.number and c["reason"] == UNIT_KNOWN for c in self._tx.changes(self.row.id))

    def _log(self, event: Event) -> None:
        pending, component, last = self._pending, self.row.id, self.run.state.last
        self.seq, self.changed = self.seq + 1, True
        entry = entry_for(event, self.seq, event.id or f"e{self.seq}-{pending.salt}", pending.now)
        pending.events.append((component, self.number, *entry))
        if event.id:
            pending.known[component, event.id] = Logged(self.number, entry)
        if self._redo_from is None and (last is None or entry > last):
            self._apply(entry)
        else:
            self._redo(entry.key, "a late event")

    def _append_on_wall_clock(self, event: Event) -> None:
        """Log it, and what a service would have concluded of the gaps on either side of it."""
        now, arrived = self._pending.now, self.row.arrived
        at = now if event.at is None else datetime.fromisoformat(event.at).timestamp()
        if arrived is not None and arrived != now and (wall.is_live(self.run, arrived) or now - at <= CLOCK_SKEW):
            beat = self._tx.mark(wall.BEAT)
            if beat and arrived <= beat + 1 and now - beat > wall.LAPSE:
                self.log_steps(wall.downtime(self.run, beat, now))
            if at - self.run.state.heard > self.plan.max_silence:
                self.log_steps(wall.silence(self.run, arrived, now), announce=False)
        t_before = self.run.state.t
        doubtful = at < self.run.state.wall and wall.may_reopen(self.run, arrived) and not self.imported
        self.row.arrived = now
        self._log(event)
        if doubtful:
            self.catch_up()
            self.log_steps(wall.reopened(self.run, t_before, at), announce=False)

    def log_steps(self, steps: list[wall.Step], announce: bool = True) -> None:
        for step in steps:
            step_id, at = f"{step.id}:{self.seq + 1}-{self._pending.salt}", instant(step.at)
            self._log(Event(component=self.name, kind=step.kind, at=at, id=step_id, note=step.note))
            self.catch_up()
            if step.id == SILENCE and announce:
                reason = f"silent since {at}: its clock is stopped until it is heard from again"
                silence = {"component": self.name, "run": self.number, "t": self.run.state.t, "reason": reason}
                self._pending.silences.append(silence | {"unit": self.plan.unit, "last_heard": at})

    def _apply(self, entry: Entry) -> None:
        run = self.run
        run.apply(entry)
        if run.state.steps % SNAPSHOT_EVERY == 0:
            failures = run.cut()
            self._pending.snapshots.append((self.row.id, run.state.steps, entry.key, run.state.encode(), failures))

    def _redo(self, key: float, cause: str) -> None:
        """Recompute from `key` on, once, however many entries ask for it."""
        self._redo_from = key if self._redo_from is None else min(key, self._redo_from)
        self.changed, self._cause = True, self._cause or cause

    def catch_up(self) -> None:
        """Do what `_redo` put off."""
        if self._redo_from is None:
            return
        self._pending.flush()
        self.run = resume(self._tx, self.row, self._tx.snapshot_before(self.row.id, self._redo_from))
        self._redo_from = None
        self._tx.drop_snapshots(self.row.id, self.run.state.steps)
        for entry in entries_after(self._tx, self.row, self.run):
            self._apply(entry)
            if len(self._pending.snapshots) >= 500:
                self._pending.flush()

    def _decide(self) -> None:
        verdict = self.run.verdict
        if verdict != self._announced and not (verdict in UNDECIDED and self._announced in UNDECIDED):
            self._pending.decisions.append(
                decision_of(self.name, self.number, self.run, self.row.decision_id, self._cause)
            )

    def settle(self) -> None:
        """Bring its row up to date, and queue the decision that the batch has led to, if any."""
        self.catch_up()
        if self.imported:  # nobody has watched its wall clock since the export
            self.log_steps(wall.downtime(self.run, 0, self._pending.now))
        row, run = self.row, self.run
        row.revision, row.seq, row.mode = self.revision, self.seq, self.measure
        row.estimate = orjson.dumps(run.estimate()).decode()
        row.state, row.verdict = run.state.encode(), run.verdict
        row.t, row.failures, row.clock = run.state.t, run.state.failures, run.state.clock
        row.due = wall.due(run, row.arrived) if row.clock else None
        self._decide()
