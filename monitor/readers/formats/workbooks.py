"""xlsx, xls and ods: a sheet for each component."""

import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from monitor.core import limits
from monitor.core.errors import InputError, LimitError
from monitor.readers.columns import Read
from monitor.readers.context import Context
from monitor.readers.formats.markup import ERROR, MOST_CELLS, MOST_ROWS, Markup, Unknown, of_ods, of_xlsx, too_large
from monitor.readers.formats.sheets import fill_merged, refuse_unknown
from monitor.readers.input_file import InputFile
from monitor.readers.shelf import shelved
from monitor.readers.tables.headers import TIME_ROLES, Role
from monitor.readers.tables.table import NoDataError, Row, Table
from monitor.readers.tabular import read_table

_DATA_ROLES = (*TIME_ROLES, Role.DATE, Role.PERIOD, Role.COUNT, Role.TOTAL)
Grid = Callable[[], Iterator[Row]]
Sheets = Iterator[tuple[str, Iterable[Sequence[Any]], Callable[[], Markup]]]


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
        raise InputError(f"is damaged, encrypted or not a workbook ({cause})").at(label) from None


def _sheets(path: Path, most_bytes: int) -> Sheets:
    markups: dict[str, Markup] = {}
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > most_bytes:
                raise LimitError(f"unpacks to more than the limit of {limits.size(most_bytes)}")
            if "content.xml" not in archive.namelist():
                yield from _xlsx(path, archive)
                return
            markups = of_ods(archive)
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    for name in book.sheet_names:
        sheet, markup = book.get_sheet_by_name(name), markups.get(name, Markup())
        for (row, column), (last, _) in sheet.merged_cell_ranges or ():
            markup.merge(row + 1, column, last + 1)
        yield name, sheet.to_python(skip_empty_area=False), partial(Markup, markup.cells, markup.merged)


def _xlsx(path: Path, archive: zipfile.ZipFile) -> Sheets:
    # openpyxl streams, where calamine would hold a whole sheet.
    from openpyxl import load_workbook

    with path.open("rb") as file, closing(load_workbook(file, read_only=True, data_only=True)) as book:
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # writers often declare them wrongly
            yield sheet.title, sheet.iter_rows(values_only=True), partial(of_xlsx, archive, sheet.title)


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return "" if value is None else value
    return Unknown(value) if ERROR.fullmatch(value) else value.strip()


def _rows(values: Iterable[Sequence[Any]], markup: Markup) -> Iterator[Row]:
    cells = 0
    for number, row in enumerate(values, 1):
        cells += len(row)
        if number > MOST_ROWS or cells > MOST_CELLS:
            raise too_large()
        read = list(map(_cell, row))
        for column, value in markup.cells.get(number, {}).items():
            read += [""] * (column + 1 - len(read))
            read[column] = value
        if read:
            yield number, read


def read_workbook(source: InputFile, context: Context) -> Iterator[Read]:
    label, options, grids, names = source.label, context.options, dict[str, Grid](), []
    markups: dict[str, Markup] = {}
    with _library_errors(label):
        for name, values, markup in _sheets(source.path, context.most_bytes):
            names.append(name)
            if not options.sheet or name.casefold() in map(str.casefold, options.sheet):
                markups[name] = markup()
                grids[name] = shelved(_rows(values, markups[name]))
    for missing in {sheet.casefold(): sheet for sheet in options.sheet or ()}.keys() - map(str.casefold, names):
        raise InputError(f"no sheet {missing!r}; there are {', '.join(names[:40])}", "--sheet")
    by_name = {name: grid for name, grid in grids.items() if name == options.component and not options.sheet}
    for table in _tables(by_name or grids, markups, label, context):
        yield from read_table(table, context, f"{source.known_as}:{table.name}")


def _tables(grids: dict[str, Grid], markups: dict[str, Markup], label: str, context: Context) -> list[Table]:
    tables, skipped = [], {}
    for name, grid in grids.items():
        try:
            table = Table.find(f"{label}, sheet {name}", name.strip(), grid, context.options)
            if next(table.body(), None) is None:
                raise NoDataError("has a header and no rows")
            if not table.is_turned:
                fill_merged(table, markups[name], context.options)
            refuse_unknown(table, context.options)
            tables.append(table)
        except NoDataError as error:
            if context.options.sheet:
                raise error.at(f"{label}, sheet {name}") from None
            skipped[name] = error
    # Beside sheets that name their times, one with a column of dates is more likely a list of revisions.
    if not context.options.sheet and not context.options.time_column:
        named = [table for table in tables if table.with_role(*_DATA_ROLES)]
        if named:
            skipped |= {table.name: NoDataError("has no known header") for table in tables if table not in named}
            tables = named
    if not tables:
        name, problem = next(iter(skipped.items()), ("", NoDataError("holds no rows")))
        raise problem.at(f"{label}, sheet {name}")
    if context.options.component and sum(not table.with_role(Role.COMPONENT) for table in tables) > 1:
        raise InputError(f"no sheet is named {context.options.component!r}; pick one with --sheet", "--component")
    if skipped:
        context.say(f"{label}: skipped for holding no failure data: {', '.join(skipped)}")
    return tables
