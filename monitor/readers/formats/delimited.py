"""Text in columns. The separator is the one under which the lines line up."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

from monitor.core import limits
from monitor.core.errors import InputError
from monitor.readers.columns import Read
from monitor.readers.context import Context
from monitor.readers.formats.decoding import Text
from monitor.readers.input_file import InputFile
from monitor.readers.options import Options
from monitor.readers.tables.cells import is_value
from monitor.readers.tables.table import (
    SEARCHED_ROWS,
    Row,
    Table,
    header_fit,
    is_blank,
    no_header,
    numbered,
    row_range,
    turned,
)
from monitor.readers.tabular import read_table

_ONE_COLUMN, _ALIGNED, _SPACES = "\x1f", "  ", " "
_DELIMITERS = (_ONE_COLUMN, ",", ";", "\t", "|", _ALIGNED, _SPACES)
_MARKS = ("\t", ";", "|", ",")  # those least likely to stand inside a cell come first
_MOMENT = re.compile(r"\d+[-/.]\w+[-/.]\d+,? \d\d?:\d\d[\d:.]*( ?[AP]M)?( ?(Z|UTC|[-+][\d:]+))?")
_END = "\x1ethe end"  # a row that only an unclosed quote can swallow

csv.field_size_limit(limits.LINE_BYTES)


def _split(lines: Iterable[str], delimiter: str, first: int, label: str) -> Iterator[Row]:
    if delimiter in (_ALIGNED, _SPACES):
        for number, line in enumerate(lines, first):
            cells = re.split(r"\s{2,}|\t" if delimiter == _ALIGNED else r"\s+", line.strip())
            if '"' in line and len(line) < 10_000 and line.count('"') % 2 == 0:
                cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
            yield number, cells
        return
    reader, number = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True), first
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if len(cells[-1]) > len(_END):
                    raise csv.Error("a quote opens here and is never closed")
                return
            yield number, list(map(str.strip, cells))
            number = first + reader.line_num
    except csv.Error as error:
        cause = "a quoted cell runs past the limit of 1 MiB" if "limit" in str(error) else str(error)
        raise InputError(cause).at(f"{label}, line {number}") from None


def _two_rows(lines: list[str], start: int, delimiter: str) -> list[Row]:
    rows = _split(islice(lines, start, None), delimiter, start, "")
    try:
        header = next(rows, (0, [""]))
        if delimiter in (_ALIGNED, _SPACES) and header[1][:1] == ["#"] and len(header[1]) > 1:
            below = next((row for row in rows if not is_blank(row[1])), None)
            commented = below is not None and len(below[1]) == len(header[1]) - 1
            return [(header[0], header[1][commented:]), *([below] if below else [])]
    except InputError:
        return []
    try:
        return [header, *islice((row for row in rows if not is_blank(row[1]) and row[1][0][:2] != "# "), 1)]
    except InputError:
        return [header]


class _Shape(NamedTuple):
    """A row of words over rows of data that line up with it."""

    header: list[str]
    delimiter: str
    lines: range  # from the header to the last row that lines up
    rank: tuple[int, int, int]


def _sample(top: list[str], delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # the sample may end inside a quote
        rows.extend(row for row in _split(top, delimiter, 0, "") if not is_blank(row[1]))
    return rows


def _shapes(top: list[str], delimiter: str) -> Iterator[_Shape]:
    rows = _sample(top, delimiter)
    values = [sum(map(is_value, cells[:200])) for _, cells in rows]
    for i, (start, header) in enumerate(rows):
        width = len(header)
        if values[i] or (width == 1) != (delimiter == _ONE_COLUMN) or (width > 1 and sum(map(bool, header)) < 2):
            continue
        # Writers leave off empty cells at a row's end, but only a mark shows where the others belong.
        least, end = 2 if delimiter in _MARKS else width, i + 1
        while end < len(rows) and values[end] and len(rows[end][1]) >= least and not any(rows[end][1][width:]):
            end += 1
        if below := [cells for _, cells in rows[i + 1 : end]]:
            whole = delimiter == _ONE_COLUMN and all(_MOMENT.fullmatch(cells[0]) for cells in below)
            strength = 3 if whole else 2 if delimiter in _MARKS else int(delimiter != _ONE_COLUMN)
            if whole and any(mark in header[0] for mark in _MARKS):
                strength = 0
            rank = strength, sum(len(cells) == width for cells in below), sum(values[i + 1 : end])
            yield _Shape(header, delimiter, range(start, rows[end - 1][0] + 1), rank)


def _shape(top: list[str]) -> _Shape | None:
    """The table that the lines form, whatever its headers mean."""
    shapes = [shape for delimiter in (*_MARKS, _ONE_COLUMN, _ALIGNED, _SPACES) for shape in _shapes(top, delimiter)]
    longest = max(shapes, key=lambda shape: len(shape.lines), default=None)
    rivals = [shape for shape in shapes if longest and shape.lines.start in longest.lines]
    return max(rivals, key=lambda shape: shape.rank, default=None)


def _sideways(text: Text, name: str, wanted: range, options: Options) -> Table | None:
    top = list(islice(text.lines(), max(wanted.start - 1, 0), min(wanted.stop - 1, wanted.start + SEARCHED_ROWS)))
    if len(top) > SEARCHED_ROWS // 2 and not options.transpose:
        return None
    delimiter = next((mark for mark in _MARKS if sum(mark in line for line in top) * 2 > len(top)), _SPACES)
    if not (columns := turned(_sample(top, delimiter), options)):
        return None
    table = Table.sideways(text.label, name, columns, options)
    table.delimiter = delimiter
    return table


def _table(text: Text, name: str, options: Options) -> Table:
    wanted = row_range(options)

    def lines(skip: int = 0) -> Iterator[str]:
        return islice(text.lines(), max(wanted.start - 1, 0) + skip, wanted.stop - 1)

    def table(header: list[str], delimiter: str, start: int, headed: bool) -> Table:
        def body() -> Iterator[Row]:
            return islice(_split(lines(start), delimiter, max(wanted.start, 1) + start, text.label), headed, None)

        return Table(text.label, name, "line", header, body, delimiter, text.remarks)

    top, best = [line[:65536] for line in islice(lines(), SEARCHED_ROWS)], None
    if sideways := _sideways(text, name, wanted, options):
        return sideways
    shape = _shape(top)
    for start, line in enumerate(top):
        # Spaces line up by chance too often to rule out the other splits.
        settled = (shape.delimiter,) if shape and start in shape.lines and shape.rank[0] > 1 and shape.rank[1] else ()
        if not line.strip() or (settled and shape and start > shape.lines.start):  # a row of its data is no header
            continue
        for delimiter in settled or _DELIMITERS:
            rows = _two_rows(top, start, delimiter)
            if not rows or (len(rows[0][1]) == 1) != (delimiter == _ONE_COLUMN):
                continue
            follows, as_wide, score = header_fit(rows[0][1], rows[1][1] if rows[1:] else None, options)
            # Prose splits into words too, so spaces separate only what lines up with the data.
            if not score or (delimiter in (_ALIGNED, _SPACES) and rows[1:] and len(rows[1][1]) < 2):
                continue
            if delimiter == _ONE_COLUMN and re.search(r"[;\t|,]", line.strip().strip('"')):
                score = 0
            follows = follows and (as_wide or delimiter != _SPACES)
            rank = (follows, delimiter in ",;\t|", as_wide, score) if follows else (False, score > 1, score, start)
            if best is None or rank > best[0]:
                best = rank, rows[0][1], delimiter, start
        if best and best[0][0]:
            break
    if best and (best[0][0] or not shape or (best[2] == shape.delimiter and best[0][1])):
        return table(*best[1:], headed=True)
    first = next((line.strip() for line in top if line.strip()), None)
    if first is None:
        raise no_header(None)
    delimiter = next((d for d in (";", "\t", ",", "|", _SPACES) if d in first), _ONE_COLUMN)
    if is_value(first) and not options.time_column and (delimiter != "," or options.decimal == "comma"):
        delimiter = _ONE_COLUMN if delimiter != _SPACES or first[-1].isalpha() else delimiter
    cells = (
        _sample([first + "\n"], delimiter) or _sample([first.replace('"', "") + "\n"], delimiter) or [(0, [first])]
    )[0][1]
    if header := numbered(cells, options):
        return table(header, delimiter, 0, headed=False)
    if shape and not any(map(is_value, cells[:1])):
        return table(shape.header, shape.delimiter, shape.lines.start, headed=True)
    raise no_header(cells)


def read_delimited(source: InputFile, context: Context) -> Iterator[Read]:
    return read_table(_table(source.text, source.name, context.options), context, source.known_as)
