"""Times that only their values give away."""

from monitor.core.errors import InputError
from monitor.readers.tables import cells, months
from monitor.readers.tables.columns import Columns, quoted
from monitor.readers.tables.headers import (
    TIME_ROLES,
    Role,
    is_about_something_else,
    is_length_of_outage,
    may_be_exposure,
)
from monitor.readers.tables.table import Column


def _holds_dates(columns: Columns, column: Column) -> bool:
    values = columns.values(column)
    dates = sum(len(cells.text_of(value).split()) < 8 and months.is_date(value) for value in values)
    return bool(values) and dates >= max(1, len(values) - 1, len(values) * 0.6)


def _translate(columns: Columns, column: Column) -> None:
    at = column.position
    if any(months.in_english(value) != value for value in columns.values(column)) and _holds_dates(columns, column):
        columns.table.rewrite(lambda row: months.in_english(row[at]), column)
        columns.sample = [
            [*row[:at], *map(months.in_english, row[at : at + 1]), *row[at + 1 :]] for row in columns.sample
        ]


def find_time(columns: Columns) -> None:
    """Under headers that are not known, the one column of dates is the date, or one of ages the time."""
    table = columns.table
    for column in table.columns:
        _translate(columns, column)
    if columns.options.time_column or columns.first(Role.DATE):
        return
    has_time = bool(table.with_role(*TIME_ROLES))
    unknown = [c for c in table.columns if c.role is None and not columns.is_label(c) and columns.values(c)]
    dates = [c for c in unknown if _holds_dates(columns, c)]
    found = [c for c in dates if not is_about_something_else(c.name)] or ([] if has_time else dates)
    role = Role.DATE
    if not found and not has_time:
        found = [c for c in unknown if may_be_exposure(c.name) and cells.is_value(columns.values(c)[0])]
        role = Role.TIME
    stated = table.with_role(*TIME_ROLES)
    is_outage_log = not (columns.outcome or table.with_role(Role.COUNT, Role.TOTAL) or columns.options.times)
    if len(found) > 1 and is_outage_log and stated and all(is_length_of_outage(c.name) for c in stated):
        raise InputError(f"{quoted(found[0], stated[0])} could each be the exposure; pick one with --time-column")
    if len(found) == 1 and not (columns.source and has_time):
        columns.guessed = table.columns[found[0].position] = found[0]._replace(role=role)
    elif found and not has_time:
        raise InputError(f"{quoted(*found[:3])} each look like the time; pick one with --time-column")
