"""What a migration leaves to the campaign: all that follows from the log is computed again in the new format."""

import time
from collections.abc import Iterator

import orjson

from monitor.campaign import serving, streams
from monitor.campaign.config import Config
from monitor.campaign.read.surroundings import around
from monitor.campaign.snapshots import Decoded, aliases_of, fresh_runs, resume
from monitor.campaign.write.refusals import clues_in
from monitor.campaign.write.routing import Notice, queue_alerts
from monitor.campaign.write.stored import Pending, StoredLedger
from monitor.campaign.write.stored_pool import StoredPool
from monitor.campaign.write.stored_sources import StoredSources
from monitor.core.ids import origin_of
from monitor.core.results import UNDECIDED, Decision
from monitor.core.text import folded
from monitor.core.units import instant
from monitor.engine import codec
from monitor.engine.aliases import hand_over
from monitor.engine.doubts import against_verdict
from monitor.engine.exposure import carried_on, measure_in
from monitor.engine.run import Run
from monitor.engine.status import decision_of
from storage import aside, sources
from storage.errors import StoreError
from storage.store import Store
from storage.transaction import Component, Transaction

_CAUSE = "an upgrade, which puts each failure where it happened and not where it was entered"


def finish_migration(config: Config, store: Store, tx: Transaction) -> None:
    service = store.claim(serving.SERVICE)
    if not service.take():
        raise StoreError(f"{store.label} must be upgraded, but an older `sprtmon serve` is using it; stop that first")
    try:
        pending = Pending(tx, time.time(), 0, Decoded())
        corrected = [decision for row in tx.all_components() for decision in _recompute(row, pending)]
        for message in aside.with_suspects(tx):
            known, clues = message["suspect"], clues_in(message["content"].encode())
            aside.set_clues(tx, message["id"], clues if known is None else clues._replace(suspect=folded(known)))
        queue_alerts(tx, config, list(_notices(tx, corrected)), pending.now)
    finally:
        service.release()


def _recompute(row: Component, pending: Pending) -> list[Decision]:
    """Work out all of a component's runs again, and return the decisions that this has called for."""
    tx, carried, made = pending.tx, dict[str, float](), list[Decision]()
    tx.set_origins(row.id, origin_of)
    for number, run in fresh_runs(tx.changes(row.id)):
        hand_over(carried, aliases_of(row), number)
        row.pool = _read_sources(tx, row.id, number, run, carried)
        if number == row.run:
            row.beginning, row.state = orjson.dumps(tuple(run.beginning)).decode(), ""
            (ledger := StoredLedger(row, pending)).recompute()
            run = ledger.run
        else:
            for entry in streams.in_order(tx, row.id, number, run.plan.wear):
                run.apply(entry)
        # Only a pooled run is judged anew. Any other keeps its verdict and counts, for `verify` to compare.
        if row.pool:
            made += _correct(row, number, run, pending)
    if row.pool:
        ledger.save_totals()
    pending.flush()
    tx.save([row])
    tx.set_folded([(folded(row.name), row.id)])
    return made


def _read_sources(tx: Transaction, component: int, number: int, run: Run, carried: dict[str, float]) -> str | None:
    """Read a run's sources again, and bring `carried` up to its end. Returns its pool, if it has one."""
    measure = measure_in(streams.logged(tx, component, number), run.plan)
    stored, pool = StoredSources(tx, component, number, run.setting, 0.0), None
    if kind := measure.line:
        (pooled := StoredPool(stored, kind, None)).lay_out(carried)
        pool = codec.encode(pooled.pool)
    elif sources.source_count(tx, component, number):
        log = list(streams.logged(tx, component, number))
        read, states = measure.arrange(log, carried, run.setting)
        stored.rederive(log, read)
        stored.put_all(states)
    stored.save()
    carried |= carried_on({}, stored.states)
    return pool


def _correct(row: Component, number: int, run: Run, pending: Pending) -> list[Decision]:
    """Supersede a run's last decision, if the log now gives another verdict."""
    tx = pending.tx
    last = next((each for each in reversed(tx.decisions(component=row.name)) if each["run"] == number), None)
    announced = last["verdict"] if last else "continue"
    if run.verdict == announced or {run.verdict, announced} <= set(UNDECIDED):
        return []
    decision = decision_of(row.name, number, run, last["id"] if last else None, _CAUSE)
    decision["id"], decision["at"] = tx.next_decision_id(), instant(pending.now)
    if not last:
        decision["reason"] += f"; found after {_CAUSE}"
    tx.add_decisions([decision])
    if number == row.run:
        row.decision_id = decision["id"]
    return [decision]


def _notices(tx: Transaction, decisions: list[Decision]) -> Iterator[Notice]:
    """Whoever was told of a present run's verdict is told that it has changed."""
    for decision in decisions:
        (row,) = tx.components([decision["component"]])
        if decision["run"] == row.run:
            doubts = against_verdict(resume(tx, row, row.state), around(tx, [row])[row.name], ())
            yield Notice("decision", decision, doubts)
