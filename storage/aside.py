"""The queries on input that could not be stored."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import bindparam, delete, func, insert, or_, select, update

from storage.tables import set_aside
from storage.transaction import Transaction

_c = set_aside.c
_OPEN = _c.dismissed.is_(None)
_ANY_OPEN = select(_c.id).where(_OPEN, _c.suspect > bindparam("none")).limit(bindparam("most"))
_DROP = delete(set_aside).where(_c.id == bindparam("which"))


class Likeness(NamedTuple):
    """What is known of the failure that a message may hold."""

    suspect: str | None  # its component's folded name: empty if surely nobody's, None if anybody's
    event: str | None = None  # its id
    gist: str | None = None  # a digest of its other content, if that tells it from other failures


class Suspicion(NamedTuple):
    latest: str
    unlisted: int


def add(tx: Transaction, source: str, error: str, content: str, at: str, clues: Likeness) -> None:
    if not has(tx, source):
        tx.connection.execute(
            insert(set_aside).values(source=source, error=error, content=content, at=at, **clues._asdict())
        )


def has(tx: Transaction, source: str) -> bool:
    return tx.scalar(select(_c.id).where(_c.source == source)) is not None


def renew(tx: Transaction, source: str, error: str, content: str, at: str, clues: Likeness) -> None:
    """Set a message aside in place of its source's earlier one."""
    tx.exclude("set aside")
    tx.connection.execute(delete(set_aside).where(_c.source == source))
    add(tx, source, error, content, at, clues)


def add_unlisted(tx: Transaction, source: str, error: str, at: str, suspect: str | None, more: int) -> None:
    """Count messages in a row that stands for many."""
    total = more + (tx.scalar(select(_c.unlisted).where(_c.source == source, _OPEN)) or 0)
    renew(tx, source, error, f"{total:,} more that are not shown", at, Likeness(suspect))
    tx.connection.execute(update(set_aside).where(_c.source == source).values(unlisted=total))


def listed(tx: Transaction) -> list[dict[str, Any]]:
    return tx.dicts(select(_c.id, _c.source, _c.error, _c.content, _c.at, _c.dismissed).order_by(_c.id))


def count(tx: Transaction) -> int:
    return int(tx.scalar(select(func.sum(func.coalesce(_c.unlisted, 1))).where(_OPEN)) or 0)


def open_sources(tx: Transaction) -> dict[str, str | None]:
    """Each open message's source, with its suspect."""
    return {row.source: row.suspect for row in tx.connection.execute(select(_c.source, _c.suspect).where(_OPEN))}


def suspicions(tx: Transaction) -> dict[str | None, Suspicion]:
    """By the folded name whose failures they may hold; under None, anyone's."""
    harmful = or_(_c.suspect.is_(None), _c.suspect != "")
    query = select(_c.suspect, func.max(_c.at), func.sum(_c.unlisted)).where(_OPEN, harmful).group_by(_c.suspect)
    return {suspect: Suspicion(at, int(more or 0)) for suspect, at, more in tx.connection.execute(query)}


def has_suspects(tx: Transaction) -> bool:
    """Whether any open message names a component. Every batch asks."""
    return bool(tx.query(_ANY_OPEN, none="", most=1))


def open_clues(tx: Transaction, suspects: Collection[str]) -> list[tuple[int, Likeness]]:
    query = select(_c.id, _c.suspect, _c.event, _c.gist).where(_OPEN, _c.suspect.in_(suspects)).order_by(_c.id)
    return [(row[0], Likeness(*row[1:])) for row in tx.connection.execute(query)]


def drop(tx: Transaction, messages: Sequence[int]) -> None:
    tx.each(_DROP, ({"which": each} for each in messages))


def with_suspects(tx: Transaction) -> list[dict[str, Any]]:
    return tx.dicts(select(_c.id, _c.content, _c.suspect))


def set_clues(tx: Transaction, message: int, clues: Likeness) -> None:
    tx.connection.execute(update(set_aside).where(_c.id == message).values(**clues._asdict()))


def dismiss(tx: Transaction, at: str) -> int:
    dismissed = count(tx)
    tx.connection.execute(update(set_aside).where(_OPEN).values(dismissed=at))
    return dismissed
