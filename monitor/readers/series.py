"""Tables of failure times or of counts, with exposure as totals, as gaps or as numbered periods."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from monitor import units
from monitor.errors import InputError
from monitor.readers import cells
from monitor.readers.agreement import Agreement
from monitor.readers.columns import Columns, quoted
from monitor.readers.context import Output, Placed
from monitor.readers.headers import Role
from monitor.readers.table import Column, Row

_ASK_TIMES = "say which it holds with --times cumulative or --times gaps"


@dataclass(slots=True)
class Track:
    """One component's place in the table."""

    rows: int = 0
    time: float = 0.0
    total: int = 0
    first: float = 0.0


class Series:
    def __init__(self, columns: Columns, time: Column, others: list[Column], output: Output) -> None:
        """`others` also hold times, and must agree with `time`."""
        self.columns, self.table, self.options, self.output = columns, columns.table, columns.options, output
        self.time, self.others = time, others
        self.count, self.total = count_columns(columns)
        self.indicator = columns.first(Role.INDICATOR)
        self.counts = [column for column in (self.count, self.total, self.indicator) if column]
        self.unit: str | None = time.unit
        self.period = time.role is Role.PERIOD and not self.options.times
        self.exact = not (self.count or self.total)

    def _rows(self) -> Iterator[Row]:
        return without_bare_total(self.columns, self.time, [*self.others, *self.counts])

    def _time(self, row: list[Any], column: Column) -> float:
        if self.period and isinstance(row[column.position], str):
            row[column.position] = re.sub(r"^[^\W\d]+\.? ?(?=\d)", "", row[column.position])  # Week 3
        value, unit = self.columns.read(row, column, cells.quantity, self.columns.mark)
        if column is not self.time or unit == self.unit:
            return value * units.SECONDS.get(unit or "", 1) if column is not self.time else value
        if self.unit is None or (unit is None and self.time.unit is None):
            raise InputError("some of its cells have a unit and some have none", f"column {quoted(column)}")
        return units.convert(value, unit or self.unit, self.unit)

    def _survey(self) -> bool:
        """Read it once to check it, and to learn whether its times are gaps."""
        columns, times = self.columns, [self.time, *self.others]
        columns.settle_decimal_mark(self._rows(), times, self.counts)
        tracks: dict[str, Track] = {}
        checks = [Agreement(self.time, other) for other in self.others]
        rises = falls = ties = 0
        fall, numbers_failures, steps = 0, True, set[float]()
        for number, row in self._rows():
            try:
                name = columns.component_of(row)
                if not tracks and self.unit is None and not self.period:
                    self.unit = columns.read(row, self.time, cells.quantity, columns.mark)[1]
                track, t = tracks.get(name) or tracks.setdefault(name, Track()), self._time(row, self.time)
                self._count(row, track)
                for check in checks:
                    blank = row[check.other.position] == ""
                    check.add(number, name, track.rows + 1, t, None if blank else self._time(row, check.other))
            except InputError as error:
                raise error.at(self.table.place(number)) from None
            if track.rows and columns.keeps(row):
                rises, falls, ties = rises + (t > track.time), falls + (t < track.time), ties + (t == track.time)
                fall = fall or (number if t < track.time else 0)
                if len(steps) < 3:
                    steps.add(round(t - track.time, 9))
            track.rows, track.time = track.rows + 1, t
            numbers_failures = numbers_failures and track.total == track.rows
        for check in checks:
            check.conclude(self.table, "failure" if self.exact else "interval")
        # Musa's chart counts the failures up beside the time of each.
        self.exact = self.exact or (not self.count and not self.period and numbers_failures and len(steps) > 1)
        if self.exact and not self.total and not self.indicator and len(steps) == 1 and rises > 1:
            self._refuse_unnamed_counts()
        return self._are_gaps(rises, falls, ties, fall)

    def _refuse_unnamed_counts(self) -> None:
        for column in self.table.columns:
            values = [cells.text_of(value) for value in self.columns.values(column)]
            if column.role is None and column.name and values and all(value.isdigit() for value in values):
                cause = f"its times are evenly spaced, so {quoted(column)} may count failures"
                raise InputError(f"{cause}; give --count-column {column.name!r}, or --count-column none")

    def _are_gaps(self, rises: int, falls: int, ties: int, fall: int) -> bool:
        role, name, steps = self.time.role, quoted(self.time), rises + falls + ties
        if self.options.times or role is Role.GAP:
            return self.options.times != "cumulative"
        if role is Role.TIME:
            if steps and ((not falls and (rises or self.exact)) or (steps >= 10 and rises >= 0.9 * steps)):
                how = "nearly always rises" if falls else "never falls"
                raise InputError(f"{name} {how}, so it could hold totals or gaps; {_ASK_TIMES}")
            return True
        newest_first = not rises and not self.total and not self.period
        if falls and not newest_first and not (self.time.name == "t" and self.exact) and not self.columns.conditions:
            raise InputError(f"{name} falls here, though it should be a running total; {_ASK_TIMES}").at(
                self.table.place(fall)
            )
        if ties and not rises and not falls and not self.exact:
            raise InputError(f"{name} is the same in every row, though it should be a running total; {_ASK_TIMES}")
        return False

    def _count(self, row: list[Any], track: Track) -> int:
        columns = self.columns
        count = columns.read(row, self.count, cells.whole, columns.mark) if self.count else 1
        if self.total:
            total = columns.read(row, self.total, cells.whole, columns.mark)
            if self.count and total != track.total + count:
                said = f"{track.total:,} so far and {count:,} more is not {total:,}"
                raise InputError(f"{quoted(self.count, self.total)} disagree: {said}; pick one with --count-column")
            if total < track.total:
                raise InputError(f"falls from {track.total:,} to {total:,}", f"column {quoted(self.total)}")
            count, track.total = total - track.total, total
        return count

    def read(self) -> Iterator[Placed]:
        columns, output, options = self.columns, self.output, self.options
        options.refuse("times that are not dates", "start")
        if self.period and self.exact:
            raise InputError(f"{quoted(self.time)} numbers periods, but no column counts failures; give --count-column")
        gaps = self._survey()
        if gaps or self.total:
            options.refuse("gaps or cumulative counts, where each row rests on the one before", "where")
        how = "gaps" if gaps else "period numbers" if self.period else "cumulative times"
        output.remarks.append(f"{quoted(self.time)} read as {how}")
        if not self.exact:
            counted = quoted(self.counts[0], *filter(None, [self.indicator]))
            output.remarks.append(f"{counted} as {'counts' if self.count else 'cumulative counts'}")
        tracks: dict[str, Track] = {}
        for number, row in self._rows():
            place = self.table.place(number)
            try:
                name = columns.component_of(row)
                if options.component not in (None, name):
                    continue
                if not columns.keeps(row):
                    columns.left_out += 1
                    continue
                for fields in self._events(row, name, tracks.get(name) or tracks.setdefault(name, Track()), gaps):
                    yield from output.emit(place, fields)
            except InputError as error:
                raise error.at(place) from None
        yield from self._end()

    def _events(self, row: list[Any], name: str, track: Track, gaps: bool) -> Iterator[dict[str, Any]]:
        columns, output = self.columns, self.output
        value, count, before = self._time(row, self.time), self._count(row, track), track.time
        if self.period:
            if not track.rows and value != 1:
                track.first = value - 1
                self.table.remark(f"the test starts with period {value:g}")
            value -= track.first
        track.rows, track.time = track.rows + 1, float(f"{before + value:.15g}") if gaps else value
        t = output.in_unit(name, track.time, self.unit)

        def event(kind: str, at: float, failures: int, label: str) -> dict[str, Any]:
            # A corrected gap moves every later time, so rows of gaps are known by their place.
            numbered = gaps and label != "until-"
            row_id = output.row_id(name, f"{label}no{track.rows}") if numbered else output.row_id(name, label, at)
            return {"component": name, "kind": kind, "t": at, "count": failures, "id": row_id}

        if self.period and value - before > 1:  # periods with no row had no failure
            yield event("progress", output.in_unit(name, value - 1, self.unit), 0, "until-")
        ends_in_failure = self.exact
        if self.indicator:
            flag = columns.read(row, self.indicator, cells.whole, columns.mark)
            if flag > 1:
                raise InputError("should be 0 or 1", f"column {quoted(self.indicator)}")
            ends_in_failure = bool(flag)
        own: dict[str, Any] = {"note": columns.note_of(row)}
        if row_id := columns.text(row, columns.id):
            own["id"] = row_id
        if not self.exact and (count or not self.indicator):
            yield event("progress", t, count, "to-") | ({} if ends_in_failure else own)
        elif not ends_in_failure:
            yield event("progress", t, 0, "until-")
        if ends_in_failure:
            yield event("failure", t, 1, "at-") | own

    def _end(self) -> Iterator[Placed]:
        if self.options.end is None:
            return
        for name, last in list(self.output.ends.items()):
            try:
                value, unit = cells.quantity(self.options.end, ".")
                t = self.output.in_unit(name, value, unit or self.unit)
            except InputError as error:
                raise InputError(f"{error.cause}; here it is the exposure at which watching ended", "--end") from None
            if t < last:
                raise InputError(f"is before the last row of {name!r}, at {last:g}", "--end")
            fields = {"component": name, "kind": "progress", "t": t, "id": self.output.row_id(name, "end-", t)}
            yield from self.output.emit("--end", fields)


