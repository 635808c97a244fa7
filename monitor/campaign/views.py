"""Reading a campaign: statuses and histories from stored state."""

from collections.abc import Iterable, Iterator
from itertools import islice

import orjson

from monitor.campaign import wall
from monitor.campaign.batch import no_such_component
from monitor.campaign.config import Config
from monitor.campaign.stored import SNAPSHOT_EVERY, entries_after, resume
from monitor.core.errors import NotFoundError
from monitor.core.results import Json
from monitor.core.text import amount, plural
from monitor.core.units import SECONDS
from monitor.engine.entries import Entry
from monitor.engine.plan import Plan
from monitor.engine.run import Run, State
from monitor.engine.status import plan_difference, status_of, trace
from monitor.models import Estimate
from storage import outbox
from storage.transaction import Component, Transaction


def find(tx: Transaction, names: Iterable[str]) -> list[Component]:
    wanted = set(names)
    rows = tx.components(wanted)
    for name in sorted(wanted - {row.name for row in rows}):
        raise no_such_component(tx, name)
    return rows


def estimate_of(row: Component) -> Estimate:
    return Estimate(**orjson.loads(row.estimate))


def statuses(tx: Transaction, config: Config, rows: Iterable[Component], now: float) -> Iterator[Json]:
    undelivered, beat, rows = outbox.undelivered(tx), tx.mark(wall.BEAT), iter(rows)
    while page := list(islice(rows, 500)):
        decisions = tx.decisions_by_id(row.decision_id for row in page)
        for row in page:
            run, estimate = resume(tx, row, row.state), estimate_of(row)
            status = status_of(row.name, row.run, run, estimate, decisions.get(row.decision_id or 0))
            if difference := plan_difference(run.plan, config.plan_for(row.name)):
                status["notes"].append(difference)
            if waiting := undelivered.get(row.name):
                status["undelivered"] = waiting
                status["notes"].append(f"{plural(waiting, 'alert')} not delivered; see `sprtmon alerts list`")
            if row.clock == "running" and not run.state.outcome:
                status["notes"].append(_clock_note(run, beat, now))
            yield status


def _clock_note(run: Run, beat: float | None, now: float) -> str:
    if not beat or now - beat > wall.LAPSE:
        return "no service is watching its clock, so only events move it"
    since = max(0.0, now - run.state.wall) / SECONDS[run.plan.unit]
    return f"its clock is running: {amount(since, run.plan.unit)} since the exposure shown was logged"


def history(tx: Transaction, row: Component, number: int | None, last: int | None) -> Iterator[Json]:
    changes = tx.changes(row.id)
    reasons = {change["id"]: change["reason"] for change in changes if change["kind"] == "void"}
    if number in (None, row.run):
        skip = max(0, State.decode(row.state).steps - last) if last else 0
        snapshot = tx.snapshots_at(row.id, [skip - skip % SNAPSHOT_EVERY])
        run = resume(tx, row, snapshot[0] if snapshot else None)
        steps = trace(run, entries_after(tx, row, run), skip - run.state.steps)
    else:
        plans = [change["plan"] for change in changes if change["kind"] == "plan" and change["run"] == number]
        if not plans or number is None:
            raise NotFoundError(f"{row.name!r} has no run {number}; it is on run {row.run}")
        skip = max(0, sum(1 for _ in tx.entries(row.id, number)) - last) if last else 0
        steps = trace(Run(Plan.parse(plans[-1])), map(Entry._make, tx.entries(row.id, number)), skip)
    for step in steps:
        yield step | {"void_reason": reasons.get(step["id"])} if step["void"] else step
