"""Files of sprtmon's own events: JSON objects, or a table with the event fields as headers."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.engine.records import CHANGE_KINDS, Placed, PlanRecord, parse_record
from monitor.readers.context import Output
from monitor.readers.tables import cells
from monitor.readers.tables.clues import Clues
from monitor.readers.tables.headers import Role
from monitor.readers.tables.reading import Reading
from monitor.readers.tables.rows import Rows
from monitor.readers.tables.table import Column

NOT_FOR_EVENTS = (
    "times",
    "time_column",
    "count_column",
    "where",
    "start",
    "end",
    "start_column",
    "end_column",
    "date_column",
    "exposure",
)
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
            if output.file and not is_export and type(fields) is dict and fields.get("kind") not in CHANGE_KINDS:
                fields.setdefault("file", output.file)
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
        output.remark(
            "if a meter with no start carries on from the previous run, "
            "only what it adds after its last reading there will count"
        )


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


def as_events(clues: Clues) -> Reading | None:
    """The start of a reading, if the table's headers are the fields of events."""
    options, kind, names = clues.options, clues.headed("kind"), {column.name.lower() for column in clues.columns}
    if options.times or options.time_column or options.count_column:
        return None
    if kind and names & {"t", "dt", "at"}:
        words = clues.survey[kind].words.keys() - {""}
        labelled = bool(words) and words <= {"start", "stop", "fix"} and names <= {"", *Event.model_fields}
        is_native = names <= {"", *OWN_FIELDS} or labelled or bool(words & {"failure", "progress"})
    else:
        is_native = "dt" in names and "t" not in names and names <= {"", *OWN_FIELDS}
    if not is_native:
        return None
    options.refuse("a table of events", *NOT_FOR_EVENTS)
    if clues.misspelt(*sorted(OWN_FIELDS - ({"component"} if options.component_column is not None else set()))):
        raise InputError(next(iter(clues.doubts)))
    return Reading(
        "events", tuple(filter(None, map(clues.headed, ("t", "dt")))) or tuple(filter(None, [clues.headed("at")]))
    )


def fields_in(clues: Clues) -> dict[str, Column]:
    own = OWN_FIELDS - {"component"} | {"by"}
    return {c.name.lower(): c for c in clues.columns if c.name.lower() in own and c.role is not Role.LABEL}


def table_items(rows: Rows, clues: Clues) -> Iterator[tuple[str, dict[str, Any]]]:
    by_field, mark = fields_in(clues), rows.reading.mark
    for place, row, component, source in rows:
        fields: dict[str, Any] = {"kind": "progress"} if "count" in by_field and "kind" not in by_field else {}
        try:
            for name, column in by_field.items():
                if row[column.position] == "":
                    continue
                if name in ("t", "dt"):
                    fields[name], unit = rows.read(row, column, cells.quantity, mark)
                    if unit:
                        raise InputError("should be a bare number, in the plan's unit", name)
                elif name == "count":
                    fields[name] = rows.read(row, column, cells.whole, mark)
                else:
                    text = rows.text(row, column) or ""
                    fields[name] = text.lower() if name == "kind" else text
        except InputError as error:
            raise error.at(place) from None
        yield place, fields | {"component": component, "source": source} | rows.labels(row)
