"""What a migration leaves to the campaign: all that follows from the log is computed again in the new format."""

import orjson

from monitor.campaign import serving
from monitor.campaign.snapshots import Decoded, fresh_runs
from monitor.campaign.write.refusals import suspect_of
from monitor.campaign.write.stored import Pending, StoredLedger
from monitor.campaign.write.stored_sources import StoredSources
from monitor.core.ids import origin_of
from monitor.core.text import folded
from monitor.engine.entries import Entry
from storage import aside
from storage.errors import StoreError
from storage.store import Store
from storage.transaction import Component, Transaction


def finish_migration(store: Store, tx: Transaction) -> None:
    service = store.claim(serving.SERVICE)
    if not service.take():
        raise StoreError(f"{store.label} must be upgraded, but an older `sprtmon serve` is using it; stop that first")
    try:
        pending = Pending(tx, 0.0, 0, Decoded())
        for row in tx.all_components():
            _recompute(row, pending)
        for message in aside.with_no_suspect(tx):
            aside.set_suspect(tx, message["id"], suspect_of(message["content"].encode()))
    finally:
        service.release()


def _recompute(row: Component, pending: Pending) -> None:
    tx = pending.tx
    tx.set_origins(row.id, origin_of)
    for number, run in fresh_runs(tx.changes(row.id)):
        meters = StoredSources(tx, row.id, number, run.setting, 0.0)
        meters.forget_all()
        meters.read_again()
        meters.save()
        if number == row.run:
            row.beginning = orjson.dumps(tuple(run.beginning)).decode()
            break
        for entry in tx.entries(row.id, number):
            run.apply(Entry(*entry))
    row.state = ""
    StoredLedger(row, pending).recompute()
    pending.flush()
    tx.save([row])
    tx.set_folded([(folded(row.name), row.id)])
