"""The body of a request or of a broker's message: one object, an array of them, or one on each line."""

import re
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any, TypeVar

import orjson

from monitor.core import limits
from monitor.core.errors import InputError, LimitError
from monitor.core.events import Event
from monitor.core.jsonlines import BOM, load_json, load_lines

T = TypeVar("T")
_MOST_VALUES = limits.REQUEST_EVENTS * 10


def split_message(body: bytes) -> list[Any]:
    body = body.removeprefix(BOM).strip()
    too_many = LimitError(f"more than the limit of {limits.REQUEST_EVENTS:,} events in one request")
    if not body:
        raise InputError('the body is empty; send an event such as {"component": "api", "t": 12.5}')
    if body.startswith(b"["):
        # Parsed values take many times the room of their text, so count before parsing.
        if _values_exceed(body, _MOST_VALUES):
            raise too_many
        items: list[Any] = load_json(body)
    else:
        items = _split_lines(body, too_many)
    if len(items) > limits.REQUEST_EVENTS:
        raise too_many
    return items


def _values_exceed(body: bytes, most: int) -> bool:
    def values(text: bytes) -> int:
        return text.count(b",") + text.count(b"[") + text.count(b"{")

    return values(body) > most and values(re.sub(rb'"(?:[^"\\]++|\\.)*+"?', b"", body)) > most


def _split_lines(body: bytes, too_many: LimitError) -> list[Any]:
    if len(body) <= limits.LINE_BYTES:
        try:
            return [orjson.loads(body)]
        except orjson.JSONDecodeError:
            if body.partition(b"\n")[0].strip() == b"{":  # one object, spread over lines
                return [load_json(body)]
    if _values_exceed(body, _MOST_VALUES):
        raise too_many
    items: list[Any] = []
    for number, item in load_lines(line[0] for line in re.finditer(rb"\S[^\n]*", body)):
        if number > limits.REQUEST_EVENTS:
            raise too_many
        if isinstance(item, InputError):
            item.index = number - 1
            raise item.at(f"event {number}")
        items.append(item)
    return items


def parse_message(body: bytes, parse: Callable[[Any], T]) -> Sequence[Event | T]:
    """`parse` takes at least what `Event.parse` takes."""
    items = split_message(body)
    if len(items) > 1 and (valid := Event.parse_if_valid(items)):
        return valid
    events: list[T] = []
    try:
        for item in items:
            events.append(parse(item))
    except InputError as error:
        error.index = len(events)
        raise error.at(f"event {len(events) + 1}") from None
    return events


def readable_items(body: bytes) -> list[Any]:
    """What can still be made out of a message that was refused."""
    try:
        return split_message(body)
    except LimitError:
        return []
    except InputError:
        lines = islice(re.finditer(rb"\S[^\n]*", body), limits.REQUEST_EVENTS)
        return [item for _, item in load_lines(line[0] for line in lines) if isinstance(item, dict)]
