"""Tables of failure times or of counts, with exposure as totals, as gaps or as numbered periods."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from monitor.core import units
from monitor.core.errors import InputError
from monitor.engine.records import Placed
from monitor.readers.context import Output
from monitor.readers.tables import cells, questions
from monitor.readers.tables.agreement import Agreement
from monitor.readers.tables.columns import Columns, Times, quoted
from monitor.readers.tables.counts import count_columns, without_bare_total
from monitor.readers.tables.devices import Base, DeviceRows
from monitor.readers.tables.headers import Role
from monitor.readers.tables.table import Column, Row

_ASK_TIMES = "say which it holds with --times cumulative or --times gaps"
_LONGEST_LEAP = 8  # periods


@dataclass(slots=True)
class Track:
    """One component's or one source's place in the table."""

    rows: int = 0
    time: float = 0.0
    total: int = 0
    first: float = 0.0
    last_failure: float = 0.0
    first_clean: float = math.inf  # its lowest time with a count of 0


def _key(component: str, source: str | None) -> str:
    return component if source is None else f"{component}, source {source}"


class TimesTable:
    def __init__(self, columns: Columns, time: Column, others: list[Column], output: Output) -> None:
        """`others` also hold times, and must agree with `time`."""
        self.columns, self.table, self.options, self.output = columns, columns.table, columns.options, output
        self.time, self.others = time, others
        self.count, self.total = count_columns(columns)
        self.indicator = columns.first(Role.INDICATOR)
        self.counts = [column for column in (self.count, self.total, self.indicator) if column]
        self.unit: str | None = time.unit
        self.period = time.role is Role.PERIOD and self.options.times != "cumulative"
        self.exact = not (self.count or self.total)
        self.flags = False  # the counts only tell a failure from the end of watching
        self.date = columns.first(Role.DATE) if columns.source and columns.times is not Times.LIVES else None
        self.backwards = bool(self.total) and questions.direction(columns, time) < 0

    def _rows(self) -> Iterator[Row]:
        rows = without_bare_total(self.columns, self.time, [*self.others, *self.counts])
        return reversed(list(rows)) if self.backwards else rows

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
        self.flags = bool(self.options.source_column and columns.source and self.options.count_column and self.count)
        if columns.times and self.count:
            self.flags = self.flags or not re.search("failures|faults|errors", self.count.name, re.IGNORECASE)
        checks = [Agreement(self.time, other) for other in self.others]
        rises = falls = ties = 0
        fall, numbers_failures, steps = 0, True, set[float]()
        for number, row in self._rows():
            if columns.conditions and not columns.keeps(row):
                continue
            try:
                name = _key(columns.component_of(row), columns.source_of(row))
                if not tracks and self.unit is None and not self.period:
                    self.unit = columns.read(row, self.time, cells.quantity, columns.mark)[1]
                track, t = tracks.get(name) or tracks.setdefault(name, Track()), self._time(row, self.time)
                count = self._count(row, track)
                if self.flags:
                    self._check_flag(count, t, track)
                for check in checks:
                    blank = row[check.other.position] == ""
                    check.add(number, name, track.rows + 1, t, None if blank else self._time(row, check.other))
            except InputError as error:
                raise error.at(self.table.place(number)) from None
            if track.rows:
                rises, falls, ties = rises + (t > track.time), falls + (t < track.time), ties + (t == track.time)
                fall = fall or (number if t < track.time else 0)
                if len(steps) < 3 and (step := t - track.time) not in steps:
                    steps.add(round(step, 9))
            track.rows, track.time = track.rows + 1, t
            numbers_failures = numbers_failures and track.total == track.rows
        for check in checks:
            check.conclude(self.table, "failure" if self.exact else "interval")
        # Musa's chart counts the failures up beside the time of each.
        self.exact = self.exact or (not self.count and not self.period and numbers_failures and len(steps) > 1)
        if self.exact and not self.counts and not columns.outcome:
            questions.unnamed_counts(columns, self.time, evenly_spaced=len(steps) == 1 and rises > 1)
        if self.count:
            questions.running_count(columns, self.time, self.count)
        gaps = self._are_gaps(rises, falls, ties, fall)
        self.flags = self.flags and not (gaps or self.period or self.indicator)
        return gaps

    def _check_flag(self, count: int, t: float, track: Track) -> None:
        """A 0 before a failure, or a 2, shows that the rows are intervals."""
        if count:
            track.last_failure = max(track.last_failure, t)
        else:
            track.first_clean = min(track.first_clean, t)
        self.flags = count <= 1 and track.last_failure <= track.first_clean

    def _are_gaps(self, rises: int, falls: int, ties: int, fall: int) -> bool:
        role, name, steps = self.time.role, quoted(self.time), rises + falls + ties
        if self.options.times or role is Role.GAP:
            return self.options.times != "cumulative"
        if self.columns.times and not self.total:
            return False
        if role is Role.TIME:
            if steps and self.columns.source:  # ages may come in any order
                raise InputError(f"{name} could hold each source's age or its gaps; {_ASK_TIMES}")
            if steps and ((not falls and (rises or self.exact)) or (steps >= 10 and rises >= 0.9 * steps)):
                how = "nearly always rises" if falls else "never falls"
                raise InputError(f"{name} {how}, so it could hold totals or gaps; {_ASK_TIMES}")
            return True
        newest_first = not (rises or self.total or self.period) and questions.direction(self.columns, self.time) <= 0
        any_order = self.time.name == "t" and self.exact
        if self.columns.source and not self.total and not self.period:
            any_order = self.exact or self.flags or bool(self.date)
        if falls and not newest_first and not any_order:
            advice = "give --times cumulative if it is one" if self.columns.conditions and self.exact else _ASK_TIMES
            raise InputError(f"{name} falls here, though it should be a running total; {advice}").at(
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
        if not self.period and not columns.source:
            options.refuse("times that are neither dates nor period numbers", "start")
        if self.period and self.exact:
            raise InputError(f"{quoted(self.time)} numbers periods, but no column counts failures; give --count-column")
        gaps = self._survey()
        if gaps and questions.newest_first(columns, self.time):
            self.backwards = True
        if self.backwards:
            output.remarks.append("taken from the bottom up, since the newest row is first")
        # An interval takes its failures with it, but a gap that is left out would move the failures after it.
        if (gaps and self.exact) or self.total:
            options.refuse("gaps or cumulative counts, where each row rests on the one before", "where")
        how = (
            ("one period a row" if gaps else "period numbers")
            if self.period
            else "gaps"
            if gaps
            else "cumulative times"
        )
        output.remarks.append(f"{quoted(self.time)} read as {how}")
        if self.flags:
            output.remarks.append(f"{quoted(self.counts[0])} as 1 for a failure and 0 for the end of watching")
        elif not self.exact:
            counted = quoted(self.counts[0], *filter(None, [self.indicator]))
            output.remarks.append(f"{counted} as {'counts' if self.count else 'cumulative counts'}")
        elif columns.outcome:
            output.remarks.append(columns.said_of_outcome())
        fleet = DeviceRows(output, self._base(gaps), bool(self.date)) if columns.source else None
        clock = columns.time_of_day() if self.date else None
        if self.date:
            columns.settle_date_order(self._rows(), self.date)
        tracks: dict[str, Track] = {}
        for number, row in self._rows():
            place = self.table.place(number)
            try:
                name = columns.component_of(row)
                if options.component not in (None, name):
                    continue
                if columns.conditions and not columns.keeps(row):
                    columns.left_out += 1
                    continue
                key = _key(name, source := columns.source_of(row))
                if gaps and key not in tracks:
                    output.starts_at_zero(key, "join them into one table")
                when = cells.unix_time(columns.moment(row, self.date, clock)) if self.date else 0.0
                track = tracks.get(key) or tracks.setdefault(key, Track())
                for fields in self._events(row, name, source, track, gaps):
                    if fleet:
                        fleet.add(place, fields, when, not gaps and columns.marks_start(row))
                    else:
                        yield from output.emit(place, fields)
            except InputError as error:
                raise error.at(place) from None
        if fleet and options.end is None:
            output.remarks.append("each source ends at its last row (--end)")
        yield from fleet.read(self._end_of, lambda _: 0.0) if fleet else self._end()

    def _base(self, gaps: bool) -> Base:
        start, remark = self.options.start, self.output.remarks.append
        if self.period or start == "0" or (gaps and not start):
            return Base.ZERO
        if start == "last" and not gaps:
            remark("less will count where a source runs on from its last reading in the run before")
            return Base.CARRIED
        if start:
            raise InputError("with sources, should be 0, or last for meters that run on after a restart", "--start")
        if self.date:
            remark("each meter is assumed to count from its first reading (--start 0 if they were new)")
            return Base.FIRST_ROW
        remark("each source is assumed to count from 0 (--start 0)")
        detected = self.columns.times is Times.METERS and not self.options.source_column
        return Base.METERS if detected or re.search("meter|reading", self.time.name, re.IGNORECASE) else Base.AGES

    def _period(self, value: float, track: Track) -> float:
        """Periods since the test began. Those with no row count as failure-free, so a leap is not taken on trust."""
        if not track.rows:
            if value > 1 and not self.options.start:
                cause = f"the first is {value:g}; name the test's first period, as in --start {value:g} or --start 1"
                raise InputError(cause, f"column {quoted(self.time)}")
            track.first = (cells.quantity(self.options.start, ".")[0] if self.options.start else value) - 1
        if value - track.first < 1 or (track.rows and value - track.first - track.time > _LONGEST_LEAP):
            cause = f"{value:g} does not follow on; if each row is one period, give --times gaps"
            raise InputError(cause, f"column {quoted(self.time)}")
        return value - track.first

    def _events(
        self, row: list[Any], name: str, source: str | None, track: Track, gaps: bool
    ) -> Iterator[dict[str, Any]]:
        columns, output = self.columns, self.output
        value, count, before = self._time(row, self.time), self._count(row, track), track.time
        if self.period:
            value = 1 if gaps else self._period(value, track)
        track.rows, track.time = track.rows + 1, float(f"{before + value:.15g}") if gaps else value
        t = output.in_unit(name, track.time, self.unit)

        def event(kind: str, at: float, failures: int, label: str) -> dict[str, Any]:
            # A corrected gap moves every later time, so rows of gaps are known by their place.
            numbered = gaps and label != "until-"
            if numbered:
                row_id = output.row_id(name, f"{label}no{track.rows}", source=source)
            else:
                row_id = output.row_id(name, label, at, source)
            fields = {"component": name, "source": source, "kind": kind, "t": at, "count": failures, "id": row_id}
            return fields | columns.labels_of(row) if failures else fields

        if self.period and value - before > 1:  # periods with no row had no failure
            yield event("progress", output.in_unit(name, value - 1, self.unit), 0, "until-")
        ends_in_failure = self.exact and columns.failed(row)
        if self.indicator:
            flag = columns.read(row, self.indicator, cells.whole, columns.mark)
            if flag > 1:
                raise InputError("should be 0 or 1", f"column {quoted(self.indicator)}")
            ends_in_failure = bool(flag)
        own: dict[str, Any] = {"note": columns.note_of(row)}
        if row_id := columns.text(row, columns.id):
            own["id"] = row_id
        if not self.exact and (count or not self.indicator):
            # One id for both kinds: if a grown file turns out to hold intervals, no failure counts twice.
            kind = "failure" if self.flags and count else "progress"
            label = "until-" if self.flags and not count else "to-"
            yield event(kind, t, count, label) | ({} if ends_in_failure else own)
        elif not ends_in_failure:
            yield event("progress", t, 0, "until-")
        if ends_in_failure:
            yield event("failure", t, 1, "at-") | own

    def _end_of(self, name: str) -> float | None:
        if self.options.end is None:
            return None
        try:
            value, unit = cells.quantity(self.options.end, ".")
            return self.output.in_unit(name, value, unit or self.unit)
        except InputError as error:
            raise InputError(f"{error.cause}; here it is the exposure at which watching ended", "--end") from None

    def _end(self) -> Iterator[Placed]:
        for name, tally in list(self.output.tallies.items()):
            if (t := self._end_of(name)) is None:
                return
            if t < (last := tally.total):
                raise InputError(f"is before the last row of {name!r}, at {last:g}", "--end")
            fields = {"component": name, "kind": "progress", "t": t, "id": self.output.row_id(name, "end-", t)}
            yield from self.output.emit("--end", fields)
