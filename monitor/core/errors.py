"""Errors that are shown to the user as one message, never as a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib.util import find_spec
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from pydantic import ValidationError


class MonitorError(Exception):
    """The job could not be done, though the input may be fine."""


class InputError(MonitorError, ValueError):
    """Bad usage or input. Nothing was stored."""

    status = 422

    def __init__(self, cause: str, field: str | None = None, index: int | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.field = field
        self.index = index  # of the event within its batch
        self.place: str | None = None

    def at(self, place: str) -> Self:
        self.place = place
        return self

    def lines(self) -> list[str]:
        return [": ".join(part for part in (self.place, self.field, self.cause) if part)]

    def __str__(self) -> str:
        return "\n".join(self.lines())


class MissingError(InputError):
    """A key that another one needs was not given."""


class NotFoundError(InputError):
    status = 404


class ConflictError(InputError):
    status = 409


class LimitError(InputError):
    status = 413


def too_many_components(most: int) -> LimitError:
    return LimitError(f"more than the limit of {most:,} components", "component")


def too_many(what: str, most: int) -> LimitError:
    return LimitError(f"more than the limit of {most:,} {what}s in one run", what)


def require_extra(name: str, field: str) -> None:
    """Each of these extras has the name of the package that it brings."""
    if find_spec(name) is None:
        raise InputError(f"needs sprt-monitor installed with the extra [{name}]", field)


def suggest(word: str, known: Iterable[str]) -> str:
    close = get_close_matches(word[:200], list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def from_validation(error: "ValidationError", known: Iterable[str] = (), quote: bool = True) -> InputError:
    """The most telling of pydantic's complaints, in plain words. Without `quote`, no value is repeated."""
    problems = error.errors(include_url=False)
    # A misspelt key explains the "missing" that comes with it.
    problem = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
    field = ".".join(str(part)[:80] for part in problem["loc"]) or None
    raised = problem.get("ctx", {}).get("error")
    if isinstance(raised, InputError):
        raised.field = raised.field or field
        return raised
    match problem["type"]:
        case "extra_forbidden":
            cause = "unknown field" + suggest(str(problem["loc"][-1]), known)
        case "missing":
            cause = "is missing"
        case "model_type" | "dict_type":
            cause = "should be an object with named fields"
        case "string_pattern_mismatch":
            cause = "should be printable text, and not blank"
        case "string_too_long":
            cause = f"is longer than the limit of {problem['ctx']['max_length']:,} characters"
        case "less_than_equal":
            cause = f"is above the limit of {problem['ctx']['le']:,.0f}"
        case _:
            said = problem["msg"].removeprefix("Input ").removeprefix("Value error, ")
            cause = f"{said}, not {repr(problem['input'])[:60]}" if quote else said
    return InputError(cause, field)
