"""Which destinations hear of what. The rows written here commit with the decision."""

import uuid
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import orjson

from monitor.campaign.config import Config, matches
from monitor.core.results import Doubt, Json
from monitor.core.units import instant
from monitor.engine.doubts.set_aside import UNFINISHED
from storage import outbox
from storage.transaction import Transaction

ROUTES = "alert-routes"  # the mark in which a service leaves its destinations for other writers


def destinations(tx: Transaction, config: Config) -> dict[str, Json]:
    # A command run without the service's config must still reach the service's destinations.
    routes = [*(tx.mark(ROUTES) or ()), *(alert.route() for alert in config.file.alerts)]
    return {route["key"]: route for route in routes}


class Notice(NamedTuple):
    kind: str  # decision, silent or regressed
    data: Mapping[str, Any]
    doubts: Sequence[Doubt] = ()


def _withdraws_its_accept(tx: Transaction, route: Json, notice: Notice) -> bool:
    """Its filters may not show that it has the accept: filters and names change, and `retry --to` ignores them."""
    data = notice.data
    if notice.kind != "regressed" and not data.get("supersedes"):
        return False
    told = (orjson.loads(body)["data"] for body in outbox.bodies(tx, route["key"], data["component"]))
    key, value = ("run", data["run"]) if notice.kind == "regressed" else ("id", data["supersedes"])
    return any(each.get("verdict") == "accept" and each[key] == value for each in told)


def _wants(tx: Transaction, route: Json, notice: Notice) -> bool:
    data, wanted = notice.data, route["verdicts"]
    if route["components"] is not None and not any(matches(data["component"], p) for p in route["components"]):
        return False
    if wanted is None or data.get("verdict", notice.kind) in wanted:
        return True
    # Whoever was told of a verdict is told when it no longer stands.
    replaced = [decision["verdict"] for decision in tx.decisions_by_id([data.get("supersedes")]).values()]
    return any(verdict in wanted for verdict in (["accept"] if notice.kind == "regressed" else replaced))


def alert_body(notice: Notice, now: float) -> str:
    body = {"type": notice.kind, "timestamp": instant(now), "data": notice.data}
    # The courier holds an accept back for any doubt that its alert lacks. So it goes out once its import is whole.
    doubts = [doubt for doubt in notice.doubts if doubt["text"] != UNFINISHED]
    return orjson.dumps(body | {"doubts": doubts} if doubts else body).decode()


def new_message_id() -> str:
    return f"msg_{uuid.uuid4().hex}"


def queue_alerts(tx: Transaction, config: Config, notices: Sequence[Notice], now: float) -> int:
    routes = destinations(tx, config).values()
    rows = [
        {
            "message_id": new_message_id(),
            "destination": route["key"],
            "label": route["label"],
            "component": notice.data["component"],
            "body": alert_body(notice, now),
            "state": "pending",
            "attempts": 0,
            "created": now,
            "next_try": 0.0,
        }
        for notice in notices
        for route in routes
        if _wants(tx, route, notice) or _withdraws_its_accept(tx, route, notice)
    ]
    outbox.add(tx, rows)
    return len(rows)
