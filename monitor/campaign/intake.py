"""The one way in. Every record of a request, a file, a pipe, a broker or a replay goes through `take`."""

from typing import Literal

from monitor.campaign import amendments
from monitor.campaign.config import Config
from monitor.campaign.ledger import Ledger
from monitor.core.errors import ConflictError
from monitor.core.events import Event
from monitor.engine.entries import check_repeat
from monitor.engine.exposure import measure_of
from monitor.engine.records import PlanRecord, Record
from monitor.engine.rules import checked_plan

# What became of an event. One that `predates` its run's restart is stored all the same. A failure is `missed` if it is
# taken for a repeat of an earlier run's.
Fate = Literal["stored", "predates", "repeat", "missed"]


def take(ledger: Ledger, record: Record, config: Config) -> Fate | None:
    """Check a record and log it. Only an event has a fate."""
    if record.kind == "void":
        amendments.void(ledger, record)
    elif record.kind == "confirm":
        amendments.confirm(ledger, record)
    elif record.kind == "plan":
        _take_plan(ledger, record)
    else:
        return _take_event(ledger, record, config)
    return None


def _take_event(ledger: Ledger, event: Event, config: Config) -> Fate:
    if not ledger.number:
        amendments.begin(ledger, 1, config.plan_for(ledger.name))
    elif not ledger.changed and not ledger.plan.decides:
        amendments.adopt(ledger, config)
    if event.id and (first := ledger.find(event.id)):
        check_repeat(event, first.entry, ledger.plan)
        # With dt its exposure is left out too, and an export repeats whole runs.
        is_missed = first.run < ledger.number and event.failures and event.dt is None and not ledger.imported
        return "missed" if is_missed else "repeat"
    if ledger.imported and ledger.imported < ledger.number:
        raise ConflictError(f"it belongs to run {ledger.imported} of {ledger.name!r}, which a restart has closed")
    ledger.measure = measure_of(event, ledger.plan, ledger.measure)
    ledger.append(event)
    return "predates" if event.at and not ledger.imported and ledger.beginning.comes_after(event.at) else "stored"


def _take_plan(ledger: Ledger, record: PlanRecord) -> None:
    plan = checked_plan(record.plan)
    if not record.from_reader:
        ledger.imported = record.run
    if record.run > ledger.number:
        amendments.begin(ledger, record.run, plan, record.reason, record.at, record.counts_from)
    elif record.run < ledger.number:
        return
    elif record.revision > ledger.revision:
        amendments.replan(ledger, plan, record.reason, record.at)
    elif record.fixes_unit and plan.unit != ledger.plan.unit:
        # The run keeps its own plan, so the events that follow would be read in the wrong unit.
        raise ConflictError(
            f"these times are in {plan.unit!r}, but run {ledger.number} of {ledger.name!r} counts in "
            f"{ledger.plan.unit!r}; keep the two apart",
            "unit",
        )
