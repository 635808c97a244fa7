"""Voiding many events at once, and saying what goes."""

from monitor.campaign.read.view import View
from monitor.campaign.write.batch import Batch
from monitor.core.errors import InputError, NotFoundError
from monitor.core.results import Voided
from monitor.engine.exposure.source import SourceState
from monitor.engine.records import Record, Voiding, VoidRecord
from storage import sources


def void_all(batch: Batch, asked: Voiding) -> Voided:
    """Void what was asked. This settles the batch, so that a dry run can see the result and roll it back."""
    ledger = batch.ledger(asked.component)
    failures, t = ledger.run.state.failures, ledger.run.state.t
    ids = list(dict.fromkeys([*filter(None, [asked.id]), *asked.ids]))
    if not ids and not (ids := sources.matching(batch.tx, ledger.row.id, ledger.number, asked.mode, asked.source)):
        raise NotFoundError(
            f"this run of {asked.component!r} has no such event; `sprtmon history` lists modes and sources"
        )
    records: list[Record] = [
        VoidRecord(component=asked.component, id=each, keep_time=asked.keep_time, reason=asked.reason) for each in ids
    ]
    if asked.source and not (asked.mode or asked.keep_time) and ledger.pool:
        last_reading = ledger.sources.state(asked.source, SourceState).last_reading
        records += ledger.measure.after_voiding(asked.component, asked.source, last_reading)
    try:
        batch.add(records)
    except InputError as error:
        error.index = None  # they are no events of a request
        raise
    batch.settle()
    view = View(batch.tx, batch.config, batch.now)
    status = view.status(view.component(asked.component))
    return {
        "decisions": batch.decisions,
        "status": status,
        "voided": ids,
        "failures": failures - status["failures"],
        "exposure": t - status["t"],
        "dry_run": asked.dry_run,
    }
