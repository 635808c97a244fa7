"""One component inside a write transaction: its run, kept in step with its rows."""

import math
from collections.abc import Iterator
from functools import partial

import orjson

from monitor.engine.entries import Entry
from monitor.engine.plan import Plan, decode_plan
from monitor.engine.run import Run, State
from storage.transaction import Component, Row, Transaction

SNAPSHOT_EVERY = 32  # events; the most that a late one replays beyond its own lateness


def resume(tx: Transaction, row: Component, state: str | None) -> Run:
    """The component's run as of a stored state; with none, from its beginning."""
    if not state:
        return Run(decode_plan(row.plan))
    decoded = State.decode(state)
    return Run(decode_plan(row.plan), decoded, partial(tx.failures, row.id, decoded.steps))


def entries_after(tx: Transaction, row: Component, run: Run) -> Iterator[Entry]:
    return map(Entry._make, tx.entries(row.id, row.run, run.state.last))


class Tracked:
    __slots__ = ("cause", "changed", "imported", "redo_from", "row", "run", "snapshots", "tx", "verdict")

    def __init__(self, tx: Transaction, row: Component, snapshots: list[Row]) -> None:
        self.tx, self.row, self.snapshots = tx, row, snapshots
        self.verdict = row.verdict  # as last announced
        self.changed = False
        self.imported = 0  # the run of an export that is being read
        self.redo_from: float | None = None
        self.cause: str | None = None
        if row.run:
            self.run = resume(tx, row, row.state)

    def begin(self, number: int, plan: Plan) -> None:
        row = self.row
        if row.run:
            self.tx.drop_snapshots(row.id, 0)
        row.run, row.revision, row.plan = number, 0, plan.encode()
        row.mode = row.decision_id = row.arrived = self.redo_from = None
        self.run, self.verdict, self.changed = Run(plan), "continue", True

    def take(self, entry: Entry) -> None:
        self.changed = True
        state = self.run.state
        if self.redo_from is None and (state.last is None or entry[:3] > state.last):
            self._apply(entry)
        else:
            self.redo(entry.key, "a late event")

    def _apply(self, entry: Entry) -> None:
        run = self.run
        run.apply(entry)
        if run.state.steps % SNAPSHOT_EVERY == 0:
            failures = run.cut()
            self.snapshots.append((self.row.id, run.state.steps, entry.key, run.state.encode(), failures))

    def redo(self, key: float = -math.inf, cause: str | None = None) -> None:
        """Recompute from `key` on, once, however many entries ask for it."""
        self.redo_from = key if self.redo_from is None else min(key, self.redo_from)
        self.changed, self.cause = True, self.cause or cause

    def catch_up(self) -> None:
        """Do what `redo` put off. Everything queued must have been written."""
        if self.redo_from is None:
            return
        self.run = resume(self.tx, self.row, self.tx.snapshot_before(self.row.id, self.redo_from))
        self.redo_from = None
        self.tx.drop_snapshots(self.row.id, self.run.state.steps)
        for entry in entries_after(self.tx, self.row, self.run):
            self._apply(entry)
            if len(self.snapshots) >= 500:
                self.write_snapshots()
        self.write_snapshots()

    def write_snapshots(self) -> None:
        self.tx.add_snapshots(self.snapshots)
        self.snapshots.clear()

    def to_row(self) -> Component:
        row, run = self.row, self.run
        row.estimate = orjson.dumps(run.estimate()).decode()
        row.state, row.verdict = run.state.encode(), run.verdict
        row.t, row.failures, row.clock = run.state.t, run.state.failures, run.state.clock
        return row
