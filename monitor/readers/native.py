"""Files of sprtmon's own events: JSON objects, or a table with the event fields as headers."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.engine.records import Placed, PlanRecord, parse_record
from monitor.readers.context import Output
from monitor.readers.tables import cells, source_column
from monitor.readers.tables.columns import Columns
from monitor.readers.tables.headers import Role

NOT_FOR_EVENTS = ("times", "time_column", "count_column", "where", "start", "end")
_LABELS = {"source", "mode", "severity", "by", "file"}
# Any table of failures may have labels, so only these fields make it one of events.
OWN_FIELDS = frozenset(Event.model_fields) - _LABELS


def read_events(items: Iterable[tuple[str, Any]], output: Output, name: str, file_name: str) -> Iterator[Placed]:
    """`name` is the component of events that name none."""
    only, with_ids, rows = output.context.options.component, output.context.with_ids, 0
    is_export = False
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
                if record.source is not None and record.t is not None and not is_export:
                    _mention_restart(record.component, output)
            elif type(record) is PlanRecord:
                is_export = True
                output.tallies[record.component].begin(record.run)
        except InputError as error:
            raise error.at(place) from None
        yield place, record


def _mention_restart(component: str, output: Output) -> None:
    if output.context.target_of(component).run > 1:
        output.remark("less will count where a meter with no start runs on from its last reading in the run before")


def _row_id(event: Event, output: Output, file_name: str, row: int) -> str | None:
    if event.t is not None:
        label = {"failure": "at-", "fix": "fix-"}.get(event.kind, "to-")
        if event.source is not None:  # a meter that was reset shows the same readings again
            label = ("start-" if event.kind == "start" else label) + (f"{event.at}-" if event.at else "")
        return output.row_id(event.component, label, event.t, event.source)
    if event.dt is None and event.at is not None:
        seconds = datetime.fromisoformat(event.at).timestamp()
        return output.row_id(event.component, f"{event.kind}-", seconds, event.source)
    # Two rigs' files may hold the very same rows of dt, and both count.
    return output.row_id(event.component, f"{ascii(file_name)[1:-1][-150:]}:{row}")


def is_native(columns: Columns) -> bool:
    names = {column.name.lower() for column in columns.table.columns}
    if columns.options.times or columns.options.time_column or columns.options.count_column:
        return False
    kinds = [value for c in columns.table.columns if c.name.lower() == "kind" for value in columns.values(c)]
    if "kind" in names and names & {"t", "dt", "at"}:
        words = {str(kind).lower() for kind in kinds}
        labelled = bool(words) and words <= {"start", "stop", "fix"} and names <= {"", *Event.model_fields}
        return names <= {"", *OWN_FIELDS} or labelled or bool(words & {"failure", "progress"})
    return "dt" in names and "t" not in names and names <= {"", *OWN_FIELDS}


def table_items(columns: Columns, output: Output) -> Iterator[tuple[str, dict[str, Any]]]:
    table, options = columns.table, columns.options
    columns.refuse_misspellings(*sorted(OWN_FIELDS))
    by_field = {
        c.name.lower(): c for c in table.columns if c.name.lower() in {*OWN_FIELDS, "by"} and c.role is not Role.LABEL
    }
    times = [by_field[name] for name in ("t", "dt") if name in by_field]
    keys = times or [by_field["at"]]
    columns.settle_decimal_mark(table.rows(keys, options), times, [])
    columns.source = source_column.for_events(columns, output)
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
            fields |= {"component": columns.component_of(row), "source": columns.label(row, columns.source)}
            fields |= columns.labels_of(row)
        except InputError as error:
            raise error.at(table.place(number)) from None
        yield table.place(number), fields
