"""The queries on a run's failure log. A page is found by its place in the log, so its cost does not grow with it."""

from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import ColumnElement, exists, or_, select, tuple_

from storage.tables import changes, events, modes
from storage.transaction import ENTRY, Row, Transaction

_e = events.c
_PLACE = (_e.key, _e.rank, _e.seq)


def _conditions(search: str, unscored: bool, changed: bool, **labels: str) -> Iterator[ColumnElement[bool]]:
    yield from (_e[name] == value for name, value in labels.items() if value)
    if search:  # SQLite folds the case of ASCII alone, so look for the text as typed too
        tests = (test for column in (_e.id, _e.note, _e.by) for test in (column.icontains, column.contains))
        yield or_(*(test(search, autoescape=True) for test in tests))
    if unscored:
        yield _e.severity.is_(None) & (_e.void == 0)
    if changed:
        yield exists().where(changes.c.component_id == _e.component_id, changes.c.event == _e.id)


def page(
    tx: Transaction, component: int, run: int, past: Row | None, backwards: bool, most: int, **wanted: Any
) -> Sequence[Row]:
    """Events with failures, going on from just past a place in the log."""
    query = select(*ENTRY).where(_e.component_id == component, _e.run == run, _e.failures > 0, *_conditions(**wanted))
    if past:
        query = query.where(tuple_(*_PLACE) < tuple(past) if backwards else tuple_(*_PLACE) > tuple(past))
    query = query.order_by(*(column.desc() if backwards else column for column in _PLACE))
    return tx.connection.execute(query.limit(most)).all()


def known_modes(tx: Transaction, component: int, most: int) -> list[str]:
    """Those of any of its runs, the latest run's first."""
    query = (
        select(modes.c.mode).where(modes.c.component_id == component).order_by(modes.c.run.desc(), modes.c.mode.desc())
    )
    return sorted(set(tx.connection.execute(query.limit(most)).scalars()))
