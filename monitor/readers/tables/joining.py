"""Exposure from a second table: by device or component, and by period if it has one."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate

import numpy as np

from monitor.core.errors import InputError
from monitor.readers.options import Options
from monitor.readers.tables import cells, headers
from monitor.readers.tables.clues import Clues
from monitor.readers.tables.dated import DatedTable, Key
from monitor.readers.tables.devices import Base, DeviceRows
from monitor.readers.tables.headers import Role
from monitor.readers.tables.reading import Reading, quoted
from monitor.readers.tables.rows import Converted, Rows
from monitor.readers.tables.survey import Keys, Steps, Survey
from monitor.readers.tables.table import Column, Table


class Hours:
    """The second table."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self._times = table, options.times
        own = Options(decimal=options.decimal, date_order=options.date_order)
        self.clues = clues = Clues(Survey(table, own), own)
        dates = [
            c
            for c in clues.columns
            if c.role is Role.DATE
            or (
                c.role in (None, Role.PERIOD)
                and np.isnan(clues.survey[c].numbers(".")).all()
                and not np.isnan(clues.moments(c)).any()
            )
        ]
        self.period = next(iter(dates), None)
        found = clues.with_role(Role.CUMULATIVE, Role.GAP, Role.TIME) or [
            c for c in clues.unknown_numbers(Reading()) if headers.mentions_time(c.name)
        ]
        found = found or [c for c in clues.unknown_numbers(Reading()) if not headers.names_units(c.name)]
        if len(found) != 1:
            raise InputError(
                "should have one column of hours, miles or runs; head that one `exposure`, and no other like it"
            ).at(table.label)
        if self.period and clues.order_of(self.period) == "?":
            raise InputError("its dates could be day first or month first; say which with --date-order").at(table.label)
        self.column = found[0]

    def twin_of(self, column: Column, main: Survey) -> Column | None:
        """Its column that names the same things as one of the first table's."""
        others = [c for c in self.clues.columns if c not in (self.column, self.period) and c.role is not Role.PERIOD]
        words, values = main[column].words.keys(), self.clues.survey
        named = (c for c in others if c.name.casefold() == column.name.casefold())
        return next(named, None) or next(
            (c for c in others if not main[column].are_numbers and words <= values[c].words.keys()), None
        )

    def by_key(self, rows: Rows) -> dict[Key, list[tuple[float, float]]]:
        """For each component and source, the date of each period and the exposure by its end, in the plan's unit."""
        component, source = (
            column and self.twin_of(column, rows.survey) for column in (rows.reading.component, rows.reading.source)
        )
        if lacking := [
            own
            for own, twin in ((rows.reading.component, component), (rows.reading.source, source))
            if own and not twin
        ]:
            raise InputError(f"has no column like {quoted(*lacking)}, so it cannot be joined").at(self.table.label)
        survey, only = self.clues.survey, rows.options.component
        mark = "," if rows.options.decimal == "comma" else survey[self.column].mark or "."
        if (
            survey[self.column].either
            and not (survey[self.column].mark or rows.options.decimal)
            and self.table.delimiter == ";"
        ):
            raise InputError("its numbers could have decimal or thousands marks; say which with --decimal").at(
                self.table.label
            )
        dates, found = self.clues.moments(self.period) if self.period else np.zeros(len(survey)), defaultdict(list)
        for (number, row), date in zip(survey.rows(), dates, strict=True):
            try:
                name = rows.text(row, component) or only or rows.table.name
                value, unit = rows.read(row, self.column, cells.quantity, mark)
                if np.isnan(date) or (source and not rows.label(row, source)):
                    raise InputError("should have a date, and name its device, as the other rows do")
                if only in (None, name):
                    found[name, rows.label(row, source)].append(
                        (float(date), rows.output.in_unit(name, value, unit or self.column.unit))
                    )
            except InputError as error:
                raise error.at(self.table.place(number)) from None
        are_totals = self._are_totals(rows.reading, survey.keys(component, source), mark)
        periods = {key: sorted(its) for key, its in found.items()}
        return {
            key: list(
                zip(
                    (date for date, _ in its), accumulate((t for _, t in its), max if are_totals else None), strict=True
                )
            )
            for key, its in periods.items()
        }

    def _are_totals(self, reading: Reading, keys: Keys, mark: str) -> bool:
        if reading.times == "dates" and self._times in ("cumulative", "gaps"):
            return self._times == "cumulative"
        rises, falls, _ = Steps.of(self.clues.survey[self.column].numbers(mark), keys).tally()
        if self.column.role not in (Role.CUMULATIVE, Role.GAP) and rises and not falls:
            cause = f"{quoted(self.column)} never falls; say what it holds with --times cumulative or --times gaps"
            raise InputError(cause if reading.times == "dates" else "should have one row for each device").at(
                self.table.label
            )
        return self.column.role is Role.CUMULATIVE


def gives_hours_of(table: Table, other: Table) -> bool:
    """Whether a table only names devices and their hours, where the other has no hours, and names those devices."""
    own, its = (Clues(Survey(each, Options()), Options()) for each in (table, other))
    if own.with_role(Role.COUNT, Role.TOTAL, Role.KIND) or its.with_role(Role.CUMULATIVE, Role.GAP, Role.TIME):
        return False
    if not own.with_role(Role.CUMULATIVE, Role.GAP, Role.TIME):
        return False
    hours = Hours(table, Options())
    return any(hours.twin_of(column, its.survey) for column in its.columns if column.role is not Role.DATE)


def with_devices(clues: Clues, reading: Reading, hours: Hours) -> Reading:
    """A column that both tables have names the devices."""
    if reading.source or clues.options.source_column is not None:
        return reading
    shared = (
        c for c in clues.spare(reading) if c.role in (None, Role.ID, Role.NUMBER) and hours.twin_of(c, clues.survey)
    )
    source = next(shared, None)
    return replace(reading, source=source, id=None if source == reading.id else reading.id)


def read_joined(rows: Rows, periods: dict[Key, list[tuple[float, float]]]) -> Iterator[Converted]:
    """Dates do not say at which hour a failure came, so each period gives a count."""
    rows.options.refuse("a table whose exposure is in another file", "start", "end")
    output, counts = rows.output, Counter[tuple[Key, int]]()
    if rows.reading.counts_are == "totals":
        raise InputError("does not go with cumulative counts", "--exposure")
    for seconds, place, row, key, _ in DatedTable(rows).dated():
        if key not in periods:
            raise InputError(f"{key[1] or key[0]!r} has no exposure in {rows.options.exposure}; add a row for it").at(
                place
            )
        period = max(0, bisect_right(periods[key], seconds, key=lambda each: each[0]) - 1)  # the earlier, if in doubt
        counts[key, period] += rows.count(row) if rows.reading.counts else rows.failed(row)
    fleet = DeviceRows(output, Base.ZERO) if rows.reading.source else None
    for (name, source), its in periods.items():
        for period, (_, t) in enumerate(its):
            fields = {
                "component": name,
                "source": source,
                "kind": "progress",
                "t": t,
                "count": counts[(name, source), period],
            }
            fields["id"] = output.row_id(name, "to-", t, source)
            if fleet:
                fleet.add(output.label, fields)
            else:
                yield output.label, fields
    output.remark("failures are counted for each row of that file, with no id, mode or severity of their own")
    yield from fleet.read({}, lambda _: 0.0) if fleet else ()
