"""What comes in, validated once at the edge."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self, TypeVar

import orjson
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from monitor.core import limits
from monitor.core.errors import InputError, LimitError, from_validation

# Ids with these prefixes come from the monitor itself.
OWN = "sprtmon:"  # logged by the wall clock
FROM_ROW = "row:"  # derived from a file's row

T = TypeVar("T")
_MOST_VALUES = limits.REQUEST_EVENTS * 10
_RFC3339 = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d(:\d\d(\.\d+)?)?([Zz]|[-+]\d\d:?\d\d)")


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _digits(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _utc(text: str) -> str:
    try:
        if _RFC3339.fullmatch(text):
            return datetime.fromisoformat(text.upper()).astimezone(UTC).isoformat().replace("+00:00", "Z")
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{text[:60]!r} is not an RFC 3339 time with a zone, such as 2026-03-01T14:30:00Z")


_PRINTABLE = r"^[^\x00-\x1f\x7f-\x9f]*[^\s\x00-\x1f\x7f-\x9f][^\x00-\x1f\x7f-\x9f]*$"
Name = Annotated[str, Field(max_length=limits.NAME_CHARACTERS, pattern=_PRINTABLE)]
Note = Annotated[str, Field(max_length=limits.NOTE_CHARACTERS, pattern=r"^[^\x00]*$")]
Instant = Annotated[str, AfterValidator(_utc), Field(json_schema_extra={"format": "date-time"})]
Exposure = Annotated[float, Field(ge=0, le=limits.EXPOSURE, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=0, le=limits.COUNT), BeforeValidator(_whole)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)

    @classmethod
    def parse(cls, fields: Any) -> Self:
        """Validate, raising an `InputError` that names the field and the cause."""
        try:
            parsed: Self = cls.__pydantic_validator__.validate_python(fields)
        except ValidationError as error:
            raise from_validation(error, cls.model_fields) from None
        return parsed


class Event(Strict):
    """A failure, a report that time has passed, or the start or stop of a wall clock."""

    component: Name
    kind: Literal["failure", "progress", "start", "stop"] = "failure"
    t: Exposure | None = None
    dt: Exposure | None = None
    count: Count | None = None
    at: Instant | None = None
    id: Annotated[Name, BeforeValidator(_digits)] | None = None
    note: Note | None = None

    @property
    def failures(self) -> int:
        return int(self.kind == "failure") if self.count is None else self.count

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.t is not None and self.dt is not None:
            raise InputError("give t or dt, not both", "dt")
        if self.count == 0 and self.kind == "failure":
            raise InputError('a failure counts at least 1; kind "progress" reports time alone', "count")
        if self.count and self.kind in ("start", "stop"):
            raise InputError(f"a {self.kind} carries no failures", "count")
        return self


def load_json(text: bytes | str) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        near = error.doc[max(0, error.pos - 24) : error.pos + 12].strip()
        where = f"line {error.lineno}, " if error.lineno > 1 else ""
        raise InputError(f"not valid JSON at {where}column {error.colno}, near {near!r}: {error.msg}") from None


def line_too_long() -> LimitError:
    return LimitError(f"the line is longer than the limit of {limits.size(limits.LINE_BYTES)}")


def split_message(body: bytes) -> list[Any]:
    """The objects in a request or a broker's message: one, an array of them, or one per line."""
    body = body.removeprefix(b"\xef\xbb\xbf").strip()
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
    for line in re.finditer(rb"\S[^\n]*", body):
        if len(items) == limits.REQUEST_EVENTS:
            raise too_many
        try:
            if len(line[0]) > limits.LINE_BYTES:
                raise line_too_long()
            items.append(load_json(line[0]))
        except InputError as error:
            error.index = len(items)
            raise error.at(f"event {len(items) + 1}") from None
    return items


def parse_message(body: bytes, parse: Callable[[Any], T]) -> list[T]:
    events: list[T] = []
    items = split_message(body)
    try:
        for item in items:
            events.append(parse(item))
    except InputError as error:
        error.index = len(events)
        raise error.at(f"event {len(events) + 1}") from None
    return events
