"""Putting a person's answer to a doubt on the record."""

from monitor.campaign.read.surroundings import around
from monitor.campaign.write.batch import Batch
from monitor.core.errors import ConflictError
from monitor.engine.doubts import raised_in, still_open
from monitor.engine.records import Confirming, ConfirmRecord


def confirm_doubt(batch: Batch, asked: Confirming) -> None:
    """The answer covers the doubt's causes as they are now, and no later one."""
    ledger = batch.ledger(asked.component)
    raised = [*raised_in(ledger.run), *around(batch.tx, [ledger.row])[ledger.name]]
    causes = [{"subject": its.subject, "extent": float(its.extent)} for code, its in raised if code == asked.code]
    if not causes:
        others = ", ".join(dict.fromkeys(doubt["code"] for doubt in still_open(raised, ledger.confirmations)))
        raise ConflictError(f"{ledger.name!r} has no doubt {asked.code} to confirm; it has {others or 'none at all'}")
    batch.add([ConfirmRecord.parse(asked.model_dump() | {"run": ledger.number, "causes": causes})])
