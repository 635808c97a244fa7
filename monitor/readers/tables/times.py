"""Conversion of a table whose times are exposure: totals, gaps or numbered periods."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from monitor.core import limits, units
from monitor.core.errors import InputError
from monitor.readers.columns import Fields
from monitor.readers.tables import cells
from monitor.readers.tables.devices import Base, DeviceRows
from monitor.readers.tables.reading import quoted
from monitor.readers.tables.rows import Cells, Converted, Rows
from monitor.readers.tables.table import Column

_LONGEST_LEAP = 8  # periods
Ends = dict[tuple[str, str | None], float]  # by component and source, where watching ended


def _period_number(cell: Any, mark: str) -> tuple[float, str | None]:
    return cells.quantity(cells.without_prefix(cell), mark)


@dataclass(slots=True)
class Track:
    """One component's or one source's place in the table."""

    name: str
    source: str | None
    rows: int = 0
    time: float = 0.0
    highest: float = 0.0  # of its times, in the plan's unit
    total: int = 0
    first: float = 0.0  # what its times count from


class TimesTable:
    def __init__(self, rows: Rows, ends: Ends) -> None:
        """`ends` come from another table, in the plan's unit."""
        self.rows, self.reading, self.output, self.options, self.ends = (
            rows,
            rows.reading,
            rows.output,
            rows.options,
            ends,
        )
        self.column, self.gaps = self.reading.time[0], self.reading.times == "gaps"
        self.by_period = self.reading.times == "periods" or self.reading.is_a_period_a_row
        self.unit, self._has_read = self.column.unit, False
        self._lowest: dict[str, float] | float = 0.0  # what one clock counts from, or each component's
        self._is_labelled = bool(self.reading.mode or self.reading.severity)

    def read(self) -> Iterator[Converted]:
        rows, reading, output = self.rows, self.reading, self.output
        if not self.by_period and not reading.source:
            self._lowest = self._starts()
        # An interval takes its failures with it, but a gap that is left out would move the failures after it.
        if (self.gaps and not reading.counts) or reading.counts_are == "totals":
            self.options.refuse("gaps or cumulative counts, where each row depends on the one before", "where")
        if reading.backwards:
            output.remark("taken from the bottom up, since the newest row is first")
        fleet = DeviceRows(output, self._base(), bool(reading.date)) if reading.source else None
        tracks: dict[tuple[str, str | None], Track] = {}
        for place, row, name, source in rows:
            try:
                track = tracks.get((name, source)) or tracks.setdefault(
                    (name, source), self._begin(row, name, source, fleet)
                )
                for fields in self._events(row, track):
                    if fleet:
                        when = cells.unix_time(rows.moment(row, reading.date)[0]) if reading.date else 0.0
                        fleet.add(place, fields, when, not self.gaps and rows.marks_start(row))
                    else:
                        yield place, fields
            except InputError as error:
                raise error.at(place) from None
        yield from self._close(fleet, tracks)

    def _starts(self) -> dict[str, float] | float:
        start = self.reading.start
        if self.gaps:
            self.options.refuse("gaps", "start")
        if start != "first":
            try:
                return cells.quantity(start, ".")[0] if start else 0.0
            except InputError:
                raise InputError(
                    "for this table, give the reading at which the test began, or `first`", "--start"
                ) from None
        lowest: dict[str, float] = {}
        for place, row, name, _ in self.rows:
            try:
                lowest[name] = min(self._value(row, self.column), lowest.get(name, math.inf))
            except InputError as error:
                raise error.at(place) from None
        return lowest

    def _begin(self, row: Cells, name: str, source: str | None, fleet: DeviceRows | None) -> Track:
        track, start = Track(name, source), self.reading.start_column
        track.first = self._lowest[name] if isinstance(self._lowest, dict) else self._lowest
        if self.gaps:
            self.output.starts_at_zero(
                name if source is None else f"{name}, source {source}", "join them into one table"
            )
        if start and row[start.position] != "":
            if fleet and source:
                fleet.set_base(name, source, self.output.in_unit(name, self._value(row, start), self.unit))
            else:
                track.first = self._value(row, start)
        return track

    def _value(self, row: Cells, column: Column) -> float:
        """In the unit of the time column's header or, with none there, of its first cell."""
        value, unit = self.rows.read(
            row, column, _period_number if self.by_period else cells.quantity, self.reading.mark
        )
        if not self._has_read:
            self.unit, self._has_read = self.unit or (None if self.by_period else unit), True
        if (unit := unit or column.unit) == self.unit or (unit is None and column != self.column):
            return value
        if self.unit is None or unit is None:
            raise InputError("some of its cells have a unit and some have none", f"column {quoted(column)}")
        return units.convert(value, unit, self.unit)

    def _base(self) -> Base:
        start, remark = self.reading.start, self.output.remark
        if self.by_period or start == "0" or (self.gaps and not start) or self.reading.start_column:
            return Base.ZERO
        if start == "first" and not self.gaps:
            return Base.FIRST_ROW
        if start == "last" and not self.gaps:
            remark(
                "if a source carries on from the previous run, "
                "only what it adds after its last reading there will count"
            )
            return Base.CARRIED
        if start not in (None, "unknown"):
            raise InputError(
                "with sources, should be 0, first, or last for meters that run on after a restart", "--start"
            )
        if self.reading.date and not start:
            remark("each meter is assumed to count from its first reading (--start 0 if they were new)")
            return Base.FIRST_ROW
        remark("each source is assumed to count from 0 (--start 0)")
        return Base.METERS if start else Base.AGES

    def _period(self, value: float, track: Track) -> float:
        """Periods since the test began. Those with no row count as failure-free, so a leap is not taken on trust."""
        if not track.rows:
            track.first = (cells.quantity(self.reading.start, ".")[0] if self.reading.start else min(value, 1)) - 1
        if value - track.first < 1 or (track.rows and value - track.first - track.time > _LONGEST_LEAP):
            cause = f"period {value:g} is out of sequence; if each row is one period, give --times gaps"
            raise InputError(cause, f"column {quoted(self.column)}")
        return value - track.first

    def _count(self, row: Cells, track: Track) -> int:
        count = self.rows.count(row)
        if self.reading.counts_are == "totals":
            if count < track.total:
                raise InputError(f"falls from {track.total:,} to {count:,}", f"column {quoted(*self.reading.counts)}")
            count, track.total = count - track.total, count
        return count

    def _events(self, row: Cells, track: Track) -> Iterator[Fields]:
        rows, reading, before, end = self.rows, self.reading, track.time, self.reading.end_column
        has_survived = bool(end) and row[self.column.position] == ""
        value = self._value(row, end if end and has_survived else self.column)
        value = (1 if self.gaps else self._period(value, track)) if self.by_period else value - track.first
        track.rows, track.time = track.rows + 1, float(f"{before + value:.15g}") if self.gaps else value
        t = self.output.in_unit(track.name, track.time, self.unit)
        if t > track.highest:
            track.highest = t
        if end and row[end.position] != "":
            left = self.output.in_unit(track.name, self._value(row, end) - track.first, self.unit)
            self.ends[track.name, track.source] = max(left, self.ends.get((track.name, track.source), 0.0))
        if self.by_period and value - before > 1 and not self.gaps:  # periods with no row had no failure
            yield self._event(track, "progress", self.output.in_unit(track.name, value - 1, self.unit), "until-")
        fails = not (reading.counts or has_survived) and rows.failed(row)
        if reading.indicator:
            if (flag := rows.read(row, reading.indicator, cells.whole, reading.mark)) > 1:
                raise InputError("should be 0 or 1", f"column {quoted(reading.indicator)}")
            fails = bool(flag)
        count = self._count(row, track) if reading.counts else int(fails and self.by_period)
        fails = fails and not self.by_period  # a period says no more than that it lies within
        if count or (reading.counts and not reading.indicator):
            # One id for both kinds: if a grown file turns out to hold intervals, no failure counts twice.
            is_flag = reading.counts_are == "flags"
            event = self._event(
                track, "failure" if is_flag and count else "progress", t, "until-" if is_flag and not count else "to-"
            )
            yield self._described(event | {"count": count}, row, count, is_own=not fails)
        elif not fails:
            yield self._event(track, "progress", t, "until-")
        if fails:
            yield self._described(self._event(track, "failure", t, "at-"), row, 1, is_own=True)

    def _event(self, track: Track, kind: str, t: float, label: str) -> Fields:
        # A corrected gap moves every later time, so rows of gaps are known by their place.
        if self.gaps and label != "until-":
            row_id = self.output.row_id(track.name, f"{label}no{track.rows}", source=track.source)
        else:
            row_id = self.output.row_id(track.name, label, t, track.source)
        event = {"component": track.name, "kind": kind, "t": t, "id": row_id}
        return event if track.source is None else event | {"source": track.source}

    def _described(self, event: Fields, row: Cells, failures: int, is_own: bool) -> Fields:
        """A row that gives two events lends its id and its note to one."""
        if failures and self._is_labelled:
            event |= self.rows.labels(row)
        if is_own and self.reading.note and (note := self.rows.text(row, self.reading.note)):
            event["note"] = note.replace("\0", "")[: limits.NOTE_CHARACTERS]
        if is_own and self.reading.id:
            event["id"] = self.rows.text(row, self.reading.id) or event["id"]
        return event

    def _close(self, fleet: DeviceRows | None, tracks: dict[tuple[str, str | None], Track]) -> Iterator[Converted]:
        output, ends = self.output, self.ends
        if self.options.end is not None:
            try:
                value, unit = cells.quantity(self.options.end, ".")
                for key, track in tracks.items():  # it is a reading too, if they count from one
                    first = 0.0 if self.by_period else output.in_unit(key[0], track.first, self.unit)
                    ends.setdefault(key, output.in_unit(key[0], value, unit or self.unit) - first)
            except InputError as error:
                raise InputError(
                    f"{error.cause}; for this table, give the exposure at which the test ended", "--end"
                ) from None
        if fleet:
            if not ends:
                output.remark("each source ends at its last row (--end)")
            yield from fleet.read(ends, lambda _: 0.0)
        for (name, _), t in () if fleet else ends.items():
            if t < (last := tracks[name, None].highest if (name, None) in tracks else 0.0):
                raise InputError(
                    f"the test is said to end at {t:g}, before the last row of {name!r}, at {last:g}",
                    "--end" if self.options.end else None,
                )
            yield output.label, {"component": name, "kind": "progress", "t": t, "id": output.row_id(name, "end-", t)}
