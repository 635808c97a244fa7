"""A stored run, taken up again from its state or from a snapshot."""

from collections.abc import Iterator
from functools import partial

from monitor.engine.entries import Entry
from monitor.engine.plan import decode_plan
from monitor.engine.run import Run, State
from storage.transaction import Component, Transaction

SNAPSHOT_EVERY = 32  # events; the most that a late one replays beyond its own lateness


def resume(tx: Transaction, row: Component, state: str | None) -> Run:
    """The component's run as of a stored state; with none, from its beginning."""
    plan = decode_plan(row.plan)
    if not state:
        return Run(plan)
    decoded = State.decode(state, plan)
    return Run(plan, decoded, partial(tx.failures, row.id, decoded.steps))


def entries_after(tx: Transaction, row: Component, run: Run) -> Iterator[Entry]:
    return map(Entry._make, tx.entries(row.id, row.run, run.state.last))
