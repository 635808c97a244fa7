"""What a workbook's XML says about its cells, and the libraries that read their values leave out."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import product
from typing import Any

from monitor.core.errors import LimitError

MOST_ROWS, MOST_CELLS = 1 << 20, 20_000_000
ERROR = re.compile(r"#(N/A|(NULL|DIV/0|VALUE|REF|NUM|SPILL|CALC)!|NAME\?)|Err:\d{3}")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


@dataclass(frozen=True)
class Unknown:
    """A cell whose value the workbook does not hold."""

    error: str | None = None  # without one, it is a formula that was never calculated

    def __str__(self) -> str:
        return self.error or "(not calculated)"


@dataclass
class Markup:
    """Of one sheet. Rows count from 1 and columns from 0, as in a table."""

    cells: dict[int, dict[int, Any]] = field(default_factory=dict)  # to stand for the library's values
    merged: dict[int, dict[int, int]] = field(default_factory=dict)  # by first row and column: the last row

    def put(self, row: int, column: int, value: Any) -> None:
        self.cells.setdefault(row, {})[column] = value

    def merge(self, row: int, column: int, last: int) -> None:
        if last > row:
            self.merged.setdefault(row, {})[column] = last


def too_large() -> LimitError:
    return LimitError(f"a sheet expands past the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells")


def _elements(archive: zipfile.ZipFile, member: str) -> Iterator[tuple[str, Any]]:
    from defusedxml.ElementTree import iterparse

    with archive.open(member) as file:
        for _, element in iterparse(file):
            yield element.tag.rpartition("}")[2], element


def _links(archive: zipfile.ZipFile, member: str) -> Iterator[tuple[Any, str]]:
    folder, name = posixpath.split(member)
    for tag, link in _elements(archive, posixpath.join(folder, "_rels", f"{name}.rels")):
        if tag == "Relationship":
            yield link, posixpath.normpath(posixpath.join(folder, link.get("Target"))).lstrip("/")


def of_xlsx(archive: zipfile.ZipFile, name: str) -> Markup:
    book = next(path for link, path in _links(archive, "") if link.get("Type").endswith("/officeDocument"))
    paths = {link.get("Id"): path for link, path in _links(archive, book)}
    member, stale = "", False
    for tag, element in _elements(archive, book):
        if tag == "sheet" and element.get("name") == name:
            member = next(paths[value] for key, value in element.attrib.items() if key.endswith("}id"))
        elif tag == "calcPr":  # a writer that cannot calculate leaves that to whoever opens the file
            stale = element.get("fullCalcOnLoad") in ("1", "true") or element.get("calcOnSave") in ("0", "false")
    return _xlsx_sheet(archive, member, stale) if _has_markup(archive, member) else Markup()


def _has_markup(archive: zipfile.ZipFile, member: str) -> bool:
    """Searching is far quicker than parsing a second time."""
    with archive.open(member) as file:
        text = b""
        while chunk := file.read(1 << 20):
            text = text[-16:] + chunk
            if b"mergeCell" in text or re.search(rb"[<:]f[\s>/]", text):
                return True
    return False


def _xlsx_sheet(archive: zipfile.ZipFile, member: str, stale: bool) -> Markup:
    from openpyxl.utils.cell import coordinate_to_tuple

    markup, row, zeros, calculated = Markup(), 0, [], set()
    for tag, element in _elements(archive, member):
        if tag == "mergeCell":
            corners = [coordinate_to_tuple(corner) for corner in element.get("ref").split(":")]
            markup.merge(corners[0][0], corners[0][1] - 1, corners[-1][0])
        elif tag == "row":
            row, column = int(float(element.get("r", row + 1))), -1
            if row > MOST_ROWS:
                raise too_large()
            for cell in element:
                column = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else column + 1
                if cell.find("{*}f") is None:
                    continue
                value = cell.findtext("{*}v")
                if value == "0":
                    zeros.append((row, column))
                elif value:
                    calculated.add(column)
                elif cell.get("t") != "inlineStr" and (value is None or cell.get("t") != "str"):
                    markup.put(row, column, Unknown())
            element.clear()
    # Where the writer supplied other results in a column, its zeros are results too.
    for row, column in zeros if stale else ():
        if column not in calculated:
            markup.put(row, column, Unknown())
    return markup


def _ods_value(cell: Any) -> Unknown | timedelta | None:
    if found := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", "")):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        length = timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
        return -length if found[1] else length if length.days else None  # a shorter one may be a time of day
    if cell.get(f"{_TABLE}formula") is None:
        return None
    shown, kinds = "".join(cell.itertext()).strip(), [v for k, v in cell.attrib.items() if k.endswith("value-type")]
    if "error" in kinds or ERROR.fullmatch(shown):
        return Unknown(shown[:20] or "an error")
    return None if len(cell) or any(key.endswith("value") for key in cell.attrib) else Unknown()


def of_ods(archive: zipfile.ZipFile) -> dict[str, Markup]:
    """Also checks the size: a few bytes of ods can repeat a cell a billion times, and its reader would build them."""
    sheets, markup = {}, Markup()
    rows = columns = widest = extent = cells = 0
    filled, marked = False, list[tuple[range, Any]]()
    for _, element in _elements(archive, "content.xml"):
        if element.tag in (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
            first, columns = columns, columns + abs(int(element.get(f"{_TABLE}number-columns-repeated", 1)))
            markup.merge(rows + 1, first, rows + int(element.get(f"{_TABLE}number-rows-spanned", 1)))
            if (value := _ods_value(element)) is not None:
                marked.append((range(first, columns), value))
            if value or len(element) or any(name.endswith("value-type") for name in element.attrib):
                widest, filled = max(widest, columns), True
        elif element.tag == f"{_TABLE}table-row":
            above, rows = rows, rows + abs(int(element.get(f"{_TABLE}number-rows-repeated", 1)))
            extent = rows * widest if filled else extent
            if (filled and rows > MOST_ROWS) or cells + extent > MOST_CELLS:
                raise too_large()
            for span, value in marked if rows > above else ():
                for row, column in product(range(above + 1, rows + 1), span):
                    markup.put(row, column, value)
            columns, filled, marked = 0, False, []
            element.clear()
        elif element.tag == f"{_TABLE}table":
            sheets[element.get(f"{_TABLE}name")], markup = markup, Markup()
            cells, rows, widest, extent = cells + extent, 0, 0, 0
    return sheets
