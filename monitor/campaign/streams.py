"""A stored run's entries, in the orders that they are needed in."""

import heapq
import math
from collections.abc import Iterable, Iterator
from itertools import chain, dropwhile

from monitor.campaign.snapshots import resume
from monitor.engine import codec
from monitor.engine.entries import Entry, Place, Spot
from monitor.engine.exposure.placing import Pool, in_place, placed, with_running_total
from monitor.engine.exposure.source import credit_of
from monitor.engine.plan.wear import Wear
from monitor.engine.run import Run
from storage import pooling
from storage.transaction import Component, Transaction


def logged(tx: Transaction, component: int, run: int) -> Iterator[Entry]:
    """The entries as the log holds them."""
    return map(Entry._make, tx.entries(component, run))


def with_spots(rows: Iterable[pooling.EventRows]) -> list[Entry]:
    return [placed(Entry._make(event), Spot._make(spot)) for event, spot in rows if spot]


def spotted(tx: Transaction, component: int, number: int, run: Run) -> Iterator[Entry]:
    """The entries that have spots, from where `run` stands."""
    pages = pooling.spots_after(tx, component, number, run.state.last[:3] if run.state.last else pooling.BEFORE_ALL)
    return chain.from_iterable(map(with_spots, pages))


def judged(tx: Transaction, row: Component, run: Run) -> Iterator[Entry]:
    """The entries that a stored state is made of, from where `run` stands. A pooled run leaves out plain readings."""
    if row.pool:
        return spotted(tx, row.id, row.run, run)
    return map(Entry._make, tx.entries(row.id, row.run, run.state.last and run.state.last[:3]))


def after(tx: Transaction, component: int, run: int, place: Place | None) -> Iterator[Entry]:
    """The entries past a place, in the order that a run takes them. A pooled run's plain readings get no spot."""
    if not pooling.is_pooled(tx, component, run):
        return map(Entry._make, tx.entries(component, run, place))
    point = place or pooling.BEFORE_ALL
    spots = chain.from_iterable(map(with_spots, pooling.spots_after(tx, component, run, point)))
    rows = pooling.plain_events(tx, component, run, point[0], math.ceil(point[1]) - 1)
    plain = (in_place(Entry._make(row)) for row in rows)
    return heapq.merge(spots, dropwhile(lambda entry: entry[:3] <= point, plain))


def in_order(tx: Transaction, component: int, run: int, wear: Wear) -> Iterator[Entry]:
    """All the entries, as a run takes them."""
    entries = after(tx, component, run, None)
    return with_running_total(entries, wear) if pooling.is_pooled(tx, component, run) else entries


def last_of_pool(tx: Transaction, row: Component, count: int) -> tuple[Run, list[Entry], int]:
    """A pooled run from a snapshot, the entries that take it to its end, and how many come before the last `count`."""
    spots = with_spots(pooling.last_spots(tx, row.id, row.run, count))
    moment, turn = spots[-1][:2] if len(spots) == count else (-math.inf, 0)
    plain = pooling.last_plain_events(tx, row.id, row.run, count, moment, math.ceil(turn) - 1)
    last = sorted([*spots, *(in_place(Entry._make(each)) for each in plain)])[-count:]
    run, total = resume(tx, row, tx.snapshot_before(row.id, *last[0][:2])), codec.decode(Pool, row.pool or "").total
    before = []
    for entry in spotted(tx, row.id, row.run, run):
        if entry[:3] >= last[0][:3]:
            break
        before.append(entry)
    for entry in last:
        total.add(-credit_of(entry, run.plan.wear))
    return run, [*before, *with_running_total(last, run.plan.wear, total)], len(before)
