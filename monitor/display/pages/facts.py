"""What the page and the report say, read from stored state. Nothing here fits a model, so it is quick."""

import zlib
from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, case, func, or_, select

from monitor.campaign import views
from monitor.campaign.local import Campaign
from monitor.campaign.stored import SNAPSHOT_EVERY, entries_after
from monitor.core.results import Json
from monitor.core.text import lookalikes
from monitor.engine.entries import VOID
from monitor.engine.plan import decode_plan
from monitor.engine.rules import rule_for
from monitor.engine.run import Run, State
from storage import outbox
from storage.tables import components
from storage.tables import outbox as alerts
from storage.transaction import Component, Transaction

ROWS, EVENTS = 100, 25
_c = components.c
_UNDELIVERED = _c.name.in_(select(alerts.c.component).where(outbox.UNDELIVERED))
_ATTENTION = or_(_c.verdict == "reject", _c.clock == "silent", _UNDELIVERED)
_URGENCY = case(
    (_c.verdict == "reject", 0),
    (_c.clock == "silent", 1),
    (_UNDELIVERED, 2),
    (_c.verdict == "inconclusive", 3),
    (_c.verdict == "continue", 4),
    else_=5,
)


def by_urgency(
    tx: Transaction, conditions: Sequence[ColumnElement[bool]], skip: int, most: int | None
) -> list[Component]:
    query = select(_c.name).where(*conditions).order_by(_URGENCY, _c.name).offset(skip).limit(most)
    names = list(tx.connection.execute(query).scalars())
    rows = {row.name: row for row in tx.components(names)}
    return [rows[name] for name in names]


def tally(tx: Transaction) -> dict[str, int]:
    return {row[0]: row[1] for row in tx.connection.execute(select(_c.verdict, func.count()).group_by(_c.verdict))}


def overview(campaign: Campaign, search: str, show: str, page: int) -> Json:
    conditions: list[ColumnElement[bool]] = []
    if search:  # SQLite folds the case of ASCII alone, so look for the text as typed too
        conditions.append(or_(_c.name.icontains(search, autoescape=True), _c.name.contains(search, autoescape=True)))
    if show:
        conditions.append(_ATTENTION if show == "attention" else _c.verdict == show)
    with campaign.store.read() as tx:
        counts = tally(tx)
        found = tx.scalar(select(func.count()).select_from(components).where(*conditions))
        page = max(1, min(page, -(-found // ROWS)))
        rows = by_urgency(tx, conditions, (page - 1) * ROWS, ROWS)
        statuses = list(views.statuses(tx, campaign.config, rows, campaign.clock()))
        return {
            "counts": counts,
            "statuses": statuses,
            "warnings": lookalikes(row.name for row in rows),
            "aside": tx.aside_count(),
            "found": found,
            "first": (page - 1) * ROWS + 1,
            "page": page,
        }


def record_of(tx: Transaction, row: Component) -> Json:
    """A component's plan in words, its decisions, and all that was changed by hand."""
    rule, decisions = rule_for(decode_plan(row.plan)), tx.decisions(component=row.name)
    replaced = {decision["supersedes"]: decision["id"] for decision in decisions}
    changes, plan = [], dict[str, Any]()
    for change in tx.changes(row.id):
        if change["kind"] == "void":
            what = f"Voided event {change['id']}" + (", keeping its exposure" if change["keep_time"] else "")
        else:
            keys = [key for key in plan | change["plan"] if plan.get(key) != change["plan"].get(key)]
            moved = ", ".join(f"{key} {plan.get(key, 'unset')} → {change['plan'].get(key, 'unset')}" for key in keys)
            what = ("Replanned" if change["revision"] > 1 else "Restarted") + (f": {moved}" if moved else "")
            first, plan = not plan, change["plan"]
            if first:
                continue
        changes.append({"what": what, **{key: change[key] for key in ("run", "at", "reason")}})
    return {
        "description": rule.describe() if rule else None,
        "decisions": [decision | {"replaced_by": replaced.get(decision["id"])} for decision in decisions],
        "changes": changes,
    }


def _events(tx: Transaction, row: Component, page: int) -> Json:
    """One page of the run's events, newest first."""
    total = State.decode(row.state).steps
    page = max(1, min(page, -(-total // EVENTS)))
    last = total - (page - 1) * EVENTS
    skip = max(0, last - EVENTS)
    stored = tx.snapshots_at(row.id, [skip - skip % SNAPSHOT_EVERY])
    run, events = Run(decode_plan(row.plan).without_targets(), State.decode(stored[0]) if stored else None), []
    for entry in entries_after(tx, row, run):
        run.apply(entry)
        if run.state.steps > skip:
            t = entry.t if entry.void == VOID and entry.t is not None else run.state.t
            events.append(entry._asdict() | {"t": t, "total": run.state.failures})
        if run.state.steps == last:
            break
    return {"events": events[::-1], "total": total, "page": page, "older": skip > 0}


def component(campaign: Campaign, name: str, page: int) -> Json:
    with campaign.store.read() as tx:
        (row,) = views.find(tx, [name])
        (status,) = views.statuses(tx, campaign.config, [row], campaign.clock())
        stamp = zlib.crc32(f"{row.run}{row.plan}{row.state}".encode())  # changes when the charts would
        return {"status": status, "stamp": stamp, "record": record_of(tx, row), "log": _events(tx, row, page)}
