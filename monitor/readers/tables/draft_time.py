"""Which column is the time, and what kind of time it holds."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from monitor.readers.tables import headers
from monitor.readers.tables.clues import GUESSED, Clues
from monitor.readers.tables.headers import Role, is_about_something_else, is_length_of_outage, part_of_date
from monitor.readers.tables.reading import Reading, quoted
from monitor.readers.tables.survey import Numbers, Steps
from monitor.readers.tables.table import Column, no_header

_PARTS = ("year", "month", "day", "hour", "minute")
_NUMBERED_RISES = 7  # gaps come in rising order so often by chance once in 40,000 tables
Time = tuple[Column, ...]


def _with_time(clues: Clues, reading: Reading, time: Time) -> Reading:
    role, asked = time[0].role, clues.options.times
    if len(time) > 1 and not clues.survey[time[0]].are_dates and role is not Role.DATE:
        named = tuple(part_of_date(column.name) for column in time)
        return replace(
            reading, time=time, times="dates", parts=named if "year" in named and all(named) else _PARTS[: len(time)]
        )
    holds_dates = role in (None, Role.LABEL) and (clues.survey[time[0]].are_dates or clues.is_unix_time(time[0]))
    if role is Role.DATE or asked == "dates" or holds_dates:
        time = clues.with_clock(time[0]) if len(time) == 1 else time
        return replace(reading, time=time, times="dates", parts=(None,) * len(time))
    time = (time[0] if role in headers.TIME_ROLES else time[0]._replace(role=Role.TIME),)
    return replace(reading, time=time, times=asked or ("periods" if role is Role.PERIOD else ""))


def columns(clues: Clues, reading: Reading) -> Iterator[Reading]:
    """Exposure wins over the calendar."""
    if asked := clues.options.time_column:
        times: list[Time] = [clues.several(asked, "--time-column", ",")]
    elif not (times := _stated(clues) or _likely(clues)):
        raise no_header(clues.table.header)
    elif len(times) > 1 and not clues.doubts:
        clues.doubt(f"{quoted(*(time[0] for time in times[:3]))} could each be the exposure")
    return (_with_time(clues, reading, time) for time in times)


def _stated(clues: Clues) -> list[Time]:
    """The columns whose headers say that they hold exposure, and of which kind."""
    stated, vague = clues.with_role(Role.CUMULATIVE) + clues.with_role(Role.GAP), clues.with_role(Role.TIME)
    names = [column.name.lower() for column in stated + vague]
    if len(set(names)) < len(names):
        clues.doubt("a second table stands beside the first")
        return [(column,) for column in stated + vague]
    # SFRAT's T beside hours of test is the number of the interval.
    if stated and stated[0].name.lower() == "t" and len(names) > 1 and clues.counts_up(stated[0]):
        stated = stated[1:]
    if not stated or clues.options.times:
        return [(stated[-1 if clues.options.times == "gaps" and stated[-1].role is Role.GAP else 0],)] if stated else []
    return [(stated[0],), *((other,) for other in stated[1:] if _disagree(clues, stated[0], other))]


def _disagree(clues: Clues, used: Column, other: Column) -> bool:
    """Two columns of times must tell one story. Rounding, or another unit, is no disagreement."""
    survey, mark = (
        clues.survey,
        "," if clues.options.decimal == "comma" else clues.survey[used].mark or clues.survey[other].mark or ".",
    )
    if not (survey[used].mark or survey[other].mark or clues.options.decimal) and (
        survey[used].either or survey[other].either
    ):
        return False  # which mark it has is a question of its own
    keys = survey.keys(clues.label("component", clues.first(Role.COMPONENT)), clues.asked.get("source"))

    def gaps(column: Column) -> tuple[Numbers, float]:
        values = survey[column].numbers(mark)
        digit = next(
            (10.0**-n for n in range(12) if not (np.abs(np.round(values, n) - values) > 1e-13 * values).any()), 0.0
        )
        if column.role is Role.CUMULATIVE:
            steps, values = Steps.of(values, keys), values.copy()
            values[steps.rows] = steps.sizes
        return values, digit + 1e-12 * float(np.nansum(values))

    (ours, our_digit), (theirs, their_digit) = gaps(used), gaps(other)

    def misfits(factor: float, slack: float) -> list[int]:
        return list(
            np.flatnonzero(np.abs(ours - factor * theirs) > our_digit + their_digit * factor + slack * np.abs(ours))
        )

    both = ~np.isnan(ours + theirs)
    factor, found = float(ours[both].sum() / (theirs[both].sum() or 1)), misfits(1, 0)
    if found and not 0.8 < factor < 1.25:  # a factor near 1 is no other unit; it is an error spread thin
        found = min(found, misfits(factor, 1e-3), key=len)
    if found:
        row, steps = (
            found[0],
            f"{ours[found[0]]:.6g} after the previous failure by the first column, "
            f"and {theirs[found[0]]:.6g} by the second",
        )
        clues.doubt(f"{survey.at(row)}: {quoted(used, other)} disagree at failure {row + 1}, which comes {steps}")
    return bool(found)


def _likely(clues: Clues) -> list[Time]:
    dates: list[Time] = _in_parts(clues) or [clues.with_clock(date) for date in _dates(clues)]
    in_dates = {column for date in dates for column in date}
    vague = [column for column in clues.with_role(Role.TIME) if column not in in_dates]
    period = next((column for column in clues.with_role(Role.PERIOD) if column not in in_dates), None)
    periods: list[Time] = [(period,)] if period else []
    is_counted = bool(clues.with_role(Role.COUNT, Role.TOTAL) or any(map(clues.holds_results, clues.with_role(None))))
    if clues.options.times in ("dates", "periods"):
        return dates if clues.options.times == "dates" else periods
    if dates and not is_counted and not clues.options.times:
        # Beside an incident's date, plain "hours" or "duration" may be its repair, and not the test before it.
        lasted = {
            c: _is_outage(clues, c, dates[0][0])
            for c in vague
            if not re.search("test|exec|cpu|operat|run|up", c.name, re.IGNORECASE)
        }
        vague = [column for column in vague if not lasted.get(column)]
        if None in lasted.values():
            return [*((column,) for column in vague), *dates]
    if vague:
        return [(column,) for column in vague]
    by_period = (
        periods and not (dates and len(dates[0]) > 2) and (is_counted or clues.options.count_column or not dates)
    )
    calendar, unknown = periods if by_period else dates, clues.unknown_numbers(Reading())
    if not calendar:
        return [(column,) for column in unknown if headers.may_be_exposure(column.name)]
    is_log = not by_period and not is_counted
    hours = [c for c in unknown if headers.mentions_time(c.name) and not (is_log and _is_outage(clues, c, dates[0][0]))]
    if not is_counted and len(unknown) > 1 and clues.may_be_periods():
        hours = hours or [c for c in unknown if not headers.may_count_failures(c.name) and _is_rarely_0(clues, c)]
    return [*((column,) for column in hours), *calendar]


def _is_rarely_0(clues: Clues, column: Column) -> bool:
    return bool(clues.survey[column].has({"0"}).mean() < 0.3)


def _is_outage(clues: Clues, column: Column, date: Column) -> bool | None:
    """Whether a column beside a date holds how long each incident lasted. None where the table does not say."""
    lengths, began = clues.survey[column].numbers(clues.survey[column].mark or "."), clues.moments(date)
    for other in clues.with_role(Role.DATE):
        took = clues.moments(other) - began
        known = (took > 0) & (lengths > 0)
        if (
            known.sum() > 1 and np.ptp(np.log(took[known] / lengths[known])) < 0.5
        ):  # it is the time from one to the other
            share = took[known].sum() / (np.nanmax(began) - np.nanmin(began) or 1)
            if share < 0.5 or not is_length_of_outage(column.name):
                return True if share < 0.5 else False if share > 2 else None
    is_work = re.search("labou?r|repair", column.name, re.IGNORECASE)
    if (
        is_work
        or clues.label("id", clues.first(Role.ID))
        or (date.rank == GUESSED and is_length_of_outage(column.name))
    ):
        return True
    return False if date.rank == GUESSED and is_about_something_else(date.name) else None


def _in_parts(clues: Clues) -> list[Time]:
    """A date in several columns. Within one year, the number of a week or a month serves by itself."""
    found = {
        part: c
        for c in reversed(clues.columns)
        if (part := part_of_date(c.name)) and c.role not in (Role.DATE, Role.LABEL)
    }
    if "year" not in found or any(date.rank < GUESSED for date in clues.with_role(Role.DATE)):
        return []
    if {"month", "day"} <= found.keys():
        return [tuple(found[part] for part in _PARTS[: 3 + ("hour" in found) + ({"hour", "minute"} <= found.keys())])]
    period = found.get("week") or found.get("month")
    is_one_year = len(clues.survey[found["year"]].words) == 1 and period and period.role is Role.PERIOD
    return [(found["year"], period)] if period and not is_one_year and clues.options.times in (None, "dates") else []


def _dates(clues: Clues) -> list[Column]:
    """Of several dates in a row, an incident's own is the earliest. Later ones say what was done about it."""
    dates = clues.with_role(Role.DATE)
    if len(dates) < 2:
        return dates
    dates = [column for column in dates if not headers.bound_of_service(column.name)] or dates
    spans = {
        c: np.nanmax(clues.moments(c), initial=-np.inf) - np.nanmin(clues.moments(c), initial=np.inf) for c in dates
    }
    # Rows that were all entered at one go say nothing of when things happened.
    dates = [column for column in dates if spans[column] > 1e-3 * max(spans.values())] or dates
    dates = [column for column in dates if not is_about_something_else(column.name)] or dates
    best, whole = dates[0], [column for column in dates if clues.survey[column].filled.all()] or dates[:1]

    def precedes(one: Column, other: Column) -> bool:
        lead = clues.moments(other) - clues.moments(one)
        return bool((lead > 0).any() and not (lead < 0).any())

    if best.rank == GUESSED:
        ends = [
            c
            for c in whole
            if re.search(r"(?<![a-z])(end|fin|stop|to|until|bis)|restor|recover|clear|complet", c.name, re.IGNORECASE)
        ]
        return [c for c in whole if not (c in ends and any(precedes(other, c) for other in whole))]
    is_stamp = re.search("creat|stamp|submit|^at$", best.name, re.IGNORECASE)  # of when the row was entered
    return [*(c for c in whole if is_stamp and (clues.moments(c) < clues.moments(best) - 86400).mean() > 0.5), best]


