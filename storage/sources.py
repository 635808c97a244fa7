"""The queries on a run's sources and modes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, bindparam, func, select, update

from storage.tables import events, modes, sources
from storage.transaction import ENTRY, Row, SourceRow, Transaction

_s, _e = sources.c, events.c
_NAMED = _s.source != ""  # the events that name no source have a row too
DERIVED = ("advance", "age", "unvouched", "merged", "since", "moment", "arrived", "leap")


def _of(component: int, run: int) -> tuple[ColumnElement[bool], ...]:
    return _s.component_id == component, _s.run == run


def rows(
    tx: Transaction, component: int, run: int, clock: str | None = None, due_by: float | None = None
) -> list[SourceRow]:
    query = select(*list(_s)[1:]).where(*_of(component, run)).order_by(_s.source)
    if clock:
        query = query.where(_s.clock == clock)
    if due_by is not None:
        query = query.where(_s.due <= due_by)
    return [SourceRow(*row) for row in tx.connection.execute(query)]


def in_earlier_runs(tx: Transaction, component: int, run: int, only: Sequence[str] | None) -> list[SourceRow]:
    query = select(*list(_s)[1:]).where(_s.component_id == component, _s.run < run)
    return [
        SourceRow(*row) for row in tx.connection.execute(query if only is None else query.where(_s.source.in_(only)))
    ]


def names(tx: Transaction, components: Sequence[int]) -> dict[int, list[tuple[str, int]]]:
    """Every source and its run, for each of the components that has any."""
    found: dict[int, list[tuple[str, int]]] = {}
    for start in range(0, len(components), 500):
        query = select(_s.component_id, _s.source, _s.run).where(
            _s.component_id.in_(components[start : start + 500]), _NAMED
        )
        for component, source, run in tx.connection.execute(query):
            found.setdefault(component, []).append((source, run))
    return found


def source_count(tx: Transaction, component: int, run: int) -> int:
    return int(tx.scalar(select(func.count()).select_from(sources).where(*_of(component, run), _NAMED)))


def mode_count(tx: Transaction, component: int, run: int) -> int:
    return int(
        tx.scalar(select(func.count()).select_from(modes).where(modes.c.component_id == component, modes.c.run == run))
    )


def _first(*columns: Any) -> Any:
    its = _s.component_id == bindparam("c"), _s.run == bindparam("r")
    return select(
        *(select(column).where(*its, *conditions).limit(1).scalar_subquery() for column, *conditions in columns)
    )


_CLOCKS = _first(
    (func.min(_s.due), _s.clock == "running"),
    *((_s.clock, _s.clock == state) for state in ("running", "down", "silent", "stopped")),
)


def clocks(tx: Transaction, component: int, run: int) -> tuple[float | None, set[str | None]]:
    """When the first of the sources falls silent, and the states that their clocks are in."""
    due, *states = tx.connection.execute(_CLOCKS, {"c": component, "r": run}).one()
    return due, set(states)


def entries_of(tx: Transaction, component: int, run: int, source: str) -> Sequence[Row]:
    query = select(*ENTRY).where(_e.component_id == component, _e.run == run, _e.source == source)
    return sorted(map(tuple, tx.connection.execute(query)))  # ordering in SQL would scan the whole run


_REDERIVE = (
    update(events)
    .where(_e.component_id == bindparam("component"), _e.id == bindparam("event"))
    .values({name: bindparam(name) for name in DERIVED})
)


def rederive(tx: Transaction, component: int, changed: Iterable[Mapping[str, Any]]) -> None:
    """Store new `DERIVED` values. Each mapping also has its event's `id`."""
    tx.each(_REDERIVE, ({**each, "component": component, "event": each["id"]} for each in changed))


def matching(tx: Transaction, component: int, run: int, mode: str | None, source: str | None) -> list[str]:
    """The ids of a mode's failures, of a source's events, or of those that are both; none already gone."""
    query = (
        select(_e.id)
        .where(_e.component_id == component, _e.run == run, _e.kind != "fix", _e.void != 1)
        .order_by(_e.seq)
    )
    if mode is not None:
        query = query.where(_e.mode == mode, _e.failures > 0)
    if source is not None:
        query = query.where(_e.source == source)
    return list(tx.connection.execute(query).scalars())
