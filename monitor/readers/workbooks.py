"""xlsx, xls and ods: a sheet for each component."""

import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from monitor.core import limits
from monitor.core.errors import InputError, LimitError
from monitor.engine.records import Placed
from monitor.readers.context import Context
from monitor.readers.grid import Grid
from monitor.readers.headers import Role
from monitor.readers.layouts import read_table
from monitor.readers.source import Source
from monitor.readers.table import NoDataError, Row, Table

MOST_ROWS, MOST_CELLS = 1 << 20, 20_000_000
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
Sheets = Iterator[tuple[str, Iterable[Sequence[Any]]]]


@contextmanager
def _library_errors(label: str) -> Iterator[None]:
    """Workbook libraries raise all sorts, a Rust panic among them, for a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"is damaged, encrypted or no workbook ({cause})").at(label) from None


def _too_large() -> LimitError:
    return LimitError(f"a sheet expands past the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells")


def _check_ods(archive: zipfile.ZipFile) -> None:
    """A few bytes of ods can repeat a cell a billion times, and its reader would build them all."""
    from defusedxml.ElementTree import iterparse

    rows = columns = widest = extent = cells = 0
    filled = False
    for _, element in iterparse(archive.open("content.xml")):
        if element.tag in (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
            columns += abs(int(element.get(f"{_TABLE}number-columns-repeated", 1)))
            if len(element) or any(name.endswith("value-type") for name in element.attrib):
                widest, filled = max(widest, columns), True
        elif element.tag == f"{_TABLE}table-row":
            rows += abs(int(element.get(f"{_TABLE}number-rows-repeated", 1)))
            extent = rows * widest if filled else extent
            if (filled and rows > MOST_ROWS) or cells + extent > MOST_CELLS:
                raise _too_large()
            columns, filled = 0, False
            element.clear()
        elif element.tag == f"{_TABLE}table":
            cells, rows, widest, extent = cells + extent, 0, 0, 0


def _sheets(path: Path, most_bytes: int) -> Sheets:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > most_bytes:
                raise LimitError(f"unpacks to more than the limit of {limits.size(most_bytes)}")
            if "content.xml" not in archive.namelist():
                yield from _xlsx(path)
                return
            _check_ods(archive)
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    for name in book.sheet_names:
        yield name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def _xlsx(path: Path) -> Sheets:
    # openpyxl streams, where calamine would hold a whole sheet.
    from openpyxl import load_workbook

    with path.open("rb") as file, closing(load_workbook(file, read_only=True, data_only=True)) as book:
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # writers often declare them wrongly
            yield sheet.title, sheet.iter_rows(values_only=True)


def _rows(values: Iterable[Sequence[Any]]) -> Iterator[Row]:
    cells = 0
    for number, row in enumerate(values, 1):
        cells += len(row)
        if number > MOST_ROWS or cells > MOST_CELLS:
            raise _too_large()
        if row:
            yield number, ["" if cell is None else cell.strip() if isinstance(cell, str) else cell for cell in row]


def read_workbook(source: Source, context: Context) -> Iterator[Placed]:
    label, options, grids, names = source.label, context.options, dict[str, Grid](), []
    try:
        with _library_errors(label):
            for name, values in _sheets(source.path, context.most_bytes):
                names.append(name)
                if not options.sheet or name.casefold() in map(str.casefold, options.sheet):
                    grids[name] = Grid(_rows(values))
        for missing in {sheet.casefold(): sheet for sheet in options.sheet or ()}.keys() - map(str.casefold, names):
            raise InputError(f"no sheet {missing!r}; there are {', '.join(names[:40])}", "--sheet")
        by_name = {name: grid for name, grid in grids.items() if name == options.component and not options.sheet}
        for table in _tables(by_name or grids, label, context):
            yield from read_table(table, context, f"{source.known_as}:{table.name}")
    finally:
        for grid in grids.values():
            grid.close()


def _tables(grids: dict[str, Grid], label: str, context: Context) -> list[Table]:
    tables, skipped = [], {}
    for name, grid in grids.items():
        try:
            table = Table.find(f"{label}, sheet {name}", name.strip(), grid, context.options)
            if next(table.body(), None) is None:
                raise NoDataError("has a header and no rows")
            tables.append(table)
        except NoDataError as error:
            if context.options.sheet:
                raise error.at(f"{label}, sheet {name}") from None
            skipped[name] = error
    if not tables:
        name, problem = next(iter(skipped.items()), ("", NoDataError("holds no rows")))
        raise problem.at(f"{label}, sheet {name}")
    if context.options.component and sum(not table.with_role(Role.COMPONENT) for table in tables) > 1:
        raise InputError(f"no sheet is named {context.options.component!r}; pick one with --sheet", "--component")
    if skipped:
        context.say(f"{label}: skipped for holding no failure data: {', '.join(skipped)}")
    return tables
