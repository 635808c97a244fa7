"""Whether a column headed `source` names devices with a meter each, or only says who saw the failure."""

from monitor.core.errors import InputError
from monitor.readers.context import Output
from monitor.readers.tables import cells
from monitor.readers.tables.columns import Columns, quoted
from monitor.readers.tables.headers import Role
from monitor.readers.tables.table import Column

Named = set[tuple[str, str | None]]  # components, with their sources


def _unsettled(columns: Columns) -> Column | None:
    return columns.headed("source") if columns.options.source_column is None else None


def _leave(column: Column, output: Output) -> None:
    output.remarks.append(f"{quoted(column)} not read as devices (--source-column)")


def _joins_one_total(named: Named, output: Output) -> bool:
    return all(output.context.target_of(name).stored_sources() is None for name in {name for name, _ in named})


def _weigh(column: Column, named: Named, alone_is_safe: bool, output: Output) -> Column | None:
    if not any(source for _, source in named):
        return None
    if _joins_one_total(named, output):
        _leave(column, output)
        return None
    known = {name: output.context.sources_of(name) for name in {name for name, _ in named}}
    if all(source in known[name] for name, source in named):
        return column
    # The sum of one meter is that meter.
    if alone_is_safe and len(named) == len(known) and all(source for _, source in named) and not any(known.values()):
        return column
    raise InputError(
        f"{quoted(column)} could name devices whose times add up, or only label rows on one clock; "
        f"say which with --source-column {column.name} or --source-column none"
    )


def for_events(columns: Columns, output: Output) -> Column | None:
    if not (column := _unsettled(columns)):
        return columns.source
    t, dt, kind = columns.headed("t"), columns.headed("dt"), columns.headed("kind")
    keys = [key for key in (t, dt, columns.headed("at")) if key]
    named: Named = set()
    latest, rising, has_dt = dict[str, float](), bool(t), False
    for number, row in columns.table.rows(keys, columns.options):
        try:
            name, source = columns.component_of(row), columns.label(row, column)
            word = (columns.text(row, kind) or "").lower()
            if word == "fix" or columns.options.component not in (None, name):
                continue
            if t and row[t.position] != "":
                if word == "start" and source:  # only a meter has one
                    return column
                value = columns.read(row, t, cells.quantity, columns.mark)[0]
                rising, latest[name] = rising and value >= latest.get(name, 0), value
        except InputError as error:
            raise error.at(columns.table.place(number)) from None
        has_dt = has_dt or bool(columns.text(row, dt))
        named.add((name, source))
    if has_dt and not latest and not _joins_one_total(named, output):
        return column  # with dt it is only a label
    return _weigh(column, named, rising, output)


def for_times(columns: Columns, time: Column, output: Output) -> Column | None:
    if not (column := _unsettled(columns)):
        return columns.source
    times = columns.options.times
    # The calendar counts once, and gaps add up to the same, whoever they belong to.
    if times == "gaps" or (not times and time.role in (Role.GAP, Role.TIME)) or time.role is Role.DATE:
        _leave(column, output)
        return None
    named: Named = set()
    for number, row in columns.table.rows([time], columns.options):
        try:
            if row[time.position] != "" and columns.options.component in (None, name := columns.component_of(row)):
                named.add((name, columns.label(row, column)))
        except InputError as error:
            raise error.at(columns.table.place(number)) from None
    return _weigh(column, named, not columns.first(Role.DATE), output)
