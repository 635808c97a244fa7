"""JSON and JSON Lines, read the same way from a request, a file, a pipe or a followed file."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, BinaryIO

import orjson

from monitor.core import limits
from monitor.core.errors import InputError, LimitError

BOM = b"\xef\xbb\xbf"
BLANK = object()  # what a line with nothing on it holds
_NUMBER = re.compile(r"\s*[-+]?(\d{1,30}(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?\s*", re.ASCII)


def load_json(text: bytes | str) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        near = error.doc[max(0, error.pos - 24) : error.pos + 12].strip()
        where = f"line {error.lineno}, " if error.lineno > 1 else ""
        raise InputError(f"not valid JSON at {where}column {error.colno}, near {near!r}: {error.msg}") from None


def line_too_long() -> LimitError:
    return LimitError(f"the line is longer than the limit of {limits.size(limits.LINE_BYTES)}")


def load_line(line: bytes) -> Any:
    """The line's value, `BLANK`, or the `InputError` that says what is wrong with it."""
    if len(line) > limits.LINE_BYTES and len(line.removeprefix(BOM).rstrip(b"\r\n")) > limits.LINE_BYTES:
        return line_too_long()
    try:
        return orjson.loads(line)
    except orjson.JSONDecodeError:
        line = line.removeprefix(BOM).rstrip()
    try:
        return load_json(line) if line else BLANK
    except InputError as error:
        return error


def load_written(line: bytes) -> Any:
    """As `load_line`, for a line of a file or a pipe, where a comment is blank."""
    value = load_line(line)
    comment = isinstance(value, InputError) and line.removeprefix(BOM).lstrip().startswith((b"#", b"//"))
    return BLANK if comment else value


def unquoted(event: Any) -> Any:
    """Shell scripts put numbers in quotes. Anything but a plain number is left to be refused."""
    for name in ("t", "dt", "count") if type(event) is dict else ():
        if type(text := event.get(name)) is str and _NUMBER.fullmatch(text):
            event[name] = float(text)
    return event


def load_lines(lines: Iterable[bytes], load: Callable[[bytes], Any] = load_line) -> Iterator[tuple[int, Any]]:
    """Each line that is not blank: its number, and its value or its `InputError`."""
    for number, line in enumerate(lines, 1):
        if (value := load(line)) is not BLANK:
            yield number, value


def lines_of(stream: BinaryIO) -> Iterator[bytes]:
    """Lines as they arrive. Of one that is too long, only enough is kept to tell."""
    most = limits.LINE_BYTES + len(BOM) + 2
    while line := stream.readline(most):
        yield line
        while len(line) == most and not line.endswith(b"\n"):
            line = stream.readline(most)
