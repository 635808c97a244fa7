"""What comes in, validated once at the edge."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache, wraps
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from monitor.core import limits
from monitor.core.errors import InputError, from_validation

Model = TypeVar("Model", bound=BaseModel)
Kind = Literal["failure", "progress", "start", "stop", "fix"]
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
Label = Annotated[Name, BeforeValidator(_digits)]
Note = Annotated[str, Field(max_length=limits.NOTE_CHARACTERS, pattern=r"^[^\x00]*$")]
Instant = Annotated[str, AfterValidator(_utc), Field(json_schema_extra={"format": "date-time"})]
Exposure = Annotated[float, Field(ge=0, le=limits.EXPOSURE, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=0, le=limits.COUNT), BeforeValidator(_whole)]


@cache
def _validator(model: type[BaseModel]) -> Callable[[Any], Any]:
    """`model_validate` without its handling of options, which takes a third of the time."""
    model.model_rebuild()
    return TypeAdapter(model).validator.validate_python


@cache
def _list_validator(model: Any) -> Callable[[list[Any]], Any]:
    model.model_rebuild()
    return TypeAdapter(Annotated[list[model], Field(fail_fast=True)]).validator.validate_python


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)

    @classmethod
    def parse(cls, fields: Any) -> Self:
        """Validate, raising an `InputError` that names the field and the cause."""
        try:
            parsed: Self = _validator(cls)(fields)
        except ValidationError as error:
            raise from_validation(error, cls.model_fields) from None
        return parsed

    @classmethod
    def parse_if_valid(cls, items: list[Any]) -> list[Self] | None:
        """All of these at one go, which is quicker, or None if `parse` would refuse any."""
        try:
            parsed: list[Self] = _list_validator(cls)(items)
        except (ValidationError, InputError):
            return None
        return parsed


class ArgumentError(ValidationError, InputError):
    """Bad arguments to a public class. Programs catch it as either of its bases."""

    def __init__(self, *_: object) -> None:
        self.cause, self.field, self.index, self.place = "", None, None, None


def raising_input_errors(model: type[Model]) -> type[Model]:
    """Set once the class is built, since pydantic would send every `parse` through an `__init__` of its own."""
    validate = model.__init__

    @wraps(validate)
    def init(self: Model, /, **fields: Any) -> None:
        try:
            validate(self, **fields)
        except ValidationError as error:
            both = ArgumentError.from_exception_data(error.title, error.errors())  # type: ignore[arg-type]
            plain = from_validation(error, model.model_fields)
            both.cause, both.field = plain.cause, plain.field
            raise both from None

    model.__init__ = init  # type: ignore[method-assign, assignment]
    return model


@raising_input_errors
class Event(Strict):
    """A failure, a report that time has passed, the start or stop of a wall clock, or a fix."""

    component: Name
    kind: Kind = "failure"
    t: Exposure | None = None
    dt: Exposure | None = None
    count: Count | None = None
    at: Instant | None = None
    id: Label | None = None
    note: Note | None = None
    source: Label | None = None
    mode: Label | None = None
    severity: Label | None = None
    by: Annotated[Label | None, Field(description="Who entered it. It is a label, not a login.")] = None
    file: Annotated[Label | None, Field(description="In an export: the file whose row it is.")] = None
    live: Annotated[bool | None, Field(description="In an export: it was news when it first arrived.")] = None

    @property
    def failures(self) -> int:
        return (1 if self.kind == "failure" else 0) if self.count is None else self.count

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.dt is not None:
            if self.t is not None:
                raise InputError("give t or dt, not both", "dt")
            if self.kind == "fix":
                raise InputError('a fix adds no exposure; report that first, with kind "progress"', "dt")
        if self.count is None:
            return self
        if self.count == 0 and self.kind == "failure":
            raise InputError('a failure counts at least 1; kind "progress" reports time alone', "count")
        if self.count and self.kind in ("start", "stop", "fix"):
            raise InputError(f"a {self.kind} carries no failures", "count")
        return self
