"""Keeps a stored run's wall clocks: the component's own, or those of its sources."""

from typing import TYPE_CHECKING

from monitor.campaign import serving
from monitor.campaign.write import clock_events
from monitor.core.events import Event
from monitor.core.ids import SILENCE
from monitor.core.units import instant
from monitor.engine.source_status import joint_clock
from storage import sources

if TYPE_CHECKING:
    from monitor.campaign.write.stored import StoredLedger


def note_arrival(ledger: "StoredLedger") -> None:
    """A command must not count the time since a service died; the next service would come too late to say so."""
    now, arrived = ledger.pending.now, ledger.row.arrived
    ledger.row.arrived = now
    beat = ledger.pending.tx.mark(serving.BEAT) if arrived is not None and arrived != now else None
    if beat and arrived and arrived <= beat + 1 and now - beat > serving.LAPSE:
        note_downtime(ledger, beat, only_live=True)


def note_downtime(ledger: "StoredLedger", since: float, only_live: bool = False) -> None:
    """Log that no service was up from `since` until now. `only_live` spares a past log."""
    if not ledger.measure.needs_timer:
        return
    run, now = ledger.present_run(), ledger.pending.now
    if (clock := run.state.measure.clock()) and (clock.live or not only_live):
        _log(ledger, clock_events.downtime(run, since, now))
    if run.state.measure.has_source_clocks():
        for source, clock in list(ledger.sources.running()):
            if clock.live or not only_live:
                _log(ledger, clock_events.outage(max(since, clock.at), now, source))
    ledger.catch_up()


def note_time(ledger: "StoredLedger") -> None:
    """Log what has fallen due: the service's own accept, or a silence."""
    run, now = ledger.present_run(), ledger.pending.now
    if clock := run.state.measure.clock():
        due, heard = clock_events.on_time(run, ledger.row.arrived, now), clock.heard
    else:
        due, heard = [clock_events.silence(its.heard, source) for source, its in ledger.sources.running(now)], None
    _log(ledger, due)
    ledger.catch_up()
    for event in due:
        if event.id == SILENCE:
            at = instant(event.at if heard is None else heard)
            reason = f"silent since {at}: its clock is stopped until it is heard from again"
            if event.source:
                ledger.notify("silent", f"{event.source} is {reason}", last_heard=at, source=event.source)
            else:
                ledger.notify("silent", reason, last_heard=at)


def save_clocks(ledger: "StoredLedger") -> None:
    """Put on its row whether it runs or is silent, and when the timer next has something to do."""
    row, run = ledger.row, ledger.run
    if run.state.measure.has_source_clocks():
        due, clocks = sources.clocks(ledger.pending.tx, row.id, row.run)
        row.clock, row.silent, row.due = joint_clock(clocks), "silent" in clocks, None if run.outcome else due
    else:
        row.clock = clock = run.clock
        row.silent, row.due = clock == "silent", clock_events.due(run, row.arrived) if clock else None
    if ledger.retired is not None:  # its silence is no news
        row.due = None


def _log(ledger: "StoredLedger", events: list[clock_events.ClockEvent]) -> None:
    for prefix, kind, at, note, source in events:
        event_id = f"{prefix}:{ledger.seq + 1}-{ledger.pending.salt}"
        ledger.log(
            Event(component=ledger.name, kind=kind, at=instant(at), id=event_id, note=note, source=source, live=True)
        )
