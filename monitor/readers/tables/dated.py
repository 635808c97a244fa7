"""Conversion of a table whose only clock is the calendar: a tracker's export, or counts by date."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from monitor.core import ids
from monitor.core.errors import InputError
from monitor.core.text import plural
from monitor.core.units import SECONDS, instant
from monitor.readers.columns import Fields
from monitor.readers.tables import cells
from monitor.readers.tables.devices import Base, DeviceRows
from monitor.readers.tables.reading import quoted
from monitor.readers.tables.rows import Cells, Converted, Rows

Key = tuple[str, str | None]  # a component, and a source of it


@dataclass(slots=True)
class Service:
    """When a component or a source was in service, in Unix time, as far as the table says."""

    first: float = math.inf  # its rows
    last: float = -math.inf
    start: float | None = None  # by the columns for those
    end: float | None = None
    total: int = 0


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


class DatedTable:
    def __init__(self, rows: Rows) -> None:
        self.rows, self.reading, self.output, self.options = rows, rows.reading, rows.output, rows.options
        self.unit = "w" if "week" in self.reading.parts else "h"
        has_span = not self.options.exposure  # or else its dates only say in which period a failure came
        self.start = _bound(self.options.start, "--start", self.reading.order) if has_span else None
        self.end = _bound(self.options.end, "--end", self.reading.order) if has_span else None
        self.services: dict[Key, Service] = {}
        self.lead = 0.0  # seconds from the start to the first row

    def dated(self) -> Iterator[tuple[float, str, Cells, Key, datetime]]:
        """The rows that have a date. One with none may still say when its device was in service."""
        reading, rows = self.reading, self.rows
        for place, row, name, source in rows:
            try:
                its = self.services.get((name, source)) or self.services.setdefault((name, source), Service())
                bounds = (reading.start_column, reading.end_column)
                start, end = (
                    cells.unix_time(rows.moment(row, [c])[0]) if c and row[c.position] != "" else None for c in bounds
                )
                its.start = its.start if start is None else min(start, its.start or start)
                its.end = its.end if end is None else max(end, its.end or end)
                if (start is not None or end is not None) and row[reading.time[0].position] == "":
                    continue
                when, length = rows.moment(row, reading.time, reading.parts)
            except InputError as error:
                raise error.at(place) from None
            seconds = cells.unix_time(when)
            if (self.start or -math.inf) <= seconds <= (self.end or math.inf):
                self.lead = min(self.lead or length, length) if length else self.lead  # of months, the shortest
                its.first, its.last = min(its.first, seconds), max(its.last, seconds)
            yield seconds, place, row, (name, source), when

    def _span(self) -> tuple[float, float]:
        """From the options, or else from the table's first date to its last."""
        earliest = heapq.nsmallest(200, (seconds for seconds, *_ in self.dated()))
        if self.reading.counts and earliest and not self.lead:  # each date ends its interval, as long as the next
            self.lead = next((later - earliest[0] for later in earliest if later > earliest[0]), 86400)
        services, start = self.services.values(), self.start
        if start is None:
            start = min(
                (its.first - self.lead if its.start is None else its.start for its in services), default=math.inf
            )
            if math.isfinite(start) and not self.reading.start_column:
                self.output.remark(
                    f"assumed to start {'' if self.lead else 'at the first row, '}{_shown(start)} (--start)"
                )
        if self.end is not None and self.end <= start < math.inf:
            raise InputError(f"is not after the start, {_shown(start)}", "--end")
        return start, self.end or max([start, *(max(its.last, its.end or its.last) for its in services)])

    def _exposure(self, name: str, seconds: float) -> float:
        return self.output.in_unit(name, seconds / SECONDS[self.unit], self.unit)

    def read(self) -> Iterator[Converted]:
        (start, end), reading, output, outside = self._span(), self.reading, self.output, 0
        fleet = DeviceRows(output, Base.ZERO if self.options.start else Base.FIRST_ROW) if reading.source else None
        # A device's meter is the file's clock, begun when it came. A component has a clock of its own.
        origins = {key: start if fleet else max(start, its.start or start) for key, its in self.services.items()}
        for name in () if self.options.start or reading.start_column else {name for name, _ in origins}:
            output.starts_at_zero(name, "give --start")
        if not fleet:
            output.context.calendars |= {name: origin for (name, _), origin in origins.items()}
            yield from self._assumed_starts(origins)
        for seconds, place, row, key, when in (
            sorted(self.dated(), key=lambda each: each[0]) if reading.counts_are == "totals" else self.dated()
        ):
            try:
                count = (
                    self._count(row, self.services[key])
                    if reading.counts and (reading.counts_are == "totals" or seconds >= start)
                    else 0
                )
                if not start <= seconds <= end:
                    outside += 1
                    continue
                if seconds < (self.services[key].start or seconds):
                    raise InputError(
                        f"is before {key[1] or key[0]!r} entered service", f"column {quoted(*reading.time)}"
                    )
                fields = self._event(row, key, seconds, count) | {"t": self._exposure(key[0], seconds - origins[key])}
                fields["at"] = when.isoformat() if when.tzinfo else None
                if fleet:
                    fleet.add(place, fields)
                else:
                    yield place, fields
            except InputError as error:
                raise error.at(place) from None
        yield from self._close_devices(fleet, start, end) if fleet else self._close(origins, end)
        if outside and self.options.reading and max(seconds for seconds, *_ in self.dated()) > end:
            raise InputError(f"has rows after {_shown(end)}, where the saved reading ends; give a later --end")
        if outside:
            output.remark(f"{plural(outside, 'row')} outside that span left out")

    def _count(self, row: Cells, its: Service) -> int:
        count = self.rows.count(row)
        if self.reading.counts_are == "totals":
            count, its.total = count - its.total, count
            if count < 0:
                raise InputError(
                    "falls here, though it should be a running total", f"column {quoted(*self.reading.counts)}"
                )
        return count

    def _event(self, row: Cells, key: Key, seconds: float, count: int) -> Fields:
        (name, source), rows = key, self.rows
        fields: Fields = {"component": name, "source": source, "kind": "failure"}
        fields["id"] = rows.text(row, self.reading.id) or self.output.row_id(name, "on-", seconds, source)
        if self.reading.counts or not rows.failed(row):
            fields |= {"kind": "progress", "count": count}
        return fields | rows.labels(row) if fields.get("count", 1) else fields

    def _report(self, name: str, seconds: float, label: str) -> Iterator[Converted]:
        t = self._exposure(name, seconds)
        # Its id is what marks a stretch as assumed, so it has one even where rows need none.
        row_id = self.output.row_id(name, label, t) or ids.of_row(f"{label}{t!r}", 1)
        yield self.output.label, {"component": name, "kind": "progress", "t": t, "id": row_id}

    def _assumed_starts(self, origins: dict[Key, float]) -> Iterator[Converted]:
        """Only other components' rows say that the test was under way before a component's first."""
        for key, its in self.services.items() if self.start is None else ():
            if its.start is None and origins[key] < its.first - self.lead < math.inf:
                self.output.remark(
                    "each component is assumed to be in service for the whole span (--start-column, --end-column)"
                )
                yield from self._report(key[0], its.first - self.lead - origins[key], ids.ASSUMED)

    def _close(self, origins: dict[Key, float], end: float) -> Iterator[Converted]:
        if self.end is None and not self.reading.end_column and origins:
            self.output.remark(f"assumed to end at the last row, {_shown(end)} (--end)")
        for key, its in sorted(self.services.items(), key=lambda item: item[0][0]):
            until, is_said = min(end, its.end or end), self.end is not None or its.end is not None
            if until > max(its.last, origins[key]) and (its.last > -math.inf or its.start is not None):
                yield from self._report(key[0], until - origins[key], "end-" if is_said else ids.ASSUMED)

    def _close_devices(self, fleet: DeviceRows, start: float, end: float) -> Iterator[Converted]:
        reading, ends = self.reading, {}
        begins = (
            quoted(reading.start_column)
            if reading.start_column
            else "--start"
            if self.options.start
            else "its first row"
        )
        stops = quoted(reading.end_column) if reading.end_column else "--end" if self.end else "its last row"
        self.output.remark(f"each source's calendar time adds up, from {begins} to {stops}")
        for (name, source), its in self.services.items():
            if source and its.start is not None:
                fleet.set_base(name, source, self._exposure(name, max(0.0, its.start - start)))
            # One with no end and no row is still in service.
            if until := its.end or self.end or (end if its.start is not None and its.last == -math.inf else None):
                ends[name, source] = self._exposure(name, max(0.0, max(min(until, end), its.last) - start))
        yield from fleet.read(ends, lambda name: self._exposure(name, self.lead))
