"""A form as it was filled in, and the question that it may be sent back with."""

import hashlib
from collections.abc import Sequence
from datetime import UTC
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import orjson

from monitor.core import ids
from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.core.results import Status
from monitor.core.units import instant, local_instant
from monitor.engine.entries import CLOCK_SKEW


class Question(NamedTuple):
    """What a person is to see before anything is stored."""

    lines: Sequence[str]
    before: Status | None = None  # for a correction, how things stand and how they would
    after: Status | None = None


def digest(value: Any) -> str:
    return hashlib.sha256(orjson.dumps(value, option=orjson.OPT_SORT_KEYS)).hexdigest()[:12]


class Filled:
    def __init__(self, values: dict[str, str], component: str, event_id: str) -> None:
        self.values, self.component, self.event_id = values, component, event_id
        self.once = values.get("once", "")  # drawn when the form was first shown
        self.digest = digest({name: value for name, value in values.items() if name not in ("seen", "key")})
        self.is_sure = values.get("seen") == self.digest  # it was sent back with a question, and comes again unchanged

    def text(self, name: str) -> str | None:
        return self.values.get(name, "").replace("\r\n", "\n").strip() or None

    def needed(self, name: str, label: str) -> str:
        if not (text := self.text(name)):
            raise InputError("is missing", label)
        return text

    def number(self, name: str, label: str) -> float | None:
        text = self.text(name)
        try:
            return None if text is None else float(text)
        except ValueError:
            raise InputError(f"{text!r:.60} is not a number such as 1250.5", label) from None

    def time(self, now: float) -> str | None:
        """The date that was typed, in the browser's zone if it said which, and otherwise in this machine's."""
        if not (text := self.text("at")):
            return None
        try:
            zone = ZoneInfo(name) if (name := self.text("zone")) else None
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError("this browser's time zone is not known here; leave the date blank", "date") from None
        when = local_instant(text, "date", zone)
        if when.timestamp() > now + 60 + CLOCK_SKEW:
            raise InputError(f"{when.astimezone(UTC):%Y-%m-%d %H:%M} UTC is in the future", "date")
        return instant(when.timestamp())

    def signed(self) -> dict[str, Any]:
        """The fields that every correction has."""
        return {"component": self.component, "reason": self.needed("reason", "reason"), "by": self.text("by")}

    def event(self, now: float, /, **fields: Any) -> Event:
        """An event whose id is the same whenever this form is sent with this content, so that it is stored once."""
        if not self.once:
            raise InputError("the form is incomplete; open it again")
        at = self.time(now)
        event_id = (ids.TYPED if at else ids.STAMPED) + digest([self.once, at, fields])
        return Event.parse(
            {"component": self.component, "id": event_id, "by": self.text("by"), "at": at or instant(round(now, 3))}
            | fields
        )
