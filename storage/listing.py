"""The queries that pick components out, and count them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, case, exists, func, or_, select

from storage import outbox, tables
from storage.tables import components
from storage.transaction import Transaction

ATTENTION = "attention"  # shown in place of a verdict: whatever someone should look at
_c = components.c
_UNDELIVERED = _c.name.in_(select(tables.outbox.c.component).where(outbox.UNDELIVERED))
_twin = components.alias().c
_HAS_DATA = or_(_twin.failures > 0, _twin.t > 0)
_DOUBTED = or_(_c.doubts.is_not(None), exists().where(_twin.folded == _c.folded, _twin.id != _c.id, _HAS_DATA))
_ALARMS = (_c.verdict == "reject", _DOUBTED, _c.silent.is_(True), _UNDELIVERED)
_BY_URGENCY = (*_ALARMS, _c.verdict == "inconclusive", _c.verdict == "continue")
_URGENCY = case(*((condition, rank) for rank, condition in enumerate(_BY_URGENCY)), else_=len(_BY_URGENCY))


class Filter(NamedTuple):
    search: str = ""
    show: str = ""  # a verdict, or ATTENTION
    names: Sequence[str] = ()

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        if self.search:  # SQLite folds the case of ASCII alone, so look for the text as typed too
            yield or_(_c.name.icontains(self.search, autoescape=True), _c.name.contains(self.search, autoescape=True))
        if self.show:
            yield or_(*_ALARMS) if self.show == ATTENTION else _c.verdict == self.show
        if self.names:
            yield _c.name.in_(self.names)


def _names(tx: Transaction, *conditions: ColumnElement[bool], limit: int | None) -> list[str]:
    return sorted(tx.connection.execute(select(_c.name).where(*conditions).limit(limit)).scalars())


def names(tx: Transaction, wanted: Filter, limit: int | None = None) -> list[str]:
    return _names(tx, *wanted.conditions(), limit=limit)


def running(tx: Transaction, limit: int | None = None) -> list[str]:
    """Those whose wall clock runs."""
    return _names(tx, _c.clock == "running", limit=limit)


def due(tx: Transaction, now: float, limit: int) -> list[str]:
    return _names(tx, _c.due <= now, limit=limit)


def by_urgency(tx: Transaction, wanted: Filter, skip: int, most: int | None) -> list[str]:
    query = select(_c.name).where(*wanted.conditions()).order_by(_URGENCY, _c.name).offset(skip).limit(most)
    return list(tx.connection.execute(query).scalars())


def count(tx: Transaction, wanted: Filter) -> int:
    return int(tx.scalar(select(func.count()).select_from(components).where(*wanted.conditions())))


def doubted_accepts(tx: Transaction) -> int:
    return int(tx.scalar(select(func.count()).select_from(components).where(_c.verdict == "accept", _DOUBTED)))


def tally(tx: Transaction) -> dict[str, int]:
    """How many have each verdict."""
    query = select(_c.verdict, func.count().label("found")).group_by(_c.verdict)
    return {row.verdict: row.found for row in tx.connection.execute(query)}


def by_folded(tx: Transaction, folded: Iterable[str]) -> dict[str, list[str]]:
    """Those with any exposure or failure in their present run."""
    found: dict[str, list[str]] = {}
    query = select(_twin.folded, _twin.name).where(_twin.folded.in_(set(folded)), _HAS_DATA).order_by(_twin.name)
    for key, name in tx.connection.execute(query):
        found.setdefault(key, []).append(name)
    return found


def rejects(tx: Transaction, wanted: Sequence[str]) -> Iterator[tuple[str, int, str]]:
    """The component, run and time of each reject that any of these has had."""
    d = tables.decisions.c
    for start in range(0, len(wanted), 500):
        query = select(d.component, d.run, d.at).where(
            d.component.in_(wanted[start : start + 500]), d.verdict == "reject"
        )
        yield from [(row.component, row.run, row.at) for row in tx.connection.execute(query.order_by(d.id))]
