"""Which destinations hear of what. The rows written here commit with the decision."""

import uuid
from collections.abc import Mapping
from typing import Any

import orjson

from monitor.campaign.config import Config, matches
from monitor.core.results import Decision, Json
from monitor.core.units import instant
from storage import outbox
from storage.transaction import Transaction

ROUTES = "alert-routes"  # the mark in which a service leaves its destinations for other writers


def destinations(tx: Transaction, config: Config) -> dict[str, Json]:
    # A command run without the service's config must still reach the service's destinations.
    routes = [*(tx.mark(ROUTES) or ()), *(alert.route() for alert in config.file.alerts)]
    return {route["key"]: route for route in routes}


def _wants(tx: Transaction, route: Json, data: Mapping[str, Any]) -> bool:
    if route["components"] is not None and not any(matches(data["component"], p) for p in route["components"]):
        return False
    if route["verdicts"] is None or data.get("verdict", "silent") in route["verdicts"]:
        return True
    # Whoever was told of a verdict is told when it no longer stands.
    replaced = tx.decisions_by_id([data.get("supersedes")])
    return any(decision["verdict"] in route["verdicts"] for decision in replaced.values())


def alert_body(kind: str, data: Mapping[str, Any], now: float) -> str:
    return orjson.dumps({"type": kind, "timestamp": instant(now), "data": data}).decode()


def new_message_id() -> str:
    return f"msg_{uuid.uuid4().hex}"


def queue_alerts(tx: Transaction, config: Config, decisions: list[Decision], silences: list[Json], now: float) -> int:
    routes = destinations(tx, config).values()
    rows = [
        {
            "message_id": new_message_id(),
            "destination": route["key"],
            "label": route["label"],
            "component": data["component"],
            "body": alert_body(kind, data, now),
            "state": "pending",
            "attempts": 0,
            "created": now,
            "next_try": 0.0,
        }
        for kind, messages in (("decision", decisions), ("silent", silences))
        for data in messages
        for route in routes
        if _wants(tx, route, data)
    ]
    outbox.add(tx, rows)
    return len(rows)
