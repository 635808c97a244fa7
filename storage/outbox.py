"""The queries on alerts that wait to be sent."""

import uuid
from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Text, cast, exists, func, insert, literal, select, update

from storage.tables import outbox
from storage.transaction import Transaction

_c = outbox.c
_STUCK = ["pending", "failed"]  # on the destination, where a held alert waits on the campaign
UNDELIVERED = _c.state.in_([*_STUCK, "held"])
_PAUSE = "alerts-paused:"  # begins a mark for each destination: the end of its latest Retry-After


def add(tx: Transaction, rows: Sequence[dict[str, Any]]) -> None:
    if rows:
        tx.connection.execute(insert(outbox), rows)


def due(tx: Transaction, destination: str, now: float, limit: int) -> list[dict[str, Any]]:
    """Each component's oldest pending alert and any held one, if their time has come."""
    its = _c.destination == destination
    heads = select(func.min(_c.id)).where(its, _c.state == "pending").group_by(_c.component)
    candidates = heads.union_all(select(_c.id).where(its, _c.state == "held"))
    rows = tx.dicts(select(outbox).where(_c.id.in_(candidates), _c.next_try <= now).order_by(_c.id).limit(limit))
    return [] if rows and now < (tx.mark(_PAUSE + destination) or 0) else rows


def pause(tx: Transaction, destination: str, until: float) -> None:
    tx.set_mark(_PAUSE + destination, until)


def has_failed(tx: Transaction, destination: str, error: str) -> bool:
    failed = select(_c.id).where(_c.state == "failed", _c.destination == destination, _c.error == error)
    return bool(tx.dicts(failed.limit(1)))


def record_attempt(tx: Transaction, sent: dict[str, Any], state: str, next_try: float, error: str | None) -> None:
    """It does not count if `retry` renamed the alert meanwhile, since it must then go again."""
    values = {"state": state, "next_try": next_try, "error": error, "attempts": _c.attempts + 1}
    tx.connection.execute(update(outbox).where(_c.id == sent["id"], _c.message_id == sent["message_id"]).values(values))


def withhold(tx: Transaction, alert: dict[str, Any], state: str, cause: str, next_try: float = 0.0) -> None:
    tx.connection.execute(
        update(outbox).where(_c.id == alert["id"]).values(state=state, error=cause, next_try=next_try)
    )


def failed(tx: Transaction) -> list[dict[str, Any]]:
    return tx.dicts(select(outbox).where(_c.state == "failed"))


def bodies(tx: Transaction, destination: str, component: str) -> list[str]:
    """Of a component's alerts to a destination, sent or not."""
    any_state = _c.state.in_([*_STUCK, "held", "delivered", "superseded"])  # so that the index serves
    query = select(_c.body).where(any_state, _c.destination == destination, _c.component == component)
    return list(tx.connection.execute(query).scalars())


def listed(tx: Transaction, everything: bool) -> list[dict[str, Any]]:
    query = select(outbox).order_by(_c.id)
    return tx.dicts(query if everything else query.where(UNDELIVERED))


def undelivered(tx: Transaction) -> dict[str, int]:
    query = select(_c.component, func.count().label("waiting")).where(UNDELIVERED).group_by(_c.component)
    return {row.component: row.waiting for row in tx.connection.execute(query)}


class Backlog(NamedTuple):
    waiting: int
    oldest: float  # when it was made


def backlog(tx: Transaction) -> dict[str, Backlog]:
    """Of pending alerts, and of failed ones."""
    query = select(_c.state, func.count(), func.min(_c.created)).where(_c.state.in_(_STUCK)).group_by(_c.state)
    return {state: Backlog(waiting, oldest) for state, waiting, oldest in tx.connection.execute(query)}


def redirect(tx: Transaction, known: Sequence[str], destination: str, label: str) -> None:
    orphaned = update(outbox).where(UNDELIVERED, _c.destination.not_in(known))
    tx.connection.execute(orphaned.values(destination=destination, label=label))


def retry(tx: Transaction) -> int:
    """Queue every undelivered alert now. Later ones that overtook it go again, so the newest arrives last."""
    earlier = outbox.alias()
    behind = exists().where(
        earlier.c.state.in_(_STUCK),
        earlier.c.destination == _c.destination,
        earlier.c.component == _c.component,
        earlier.c.id < _c.id,
    )
    # A receiver drops an id that it has seen, and may have seen one whose answer never reached us.
    renamed = literal(f"msg_{uuid.uuid4().hex}_") + cast(_c.id, Text)
    tx.connection.execute(
        update(outbox).where(behind, _c.state != "superseded").values(state="pending", message_id=renamed)
    )
    return tx.connection.execute(update(outbox).where(UNDELIVERED).values(state="pending", next_try=0)).rowcount
