"""JSON Lines as they arrive."""

from collections.abc import Iterator
from typing import Any, BinaryIO

from monitor.core.jsonlines import lines_of, load_lines, load_written, unquoted


def read_stream(stream: BinaryIO, component: str | None) -> Iterator[tuple[int, Any]]:
    """Each line's number with its value, or with the `InputError` that says why it has none."""
    for number, item in load_lines(lines_of(stream), load_written):
        if component and isinstance(item, dict):
            item.setdefault("component", component)
        yield number, unquoted(item)
