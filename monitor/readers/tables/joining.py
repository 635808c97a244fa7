"""Exposure from a second table: by device or component, and by period if it has one."""

import math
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
from monitor.readers.tables.headers import Role, is_used_meter
from monitor.readers.tables.reading import Reading, quoted
from monitor.readers.tables.rows import Converted, Rows
from monitor.readers.tables.summaries import summaries
from monitor.readers.tables.survey import Keys, RowFilter, Steps, Survey
from monitor.readers.tables.table import Column, Table

Periods = list[tuple[float, float]]  # when each begins, and the exposure by its end, in the plan's unit


class Hours:
    """The second table."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self._times = table, options.times
        own = Options(decimal=options.decimal, date_order=options.date_order)
        survey = Survey(table, own)
        totals = summaries(Clues(survey, own), least_columns=1)
        left_out = [len(survey) - 1] if totals.is_last_in_doubt else totals.sure  # in doubt, less exposure
        self.clues = clues = Clues(survey.without(left_out, own), own)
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

    def _joined(self, column: Column | None, main: Survey) -> Column | None:
        if column and not (twin := self.twin_of(column, main)):
            raise InputError(f"has no column like {quoted(column)}, so it cannot be joined").at(self.table.label)
        return column and twin

    def _mark(self, asked: str | None) -> str:
        values = self.clues.survey[self.column]
        if values.either and not (values.mark or asked) and self.table.delimiter == ";":
            cause = "its numbers could have decimal or thousands marks; say which with --decimal"
            raise InputError(cause).at(self.table.label)
        return "," if asked == "comma" else values.mark or "."

    def _filter(self, rows: Rows) -> RowFilter:
        """A device whose failures --where leaves out must not keep its hours."""
        own = RowFilter(self.table, Options())
        for position, equal, wanted in rows.survey.filter.conditions:
            if twin := self.twin_of(column := rows.table.columns[position], rows.survey):
                own.conditions.append((twin.position, equal, wanted))
            else:
                rows.output.remark(f"--where does not filter the table of hours, which has no {quoted(column)}")
        return own

    def by_key(self, rows: Rows) -> dict[Key, Periods]:
        survey, only, wanted = self.clues.survey, rows.options.component, self._filter(rows)
        component, source = (self._joined(each, rows.survey) for each in (rows.reading.component, rows.reading.source))
        mark, found = self._mark(rows.options.decimal), defaultdict[Key, Periods](list)
        dates = self.clues.moments(self.period) if self.period else np.zeros(len(survey))
        for (number, row), date in zip(survey.rows(), dates, strict=True):
            try:
                name = rows.text(row, component) or only or rows.table.name
                value, unit = rows.read(row, self.column, cells.quantity, mark)
                if np.isnan(date) or (source and not rows.label(row, source)):
                    raise InputError("should have a date, and name its device, as the other rows do")
                if only in (None, name) and wanted.keeps((number, list(row))):
                    t = rows.output.in_unit(name, value, unit or self.column.unit)
                    found[name, rows.label(row, source)].append((float(date), t))
            except InputError as error:
                raise error.at(self.table.place(number)) from None
        for remark in self.table.remarks:
            rows.output.remark(f"in {self.table.label}, {remark}")
        are_totals = self._are_totals(rows.reading, survey.keys(component, source), mark)
        return {key: self._so_far(sorted(its), are_totals, rows) for key, its in found.items()}

    def _so_far(self, given: Periods, are_totals: bool, rows: Rows) -> Periods:
        dates, values = zip(*given, strict=True)
        totals = list(accumulate(values, max if are_totals else None))
        if are_totals and self.period and len(totals) > 1:
            if rows.options.start != "0" and is_used_meter(self.column.name, totals[0], max(np.diff(totals))):
                rows.output.remark("each meter is assumed to count from its first reading (--start 0 if they were new)")
                totals = [t - totals[0] for t in totals]
            if self.clues.survey[self.period].are_dates:  # a reading ends its period
                dates = (-math.inf, *dates[:-1])
        return list(zip(dates, totals, strict=True))

    def _are_totals(self, reading: Reading, keys: Keys, mark: str) -> bool:
        if reading.times == "dates" and self._times in ("cumulative", "gaps"):
            return self._times == "cumulative"
        rises, falls, _ = Steps.of(self.clues.survey[self.column].numbers(mark), keys).tally()
        if headers.is_a_meter(self.column.name) and not falls:
            return True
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


def read_joined(rows: Rows, periods: dict[Key, Periods]) -> Iterator[Converted]:
    """Dates do not say at which hour a failure came, so each period gives a count."""
    if rows.options.start != "0":
        rows.options.refuse("a table whose exposure is in another file", "start")
    rows.options.refuse("a table whose exposure is in another file", "end")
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