def kind(clues: Clues, reading: Reading) -> Iterator[Reading]:
    """Whether the times are totals or gaps, and from which end they are to be taken."""
    column, (way, by) = (
        reading.time[0],
        clues.direction(reading) if reading.times in ("", "gaps") or reading.counts_are == "totals" else (0, None),
    )
    if reading.times == "periods" and not reading.start and (first := clues.times(reading)[0]) > 1:
        clues.doubt(f"the first {quoted(column)} is {first:g}, so the test may have begun then or at 1")
        yield from (replace(reading, start=start) for start in (f"{first:g}", "1"))
        return
    kinds = [reading.times] if reading.times else ["gaps"] if column.role is Role.GAP else _kinds(clues, reading, way)
    for each in kinds:
        backwards = way < 0 and each != "dates" and (each == "gaps" or reading.counts_are == "totals")
        if backwards and by and len(kinds) > 1:
            clues.doubt(f"by {quoted(by)} the newest row is first")
        yield replace(reading, times=each, backwards=backwards)


def _kinds(clues: Clues, reading: Reading, way: int) -> list[str]:
    name, is_exact = quoted(*reading.time), not reading.counts
    steps = Steps.of(clues.times(reading), clues.tracks(reading))
    rises, falls, ties = steps.tally()
    if reading.time[0].role is Role.TIME:
        rises, falls = (falls, rises) if way < 0 else (rises, falls)
        number = clues.first(Role.NUMBER)
        is_numbered = rises >= _NUMBERED_RISES and is_exact and number and clues.counts_up(number)
        if not falls and (is_numbered or (rises and headers.is_a_meter(reading.time[0].name))):
            return ["cumulative"]
        if len(steps.sizes) and reading.source:  # ages may come in any order
            clues.doubt(f"{name} could hold each device's age or its gaps")
        elif len(steps.sizes) and ((not falls and (rises or is_exact)) or rises >= max(9, 0.9 * len(steps.sizes))):
            clues.doubt(f"{name} {'nearly always rises' if falls else 'never falls'}, so it could hold totals or gaps")
        else:
            return ["gaps"]
    elif (
        falls
        and not (way <= 0 and not rises)
        and not (is_exact and reading.time[0].name == "t" and not clues.unknown_numbers(reading))
        and not (reading.source and reading.counts_are != "totals" and (is_exact or reading.date))
    ):
        place = clues.survey.at(steps.rows[steps.sizes < 0].min())
        clues.doubt(f"{place}: {name} falls here, though it should be a running total")
    elif ties and not (rises or falls or is_exact):
        clues.doubt(f"{name} is the same in every row, though it should be a running total")
    else:
        return ["cumulative"]
    return ["cumulative", "gaps"]
