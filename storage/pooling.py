"""The queries on a pooled run's spots, spans and checkpoints. Each is built once, since every reading runs some."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sqlalchemy import ColumnElement, bindparam, delete, insert, literal_column, select, tuple_, update

from storage.tables import checkpoints, events, spots
from storage.transaction import ENTRY, PAGE, Row, Transaction

_e, _p, _k = events.c, spots.c, checkpoints.c
_SPOT, _CHECKPOINT = list(_p)[2:], list(_k)[2:]
_COLUMNS = len(ENTRY)
BEFORE_ALL = (-math.inf, 0.0, 0)

EventRows = tuple[Row, Row | None]  # an event's columns, and its spot's


def _past(*columns: Any) -> ColumnElement[bool]:
    return tuple_(*columns) > tuple_(*(bindparam(column.name, type_=column.type) for column in columns))


def _split(rows: Iterable[Row]) -> list[EventRows]:
    return [(row[:_COLUMNS], row[_COLUMNS:] if row[_COLUMNS] is not None else None) for row in rows]


_ITS_EVENTS = _e.component_id == bindparam("component"), _e.run == bindparam("run"), _e.moment.is_not(None)
_ITS_SPOTS = _p.component_id == bindparam("component"), _p.run == bindparam("run")
_ONE_SPOT = _p.component_id == bindparam("component"), _p.seq == bindparam("seq")
_MOST: Any = bindparam("most")

# Spots

_WITH_EVENTS = select(*ENTRY, *_SPOT).select_from(
    spots.join(
        events, (_e.component_id == _p.component_id) & (_e.run == _p.run) & (_e.key == _p.key) & (_e.seq == _p.seq)
    )
)
_SPOTS_AFTER = (
    _WITH_EVENTS.where(*_ITS_SPOTS, _past(_p.moment, _p.turn, _p.seq)).order_by(_p.moment, _p.turn, _p.seq).limit(_MOST)
)
_LAST_SPOTS = _WITH_EVENTS.where(*_ITS_SPOTS).order_by(_p.moment.desc(), _p.turn.desc(), _p.seq.desc()).limit(_MOST)
_ADD_SPOT = insert(spots).values({column.name: bindparam(column.name) for column in _p}).inline()
_DROP_SPOT = delete(spots).where(*_ONE_SPOT)
_MOVE_SPOT = update(spots).where(*_ONE_SPOT).values({name: bindparam(name) for name in ("start", "end", "unvouched")})


def spots_after(tx: Transaction, component: int, run: int, after: Row = BEFORE_ALL) -> Iterator[list[EventRows]]:
    """The events that have spots, in order and in pages, from just past a moment, turn and seq."""
    while True:
        moment, turn, seq = after
        page = _split(
            tx.query(_SPOTS_AFTER, component=component, run=run, moment=moment, turn=turn, seq=seq, most=PAGE)
        )
        yield page
        if len(page) < PAGE:
            return
        after = (page[-1][1] or ())[: len(BEFORE_ALL)]


def last_spots(tx: Transaction, component: int, run: int, most: int) -> list[EventRows]:
    return _split(tx.query(_LAST_SPOTS, component=component, run=run, most=most))


def add_spots(tx: Transaction, component: int, run: int, rows: Iterable[Row]) -> None:
    tx.insert(_ADD_SPOT, [(component, run, *row) for row in rows])


def drop_spots(tx: Transaction, component: int, seqs: Iterable[int]) -> None:
    tx.each(_DROP_SPOT, ({"component": component, "seq": seq} for seq in seqs))


def move_spots(tx: Transaction, component: int, rows: Iterable[Row]) -> None:
    """Store the exposure of spots that are there already."""
    names = [column.name for column in _SPOT]
    tx.each(_MOVE_SPOT, (dict(zip(names, row, strict=True), component=component) for row in rows))


# Events by moment

_LATER = (*_ITS_EVENTS, _past(_e.moment, _e.seq))
_SPANS_AFTER = select(_e.moment, _e.seq, _e.since, _e.advance, _e.unvouched, _e.source, _e.t, _e.age).where(*_LATER)
_FIRST_MOMENT = select(_e.moment).where(*_ITS_EVENTS[:2]).order_by(_e.key).limit(1)
_PLAIN = select(*ENTRY).where(*_LATER, _e.arrived.is_(None), _e.unvouched.is_(None))
_PLAIN_AFTER = _PLAIN.order_by(_e.moment, _e.seq).limit(_MOST)
_LAST_PLAIN = _PLAIN.order_by(_e.moment.desc(), _e.seq.desc()).limit(_MOST)
_OF_A_SOURCE = (
    select(*ENTRY, *_SPOT)
    .select_from(events.outerjoin(spots, (_p.component_id == _e.component_id) & (_p.seq == _e.seq)))
    .where(*_LATER, _e.kind != literal_column("'fix'"))
    .order_by(_e.moment, _e.seq)
)
_OF_NAMED, _OF_UNNAMED = _OF_A_SOURCE.where(_e.source == bindparam("source")), _OF_A_SOURCE.where(_e.source.is_(None))


def spans_after(tx: Transaction, component: int, run: int, moment: float, seq: int) -> Sequence[Row]:
    """The moment, seq, since, advance, unvouched, source, t and age of every later event."""
    return tx.query(_SPANS_AFTER, component=component, run=run, moment=moment, seq=seq)


def is_pooled(tx: Transaction, component: int, run: int) -> bool:
    return any(moment is not None for (moment,) in tx.query(_FIRST_MOMENT, component=component, run=run))


def plain_events(tx: Transaction, component: int, run: int, moment: float, seq: int) -> Iterator[Row]:
    """The later events that have no spot, in order of moment."""
    names = [column.name for column in ENTRY[:-1]]
    while True:
        yield from (rows := tx.query(_PLAIN_AFTER, component=component, run=run, moment=moment, seq=seq, most=PAGE))
        if len(rows) < PAGE:
            return
        moment, seq = rows[-1][names.index("moment")], rows[-1][names.index("seq")]


def last_plain_events(tx: Transaction, component: int, run: int, most: int, moment: float, seq: int) -> Sequence[Row]:
    """The last few of those, going back no further than a moment and seq."""
    return tx.query(_LAST_PLAIN, component=component, run=run, moment=moment, seq=seq, most=most)


def of_source(tx: Transaction, component: int, run: int, source: str, moment: float, seq: int) -> list[EventRows]:
    """One source's later events. The empty name stands for those that have none."""
    statement = _OF_NAMED if source else _OF_UNNAMED
    return _split(tx.query(statement, component=component, run=run, source=source, moment=moment, seq=seq))


