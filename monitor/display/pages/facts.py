"""What the page and the report say, read from stored state. Nothing here fits a model, so it is quick."""

from itertools import islice
from typing import Any, NamedTuple

from monitor.campaign.local import LocalCampaign
from monitor.campaign.read.stored_run import StoredRun
from monitor.campaign.read.view import Filter, Order, View
from monitor.core.results import Json
from monitor.core.units import instant
from monitor.display.pages.sparklines import Sparklines
from monitor.engine.run import Run
from monitor.engine.status import plan_changes

ROWS, EVENTS = 100, 25
ORDERS: dict[Order, str] = {
    "urgency": "Most urgent",
    "name": "Name",
    "failures": "Most failures",
    "exposure": "Most exposure",
    "quiet": "Longest unheard",
    "recent": "Latest heard",
}


class Heard(NamedTuple):
    at: str
    ago: str


def _heard(at: float | None, now: float) -> Heard | None:
    if at is None:
        return None
    # No seconds: the page replaces a table whenever its text changes.
    for least, seconds, unit in ((2, 86400, "d"), (2, 3600, "h"), (1, 60, "min")):
        if now - at >= least * seconds:
            return Heard(instant(at), f"{(now - at) // seconds:,.0f} {unit} ago")
    return Heard(instant(at), "just now" if at - now < 60 else "in the future")


def overview(campaign: LocalCampaign, wanted: Filter, order: Order, page: int, sparklines: Sparklines) -> Json:
    with campaign.view() as view:
        found = view.count(wanted)
        page = max(1, min(page, -(-found // ROWS)))
        listed = view.ordered(wanted, order, (page - 1) * ROWS, ROWS)
        heard = view.last_heard([stored.name for stored in listed])
        return {
            "counts": view.tally(),
            "statuses": list(view.statuses(listed)),
            "heard": {name: _heard(at, view.now) for name, at in heard.items()},
            "sparks": {stored.name: sparklines.points(stored) for stored in listed},
            "sort": order,
            "orders": ORDERS,
            "doubted": view.doubted_accepts(),
            "aside": view.aside_count(),
            "found": found,
            "first": (page - 1) * ROWS + 1,
            "page": page,
        }


def record_of(view: View, stored: StoredRun) -> Json:
    """A component's plan in words, its decisions, and all that was changed by hand."""
    rule, decisions = stored.run.rule, view.decisions(component=stored.name)
    replaced = {decision["supersedes"]: decision["id"] for decision in decisions}
    changes, plan = [], dict[str, Any]()
    for change in stored.changes():
        if change["kind"] == "void":
            what = f"Voided event {change['id']}" + (", keeping its exposure" if change["keep_time"] else "")
        elif change["kind"] == "confirm":
            what = f"The doubt {change['code']} was answered" + (f" by {change['by']}" if change["by"] else "")
        else:
            moved = plan_changes(plan, change["plan"])
            what = ("Replanned" if change["revision"] > 1 else "Restarted") + (f": {moved}" if moved else "")
            first, plan = not plan, change["plan"]
            if first:
                continue
        changes.append({"what": what, **{key: change[key] for key in ("kind", "run", "at", "reason")}})
    return {
        "description": rule.describe() if rule else None,
        "gives_up": rule and rule.plan.max_time and not rule.decides_at_end,
        "decisions": [{**decision, "replaced_by": replaced.get(decision["id"])} for decision in decisions],
        "changes": changes,
        "was_altered": any(change["kind"] != "confirm" for change in changes),
    }


def _events(stored: StoredRun, page: int) -> Json:
    """One page of the run's events, newest first."""
    total = stored.length
    page = max(1, min(page, -(-total // EVENTS)))
    last = total - (page - 1) * EVENTS
    skip = max(0, last - EVENTS)
    earlier, entries, before = stored.rewound(skip)
    run = Run(earlier.plan.without_targets(), earlier.beginning, earlier.state)  # with no rule, nothing is refitted
    events = []
    for number, entry in enumerate(islice(entries, before + last - skip)):
        run.apply(entry)
        if number >= before:
            listed = {"t": run.state.measure.listed_at(entry, run.state.t), "total": run.state.failures}
            events.append(entry._asdict() | listed)
    return {"events": events[::-1], "total": total, "page": page, "older": skip > 0}


def component(campaign: LocalCampaign, name: str, page: int) -> Json:
    with campaign.view() as view:
        stored = view.component(name)
        return {
            "status": view.status(stored),
            "heard": _heard(view.last_heard([name])[name], view.now),
            "stamp": stored.stamp,
            "record": record_of(view, stored),
            "log": _events(stored, page),
        }
