"""The queries that pick components out, and count them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, DateTime, Double, case, cast, exists, extract, func, or_, select

from storage import outbox, tables
from storage.tables import components
from storage.transaction import Transaction

Order = Literal["urgency", "name", "failures", "exposure", "quiet", "recent"]
ATTENTION = "attention"  # shown in place of a verdict: whatever someone should look at
RETIRED = "retired"  # and so is this
_c = components.c
_ACTIVE = _c.retired.is_(None)
_UNDELIVERED = _c.name.in_(select(tables.outbox.c.component).where(outbox.UNDELIVERED))
_twin = components.alias().c
_HAS_DATA = or_(_twin.failures > 0, (_twin.t > 0) & _twin.retired.is_(None))  # retiring a typo must not hide failures
_DOUBTED = or_(_c.doubts.is_not(None), exists().where(_twin.folded == _c.folded, _twin.id != _c.id, _HAS_DATA))
_ALARMS = (_c.verdict == "reject", _DOUBTED, _c.silent.is_(True), _UNDELIVERED)
_BY_URGENCY = (*_ALARMS, _c.verdict == "inconclusive", _c.verdict == "continue")
_URGENCY = case(*((condition, rank) for rank, condition in enumerate(_BY_URGENCY)), else_=len(_BY_URGENCY))


class Filter(NamedTuple):
    search: str = ""
    show: str = ""  # a verdict, ATTENTION or RETIRED
    names: Sequence[str] = ()
    with_retired: bool = False  # those that are named are listed anyway

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        if self.search:  # SQLite folds the case of ASCII alone, so look for the text as typed too
            yield or_(_c.name.icontains(self.search, autoescape=True), _c.name.contains(self.search, autoescape=True))
        if self.show == RETIRED:
            yield ~_ACTIVE
        elif not (self.names or self.with_retired):
            yield _ACTIVE
        if self.show and self.show != RETIRED:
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


def _heard(tx: Transaction) -> ColumnElement[Any]:
    """In Unix time: the arrival that its row keeps, or its last event's date, or the last arrival from any source."""
    e, s = tables.events.c, tables.sources.c
    at = cast(e.at, DateTime(timezone=True)) if tx.connection.dialect.name == "postgresql" else e.at
    dated = (
        select(cast(extract("epoch", at), Double))
        .where(e.component_id == _c.id, e.run == _c.run, e.kind != "fix")
        .order_by(e.key.desc(), e.rank.desc(), e.seq.desc())
        .limit(1)
    )
    arrived = select(func.max(s.arrived)).where(s.component_id == _c.id, s.run == _c.run)
    return func.coalesce(_c.arrived, dated.scalar_subquery(), arrived.scalar_subquery())


def last_heard(tx: Transaction, wanted: Sequence[str]) -> dict[str, float | None]:
    query = select(_c.name, _heard(tx).label("heard")).where(_c.name.in_(wanted))
    return {row.name: row.heard for row in tx.connection.execute(query)}


def ordered(tx: Transaction, wanted: Filter, order: Order, skip: int, most: int | None) -> list[str]:
    keys: dict[Order, ColumnElement[Any]] = {
        "urgency": _URGENCY,
        "name": _c.name,
        "failures": _c.failures.desc(),
        "exposure": _c.t.desc(),
        "quiet": _heard(tx).asc().nulls_last(),
        "recent": _heard(tx).desc().nulls_last(),
    }
    query = select(_c.name).where(*wanted.conditions()).order_by(keys[order], _c.name).offset(skip).limit(most)
    return list(tx.connection.execute(query).scalars())


def count(tx: Transaction, wanted: Filter) -> int:
    return int(tx.scalar(select(func.count()).select_from(components).where(*wanted.conditions())))


def tally(tx: Transaction) -> dict[str, int]:
    """How many have each verdict, leaving out the retired."""
    query = select(_c.verdict, func.count().label("found")).where(_ACTIVE).group_by(_c.verdict)
    return {row.verdict: row.found for row in tx.connection.execute(query)}


def by_folded(tx: Transaction, folded: Iterable[str]) -> dict[str, list[str]]:
    """Those with any failure in their present run, and those with any exposure that are not retired."""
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
