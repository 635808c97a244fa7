"""One component inside a write transaction: its run, kept in step with its rows."""

import math
import os
from typing import Any, cast

import orjson

from monitor.campaign import wall
from monitor.campaign.ledger import Ledger, Logged
from monitor.campaign.routing import Notice
from monitor.campaign.snapshots import SNAPSHOT_EVERY, Decoded, entries_after, resume
from monitor.core.errors import too_many_components
from monitor.core.events import Event
from monitor.core.results import UNDECIDED, Decision, Doubt
from monitor.core.units import instant
from monitor.engine.clocks import SILENCE, Origin, news_for
from monitor.engine.doubts import doubts_of
from monitor.engine.entries import Entry, Measure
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
        self.row, self._pending, self._tx = row, pending, pending.tx
        self.number, self.revision, self.seq = row.run, row.revision, row.seq
        self.measure = cast(Measure | None, row.mode)
        self._announced = row.verdict
        self._redo_from: float | None = None
        self._cause: str | None = None
        if row.run:
            self.run = resume(self._tx, row, row.state, pending.decoded.take(row))
            self.plan, self.origin = self.run.plan, self.run.origin

    def _latest_t(self) -> float:
        return self.present_run().state.t

    def present_run(self) -> Run:
        self.catch_up()
        return self.run

    def begin(self, number: int, plan: Plan, origin: Origin) -> None:
        row, pending = self.row, self._pending
        if row.run:
            self._decide()
            pending.flush()
            self._tx.drop_snapshots(row.id, 0)
        elif pending.room <= 0:
            raise too_many_components(pending.most_components)
        else:
            pending.room -= 1
            pending.created.append(row)
        super().begin(number, plan, origin)
        row.run, row.plan, row.origin = number, plan.encode(), orjson.dumps(tuple(origin)).decode()
        row.decision_id = row.arrived = row.warned = None
        self.run, self._announced = Run(plan, origin), "continue"

    def change_plan(self, plan: Plan) -> None:
        super().change_plan(plan)
        self.row.plan = plan.encode()
        self._redo(-math.inf, "a replan")

    def find(self, event_id: str) -> Logged | None:
        found = self._pending.known.get((self.row.id, event_id))
        return found and Logged(*found)

    def append(self, event: Event) -> None:
        if self.measure != "wall":
            self._log(event)
            return
        if event.kind != "fix":  # which says nothing of the rig
            self._note_arrival()
        # An export says for itself which of its events were live.
        self._log(event, -math.inf if self.imported else news_for(self.plan.max_silence))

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

    def _log(self, event: Event, live_within: float = -math.inf) -> None:
        pending, component = self._pending, self.row.id
        self.seq, self.changed = self.seq + 1, True
        entry, last = self._entry(event, event.id or f"e{self.seq}-{pending.salt}", live_within), self.run.state.last
        pending.events.append((component, self.number, *entry))
        if event.id:
            pending.known[component, event.id] = self.number, entry
        if self._redo_from is None and (last is None or entry > last):
            self._apply(entry)
        else:
            self._redo(entry.key, "a late event")

    def _note_arrival(self) -> None:
        """A command must not count the time since a service died; the next service would come too late to say so."""
        now, arrived = self._pending.now, self.row.arrived
        self.row.arrived = now
        if arrived is not None and arrived != now and (beat := self._tx.mark(wall.BEAT)):
            self.catch_up()
            if arrived <= beat + 1 and now - beat > wall.LAPSE and (clock := self.run.state.wall) and clock.live:
                self.log_steps(wall.downtime(self.run, beat, now))

    def log_steps(self, steps: list[wall.Step]) -> None:
        for step in steps:
            step_id = f"{step.id}:{self.seq + 1}-{self._pending.salt}"
            self._log(
                Event(component=self.name, kind=step.kind, at=instant(step.at), id=step_id, note=step.note, live=True)
            )
            self.catch_up()
            if step.id == SILENCE and (clock := self.run.state.wall):
                at = instant(clock.heard)
                self._notify(
                    "silent", f"silent since {at}: its clock is stopped until it is heard from again", last_heard=at
                )

    def _notify(self, kind: str, reason: str, **more: object) -> None:
        data = {"component": self.name, "run": self.number, "t": self.run.state.t, "reason": reason}
        self._pending.notices.append(Notice(kind, data | {"unit": self.plan.unit, **more}))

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
        verdict = self.present_run().verdict
        if verdict != self._announced and not (verdict in UNDECIDED and self._announced in UNDECIDED):
            self._pending.decisions.append(
                decision_of(self.name, self.number, self.run, self.row.decision_id, self._cause)
            )

    def recompute(self) -> None:
        """Its state and snapshots anew, from the log. Its verdict and counts stay, for `verify` to compare."""
        self._redo(-math.inf, "an upgrade")
        self.catch_up()
        self._save_state()

    def _save_state(self) -> list[Doubt]:
        row, run, doubts = self.row, self.run, list(doubts_of(self.run))
        row.state = run.state.encode()
        row.doubts = " ".join(doubt["code"] for doubt in doubts) or None
        row.due = wall.due(run, row.arrived) if run.clock else None
        return doubts

    def settle(self) -> None:
        """Bring its row up to date, and queue the news that the batch has led to, if any."""
        self.catch_up()
        if self.imported:  # nobody has watched its wall clock since the export
            self.log_steps(wall.downtime(self.run, 0, self._pending.now))
        row, run = self.row, self.run
        row.revision, row.seq, row.mode = self.revision, self.seq, self.measure
        row.estimate, row.verdict = orjson.dumps(run.estimate()).decode(), run.verdict
        row.t, row.failures, row.clock = run.state.t, run.state.failures, run.clock
        for doubt in self._save_state():
            if doubt["code"] == "regressed" and not row.warned:
                self._notify("regressed", doubt["text"], failures=row.failures)
        row.warned = bool(run.regression)
        self._pending.decoded.keep(row, run.state)
        self._decide()
