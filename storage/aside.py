"""The queries on messages that could not be stored."""

from typing import Any

from sqlalchemy import delete, func, insert, or_, select, update

from storage.tables import set_aside
from storage.transaction import Transaction

_c = set_aside.c
_OPEN = _c.dismissed.is_(None)


def add(tx: Transaction, source: str, error: str, content: str, at: str, suspect: str | None) -> None:
    if tx.scalar(select(_c.id).where(_c.source == source)) is None:
        tx.connection.execute(
            insert(set_aside).values(source=source, error=error, content=content, at=at, suspect=suspect)
        )


def renew(tx: Transaction, source: str, error: str, content: str, at: str, suspect: str | None) -> None:
    """Set a message aside in place of its source's earlier one."""
    tx.exclude("set aside")
    tx.connection.execute(delete(set_aside).where(_c.source == source))
    add(tx, source, error, content, at, suspect)


def listed(tx: Transaction) -> list[dict[str, Any]]:
    return tx.dicts(select(_c.id, _c.source, _c.error, _c.content, _c.at, _c.dismissed).order_by(_c.id))


def count(tx: Transaction) -> int:
    return int(tx.scalar(select(func.count()).select_from(set_aside).where(_OPEN)))


def suspicions(tx: Transaction) -> dict[str | None, str]:
    """When the latest came, by the folded name whose failures they may hold; under None, anyone's."""
    harmful = or_(_c.suspect.is_(None), _c.suspect != "")
    query = select(_c.suspect, func.max(_c.at).label("latest")).where(_OPEN, harmful).group_by(_c.suspect)
    return {row.suspect: row.latest for row in tx.connection.execute(query)}


def with_suspects(tx: Transaction) -> list[dict[str, Any]]:
    return tx.dicts(select(_c.id, _c.content, _c.suspect))


def set_suspect(tx: Transaction, message: int, suspect: str | None) -> None:
    tx.connection.execute(update(set_aside).where(_c.id == message).values(suspect=suspect))


def dismiss(tx: Transaction, at: str) -> int:
    return tx.connection.execute(update(set_aside).where(_OPEN).values(dismissed=at)).rowcount
