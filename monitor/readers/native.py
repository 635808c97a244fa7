"""Files of sprtmon's own events: JSON objects, or a table with the event fields as headers."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.engine.records import Placed, parse_record
from monitor.readers import cells
from monitor.readers.columns import Columns
from monitor.readers.context import Output

NOT_FOR_EVENTS = ("times", "time_column", "count_column", "where", "start", "end")


def read_events(items: Iterable[tuple[str, Any]], output: Output, name: str, file_name: str) -> Iterator[Placed]:
    """`name` is the component of events that name none."""
    only, with_ids, rows = output.context.options.component, output.context.with_ids, 0
    for place, fields in items:
        try:
            if type(fields) is dict and "component" not in fields:
                fields["component"] = only or name
            record, rows = parse_record(fields), rows + 1
            if only is not None and record.component != only:
                continue
            if type(record) is Event:
                if with_ids and record.id is None:
                    record = record.model_copy(update={"id": _row_id(record, output, file_name, rows)})
                output.count(record)
        except InputError as error:
            raise error.at(place) from None
        yield place, record


def _row_id(event: Event, output: Output, file_name: str, row: int) -> str | None:
    if event.t is not None:
        label = {"failure": "at-", "fix": "fix-"}.get(event.kind, "to-")
        return output.row_id(event.component, label, event.t)
    if event.dt is None and event.at is not None:
        return output.row_id(event.component, f"{event.kind}-", datetime.fromisoformat(event.at).timestamp())
    # Two rigs' files may hold the very same rows of dt, and both count.
    return output.row_id(event.component, f"{ascii(file_name)[1:-1][-150:]}:{row}")


def is_native(columns: Columns) -> bool:
    names = {column.name.lower() for column in columns.table.columns}
    if columns.options.times or columns.options.time_column or columns.options.count_column:
        return False
    kinds = [value for c in columns.table.columns if c.name.lower() == "kind" for value in columns.values(c)]
    if "kind" in names and names & {"t", "dt", "at"}:
        return names <= {"", *Event.model_fields} or any(str(kind).lower() in ("failure", "progress") for kind in kinds)
    return "dt" in names and "t" not in names and names <= {"", *Event.model_fields}


def table_items(columns: Columns) -> Iterator[tuple[str, dict[str, Any]]]:
    table, options = columns.table, columns.options
    columns.refuse_misspellings(*Event.model_fields)
    by_field = {c.name.lower(): c for c in table.columns if c.name.lower() in Event.model_fields}
    times = [by_field[name] for name in ("t", "dt") if name in by_field]
    keys = times or [by_field["at"]]
    columns.settle_decimal_mark(table.rows(keys, options), times, [])
    for number, row in table.rows(keys, options):
        fields: dict[str, Any] = {"kind": "progress"} if "count" in by_field and "kind" not in by_field else {}
        try:
            for name, column in by_field.items():
                if row[column.position] == "" or name == "component":
                    continue
                if column in times:
                    fields[name], unit = columns.read(row, column, cells.quantity, columns.mark)
                    if unit:
                        raise InputError("should be a bare number, in the plan's unit", name)
                elif name == "count":
                    fields[name] = columns.read(row, column, cells.whole, columns.mark)
                else:
                    text = columns.text(row, column) or ""
                    fields[name] = text.lower() if name == "kind" else text
            fields["component"] = columns.component_of(row)
        except InputError as error:
            raise error.at(table.place(number)) from None
        yield table.place(number), fields
