"""JSON Lines as they arrive."""

from collections.abc import Iterator
from typing import BinaryIO

from monitor.core import limits
from monitor.core.errors import InputError
from monitor.core.events import line_too_long, load_json
from monitor.engine.records import Record, parse_record


def read_stream(stream: BinaryIO, component: str | None) -> Iterator[tuple[int, Record | InputError]]:
    """Each line's number with its record, or with what is wrong with it."""
    number = 0
    while line := stream.readline(limits.LINE_BYTES + 2):
        number += 1
        if len(line.rstrip(b"\r\n")) > limits.LINE_BYTES:
            yield number, line_too_long()
            while line and not line.endswith(b"\n"):
                line = stream.readline(limits.LINE_BYTES)
        elif line := line.removeprefix(b"\xef\xbb\xbf").strip():
            try:
                fields = load_json(line)
                if component and isinstance(fields, dict):
                    fields.setdefault("component", component)
                yield number, parse_record(fields)
            except InputError as error:
                yield number, error
