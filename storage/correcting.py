"""The queries that corrections need: an event's changes, and taking events out of a run."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from sqlalchemy import bindparam, delete, exists, func, select

from storage.tables import changes, events, modes, sources
from storage.transaction import Transaction, change_in

_c, _e = changes.c, events.c
_AT_ONCE = 500
_OF_COMPONENT = select(_c.kind, _c.run, _c.detail).where(_c.component_id == bindparam("component")).order_by(_c.id)
_OF_EVENT, _OF_NO_EVENT = _OF_COMPONENT.where(_c.event == bindparam("event")), _OF_COMPONENT.where(_c.event.is_(None))
_DROP_EVENT = delete(events).where(_e.component_id == bindparam("component"), _e.id == bindparam("event"))
_DROP_CHANGES = delete(changes).where(_c.component_id == bindparam("component"), _c.event == bindparam("event"))


def changes_of(tx: Transaction, component: int, event: str | None) -> list[dict[str, Any]]:
    """An event's changes in order; with None, those of the component as a whole."""
    rows = tx.query(_OF_NO_EVENT if event is None else _OF_EVENT, component=component, event=event)
    return [change_in(*row) for row in rows]


def changes_of_each(tx: Transaction, component: int, ids: Sequence[str]) -> Iterator[dict[str, Any]]:
    """The changes of many events, each one's in order."""
    for start in range(0, len(ids), _AT_ONCE):
        its = _c.component_id == component, _c.event.in_(ids[start : start + _AT_ONCE])
        rows = tx.connection.execute(select(_c.id, _c.kind, _c.run, _c.detail).where(*its)).all()
        yield from (change_in(*row[1:]) for row in sorted(rows))  # ordering in SQL would pass over the index


def last_change(tx: Transaction, component: int) -> int:
    return int(tx.scalar(select(func.max(_c.id)).where(_c.component_id == component)) or 0)


def corrections(tx: Transaction, components: Collection[int]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each void, amendment and renaming that these components have had, in order."""
    wanted = _c.component_id.in_(components), _c.kind.in_(("void", "amend", "rename"))
    for row in tx.connection.execute(
        select(_c.component_id, _c.kind, _c.run, _c.detail).where(*wanted).order_by(_c.id)
    ).all():
        yield row[0], change_in(*row[1:])


def drop_events(tx: Transaction, component: int, ids: Sequence[str]) -> None:
    tx.each(_DROP_EVENT, ({"component": component, "event": each} for each in ids))


def drop_changes(tx: Transaction, component: int, ids: Collection[str]) -> None:
    tx.each(_DROP_CHANGES, ({"component": component, "event": each} for each in ids))


def has_event(tx: Transaction, component: int, run: int, *conditions: Any) -> bool:
    return bool(tx.scalar(select(exists().where(_e.component_id == component, _e.run == run, *conditions))))


def has_id_like(tx: Transaction, component: int, prefix: str) -> bool:
    its = _e.component_id == component, _e.id > prefix, _e.id < f"{prefix}\U0010ffff"
    return bool(tx.scalar(select(exists().where(*its))))


def drop_source_if_unused(tx: Transaction, component: int, run: int, source: str) -> bool:
    """The empty name stands for the events that have none. Returns whether it has gone."""
    if has_event(tx, component, run, _e.source == (source or None), _e.kind != "fix"):
        return False
    s = sources.c
    tx.connection.execute(delete(sources).where(s.component_id == component, s.run == run, s.source == source))
    return True


def drop_mode_if_unused(tx: Transaction, component: int, run: int, mode: str) -> None:
    if not has_event(tx, component, run, _e.mode == mode):
        m = modes.c
        tx.connection.execute(delete(modes).where(m.component_id == component, m.run == run, m.mode == mode))
