"""All that one write transaction does: events in, runs moved on, decisions and alerts out."""

import os
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import orjson

from monitor.campaign import wall
from monitor.campaign.config import Config
from monitor.campaign.routing import queue_alerts
from monitor.campaign.stored import Tracked
from monitor.core.errors import ConflictError, InputError, NotFoundError, suggest, too_many_components
from monitor.core.events import Event
from monitor.core.results import Json
from monitor.core.units import instant
from monitor.engine.entries import CLOCK_SKEW, VOID, VOID_KEEP_TIME, Entry, check_repeat, entry_for, mode_of
from monitor.engine.plan import Plan, decode_plan
from monitor.engine.records import UNIT_KNOWN, PlanRecord, Record, VoidRecord
from monitor.engine.rules import checked_plan
from monitor.engine.run import SILENCE
from monitor.engine.status import decision_of
from storage.transaction import Row, Transaction

_UNDECIDED = ("continue", "no-plan")


def no_such_component(tx: Transaction, name: str) -> NotFoundError:
    hint = suggest(name, tx.names(limit=2000)) or "; `sprtmon status` lists them"
    return NotFoundError(f"there is no component {name[:200]!r}{hint}")


class Batch:
    """Nothing outlives the transaction, so no writer can act on stale state.

    A batch is judged as a whole: a late event inside it never causes a verdict that it then takes back.
    """

    def __init__(self, tx: Transaction, config: Config, now: float) -> None:
        self.tx, self.config, self.now = tx, config, now
        self.decisions: list[Json] = []
        self.silences: list[Json] = []
        self.queued = 0  # alerts
        self._tracked: dict[str, Tracked] = {}
        self._events: list[Row] = []
        self._snapshots: list[Row] = []
        self._changes: list[Row] = []
        self._closed: list[Json] = []  # decisions of runs that ended within this batch
        self._room = 0  # for new components
        self._salt = os.urandom(3).hex()  # keeps ids made here apart from imported ones

    def open(self, names: Iterable[str], create: bool = True) -> None:
        """Lock components. Name all that the batch needs in one call, or writers could deadlock."""
        wanted = [name for name in set(names) if name not in self._tracked]
        if not wanted:
            return
        rows = self.tx.lock(wanted, create)
        if new := sum(not row.run for row in rows):
            self._room = self.config.file.limits.components - self.tx.component_count() + new
        for row in rows:
            self._tracked[row.name] = Tracked(self.tx, row, self._snapshots)

    def _existing(self, name: str) -> Tracked:
        self.open([name], create=False)
        tracked = self._tracked.get(name)
        if tracked is None or not tracked.row.run:
            raise no_such_component(self.tx, name)
        return tracked

    # Events

    def add(self, records: Sequence[Record]) -> list[bool | None]:
        """Take records in order, and say of each event whether it was new. An error carries the record's index."""
        self.open(record.component for record in records)
        tracked = self._tracked
        pairs = [(tracked[r.component].row.id, r.id) for r in records if type(r) is Event and r.id]
        known: dict[tuple[int, str | None], Row] = {(row[0], row[5]): row[2:] for row in self.tx.known_events(pairs)}
        fresh: list[bool | None] = []
        try:
            for record in records:
                if type(record) is Event:
                    fresh.append(self._event(tracked[record.component], record, known))
                    continue
                if isinstance(record, VoidRecord):
                    self.void(record)
                elif isinstance(record, PlanRecord):
                    self._recorded_plan(record)
                fresh.append(None)
        except InputError as error:
            error.index = len(fresh)
            raise
        self._flush()
        return fresh

    def _event(self, tracked: Tracked, event: Event, known: dict[tuple[int, str | None], Row]) -> bool:
        row = tracked.row
        if not row.run:
            self._start(tracked, 1, self.config.plan_for(row.name))
        elif tracked.run.rule is None and not tracked.changed:
            self.adopt(row.name)
        if first := known.get((row.id, event.id)):
            check_repeat(event, first)
            return False
        if tracked.imported and tracked.imported < row.run:
            raise ConflictError(f"it belongs to run {tracked.imported} of {row.name!r}, which a restart has closed")
        row.mode = mode_of(event, tracked.run.plan, row.mode)
        entry = self._wall_event(tracked, event) if row.mode == "wall" else self._log(tracked, event)
        if event.id:
            known[row.id, event.id] = entry
        return True

    def _log(self, tracked: Tracked, event: Event) -> Entry:
        row = tracked.row
        row.seq += 1
        entry = entry_for(event, row.seq, event.id or f"e{row.seq}-{self._salt}", self.now)
        self._events.append((row.id, row.run, *entry))
        tracked.take(entry)
        return entry

    def _flush(self) -> None:
        self.tx.add_events(self._events)
        self.tx.add_snapshots(self._snapshots)
        self.tx.add_changes(self._changes)
        for queued in (self._events, self._snapshots, self._changes):
            queued.clear()

    def _catch_up(self, tracked: Tracked) -> None:
        if tracked.redo_from is not None:
            self._flush()
            tracked.catch_up()

    # The wall clock

    def _wall_event(self, tracked: Tracked, event: Event) -> Entry:
        """Log it, and what a service would have concluded of the gaps on either side of it."""
        row, arrived = tracked.row, tracked.row.arrived
        at = self.now if event.at is None else datetime.fromisoformat(event.at).timestamp()
        was_live = wall.is_live(tracked.run, arrived)
        if arrived is not None and arrived != self.now and (was_live or self.now - at <= CLOCK_SKEW):
            beat = self.tx.mark(wall.BEAT)
            if beat and arrived <= beat + 1 and self.now - beat > wall.LAPSE:
                self.excuse(row.name, beat)
            if at - tracked.run.state.heard > tracked.run.plan.max_silence:
                self._step(tracked, wall.silence(tracked.run, arrived, self.now), announce=False)
        t_before = tracked.run.state.t
        doubtful = at < tracked.run.state.wall and wall.may_reopen(tracked.run, arrived) and not tracked.imported
        row.arrived, entry = self.now, self._log(tracked, event)
        if doubtful:
            self._catch_up(tracked)
            self._step(tracked, wall.reopened(tracked.run, t_before, at), announce=False)
        return entry

    def _step(self, tracked: Tracked, steps: list[wall.Step], announce: bool = True) -> None:
        row = tracked.row
        for step in steps:
            step_id = f"{step.id}:{row.seq + 1}-{self._salt}"
            at = instant(step.at)
            self._log(tracked, Event(component=row.name, kind=step.kind, at=at, id=step_id, note=step.note))
            self._catch_up(tracked)
            if step.id == SILENCE and announce:
                reason = f"silent since {at}: its clock is stopped until it is heard from again"
                silence = {"component": row.name, "run": row.run, "t": tracked.run.state.t, "reason": reason}
                self.silences.append(silence | {"unit": tracked.run.plan.unit, "last_heard": at})

    def excuse(self, name: str, since: float) -> None:
        """No service was up from `since` until now."""
        tracked = self._existing(name)
        self._step(tracked, wall.downtime(tracked.run, since, self.now))

    def tick(self, name: str) -> None:
        tracked = self._existing(name)
        self._step(tracked, wall.on_time(tracked.run, tracked.row.arrived, self.now))

    # Changes on the record

    def _record(self, tracked: Tracked, kind: str, reason: str | None, at: str | None, **detail: Any) -> None:
        detail |= {"reason": reason, "at": at or instant(self.now)}
        self._changes.append((tracked.row.id, tracked.row.run, kind, orjson.dumps(detail).decode()))

    def _record_plan(self, tracked: Tracked, plan: Plan, reason: str | None, at: str | None) -> None:
        tracked.row.revision += 1
        self._record(tracked, "plan", reason, at, revision=tracked.row.revision, plan=plan.fields())

    def _start(
        self, tracked: Tracked, number: int, plan: Plan, reason: str | None = None, at: str | None = None
    ) -> None:
        if tracked.row.run:
            self._catch_up(tracked)
            self._flush()
            if decision := self._decision(tracked):
                self._closed.append(decision)
        elif self._room <= 0:
            raise too_many_components(self.config.file.limits.components)
        else:
            self._room -= 1
        tracked.begin(number, plan)
        self._record_plan(tracked, plan, reason, at)

    def restart(self, name: str, plan: Plan, reason: str | None) -> None:
        tracked = self._existing(name)
        # Plans given as flags are in no file; with none at present, the new run keeps the old one.
        self._start(tracked, tracked.row.run + 1, plan if plan.decides else tracked.run.plan, reason)

    def replan(self, name: str, plan: Plan, reason: str | None, at: str | None = None) -> None:
        tracked = self._existing(name)
        old = tracked.run.plan
        if not plan.decides:
            raise InputError(f"there is no plan for {name!r}; give --good-mtbf, or set it in the config")
        if obstacle := self._cannot_take(tracked, plan):
            raise ConflictError(f"{obstacle}; `sprtmon restart` starts a run under the new plan")
        if plan != old:
            tracked.row.plan = plan.encode()
            tracked.run.plan = decode_plan(tracked.row.plan)
            tracked.redo(cause="a replan")
            self._record_plan(tracked, plan, reason, at)

    def _cannot_take(self, tracked: Tracked, plan: Plan) -> str | None:
        old = tracked.run.plan
        # With no plan and no unit chosen, reported times are bare numbers.
        bare = not old.decides and old.unit == Plan.model_fields["unit"].default
        if bare and old.unit != plan.unit:
            self._flush()
            its = [change for change in self.tx.changes(tracked.row.id) if change["run"] == tracked.row.run]
            bare = not any(change["reason"] == UNIT_KNOWN for change in its)
        for key in ("clock",) if bare else ("clock", "unit"):
            if tracked.row.mode and getattr(old, key) != getattr(plan, key):
                return f"this run's events were logged with {key} {getattr(old, key)!r}, not {getattr(plan, key)!r}"
        return None

    def adopt(self, name: str) -> None:
        """A run with no plan takes the first one that it is given."""
        tracked, plan = self._existing(name), self.config.plan_for(name)
        if plan.decides and not tracked.run.plan.decides and not self._cannot_take(tracked, plan):
            self.replan(name, plan, "its first plan")

    def _recorded_plan(self, record: PlanRecord) -> None:
        tracked, plan = self._tracked[record.component], checked_plan(record.plan)
        if record.reason != UNIT_KNOWN or record.at:  # from an export, and not from a reader
            tracked.imported = record.run
        if (record.run, record.revision) <= (tracked.row.run, tracked.row.revision):
            return
        if record.run > tracked.row.run:
            self._start(tracked, record.run, plan, record.reason, record.at)
        else:
            self.replan(record.component, plan, record.reason, record.at)

    def void(self, record: VoidRecord) -> None:
        tracked = self._existing(record.component)
        self._flush()
        found = self.tx.known_events([(tracked.row.id, record.id)])
        if not found:
            raise NotFoundError(f"{record.component!r} has no event {record.id!r}; `sprtmon history` lists the ids")
        entry, how = Entry(*found[0][2:]), VOID_KEEP_TIME if record.keep_time else VOID
        if entry.void == how or (entry.void and record.at):  # a dated void comes from an export
            return
        if found[0][1] != tracked.row.run:
            raise ConflictError(f"{record.id!r} belongs to run {found[0][1]}, which a restart has closed")
        self.tx.void(tracked.row.id, record.id, how)
        tracked.redo(entry.key, f"{record.id} was voided")
        self._record(tracked, "void", record.reason, record.at, id=record.id, keep_time=record.keep_time)

    # The end of the transaction

    def _decision(self, tracked: Tracked) -> Json | None:
        verdict, row = tracked.run.verdict, tracked.row
        if verdict == tracked.verdict or (verdict in _UNDECIDED and tracked.verdict in _UNDECIDED):
            return None
        return decision_of(row.name, row.run, tracked.run, row.decision_id, tracked.cause)

    def settle(self) -> None:
        changed = [tracked for _, tracked in sorted(self._tracked.items()) if tracked.changed]
        self._flush()
        self.decisions = self._closed
        for tracked in changed:
            tracked.catch_up()
            if tracked.imported:  # nobody has watched its wall clock since the export
                self.excuse(tracked.row.name, 0)
                self._flush()
            row = tracked.to_row()
            row.due = wall.due(tracked.run, row.arrived) if row.clock else None
            if decision := self._decision(tracked):
                self.decisions.append(decision)
        if self.decisions:
            for number, decision in enumerate(self.decisions, self.tx.next_decision_id()):
                decision |= {"id": number, "at": instant(self.now)}
                row = self._tracked[decision["component"]].row
                if row.run == decision["run"]:
                    row.decision_id = number
            self.tx.add_decisions(self.decisions)
        self.tx.save(tracked.row for tracked in changed)
        if self.decisions or self.silences:
            self.queued = queue_alerts(self.tx, self.config, self.decisions, self.silences, self.now)
