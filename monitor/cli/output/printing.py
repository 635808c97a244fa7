"""Writing to a terminal or a pipe. Every line passes through `printable`, so users' text stays text."""

import os
import re
import sys
import tempfile
import textwrap
import time
import unicodedata
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from shutil import get_terminal_size
from typing import Any, TypeVar

import orjson

from monitor.core.errors import InputError
from monitor.core.text import printable

T = TypeVar("T")


def _wipe() -> str:
    return "\r\x1b[K" if sys.stderr.isatty() else ""


def _stderr_columns() -> int:
    return os.get_terminal_size(sys.stderr.fileno()).columns or 80


def wrap(line: str, width: int, indent: str = "  ") -> list[str]:
    """Breaks only at spaces, so that a path or a digest can be copied. Unlike textwrap it counts wide characters."""
    lines = [""]
    for word in re.findall(r" *[^ ]+", line):
        if lines[-1] and _width(lines[-1] + word) > width:
            word = word.lstrip(" ")
            lines.append(indent + word if _width(indent + word) <= width else word)
        else:
            lines[-1] += word
    return lines


def show(*lines: str, indent: str = "  ") -> None:
    print(_wipe(), end="", file=sys.stderr, flush=True)
    safe = [printable(line) for line in lines]
    if sys.stdout.isatty():
        width = get_terminal_size().columns
        safe = [part for line in safe for part in wrap(line, width, indent)]
    print("\n".join(safe), flush=True)


def show_prose(text: str, label: str = "") -> None:
    """A paragraph, beside its label if it has one."""
    start = f"{label:<20}" if label else ""
    indent = " " * 20 if label else ""
    if sys.stdout.isatty():
        show(start + text if text else "", indent=indent)
    else:
        show(*textwrap.wrap(text, 100, initial_indent=start, subsequent_indent=indent, break_on_hyphens=False))


def say(line: str) -> None:
    lines = wrap(printable(line), _stderr_columns()) if sys.stderr.isatty() else [printable(line)]
    sys.stderr.write(_wipe() + "\n".join(lines) + "\n")


def say_error(error: Exception, prefix: str = "error: ") -> None:
    """Only a question has several lines. In any other message, a line break is a user's text."""
    first, *rest = error.lines() if isinstance(error, InputError) else [str(error)]
    for line in (prefix + first, *rest):
        say(line)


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
    seen = (each for each in text if unicodedata.category(each) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in seen)


def show_table(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    doubted: Container[int] = (),
    spare: Sequence[str] = (),
    clipped: Sequence[str] = (),
) -> list[str]:
    """A header that starts with > is aligned to the right. The verdicts of `doubted` rows are not shown green.

    A narrow terminal loses the `spare` columns, in that order, and no others. Where some are named as `clipped`,
    each row keeps to one line, and those are cut short. Returns the names of the columns that were lost or cut.
    """
    body = [[printable(cell) for cell in row] for row in rows]
    if sys.stdout.isatty():
        from monitor.cli.output.terminal import console_for, print_table

        print(_wipe(), end="", file=sys.stderr, flush=True)
        console = console_for(sys.stdout, get_terminal_size().columns)
        return print_table(console, header, body, doubted, spare, clipped)
    cells = [[name.lstrip(">") for name in header], *body]
    widths = [max(_width(row[i]) for row in cells) for i in range(len(header))]
    lines = []
    for row in cells:
        parts = []
        for name, cell, width in zip(header, row, widths, strict=True):
            gap = " " * (width - _width(cell))
            parts.append(gap + cell if name.startswith(">") else cell + gap)
        lines.append("  ".join(parts).rstrip())
    print("\n".join(lines), flush=True)
    return []


class Ticker:
    """A line of progress on stderr: rewritten in place on a terminal, now and then in a log."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._next = time.monotonic() + (0.3 if self._live else 5)

    def ready(self) -> bool:
        return time.monotonic() >= self._next

    def tick(self, line: str) -> None:
        if self.ready():
            self._draw(line)

    def bar(self, label: str, done: int, total: int) -> None:
        if self.ready():
            self._draw(label, (done, total))

    def _draw(self, text: str, share: tuple[int, int] | None = None) -> None:
        self._next = time.monotonic() + (0.1 if self._live else 10)
        if not self._live:
            say(f"{text} {share[0]:,} of {share[1]:,}" if share else text)
            return
        from monitor.cli.output.terminal import bar_line, console_for, one_line

        console, text = console_for(sys.stderr, _stderr_columns() - 1), printable(text)
        line = bar_line(console, text, *share) if share else one_line(console, text)
        print(_wipe() + line, end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        print(_wipe(), end="", file=sys.stderr, flush=True)


def counting(
    items: Iterable[T], label: str, total: int | None = None, size_of: Callable[[T], int] | None = None
) -> Iterator[T]:
    """`size_of` is for items that may be many events each."""
    ticker, done, due = Ticker(), 0, 0
    for item in items:
        if done >= due:
            due = done + 1000
            if total:
                ticker.bar(label, done, total)
            else:
                ticker.tick(f"{label} {done:,} events")
        done += size_of(item) if size_of else 1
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
