"""Detection: every reading of a table that its headers and values leave plausible.

Each stage settles one question. Where an option answers it, that is the only answer. Where the values do, it is
theirs. Otherwise the stage gives several drafts, the likeliest first, and notes why. No stage asks, and none converts.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from monitor.readers.tables import draft_devices, draft_failures, draft_time
from monitor.readers.tables.clues import Clues
from monitor.readers.tables.draft_devices import StoredSourcesOf
from monitor.readers.tables.headers import Role
from monitor.readers.tables.reading import Reading, quoted

MOST_DRAFTS = 60
Stage = Callable[[Clues, Reading], Iterable[Reading]]


def _labels(clues: Clues, reading: Reading) -> Iterator[Reading]:
    component, options = clues.label("component", clues.first(Role.COMPONENT)), clues.options
    identity, is_dated = clues.first(Role.ID), reading.times == "dates"
    if is_dated and reading.time[0].name.lower() != "date":
        number = clues.first(Role.NUMBER)
        identity = identity or (number if number and clues.is_unique(number) else None)
    # A tracker's own components are often not what is under test, and Jira's can be several to an issue.
    if is_dated and component and not options.component_column:
        is_other = options.component and options.component.casefold() not in clues.survey[component].words
        component = None if "/" in component.name or is_other else component
    reading = replace(
        reading,
        component=component,
        id=clues.label("id", identity),
        note=clues.first(Role.NOTE),
        mode=clues.label("mode", clues.headed("mode", "failure mode")),
        severity=clues.label("severity", clues.headed("severity")),
        source=clues.asked.get("source"),
        start_column=clues.asked.get("start"),
        end_column=clues.asked.get("end"),
        start=options.start,
    )
    if not component and options.component_column is None and not is_dated:
        yield from (replace(reading, component=column) for column in clues.misspelt("component"))
    yield reading


def _decimal_mark(clues: Clues, reading: Reading) -> Iterator[Reading]:
    survey, delimiter, asked = clues.survey, clues.table.delimiter, clues.options.decimal
    own = [] if reading.times == "dates" else [*reading.time, *filter(None, [reading.start_column, reading.end_column])]
    proven = (survey[c].mark for c in (*own, *clues.with_role(Role.CUMULATIVE, Role.GAP, Role.COUNT, Role.TOTAL)))
    marks = ["," if asked == "comma" else "."] if asked else list(filter(None, proven))[:1]
    for column in () if marks else own:
        if either := survey[column].either:  # every cell with a mark looks like 1,234 or 1.234
            mark, other = (".", ",") if "." in either[1] else (",", ".")
            values = {each: survey[column].numbers(each) for each in (mark, other)}
            rising = [each for each, its in values.items() if not (its[1:] < its[:-1]).any()]
            if (mark == "." and delimiter != ";") or (values[mark] >= 1000).any():  # thousands are not marked here
                marks = [mark]
            elif column.role is Role.CUMULATIVE and len(rising) == 1:
                marks = rising
            elif delimiter == ",":
                clues.table.remark(f"{either[1]} read as thousands (--decimal)")
            else:
                marks = [mark, other]
                place = f"{clues.table.word} {either[0]}: {either[1]!r} under {quoted(column)}"
                clues.doubt(f"{place} could have a decimal or a thousands mark")
    return (replace(reading, mark=mark) for mark in marks or ["."])


def _date_order(clues: Clues, reading: Reading) -> Iterator[Reading]:
    is_dated = reading.times == "dates"
    columns = [reading.time[0], reading.start_column, reading.end_column] if is_dated else reading.date[:1]
    orders = {clues.order_of(column): column for column in columns if column}
    proven = reading.order or next((order for order in orders if order not in (None, "?")), None)
    if proven or "?" not in orders:
        yield replace(reading, order=proven or clues.options.date_order)
        return
    values = clues.survey[orders["?"]]
    place = clues.survey.at(int(values.filled.argmax()))
    clues.doubt(f"{place}: {values.samples[0]!r} under {quoted(orders['?'])} could be day first or month first")
    yield from (replace(reading, order=order) for order in ("dmy", "mdy"))


def drafts(clues: Clues, stored: StoredSourcesOf, joined: Stage, begun: Reading | None = None) -> list[Reading]:
    """`begun` is for a table of events, whose time and failures need no detection.

    `joined` finds what a second table says of it.
    """
    stages: list[Stage] = [_labels, _decimal_mark, partial(draft_devices.by_header, stored=stored)]
    if begun is None:
        stages = [
            draft_time.columns,
            *stages,
            _date_order,
            draft_failures.rows,
            joined,
            partial(draft_devices.by_values, stored=stored),
            draft_devices.meters,
            _date_order,  # of the meters' dates
            draft_time.kind,
            draft_failures.counts,
            draft_devices.bounds,
            draft_devices.used_meter,
            draft_devices.in_service,
        ]
    readings = [begun or Reading()]
    for stage in stages:
        found = dict.fromkeys(each for reading in readings for each in stage(clues, reading))
        readings = list(found)[:MOST_DRAFTS]
    return readings
