"""From a table's headers to the layout that reads it."""

import re
from collections.abc import Iterator

from monitor.core.errors import InputError
from monitor.core.text import plural
from monitor.engine.records import Placed
from monitor.readers.context import Context, Output
from monitor.readers.native import NOT_FOR_EVENTS, is_native, read_events, table_items
from monitor.readers.tables import questions, shapes, source_column, unheaded
from monitor.readers.tables.columns import Columns, Times, quoted
from monitor.readers.tables.dated import read_dated
from monitor.readers.tables.headers import Role, is_length_of_outage
from monitor.readers.tables.table import Column, Table, no_header
from monitor.readers.tables.times import TimesTable


def _time_columns(columns: Columns) -> tuple[Column, list[Column]]:
    """The column to read, and those that must agree with it. Exposure wins over the calendar."""
    table, options = columns.table, columns.options
    if options.time_column:
        return table.named(options.time_column, "--time-column"), []
    stated = table.with_role(Role.CUMULATIVE) + table.with_role(Role.GAP)
    vague = [column for column in table.with_role(Role.TIME) if column != columns.time_of_day()]
    names = [column.name.lower() for column in stated + vague]
    if len(set(names)) < len(names):
        raise InputError("a second table stands beside the first; pick its columns by number, as in --time-column 2")
    # SFRAT's T beside hours of test is the number of the interval.
    if stated and stated[0].name.lower() == "t" and len(stated + vague) > 1 and _counts_up(columns, stated[0]):
        stated = stated[1:]
    if stated:
        used = stated[-1] if options.times == "gaps" and stated[-1].role is Role.GAP else stated[0]
        return used, [] if options.times else [column for column in stated if column != used]
    date = columns.first(Role.DATE)
    if date and not table.with_role(Role.COUNT, Role.TOTAL) and not columns.outcome:
        # Beside an incident's date, plain "hours" or "duration" is more likely its repair than the test before it.
        for column in [c for c in vague if not re.search("test|exec|cpu|operat|run|up", c.name, re.IGNORECASE)]:
            if not columns.id and not (date == columns.guessed and is_length_of_outage(column.name)):
                raise InputError(f"{quoted(column, date)} could each be the exposure; pick one with --time-column")
            vague.remove(column)
    if len(vague) > 1:
        raise InputError(f"{quoted(*vague[:3])} each look like the time; pick one with --time-column")
    periods = table.with_role(Role.PERIOD)
    counted = table.with_role(Role.COUNT, Role.TOTAL) or options.count_column
    found = vague or (periods if counted else []) or table.with_role(Role.DATE) or periods
    if not found:
        raise no_header(table.header)
    if found[0].role is Role.PERIOD:
        questions.unnamed_exposure(columns, found[0])
    return found[0], []


def _counts_up(columns: Columns, column: Column) -> bool:
    values = [str(value).removesuffix(".0") for value in columns.values(column)[:50]]
    numbers = [value for value in values if value.isdigit()]
    return len(numbers) >= len(values) - 1 and numbers == [str(i) for i in range(1, len(numbers) + 1)]


def _mention_unused(columns: Columns, times: list[Column], output: Output) -> None:
    dated = times[0].role is Role.DATE
    used = [columns.id, columns.time_of_day(), *columns.table.with_role(Role.INDICATOR, Role.TOTAL)]
    used += [condition[0] for condition in columns.conditions]
    used += [] if dated else [columns.note]
    used += [columns.first(Role.DATE)] if columns.source and columns.times is not Times.LIVES else []
    unused = [c for c in columns.spare(*times) if c not in used and c.role not in (Role.NUMBER, Role.PERIOD)]
    if columns.guessed == times[0]:
        output.remarks.append(f"no header of times is known, and only {quoted(times[0])} holds any")
    if unused:
        names = [column.name[:30] or f"column {column.position + 1}" for column in unused]
        more = f" and {len(names) - 20} more" if len(names) > 20 else ""
        output.remarks.append(f"not used: {', '.join(names[:20])}{more}")
    if unused and not (columns.outcome or columns.count_column() or columns.table.with_role(Role.TOTAL)):
        output.remarks.append("each row is a failure, whatever those say (--where)")


def read_table(table: Table, context: Context, file_name: str) -> Iterator[Placed]:
    output, options = Output(context, table.label), context.options
    try:
        columns = Columns(table, options)
        if is_native(columns):
            options.refuse("a table of events", *NOT_FOR_EVENTS)
            yield from read_events(table_items(columns, output), output, table.name, file_name)
        else:
            unheaded.find_time(columns)
            time, others = _time_columns(columns)
            if not columns.source and (source := source_column.for_times(columns, time, output)):
                columns.take_source(source)
            shapes.settle(columns, time, others, output)
            if time.role is Role.DATE:
                yield from read_dated(columns, time, output)
            else:
                yield from TimesTable(columns, time, others, output).read()
            _mention_unused(columns, [time, *others], output)
    except InputError as error:
        raise error.at(error.place or table.label) from None
    if columns.component:
        output.remarks.append(f"components from {quoted(columns.component)}")
    for what, column in (("sources", columns.source), ("modes", columns.mode), ("severities", columns.severity)):
        if column:
            output.remarks.append(f"{what} from {quoted(column)}")
    if columns.conditions:
        output.remarks.append(f"{plural(columns.left_out, 'row')} left out by --where")
    output.remarks += table.remarks
    output.finish()
