"""The queries on components' names, present and former."""

from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import delete, insert, select, update

from storage.tables import components, decisions, former_names, outbox
from storage.transaction import Transaction

_f = former_names.c
_AT_ONCE = 500


def _pairs(tx: Transaction, column: Any, wanted: Sequence[str]) -> Iterator[tuple[str, str]]:
    for start in range(0, len(wanted), _AT_ONCE):
        query = select(former_names).where(column.in_(wanted[start : start + _AT_ONCE]))
        yield from [(row.name, row.successor) for row in tx.connection.execute(query)]


def successors(tx: Transaction, names: Sequence[str]) -> dict[str, str]:
    """What each of these stands for now, if it is a former name."""
    return dict(_pairs(tx, _f.name, names))


def predecessors(tx: Transaction, names: Sequence[str]) -> dict[str, str]:
    """The former names of these components, each with its successor."""
    return dict(_pairs(tx, _f.successor, names))


def forget(tx: Transaction, name: str) -> None:
    tx.connection.execute(delete(former_names).where(_f.name == name))


def set_successor(tx: Transaction, old: str, new: str) -> None:
    tx.connection.execute(delete(former_names).where(_f.name.in_((old, new))))
    tx.connection.execute(update(former_names).where(_f.successor == old).values(successor=new))
    tx.connection.execute(insert(former_names).values(name=old, successor=new))


def drop_blank(tx: Transaction, component: int) -> None:
    """Remove a row that was made only to lock its name."""
    tx.connection.execute(delete(components).where(components.c.id == component, components.c.run == 0))


def rename(tx: Transaction, old: str, new: str, folded: str) -> None:
    """Rename a component, along with its decisions and its queue of alerts."""
    tx.connection.execute(update(components).where(components.c.name == old).values(name=new, folded=folded))
    for table in (decisions, outbox):
        tx.connection.execute(update(table).where(table.c.component == old).values(component=new))
