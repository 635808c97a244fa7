"""JSON Lines as they arrive."""

from collections.abc import Iterator
from typing import BinaryIO

from monitor.core.errors import InputError
from monitor.core.jsonlines import lines_of, load_lines
from monitor.engine.records import Record, parse_record


def read_stream(stream: BinaryIO, component: str | None) -> Iterator[tuple[int, Record | InputError]]:
    """Each line's number with its record, or with what is wrong with it."""
    for number, item in load_lines(lines_of(stream)):
        if component and isinstance(item, dict):
            item.setdefault("component", component)
        try:
            yield number, item if isinstance(item, InputError) else parse_record(item)
        except InputError as error:
            yield number, error
