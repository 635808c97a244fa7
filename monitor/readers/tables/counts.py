"""The columns that count failures, and the rows that only add them up."""

from collections.abc import Iterator

from monitor.core.errors import InputError
from monitor.readers.tables import cells
from monitor.readers.tables.columns import Columns, quoted
from monitor.readers.tables.headers import Role
from monitor.readers.tables.table import Column, Row


def count_columns(columns: Columns) -> tuple[Column | None, Column | None]:
    """The column of counts, and that of cumulative counts."""
    table, asked = columns.table, columns.options.count_column
    if asked:
        column = columns.count_column()
        return (None, column) if column and (column.role is Role.TOTAL or columns.counts_are_totals) else (column, None)
    for role in (Role.COUNT, Role.TOTAL):
        if len(found := table.with_role(role)) > 1:
            raise InputError(
                f"{quoted(*found[:3])} each look like failure counts; "
                "add them up in one column, or pick one with --count-column"
            )
    columns.refuse_misspellings("count", "failures", "component", "indicator")
    return columns.first(Role.COUNT), columns.first(Role.TOTAL)


def without_bare_total(columns: Columns, time: Column, numeric: list[Column]) -> Iterator[Row]:
    """The rows, less a last one with no label that only sums a column."""
    table, keys = columns.table, [time, *columns.table.with_role(Role.NUMBER, Role.PERIOD)]
    summed = [column for column in (time, *numeric) if column.role in (Role.GAP, Role.TIME, Role.COUNT)]
    last: Row | None = None
    seen = 0
    for row in table.rows([time, *numeric], columns.options):
        seen += 1
        if last:
            yield last
        last = row
    if last is None:
        return
    if any(last[1][key.position] == "" for key in keys):
        for column in summed:
            if _is_sum(columns, time, numeric, column, last):
                table.remark(f"{table.word} {last[0]} left out as a total")
                return
    elif len(summed) > 1 and seen > 3 and all(_is_sum(columns, time, numeric, column, last) for column in summed):
        cause = f"is the sum of the rows above; leave it out with --rows 1-{last[0] - 1}, or keep it with --rows 1-"
        if not columns.options.rows:
            raise InputError(cause).at(table.place(last[0]))
    yield last


def _is_sum(columns: Columns, time: Column, numeric: list[Column], column: Column, last: Row) -> bool:
    try:
        rows = columns.table.rows([time, *numeric], columns.options)
        values = (cells.quantity(row[column.position], columns.mark)[0] for _, row in rows)
        own = cells.quantity(last[1][column.position], columns.mark)[0]
        return abs(sum(values) - 2 * own) <= 1e-3 * own
    except InputError:
        return False
