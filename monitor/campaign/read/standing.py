"""Whether the accept in a queued alert still stands. Any other alert is safe to send however late."""

from typing import NamedTuple

import orjson

from monitor.campaign.read.surroundings import around
from monitor.campaign.snapshots import confirmations_in, resume
from monitor.core.results import AlertState, Json
from monitor.engine.doubts import against_verdict
from storage.transaction import Transaction


class Objection(NamedTuple):
    state: AlertState
    cause: str

    def about(self, alert: Json) -> str:
        return f"the accept of {alert['component']!r} is not sent to {alert['label']}: {self.cause}"


def objection_to(tx: Transaction, alert: Json) -> Objection | None:
    """Why this row of the outbox may not be sent now."""
    message = orjson.loads(alert["body"])
    decision = message["data"]
    if decision.get("verdict") != "accept":
        return None
    (row,) = tx.components([alert["component"]])
    if row.run != decision["run"]:
        return Objection("superseded", "a restart has closed its run")
    if row.decision_id != decision["id"]:
        return Objection("superseded", f"decision {row.decision_id} has replaced it")
    if row.retired is not None:
        return Objection("superseded", "the component has been retired")
    doubts = against_verdict(resume(tx, row, row.state), around(tx, [row])[row.name], confirmations_in(row))
    if new := {doubt["code"] for doubt in doubts} - {doubt["code"] for doubt in message.get("doubts", ())}:
        return Objection("held", f"it has since come into doubt: {', '.join(sorted(new))}")
    return None
