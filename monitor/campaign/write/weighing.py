"""Which of some readings are out of step, asked of the run that has just taken them."""

from collections.abc import Iterator, Sequence

from monitor.campaign.intake import STORED
from monitor.campaign.write.batch import Batch
from monitor.core.events import Event
from monitor.core.text import amount, folded
from monitor.core.units import SECONDS
from monitor.engine.entries import Entry


def surprises(batch: Batch, events: Sequence[Event], last: dict[str | None, float | None]) -> Iterator[str]:
    """Add one component's events to the batch, and say what a person should check first.

    `last` has its known sources with their last readings, and a running total's under None. Events need ids.
    """
    fates = batch.add(events)
    batch.settle()
    ledger = batch.ledger(events[0].component)
    ledger.look_up([event.id or "" for event in events])
    state, unit, started = ledger.run.state, ledger.plan.unit, {e.source for e in events if e.kind == "start"}
    doubted = state.checks.unconfirmed.latest, state.measure.undercut_by
    for event, fate in zip(events, fates, strict=True):
        if fate not in STORED or not (found := ledger.find(event.id or "")):
            continue
        entry, before = found.entry, last.get(found.entry.source)
        if entry.source is not None and entry.source not in last:
            twin = next((name for name in last if name and folded(name) == folded(entry.source)), None)
            if twin:
                yield f"{entry.source!r} is new, and looks like {twin!r}; its exposure would be counted apart"
            elif last and entry.kind == "failure":
                yield f"{entry.source!r} is new, and all of its reading would count as testing"
        if (
            entry.kind == "progress"
            and entry.t is not None
            and entry.t < (before or 0.0)
            and entry.source not in started
        ):
            yield f"{_reads(entry, unit)}, which is less than its last reading, {amount(before, unit)}"
        elif entry.unvouched is not None or entry.id in doubted or _outruns_calendar(entry, unit):
            since = "" if before is None else f", after {amount(before, unit)}"
            yield f"{_reads(entry, unit)}{since}; that is out of step with the other readings, or with the calendar"


def _outruns_calendar(entry: Entry, unit: str) -> bool:
    """A run lets this pass where the dates are only stamps. But a dt that is entered twice adds up."""
    if not (entry.dt and entry.source and entry.since and entry.moment):
        return False
    return entry.dt * SECONDS.get(unit, 0.0) > 2 * (entry.moment - entry.since) + SECONDS["h"]


def _reads(entry: Entry, unit: str) -> str:
    who = "the total" if entry.source is None else repr(entry.source)
    return f"{who} adds {amount(entry.dt, unit)}" if entry.t is None else f"{who} reads {amount(entry.t, unit)}"
