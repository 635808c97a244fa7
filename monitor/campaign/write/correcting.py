"""What a person asks for, turned into records, and a sentence on what came of it.

Each settles its batch, so that a dry run can see the result and roll it back.
"""

import math
from collections.abc import Sequence

from monitor.campaign import intake
from monitor.campaign.read.surroundings import around
from monitor.campaign.read.view import View
from monitor.campaign.write.batch import Batch
from monitor.core.errors import ConflictError, InputError, NotFoundError
from monitor.core.results import Changed, Corrected, Voided
from monitor.core.text import amount, changes_text, plural
from monitor.engine.doubts import raised_in, still_open
from monitor.engine.exposure.source import SourceState
from monitor.engine.plan import Plan
from monitor.engine.records import (
    AmendRecord,
    ConfirmRecord,
    PlanRecord,
    Record,
    RenameRecord,
    RetireRecord,
    VoidRecord,
)
from monitor.engine.requests import Amending, Confirming, Renaming, Restarting, Retiring, Voiding
from storage import sources


def _add(batch: Batch, records: Sequence[Record]) -> None:
    try:
        batch.add(records)
    except InputError as error:
        error.index = None  # they are no events of a request
        raise


def outcome(batch: Batch, name: str) -> Changed:
    batch.settle()
    view = View(batch.tx, batch.config, batch.now)
    return {"decisions": batch.decisions, "status": view.status(view.component(name))}


def _corrected(batch: Batch, name: str, summary: str, dry_run: bool, t_before: float | None = None) -> Corrected:
    result = outcome(batch, name)
    t, unit = result["status"]["t"], result["status"]["unit"]
    if t_before is not None and not math.isclose(t, t_before):
        summary += f"; the exposure goes from {amount(t_before, unit)} to {batch.ledger(name).plan.exposure_text(t)}"
    return {**result, "summary": summary, "dry_run": dry_run}


def void(batch: Batch, asked: Voiding) -> Voided:
    ledger = batch.ledger(asked.component)
    failures, t = ledger.run.state.failures, ledger.run.state.t
    ids = list(dict.fromkeys([*filter(None, [asked.id]), *asked.ids]))
    source = asked.source and ledger.source_successors.get(asked.source, asked.source)
    if not ids and not (ids := sources.matching(batch.tx, ledger.row.id, ledger.number, asked.mode, source)):
        raise NotFoundError(
            f"this run of {asked.component!r} has no such event; `sprtmon history` lists modes and sources"
        )
    fields = asked.model_dump(include={"component", "keep_time", "reason", "by"})
    records: list[Record] = [VoidRecord(id=each, **fields) for each in ids]
    if source and not (asked.mode or asked.keep_time) and ledger.pool:
        last_reading = ledger.sources.state(source, SourceState).last_reading
        records += ledger.measure.after_voiding(asked.component, source, last_reading)
    _add(batch, records)
    result = outcome(batch, asked.component)
    return {
        **result,
        "voided": ids,
        "failures": failures - result["status"]["failures"],
        "exposure": t - result["status"]["t"],
        "dry_run": asked.dry_run,
    }


def amend(batch: Batch, asked: Amending) -> Corrected:
    ledger = batch.ledger(asked.component)
    before, t = len(ledger.changes_of(asked.id)), ledger.row.t
    _add(batch, [AmendRecord(new=asked.given(), **asked.model_dump(include={"component", "id", "reason", "by"}))])
    made = [changes_text(change["old"], change["new"]) for change in ledger.changes_of(asked.id)[before:]]
    summary = f"the change is {made[0]}" if made else "it has those values already"
    return _corrected(batch, asked.component, summary, asked.dry_run, t)


def rename(batch: Batch, asked: Renaming) -> Corrected:
    batch.open([asked.component] if asked.source else [asked.component, asked.to], create=False)
    ledger, target = batch.ledger(asked.component), None if asked.source else batch.book.ledgers.get(asked.to)
    name, moved, logged = ledger.name, ledger.row.moved or 0, target.seq if target else 0
    t, joins_source = (target or ledger).row.t, asked.source and batch.tx.source(ledger.row.id, asked.to, ledger.number)
    _add(batch, [RenameRecord.parse(asked.model_dump(exclude={"dry_run"}))])
    summary = f"{'the source ' if asked.source else ''}{asked.source or asked.component!r} becomes {asked.to!r}"
    if joins_source:
        summary += ", and the two are merged permanently"
    if target and target is not ledger:
        moved = (ledger.row.moved or 0) - moved
        summary += f", which gains its {plural(moved, 'event')}"
        if (repeats := moved - (target.seq - logged)) > 0:
            summary += f", except {repeats:,} that it already had under the same id"
    return _corrected(batch, name if asked.source else asked.to, summary, asked.dry_run, t)


def retire(batch: Batch, asked: Retiring) -> None:
    batch.open(asked.components, create=False)
    names = [batch.ledger(name).name for name in asked.components]
    _add(batch, [RetireRecord(component=name, reason=asked.reason, by=asked.by) for name in names])


def restart(batch: Batch, asked: Restarting, plan: Plan, closing: int | None) -> Corrected:
    """With `closing`, nothing is done unless that is still the present run."""
    ledger = batch.ledger(asked.component)
    if closing not in (None, ledger.number):
        return _corrected(batch, ledger.name, f"run {ledger.number} had already begun", asked.dry_run)
    # Plans given as flags are in no file; with none at present, the new run keeps the old one.
    plan = plan if plan.decides else ledger.plan
    signed = {"reason": asked.reason, "by": asked.by, "began": asked.at}
    record = PlanRecord.parse({"component": ledger.name, "run": ledger.number + 1, "revision": 1, "plan": {}} | signed)
    intake.restart(batch.book, ledger, plan, record, batch.config)
    summary = f"run {ledger.number} begins"
    if asked.at:
        state, entries = ledger.present_run().state, ledger.entries()
        summary += f" as of {asked.at[:16].replace('T', ' ')} UTC"
        summary += f", with {plural(state.failures, 'failure')} in {plan.exposure_text(state.t)}"
        if undated := sum(entry.failures for entry in entries if not entry.at and not entry.void):
            summary += f"; {undated:,} with no date move too, since nothing shows that the old build had them"
    return _corrected(batch, ledger.name, summary, asked.dry_run)


def confirm(batch: Batch, asked: Confirming) -> None:
    """The answer covers the doubt's causes as they are now, and no later one."""
    ledger = batch.ledger(asked.component)
    raised = [*raised_in(ledger.run), *around(batch.tx, [ledger.row])[ledger.name]]
    causes = [{"subject": its.subject, "extent": float(its.extent)} for code, its in raised if code == asked.code]
    if not causes:
        others = ", ".join(dict.fromkeys(doubt["code"] for doubt in still_open(raised, ledger.confirmations)))
        raise ConflictError(f"{ledger.name!r} has no doubt {asked.code} to confirm; it has {others or 'none at all'}")
    answer = asked.model_dump(exclude={"component"}) | {"causes": causes}
    if not any(answer.items() <= earlier.items() for earlier in ledger.confirmations):  # it may be sent twice
        _add(batch, [ConfirmRecord.parse(answer | {"component": ledger.name, "run": ledger.number})])