def count_columns(columns: Columns) -> tuple[Column | None, Column | None]:
    """The column of counts, and that of cumulative counts."""
    table, asked = columns.table, columns.options.count_column
    if asked == "none":
        for column in table.columns:
            table.columns[column.position] = column._replace(role=column.role or Role.NOTE)
        return None, None
    if asked:
        column = table.named(asked, "--count-column")
        return (None, column) if column.role is Role.TOTAL else (column, None)
    for role in (Role.COUNT, Role.TOTAL):
        if len(found := table.with_role(role)) > 1:
            raise InputError(f"{quoted(*found[:3])} each look like failure counts; pick one with --count-column")
    columns.refuse_misspellings("count", "failures", "component", "indicator")
    return columns.first(Role.COUNT), columns.first(Role.TOTAL)


def without_bare_total(columns: Columns, time: Column, numeric: list[Column]) -> Iterator[Row]:
    """The rows, less a last one with no label that only sums a column."""
    table, keys = columns.table, [time, *columns.table.with_role(Role.NUMBER, Role.PERIOD)]
    summed = [column for column in (time, *numeric) if column.role in (Role.GAP, Role.TIME, Role.COUNT)]
    last: Row | None = None
    for row in table.rows([time, *numeric], columns.options):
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
    yield last


def _is_sum(columns: Columns, time: Column, numeric: list[Column], column: Column, last: Row) -> bool:
    try:
        rows = columns.table.rows([time, *numeric], columns.options)
        values = (cells.quantity(row[column.position], columns.mark)[0] for _, row in rows)
        own = cells.quantity(last[1][column.position], columns.mark)[0]
        return abs(sum(values) - 2 * own) <= 1e-3 * own
    except InputError:
        return False
