"""What changes a run besides its events. Each change goes on the record."""

from typing import Any

from monitor.campaign.config import Config
from monitor.campaign.ledger import Ledger, Logged
from monitor.core.errors import ConflictError, InputError, NotFoundError
from monitor.core.events import Event
from monitor.core.units import instant
from monitor.engine.entries import VOID, VOID_KEEP_TIME, Entry
from monitor.engine.exposure import lacks_device, measure_of
from monitor.engine.plan import Plan
from monitor.engine.records import AmendRecord, ConfirmRecord, RenameRecord, RetireRecord, VoidRecord
from monitor.engine.rules import spelled_out
from monitor.engine.succession import beginning_of

Plain = AmendRecord | RenameRecord | RetireRecord  # the record keeps these just as they are


def put_on_record(ledger: Ledger, record: Plain) -> None:
    detail = record.model_dump(exclude={"component", "kind", "reason", "at", "in_use"}, exclude_none=True)
    ledger.record(record.kind, record.reason, record.at, **detail)
    ledger.changed = True


def is_on_record(ledger: Ledger, record: Plain) -> bool:
    """Whether it is a line of an export that has been read before."""
    if not record.at:
        return False
    wanted = record.model_dump(exclude={"component", "in_use"}, exclude_none=True)
    changes = ledger.changes_of(record.id if record.kind == "amend" else None)
    # The same change can be made twice at one instant, with its undoing in between.
    line = record.model_dump_json()
    ledger.lines_read[line] = ledger.lines_read.get(line, 0) + 1
    alike = sum({k: v for k, v in each.items() if v is not None and k != "run"} == wanted for each in changes)
    return alike >= ledger.lines_read[line]


def _record_plan(ledger: Ledger, reason: str | None, at: str | None, more: dict[str, Any]) -> None:
    ledger.revision += 1
    given = {key: value for key, value in more.items() if value}
    ledger.record("plan", reason, at, revision=ledger.revision, plan=ledger.plan.fields(), **given)


def begin(
    ledger: Ledger, number: int, plan: Plan, reason: str | None = None, at: str | None = None, **more: Any
) -> None:
    """Start a run. `more` are further fields of its plan's record."""
    at = at or (None if ledger.now is None else instant(ledger.now))
    plan.check_suits(ledger.plan.unit if ledger.number else None)
    plan = spelled_out(plan)
    bring_back(ledger, "a restart")
    previous = ledger.present_run() if ledger.number else None
    ledger.begin(
        number, plan, beginning_of({"run": number, "reason": reason, "at": at, **more}, previous, ledger.number)
    )
    _record_plan(ledger, reason, at, more)


def replan(ledger: Ledger, plan: Plan, reason: str | None, at: str | None = None, by: str | None = None) -> None:
    if not plan.decides:
        raise InputError(f"there is no plan for {ledger.name!r}; give --require-mtbf, or set it in the config")
    plan.check_suits(ledger.plan.unit)
    if obstacle := obstacle_to(ledger, plan):
        raise ConflictError(f"{obstacle}; `sprtmon restart` starts a run under the new plan")
    if plan.fields() not in (ledger.plan.fields(), ledger.plan.as_asked()):
        ledger.change_plan(spelled_out(plan))
        _record_plan(ledger, reason, at, {"by": by})


def adopt(ledger: Ledger, config: Config) -> None:
    """A run with no plan takes the first one that it is given."""
    plan = config.plan_for(ledger.name)
    if plan.decides and not ledger.plan.decides and plan.suits(ledger.plan.unit) and not obstacle_to(ledger, plan):
        replan(ledger, plan, "its first plan")


def obstacle_to(ledger: Ledger, plan: Plan) -> str | None:
    """Why the events so far cannot be judged under `plan`."""
    old = ledger.plan
    if ledger.measure.name and old.clock != plan.clock:
        return f"this run's events were logged with clock {old.clock!r}, not {plan.clock!r}"
    if ledger.measure.name and old.unit != plan.unit and (old.names_unit or ledger.was_given_unit()):
        return f"this run's events were logged with unit {old.unit!r}, not {plan.unit!r}"
    if plan.shape and not old.shape and any(lacks_device(each) for each in ledger.entries()):
        return "a shape needs the age of each device, and this run has exposure with no source"
    return None


def _no_such_event(ledger: Ledger, event_id: str) -> NotFoundError:
    return NotFoundError(f"{ledger.name!r} has no event {event_id!r}; `sprtmon history` lists the ids")


def _in_present_run(ledger: Ledger, found: Logged) -> Entry:
    if found.run != ledger.number:
        raise ConflictError(f"{found.entry.id!r} belongs to run {found.run}, which a restart has closed")
    return found.entry


