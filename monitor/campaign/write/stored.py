"""One component inside a write transaction: its run, kept in step with its rows."""

import math
import os
from typing import Any, cast

import orjson

from monitor.campaign import wall
from monitor.campaign.ledger import Ledger, Logged
from monitor.campaign.snapshots import SNAPSHOT_EVERY, Decoded, entries_after, resume
from monitor.campaign.write.routing import Notice
from monitor.campaign.write.stored_sources import StoredSources
from monitor.core.errors import too_many_components
from monitor.core.events import Event
from monitor.core.results import UNDECIDED, Decision, Doubt
from monitor.core.units import instant
from monitor.engine.clocks import SILENCE, Beginning, news_for
from monitor.engine.doubts import doubts_of
from monitor.engine.entries import Entry, Measure
from monitor.engine.meters import Setting, is_metered
from monitor.engine.plan import Plan
from monitor.engine.records import UNIT_KNOWN
from monitor.engine.run import Run
from monitor.engine.sources import joint_clock
from monitor.engine.status import decision_of
from storage import sources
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
        self._voided = 0
        self._fleet: StoredSources | None = None
        if row.run:
            self.run = resume(self._tx, row, row.state, pending.decoded.take(row))
            self.plan, self.origin = self.run.plan, self.run.origin

    @property
    def fleet(self) -> StoredSources:
        self._fleet = self._fleet or StoredSources(
            self._tx, self.row.id, self.number, Setting(self.plan, self.origin), self._pending.now
        )
        return self._fleet

    def _latest_t(self) -> float:
        return self.present_run().state.t

    def present_run(self) -> Run:
        self.catch_up()
        return self.run

    def begin(self, number: int, plan: Plan, origin: Beginning) -> None:
        row, pending = self.row, self._pending
        if row.run:
            self._decide()
            self.fleet.save()
            self._fleet = None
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
        self.row.plan, self.fleet.setting = plan.encode(), Setting(plan, self.origin)
        self.fleet.forget_all()
        self._redo(-math.inf, "a replan")

    def find(self, event_id: str) -> Logged | None:
        found = self._pending.known.get((self.row.id, event_id))
        return found and Logged(*found)

    def append(self, event: Event) -> None:
        if event.at and not self.imported and self.run.predates(event.at):
            self.predating += 1
        if self.measure != "wall":
            if event.kind != "fix" and not self.imported:
                self.row.arrived = self._pending.now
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
        if entry.source is not None and is_metered(entry):
            self.fleet.forget(entry.source)
        self._voided += 1
        self._redo(entry.key, f"{entry.id} was voided")
        if self._voided > 1:
            self._cause = f"{self._voided:,} events were voided"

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
        if entry.source is not None or entry.mode is not None:
            entry = self.fleet.take(entry)
        pending.events.append((component, self.number, *entry))
        if event.id:
            pending.known[component, event.id] = self.number, entry
        if self._redo_from is None and (last is None or entry > last) and not (self._fleet and self._fleet.is_stale):
            self._apply(entry)
        else:
            self._redo(
                entry.key, "a meter's start" if entry.kind == "start" and entry.t is not None else "a late event"
            )

    def _note_arrival(self) -> None:
        """A command must not count the time since a service died; the next service would come too late to say so."""
        now, arrived = self._pending.now, self.row.arrived
        self.row.arrived = now
        beat = self._tx.mark(wall.BEAT) if arrived is not None and arrived != now else None
        if beat and arrived and arrived <= beat + 1 and now - beat > wall.LAPSE:
            self.note_downtime(beat, only_live=True)

    def note_downtime(self, since: float, only_live: bool = False) -> None:
        """No service was up from `since` until now. `only_live` spares a past log."""
        run, now = self.present_run(), self._pending.now
        if run.state.wall and (run.state.wall.live or not only_live):
            self._log_steps(wall.downtime(run, since, now))
        for source, meter in list(self.fleet.running()) if run.state.has_sources and self.measure == "wall" else ():
            if meter.wall and (meter.wall.live or not only_live):
                self._log_steps(wall.outage(max(since, meter.wall.at), now, source))
        self.catch_up()

    def note_time(self) -> None:
        """What has fallen due: the service's own accept, or a silence."""
        run, now = self.present_run(), self._pending.now
        steps, heard = wall.on_time(run, self.row.arrived, now), run.state.wall.heard if run.state.wall else 0.0
        if run.state.has_sources:
            steps = [wall.silence(meter.wall.heard, source) for source, meter in self.fleet.running(now) if meter.wall]
        self._log_steps(steps)
        self.catch_up()
        for step in steps:
            if step.id == SILENCE:
                at, named = instant(step.at if step.source else heard), {"source": step.source} if step.source else {}
                reason = f"silent since {at}: its clock is stopped until it is heard from again"
                self._notify("silent", f"{step.source} is {reason}" if named else reason, last_heard=at, **named)

    def _log_steps(self, steps: list[wall.ClockEvent]) -> None:
        for step in steps:
            step_id, at = f"{step.id}:{self.seq + 1}-{self._pending.salt}", instant(step.at)
            self._log(
                Event(
                    component=self.name,
                    kind=step.kind,
                    at=at,
                    id=step_id,
                    note=step.note,
                    source=step.source,
                    live=True,
                )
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
        if self._fleet:
            self._redo_from = min(self._redo_from, self._fleet.read_again())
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
        if self.measure == "wall" and run.state.has_sources:
            due, clocks = sources.clocks(self._tx, row.id, row.run)
            row.clock, row.silent, row.due = joint_clock(clocks), "silent" in clocks, None if run.outcome else due
        else:
            row.clock, row.silent = run.clock, run.clock == "silent"
            row.due = wall.due(run, row.arrived) if run.clock else None
        return doubts

    def settle(self) -> None:
        """Bring its row up to date, and queue the news that the batch has led to, if any."""
        self.catch_up()
        if self.imported:  # nobody has watched its wall clock since the export
            self.note_downtime(0)
        if self._fleet:
            self._fleet.save()
        row, run = self.row, self.run
        row.revision, row.seq, row.mode = self.revision, self.seq, self.measure
        row.estimate, row.verdict = orjson.dumps(run.estimate()).decode(), run.verdict
        row.t, row.failures = run.state.t, run.state.failures
        for doubt in self._save_state():
            if doubt["code"] == "regressed" and not row.warned:
                self._notify("regressed", doubt["text"], failures=row.failures)
        row.warned = bool(run.regression)
        self._pending.decoded.keep(row, run.state)
        self._decide()
