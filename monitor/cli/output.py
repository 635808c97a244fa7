"""Writing to a terminal or a pipe. Every line passes through `printable`, so users' text stays text."""

import os
import re
import sys
import tempfile
import time
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import orjson

from monitor.core.errors import InputError
from monitor.core.text import printable

T = TypeVar("T")
_COLOURS = {"accept": "1;32", "reject": "1;31", "inconclusive": "1;33"}


def _wipe() -> str:
    return "\r\x1b[K" if sys.stderr.isatty() else ""


def show(*lines: str) -> None:
    print(_wipe(), end="", file=sys.stderr, flush=True)
    print("\n".join(map(printable, lines)), flush=True)


def say(line: str) -> None:
    sys.stderr.write(f"{_wipe()}{printable(line)}\n")


@cache
def warn_once(text: str) -> None:
    say(f"warning: {text}")


def ascii_json(value: Any, one_line: bool = False) -> str:
    text = orjson.dumps(value, option=0 if one_line else orjson.OPT_INDENT_2).decode()
    # ASCII escapes survive any locale, and no terminal obeys them.
    return re.sub(r"[^\x00-\x7e]+", _escape, text)


def show_json(value: Any, one_line: bool = False) -> None:
    print(ascii_json(value, one_line), flush=True)


def _escape(match: re.Match[str]) -> str:
    units = match[0].encode("utf-16-be").hex()
    return "".join(f"\\u{units[i : i + 4]}" for i in range(0, len(units), 4))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], doubted: Container[int] = ()) -> None:
    """A header that starts with > is aligned to the right. The verdicts of `doubted` rows are not shown green."""
    cells = [[name.lstrip(">") for name in header], *([printable(cell) for cell in row] for row in rows)]
    widths = [max(_width(row[i]) for row in cells) for i in range(len(header))]
    colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    lines = []
    for number, row in enumerate(cells, -1):
        parts = []
        for name, cell, width in zip(header, row, widths, strict=True):
            gap = " " * (width - _width(cell))
            if colour and name == "verdict" and cell in _COLOURS:
                cell = f"\x1b[{_COLOURS['inconclusive' if number in doubted else cell]}m{cell}\x1b[0m"
            parts.append(gap + cell if name.startswith(">") else cell + gap)
        lines.append("  ".join(parts).rstrip())
    print("\n".join(lines), flush=True)


class Ticker:
    """A line of progress on stderr: rewritten in place on a terminal, now and then in a log."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._next = time.monotonic() + (0.3 if self._live else 5)

    def ready(self) -> bool:
        return time.monotonic() >= self._next

    def tick(self, line: str) -> None:
        if not self.ready():
            return
        self._next = time.monotonic() + (0.1 if self._live else 10)
        if self._live:
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            print(_wipe() + printable(line)[: columns - 1], end="", file=sys.stderr, flush=True)
        else:
            say(line)

    def bar(self, label: str, done: int, total: int) -> None:
        filled = 20 * done // max(total, 1)
        self.tick(f"{label} [{'#' * filled}{'.' * (20 - filled)}] {done:,} of {total:,}")

    def clear(self) -> None:
        print(_wipe(), end="", file=sys.stderr, flush=True)


def counting(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    ticker = Ticker()
    for done, item in enumerate(items):
        if not done % 1000:
            if total:
                ticker.bar(label, done, total)
            else:
                ticker.tick(f"{label} {done:,} events")
        yield item
    ticker.clear()


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """A path to write to, which replaces `path` only once it is whole."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError("is a folder" if path.is_dir() else "its folder does not exist").at(str(path))
    if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
        yield path
        return
    if path.exists():
        with path.open("rb") as existing:
            if existing.read(16) == b"SQLite format 3\0":
                raise InputError("is a database, and will not be overwritten").at(str(path))
    with tempfile.TemporaryDirectory(dir=path.resolve().parent, prefix=".sprtmon-") as folder:
        yield (draft := Path(folder, path.name))
        with draft.open("rb") as whole:
            os.fsync(whole.fileno())
        draft.replace(path.resolve())
