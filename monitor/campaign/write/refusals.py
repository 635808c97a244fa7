"""Failures that were sent and not counted. A sender may ignore the reply, so they are kept as set aside."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import orjson

from monitor.core.events import Event
from monitor.core.jsonlines import load_line
from monitor.core.limits import NAME_CHARACTERS, REFUSED_NAMES
from monitor.core.text import folded, printable
from monitor.core.units import instant
from storage import aside
from storage.transaction import Transaction

_MOST_KEPT = 10_000


def _suspect(fields: Any) -> str | None:
    if not isinstance(fields, dict) or not isinstance(name := fields.get("component"), str):
        return None
    known = fields.keys() <= Event.model_fields.keys()
    if fields.get("kind") in ("plan", "void", "confirm") or (
        fields.get("kind") in ("progress", "start", "fix") and known and not fields.get("count")
    ):
        return ""
    return folded(name) if name.strip() and name.isprintable() and len(name) <= NAME_CHARACTERS else None


def suspect_of(content: bytes) -> str | None:
    """The folded name whose failures a message may hold: empty if surely nobody's, None if anybody's."""
    return _suspect(load_line(content))


def by_component(items: Iterable[Any]) -> dict[str, Any]:
    """For each component that these refused items name, one that may hold a failure."""
    return dict(islice({suspect: item for item in items if (suspect := _suspect(item))}.items(), REFUSED_NAMES))


def keep(tx: Transaction, refused: dict[str, Any], cause: str, now: float) -> None:
    """Keep only each component's latest, so that a sender in a loop cannot fill the disk."""
    if not refused or aside.count(tx) >= _MOST_KEPT:
        return
    for suspect, item in refused.items():
        content = printable(orjson.dumps(item, default=str)[:4000].decode(errors="replace"))
        aside.renew(tx, f"the latest refusal for {suspect}", printable(cause), content, instant(now), suspect)