def void(ledger: Ledger, record: VoidRecord) -> None:
    found, how = ledger.find(record.id), VOID_KEEP_TIME if record.keep_time else VOID
    if found is None:
        raise _no_such_event(ledger, record.id)
    if found.entry.void == how or (found.entry.void and record.at):  # a dated void comes from an export
        return
    ledger.withdraw(_in_present_run(ledger, found)._replace(void=how))
    ledger.record("void", record.reason, record.at, **record.model_dump(include={"id", "keep_time", "file", "by"}))


def amend(ledger: Ledger, record: AmendRecord) -> None:
    found = ledger.find(record.id)
    if record.old is not None:
        _take_past_amendment(ledger, record, found)
        return
    if found is None:
        raise _no_such_event(ledger, record.id)
    entry, new = _in_present_run(ledger, found), dict(record.new)
    if entry.void == VOID:
        raise ConflictError(f"{record.id!r} is void, so nothing in it counts; send the right event under a new id")
    if new.get("source"):
        new["source"] = ledger.source_successors.get(new["source"], new["source"])
    if new.get("at") and ledger.is_ahead(new["at"]):
        raise InputError(f"{new['at']} is in the future", "at")
    if "count" in new and new["count"] is None:
        raise InputError("cannot be cleared; give a number, or void the event", "count")
    was = entry.as_event(ledger.name)
    if new := {name: value for name, value in new.items() if was.get(name) != value}:
        _revise(ledger, entry, new)
        put_on_record(ledger, record.model_copy(update={"new": new, "old": {name: was.get(name) for name in new}}))


def _take_past_amendment(ledger: Ledger, record: AmendRecord, found: Logged | None) -> None:
    """An export has it before its event. It is made here only if this campaign has the event as it was."""
    if is_on_record(ledger, record):
        return
    if found and (record.old or {}).items() <= (dict.fromkeys(record.new) | found.entry.as_event("")).items():
        _revise(ledger, _in_present_run(ledger, found), record.new)
    put_on_record(ledger, record)


def _revise(ledger: Ledger, entry: Entry, new: dict[str, Any]) -> None:
    event = Event.parse(entry.as_event(ledger.name) | new)
    if ledger.measure.needs_timer and not event.at:
        raise InputError("cannot be cleared on a wall clock", "at")
    ledger.measure = measure_of(event, ledger.plan, ledger.measure)
    ledger.revise([(entry, event)], f"{entry.id} was amended")


def rename_source(ledger: Ledger, record: RenameRecord, old: str, new: str) -> None:
    """Earlier runs keep the name that they had. The meter's last reading there goes with the new one."""
    entries = [entry for entry in ledger.entries() if entry.source in (old, new)]
    if not record.at:
        if ledger.source_successors.get(old) == new:  # it has been done
            return
        if old not in ledger.carried() and all(entry.source != old for entry in entries):
            raise NotFoundError(f"{ledger.name!r} has no source {old!r}; `sprtmon status COMPONENT` lists them")
        refuse_taken(old, new, ledger.source_successors.get(new))
    ledger.add_alias(old, new)
    events = (Event.parse(entry.as_event(ledger.name) | {"source": new}) for entry in entries)
    ledger.revise(list(zip(entries, events, strict=True)), f"the source {old!r} became {new!r}")
    put_on_record(ledger, record)


def refuse_taken(old: str, new: str, successor: str | None) -> None:
    """A former name can be taken back only by what used to have it."""
    if old == new:
        raise ConflictError(f"{old!r} has that name already", "to")
    if successor not in (None, old):
        raise ConflictError(f"{new!r} is now called {successor!r}; give that name to merge the two", "to")


def retire(ledger: Ledger, record: RetireRecord) -> None:
    is_news = not is_on_record(ledger, record) if record.at else (ledger.retired is None) != bool(record.back)
    if is_news:
        ledger.retired = None if record.back else record.reason or ""
        put_on_record(ledger, record)


def bring_back(ledger: Ledger, cause: str) -> None:
    if ledger.retired is not None:
        retire(ledger, RetireRecord(component=ledger.name, back=True, reason=cause))


def confirm(ledger: Ledger, record: ConfirmRecord) -> None:
    if record.run > ledger.number:
        raise NotFoundError(f"{record.component!r} has no run {record.run}")
    at = record.at or (None if ledger.now is None else instant(ledger.now))
    detail = record.model_dump(include={"code", "by", "causes"})
    confirmation = detail | {"reason": record.reason, "at": at}
    if record.run == ledger.number and confirmation not in ledger.confirmations:  # an export may be read twice
        ledger.confirm(confirmation)
        ledger.record("confirm", record.reason, at, **detail)
