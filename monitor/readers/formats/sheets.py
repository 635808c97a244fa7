"""A sheet's merged and unknown cells, judged by the columns that they stand in."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from monitor.core.errors import InputError
from monitor.readers.formats.markup import Markup, Unknown
from monitor.readers.options import Options
from monitor.readers.tables.cells import is_date, is_value
from monitor.readers.tables.headers import Role
from monitor.readers.tables.table import Row, Table, is_blank

_SUMMARY = re.compile(r"(grand |sub-?)?totals?\b.*|(sum|average|mean):?", re.IGNORECASE)


def _named(table: Table, *names: str | None) -> set[int]:
    positions = set()
    for name in filter(None, names):
        with suppress(InputError):  # reported where the option is used
            positions.add(table.named(name, "").position)
    return positions


def fill_merged(table: Table, markup: Markup, options: Options) -> None:
    """A name or a date holds for each row that it spans. An amount does not: it would count once for each."""
    body, amounts = table.body, _named(table, options.time_column, options.count_column)
    amounts |= {column.position for column in table.with_role(Role.GAP, Role.TIME, Role.COUNT)}

    def filled() -> Iterator[Row]:
        spans: dict[int, tuple[int, Any]] = {}
        for number, cells in body():
            spans = {column: span for column, span in spans.items() if span[0] >= number}
            for column, (_, value) in () if is_blank(cells) else spans.items():  # a blank row only adds height
                cells += [""] * (column + 1 - len(cells))
                cells[column] = value
            for column, last in markup.merged.get(number, {}).items():
                value = cells[column] if column < len(cells) else ""
                if column not in amounts or is_date(value) or not is_value(value):
                    spans[column] = last, value
            yield number, cells

    if markup.merged:
        table.body = filled


def refuse_unknown(table: Table, options: Options) -> None:
    """Only notes, summaries and figures worked out beside the data can do without their values."""
    first: dict[int, tuple[int, Unknown]] = {}
    figures: dict[int, bool] = {}
    for number, cells in table.body():
        lead = next((cell for cell in cells if cell != ""), "")
        if isinstance(lead, str) and _SUMMARY.fullmatch(lead):
            continue
        for position, cell in enumerate(cells[: len(table.columns)]):
            if isinstance(cell, Unknown):
                first.setdefault(position, (number, cell))
            elif cell != "":
                figures[position] = figures.get(position, True) and type(cell) in (int, float)
    conditions = (re.split("!?=", text)[0].strip() for text in options.where or ())
    labels = options.component_column, options.source_column, options.mode_column, options.severity_column
    asked = _named(table, options.time_column, options.count_column, *labels, *conditions)
    for position, (number, cell) in first.items():
        column = table.columns[position]
        beside = column.role is None and (figures.get(position) or not column.name)
        if position in asked or not (beside or column.role is Role.NOTE):
            cause = (
                f"holds the error {cell}; correct it in the workbook"
                if cell.error
                else "its formulas were never calculated; recalculate the workbook in a spreadsheet program and save it"
            )
            raise InputError(cause, f"column `{column.name or position + 1}`").at(table.place(number))
