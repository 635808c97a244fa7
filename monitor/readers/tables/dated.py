"""Tables whose only clock is the calendar: issue-tracker exports, and counts by date."""

import heapq
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from monitor.core.errors import InputError
from monitor.core.text import plural
from monitor.core.units import instant
from monitor.engine.records import Placed
from monitor.readers.context import Output
from monitor.readers.tables import cells, questions
from monitor.readers.tables.columns import Columns, quoted
from monitor.readers.tables.counts import count_columns, without_bare_total
from monitor.readers.tables.devices import Base, DeviceRows
from monitor.readers.tables.headers import Role
from monitor.readers.tables.table import Column


def _bound(text: str | None, option: str, order: str | None) -> float | None:
    if text is None:
        return None
    if not order and cells.date_order(text) == "?":
        raise InputError(f"{text!r} could be day first or month first; write it as 2026-03-01", option)
    try:
        return cells.unix_time(cells.moment(text, order or cells.date_order(text)))
    except InputError as error:
        raise InputError(error.cause, option) from None


def _shown(seconds: float) -> str:
    return instant(seconds)[:16].replace("T", " ")


def read_dated(columns: Columns, column: Column, output: Output) -> Iterator[Placed]:
    table, options, clock = columns.table, columns.options, columns.time_of_day()
    identity = columns.id or (columns.first(Role.NUMBER) if column.name.lower() != "date" else None)
    count, total = count_columns(columns) if options.count_column or not identity else (None, None)
    if count:
        questions.running_count(columns, column, count)
    is_running, count = bool(total and not count), count or total
    so_far: dict[tuple[str, str | None], int] = {}
    if count or not identity:
        questions.unnamed_exposure(columns, column)
    if columns.component and not options.component_column:
        # A tracker's own components are often not what is under test, and Jira's can be several to an issue.
        its = map(cells.text_of, columns.values(columns.component))
        if "/" in columns.component.name or (options.component and options.component not in its):
            columns.component = None
    columns.unnamed = table.name
    columns.settle_date_order(table.rows([column], options), column)

    def rows() -> Iterator[tuple[str, list[Any], str, datetime]]:
        columns.left_out = 0
        for number, row in without_bare_total(columns, column, [count] if count else []):
            try:
                if not columns.keeps(row):
                    columns.left_out += 1
                elif options.component in (None, name := columns.component_of(row)):
                    yield table.place(number), row, name, columns.moment(row, column, clock)
            except InputError as error:
                raise error.at(table.place(number)) from None

    start, end = _bound(options.start, "--start", columns.order), _bound(options.end, "--end", columns.order)
    output.remarks.append(f"{quoted(column)} read as calendar time")
    if count:
        output.remarks.append(f"{quoted(count)} as {'cumulative counts' if is_running else 'counts'}")
    elif columns.outcome:
        output.remarks.append(columns.said_of_outcome())
    lead = 0.0  # seconds from the start to the first row
    if start is None and (earliest := heapq.nsmallest(200, (cells.unix_time(when) for *_, when in rows()))):
        start = earliest[0]
        if count:  # each date ends its interval, and the first is as long as the second
            lead = next((later - start for later in earliest if later > start), 86400)
            start -= lead
        output.remarks.append(f"assumed to start {'' if count else 'at the first row, '}{_shown(start)} (--start)")
    if start is None:
        return
    if end is not None and end <= start:
        raise InputError(f"is not after the start, {_shown(start)}", "--end")
    fleet = DeviceRows(output, Base.ZERO if options.start else Base.FIRST_ROW)
    outside, latest, names = 0, start, set()
    for place, row, name, when in sorted(rows(), key=lambda r: cells.unix_time(r[3])) if is_running else rows():
        seconds = cells.unix_time(when)
        if name not in names and not options.start:
            output.starts_at_zero(name, "give --start")
        names.add(name)
        try:
            new = columns.read(row, count, cells.whole, ".") if count and (is_running or seconds >= start) else 0
            if count and is_running:
                key = name, columns.source_of(row)
                new, so_far[key] = new - so_far.get(key, 0), new
                if new < 0:
                    raise InputError("falls here, though it should be a running total", f"column {quoted(count)}")
        except InputError as error:
            raise error.at(place) from None
        if seconds < start or (end is not None and seconds > end):
            outside += 1
            continue
        latest = max(latest, seconds)
        try:
            fields: dict[str, Any] = {"component": name, "t": output.in_unit(name, (seconds - start) / 3600, "h")}
            source = fields["source"] = columns.source_of(row)
            fields["id"] = columns.text(row, identity) or output.row_id(name, "on-", seconds, source)
            if count:
                fields |= {"kind": "progress", "count": new}
            elif not columns.failed(row):
                fields["kind"] = "progress"
            if fields.get("count", "kind" not in fields):
                fields |= columns.labels_of(row)
            fields["at"] = when.isoformat() if when.tzinfo else None
            if source:
                fleet.add(place, fields)
            else:
                yield from output.emit(place, fields)
        except InputError as error:
            raise error.at(place) from None
    if columns.source:
        span = f"from {'--start' if options.start else 'its first row'} to {'--end' if end else 'its last row'}"
        output.remarks.append(f"each source's calendar time adds up, {span}")
        hours = end and (end - start) / 3600
        yield from fleet.read(
            lambda name: hours and output.in_unit(name, hours, "h"), lambda name: output.in_unit(name, lead / 3600, "h")
        )
    elif end is None:
        output.remarks.append(f"assumed to end at the last row, {_shown(latest)} (--end)")
    for name in () if columns.source else sorted(names):
        t = output.in_unit(name, ((end or latest) - start) / 3600, "h")
        if t > (output.tallies[name].total if name in output.tallies else 0):
            closing = {"component": name, "kind": "progress", "t": t, "id": output.row_id(name, "end-", t)}
            yield from output.emit(table.label, closing)
    if outside:
        output.remarks.append(f"{plural(outside, 'row')} outside that span left out")
