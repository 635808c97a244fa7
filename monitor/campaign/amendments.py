"""What changes a run besides its events. Each change goes on the record."""

from monitor.campaign.config import Config
from monitor.campaign.ledger import Ledger
from monitor.core.errors import ConflictError, InputError, NotFoundError
from monitor.core.units import instant
from monitor.engine.entries import VOID, VOID_KEEP_TIME
from monitor.engine.plan import Plan
from monitor.engine.records import ConfirmRecord, VoidRecord
from monitor.engine.rules import spelled_out
from monitor.engine.succession import beginning_of


def _record_plan(ledger: Ledger, reason: str | None, at: str | None, **more: str) -> None:
    ledger.revision += 1
    ledger.record("plan", reason, at, revision=ledger.revision, plan=ledger.plan.fields(), **more)


def begin(
    ledger: Ledger,
    number: int,
    plan: Plan,
    reason: str | None = None,
    at: str | None = None,
    counts_from: str | None = None,
) -> None:
    at = at or (None if ledger.now is None else instant(ledger.now))
    more = {"counts_from": counts_from} if counts_from else {}
    plan = spelled_out(plan)
    previous = ledger.present_run() if ledger.number else None
    ledger.begin(
        number, plan, beginning_of({"run": number, "reason": reason, "at": at, **more}, previous, ledger.number)
    )
    _record_plan(ledger, reason, at, **more)


def restart(ledger: Ledger, plan: Plan, reason: str | None, now: float) -> None:
    # Plans given as flags are in no file; with none at present, the new run keeps the old one.
    plan = plan if plan.decides else ledger.plan
    begin(ledger, ledger.number + 1, plan, reason, counts_from=instant(now) if plan.keeps_own_time else None)


def replan(ledger: Ledger, plan: Plan, reason: str | None, at: str | None = None) -> None:
    if not plan.decides:
        raise InputError(f"there is no plan for {ledger.name!r}; give --require-mtbf, or set it in the config")
    if obstacle := _obstacle(ledger, plan):
        raise ConflictError(f"{obstacle}; `sprtmon restart` starts a run under the new plan")
    if plan.fields() not in (ledger.plan.fields(), ledger.plan.as_asked()):
        ledger.change_plan(spelled_out(plan))
        _record_plan(ledger, reason, at)


def adopt(ledger: Ledger, config: Config) -> None:
    """A run with no plan takes the first one that it is given."""
    plan = config.plan_for(ledger.name)
    if plan.decides and not ledger.plan.decides and not _obstacle(ledger, plan):
        replan(ledger, plan, "its first plan")


def _obstacle(ledger: Ledger, plan: Plan) -> str | None:
    """Why the events so far cannot be judged under `plan`."""
    old = ledger.plan
    if ledger.measure.name and old.clock != plan.clock:
        return f"this run's events were logged with clock {old.clock!r}, not {plan.clock!r}"
    if ledger.measure.name and old.unit != plan.unit and (old.names_unit or ledger.was_given_unit()):
        return f"this run's events were logged with unit {old.unit!r}, not {plan.unit!r}"
    return None


def void(ledger: Ledger, record: VoidRecord) -> None:
    found, how = ledger.find(record.id), VOID_KEEP_TIME if record.keep_time else VOID
    if found is None:
        raise NotFoundError(f"{record.component!r} has no event {record.id!r}; `sprtmon history` lists the ids")
    if found.entry.void == how or (found.entry.void and record.at):  # a dated void comes from an export
        return
    if found.run != ledger.number:
        raise ConflictError(f"{record.id!r} belongs to run {found.run}, which a restart has closed")
    ledger.withdraw(found.entry._replace(void=how))
    ledger.record("void", record.reason, record.at, id=record.id, keep_time=record.keep_time)


def confirm(ledger: Ledger, record: ConfirmRecord) -> None:
    if record.run > ledger.number:
        raise NotFoundError(f"{record.component!r} has no run {record.run}")
    at = record.at or (None if ledger.now is None else instant(ledger.now))
    detail = record.model_dump(include={"code", "by", "causes"})
    confirmation = detail | {"reason": record.reason, "at": at}
    if record.run == ledger.number and confirmation not in ledger.confirmations:  # an export may be read twice
        ledger.confirm(confirmation)
        ledger.record("confirm", record.reason, at, **detail)
