"""What the page and the report say, read from stored state. Nothing here fits a model, so it is quick."""

from itertools import islice
from typing import Any, NamedTuple, cast

from monitor.campaign.local import LocalCampaign
from monitor.campaign.read.failure_log import FailureLog
from monitor.campaign.read.stored_run import StoredRun
from monitor.campaign.read.view import Filter, Order
from monitor.core.results import Failure, Json, SetAside
from monitor.core.text import amount, changes_text, plural
from monitor.core.units import instant
from monitor.display import phrases
from monitor.display.pages.bench import MOST_OFFERED
from monitor.display.pages.sparklines import Sparklines
from monitor.engine.requests import FailureFilter
from monitor.engine.run import Run
from monitor.engine.status import plan_changes

ROWS, EVENTS, FAILURES = 100, 25, 50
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
    named = [name for name in campaign.config.file.components if not set(name) & set("*?[")]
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
            "retired": view.count(Filter(show="retired")),
            "unheard": [name for name in named[:ROWS] if not view.component_if_any(name)],
            "found": found,
            "first": (page - 1) * ROWS + 1,
            "page": page,
        }


def _what(change: Json, plan: Json) -> str:
    """A change in words. `plan` is the one that stood before it."""
    kind = change["kind"]
    if kind == "void":
        return f"Voided event {change['id']}" + (", keeping its exposure" if change["keep_time"] else "")
    if kind == "amend":
        return f"Amended event {change['id']}: {changes_text(change['old'], change['new'])}"
    if kind == "confirm":
        return f"The doubt {change['code']} was answered"
    if kind == "retire":
        return "Came out of retirement" if change.get("back") else "Retired"
    if kind == "rename":
        if "former" not in change:
            return (
                f"The source {change['source']!r} became {change['to']!r}"
                if "source" in change
                else f"Merged into {change['to']!r}"
            )
        return (
            f"Took over {plural(change['merged'], 'event')} from {change['former']!r}"
            if "merged" in change
            else f"Renamed from {change['former']!r}"
        )
    moved, began = plan_changes(plan, change["plan"]), change.get("began")
    what = (
        "Replanned"
        if change["revision"] > 1
        else f"Restarted as of {phrases.date_text(began)} UTC"
        if began
        else "Restarted"
    )
    return f"{what}: {moved}" if moved else what


def record_of(stored: StoredRun) -> Json:
    """A component's plan in words, its decisions, and all that was changed by hand."""
    rule, decisions = stored.run.rule, stored.decisions()
    replaced = {decision["supersedes"]: decision["id"] for decision in decisions}
    changes, plan = [], dict[str, Any]()
    for change in stored.changes():
        if plan or change["kind"] != "plan":
            facts = {key: change.get(key) for key in ("kind", "id", "run", "at", "reason", "by")}
            changes.append({"what": _what(change, plan), **facts})
        plan = change.get("plan", plan)
    description = rule and rule.describe()
    if rule and rule.plan.max_time and not rule.decides_at_end:
        description = (
            f"{description} With no verdict by {amount(rule.plan.max_time, rule.plan.unit)}, the test is inconclusive."
        )
    return {
        "description": description,
        "decisions": [{**decision, "replaced_by": replaced.get(decision["id"])} for decision in decisions],
        "changes": changes,
        "was_altered": any(change["kind"] not in ("confirm", "retire") for change in changes),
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
            reading = phrases.reading_text(cast(Failure, fields := entry._asdict()), run.plan.unit)
            events.append(fields | listed | {"reading": reading})
    return {"events": events[::-1], "total": total, "page": page, "older": skip > 0}


def component(campaign: LocalCampaign, name: str, page: int) -> Json:
    with campaign.view() as view:
        stored = view.component(name)
        return {
            "status": view.status(stored),
            "heard": _heard(view.last_heard([stored.name])[stored.name], view.now),
            "stamp": stored.stamp,
            "record": record_of(stored),
            "log": _events(stored, page),
        }


def failures(
    campaign: LocalCampaign, name: str, run: int | None, wanted: FailureFilter, before: str, after: str
) -> Json:
    with campaign.view() as view:
        stored = view.component(name, run)
        return {
            "status": next(view.statuses([stored])),
            "present_run": stored.row.run,
            "log": FailureLog(stored).page(wanted, FAILURES, before, after),
            "wanted": wanted._asdict(),
            "sources": list(stored.last_readings())[:MOST_OFFERED],
            "modes": stored.known_modes(MOST_OFFERED),
        }


def set_aside(campaign: LocalCampaign) -> list[SetAside]:
    return [message for message in campaign.set_aside() if not message["dismissed"]]
