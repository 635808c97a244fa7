"""Signs, in the columns that a reading leaves out, that the reading is wrong."""

import re
from itertools import pairwise
from typing import Any

from monitor.core.errors import InputError
from monitor.readers import cells
from monitor.readers.columns import Columns, quoted
from monitor.readers.headers import Role, is_about_something_else, mentions_time
from monitor.readers.table import Column


def _unknown_numbers(columns: Columns) -> list[Column]:
    unknown = [c for c in columns.table.columns if c.role is None and c.name and not is_about_something_else(c.name)]
    unknown = [c for c in unknown if not columns.is_label(c)]
    return [c for c in unknown if (values := columns.values(c)) and all(map(cells.is_value, values))]


def unnamed_counts(columns: Columns, time: Column, evenly_spaced: bool) -> None:
    """Each row is about to count as one failure, though the rows may be intervals or passes."""
    if columns.options.count_column:
        return
    intervals = evenly_spaced or (time.role is Role.TIME and not columns.first(Role.NUMBER))
    advice = "name the column with --count-column, or give --count-column none if each row is one failure"
    for column in columns.table.with_role(Role.NUMBER) if columns.source else ():
        if set(map(cells.text_of, columns.values(column))) == {"0", "1"}:
            raise InputError(f"{quoted(column)} may count failures; {advice}")
    for column in _unknown_numbers(columns):
        values = [cells.text_of(value) for value in columns.values(column)]
        numbers_rows = len(values) > 1 and values == [str(i + 1) for i in range(len(values))]
        if all(map(str.isdigit, values)) and not numbers_rows and (intervals or set(values) == {"0", "1"}):
            raise InputError(f"{quoted(column)} may count failures; {advice}")
    if time.role is Role.TIME and not columns.first(Role.NUMBER) and (period := columns.first(Role.PERIOD)):
        raise InputError(f"its rows are by {quoted(period)}, but no column counts failures; {advice}")


def unnamed_exposure(columns: Columns, calendar: Column) -> None:
    """The calendar is about to stand in for exposure, though some column may hold the real thing."""
    for column in () if columns.options.time_column else _unknown_numbers(columns):
        if mentions_time(column.name):
            raise InputError(f"{quoted(column, calendar)} could each be the exposure; pick one with --time-column")


def _place(cell: Any, column: Column, order: str) -> float | None:
    try:
        if column.role is Role.DATE:
            return cells.unix_time(cells.moment(cell, order))
        return cells.quantity(re.sub(r"^\D+", "", cells.text_of(cell)), ".")[0]
    except InputError:
        return None


def newest_first(columns: Columns, time: Column) -> None:
    """Gaps add up from the top, and a sequential test depends on their order."""
    for column in columns.table.with_role(Role.DATE, Role.PERIOD, Role.NUMBER):
        values = columns.values(column)
        proven = {cells.date_order(value) for value in values} & {"dmy", "mdy"}
        backwards = []
        for order in proven or ("dmy", "mdy"):
            places = [place for value in values if (place := _place(value, column, str(order))) is not None]
            backwards.append(sum((b < a) - (b > a) for a, b in pairwise(places)) > 0)
        if all(backwards):
            raise InputError(
                f"by {quoted(column)} the newest row is first, and {quoted(time)} holds gaps; sort it oldest first"
            )
