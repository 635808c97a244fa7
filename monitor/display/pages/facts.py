"""What the page and the report say, read from stored state. Nothing here fits a model, so it is quick."""

from typing import Any

from monitor.campaign.local import LocalCampaign
from monitor.campaign.stored_run import StoredRun
from monitor.campaign.view import Filter, View
from monitor.core.results import Json
from monitor.engine.run import Run
from monitor.engine.status import plan_changes, shown_time

ROWS, EVENTS = 100, 25


def overview(campaign: LocalCampaign, search: str, show: str, page: int) -> Json:
    wanted = Filter(search, show)
    with campaign.view() as view:
        found = view.count(wanted)
        page = max(1, min(page, -(-found // ROWS)))
        listed = view.by_urgency(wanted, (page - 1) * ROWS, ROWS)
        return {
            "counts": view.tally(),
            "statuses": list(view.statuses(listed)),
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
        else:
            moved = plan_changes(plan, change["plan"])
            what = ("Replanned" if change["revision"] > 1 else "Restarted") + (f": {moved}" if moved else "")
            first, plan = not plan, change["plan"]
            if first:
                continue
        changes.append({"what": what, **{key: change[key] for key in ("run", "at", "reason")}})
    return {
        "description": rule.describe() if rule else None,
        "gives_up": rule and rule.plan.max_time and not rule.decides_at_end,
        "decisions": [{**decision, "replaced_by": replaced.get(decision["id"])} for decision in decisions],
        "changes": changes,
    }


def _events(stored: StoredRun, page: int) -> Json:
    """One page of the run's events, newest first."""
    total = stored.run.state.steps
    page = max(1, min(page, -(-total // EVENTS)))
    last = total - (page - 1) * EVENTS
    skip = max(0, last - EVENTS)
    earlier, entries = stored.rewound(skip)
    run, events = (
        Run(earlier.plan.without_targets(), earlier.origin, earlier.state),
        [],
    )  # with no rule, nothing is refitted
    for entry in entries:
        run.apply(entry)
        if run.state.steps > skip:
            events.append(entry._asdict() | {"t": shown_time(run, entry), "total": run.state.failures})
        if run.state.steps == last:
            break
    return {"events": events[::-1], "total": total, "page": page, "older": skip > 0}


def component(campaign: LocalCampaign, name: str, page: int) -> Json:
    with campaign.view() as view:
        stored = view.component(name)
        return {
            "status": view.status(stored),
            "stamp": stored.stamp,
            "record": record_of(view, stored),
            "log": _events(stored, page),
        }
