"""The queries on input that could not be stored."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import bindparam, case, delete, func, insert, or_, select, update

from storage.tables import set_aside
from storage.transaction import Transaction

_c = set_aside.c
_OPEN = _c.dismissed.is_(None)
_ANY_OPEN = select(_c.id).where(_OPEN, _c.suspect > bindparam("none")).limit(bindparam("most"))
_DROP = delete(set_aside).where(_c.id == bindparam("which"))
_DROP_SOURCE = delete(set_aside).where(_c.source == bindparam("which"))
_IMPORT = "import"  # the gist of a row that stands for the rest of an import


class Likeness(NamedTuple):
    """What is known of the failure that a message may hold."""

    suspect: str | None  # its component's folded name: empty if surely nobody's, None if anybody's
    event: str | None = None  # its id
    gist: str | None = None  # a digest of its other content, if that tells it from other failures


class Suspicion(NamedTuple):
    latest: str | None  # when input was last refused
    unlisted: int
    importing: str | None  # when an unfinished import last stored a part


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


def await_import(tx: Transaction, name: str, components: Mapping[str, str], error: str, at: str) -> None:
    """Note that an import has more to come for these components, which are keyed by their folded names."""
    tx.exclude("set aside")
    common = {"error": error, "at": at, "event": name, "gist": _IMPORT}
    rows = [
        common | {"source": f"an import for {suspect} ({name})", "content": component, "suspect": suspect}
        for suspect, component in sorted(components.items())
    ]
    if rows:
        tx.each(_DROP_SOURCE, ({"which": row["source"]} for row in rows))
        tx.connection.execute(insert(set_aside), rows)


def end_import(tx: Transaction, name: str) -> None:
    """Drop all that was noted of an import, in this attempt or an earlier one."""
    tx.exclude("set aside")
    tx.connection.execute(delete(set_aside).where(_c.event == name))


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
    refused, importing = case((_c.gist == _IMPORT, None), else_=_c.at), case((_c.gist == _IMPORT, _c.at))
    query = select(_c.suspect, func.max(refused), func.sum(_c.unlisted), func.max(importing))
    # Dismissing takes no reason and is meant for refused messages, so it does not vouch for the rest of an import.
    found = tx.connection.execute(query.where(or_(_OPEN, _c.gist == _IMPORT), harmful).group_by(_c.suspect))
    return {suspect: Suspicion(at, int(more or 0), part) for suspect, at, more, part in found}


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