# Checkpoints, which only a component's present run has

_ITS_CHECKPOINTS = _k.component_id == bindparam("component"), _k.source == bindparam("source")
_CHECKPOINT_BEFORE = (
    select(*_CHECKPOINT)
    .where(*_ITS_CHECKPOINTS, _k.step <= bindparam("step"), _k.exposure < bindparam("age"))
    .where(tuple_(_k.moment, _k.seq) < tuple_(bindparam("moment"), bindparam("seq")))
    .order_by(_k.step.desc())
    .limit(1)
)
_ADD_CHECKPOINT = insert(checkpoints).values({column.name: bindparam(column.name) for column in _k}).inline()
_DROP_CHECKPOINTS = delete(checkpoints).where(*_ITS_CHECKPOINTS, _k.step > bindparam("step"))


def checkpoint_before(tx: Transaction, component: int, source: str, **limits: float) -> Row | None:
    """The last one within a `step`, below an `age`, and before a `moment` and `seq`."""
    return next(iter(tx.query(_CHECKPOINT_BEFORE, component=component, source=source, **limits)), None)


def add_checkpoints(tx: Transaction, component: int, rows: Iterable[Row]) -> None:
    """Store checkpoints. Each row begins with its source."""
    names = [column.name for column in _k]
    tx.each(_ADD_CHECKPOINT, (dict(zip(names, (component, *row), strict=True)) for row in rows))


def drop_checkpoints(tx: Transaction, component: int, source: str, after_step: int) -> None:
    tx.each(_DROP_CHECKPOINTS, [{"component": component, "source": source, "step": after_step}])


def clear(tx: Transaction, component: int, run: int | None) -> None:
    """Drop a component's checkpoints, and the spots of a run if one is given."""
    tx.connection.execute(delete(checkpoints).where(_k.component_id == component))
    if run:
        tx.connection.execute(delete(spots).where(_p.component_id == component, _p.run == run))
