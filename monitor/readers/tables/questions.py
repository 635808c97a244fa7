"""The one place that doubts a reading: each question names the options that settle it."""

import re
import shlex
from collections import defaultdict
from itertools import pairwise
from typing import Any

from monitor.core.errors import InputError
from monitor.readers.tables import cells
from monitor.readers.tables.columns import Columns, Times, quoted
from monitor.readers.tables.headers import Role, is_about_something_else, is_length_of_outage, mentions_time, words_of
from monitor.readers.tables.outcomes import NO, YES, says_failed
from monitor.readers.tables.table import Column


def _flag(option: str, column: Column, form: str = "{}") -> str:
    """As it can be typed."""
    name = column.name if column.name and not set(column.name) & set("=`") else str(column.position + 1)
    return f"{option} {shlex.quote(form.replace('{}', name, 1))}"


def which_rows(column: Column, words: list[str]) -> InputError:
    """`words` are the column's, the likeliest to mean a failure first."""
    # Of two words that are not known, or of 0 and 1, either may be the failure, so neither is put forward alone.
    offered = words if set(words) <= YES | NO or (len(words) == 2 and not says_failed(words[0])) else words[:1]
    examples = " or ".join(_flag("--count-column", column, "{}=" + word) for word in offered)
    shown = ", ".join(repr(word[:30]) for word in words[:6])
    return InputError(
        f"{quoted(column)} may count failures, or say which rows are ({shown}); name the values that mean a failure, "
        f"as in {examples}, or give --count-column none if each row is one"
    )


def whose_times(column: Column | None, time: Column, could_be_gaps: bool) -> InputError:
    what = f"{quoted(column)} could name units" if column else "its rows could be units"
    fleet = _flag("--source-column", column) if column else "--source-column row"
    if could_be_gaps:
        choices = (
            f"{fleet} --times cumulative if so, --times gaps if every row's time adds up, "
            "or --source-column none --times cumulative for one clock"
        )
    else:
        choices = f"{fleet} if so, or --source-column none for one clock"
    return InputError(f"{what}, each with its own {quoted(time)}; give {choices}")


def weighted_rows(columns: Columns, time: Column) -> None:
    """One row may stand for several units, or its watch may begin above 0."""
    if time.role in (Role.DATE, Role.PERIOD):
        return
    count, many = columns.count_column(), {"n", "qty", "quantity", "freq", "frequency", "weight", "count", "units"}
    of_one = columns.times is Times.LIVES or {"per", "unit"} <= set(words_of(time.name))
    for column in columns.spare(time) + ([count] if count and columns.outcome else []):
        words, values = set(words_of(column.name)), list(map(cells.text_of, columns.values(column)))
        if not values or not all(re.fullmatch(r"[\d.,]+", value) for value in values):
            continue
        counts_units = words & many or {"number", "in"} <= words or words == {"number"}
        grouped = (
            (counts_units if of_one else columns.outcome and words <= many - {"weight"})
            and words
            and set(values) - {"0", "1"}
        )
        begins = words & {"start", "entry", "begin", "initial", "tstart"}
        on_one_clock = time.role is Role.CUMULATIVE and mentions_time(column.name) and values[0].strip("0.,")
        if grouped or (begins and (set(values) != {"0"} if columns.times else on_one_clock)):
            raise InputError(
                f"{quoted(column)} may change how much each row stands for; give each unit its own rows, "
                "with times that count from 0, and leave that column out"
            )


def running_count(columns: Columns, time: Column, count: Column) -> None:
    """Counts that never fall may be the total so far."""
    if columns.options.count_column or columns.first(Role.TOTAL):
        return
    tracks = defaultdict[tuple[str | None, str | None], list[int]](list)
    for _, row in columns.table.rows([time], columns.options):
        if columns.keeps(row) and (text := cells.text_of(row[count.position])).isdecimal() and len(text) < 12:
            track = tracks[columns.text(row, columns.component), columns.text(row, columns.source)]
            track.append(int(text))
            if len(track) > 1000:
                break
    way = -1 if direction(columns, time) < 0 else 1
    runs = [track[::way] for track in tracks.values()]
    steps = [b - a for run in runs for a, b in pairwise(run)]
    by_ones = len(steps) > 1 and all(run == list(range(1, len(run) + 1)) for run in runs)
    if by_ones or (sum(step > 0 for step in steps) > 4 and min(steps) >= 0):
        raise InputError(
            f"{quoted(count)} never falls, so it could be a running total; give "
            f"{_flag('--count-column', count, 'total:{}')} if so, or {_flag('--count-column', count)} "
            "if each row's failures are new"
        )


def _unknown_numbers(columns: Columns) -> list[Column]:
    unknown = [c for c in columns.table.columns if c.role is None and c.name and not is_about_something_else(c.name)]
    unknown = [c for c in unknown if not columns.is_label(c)]
    return [c for c in unknown if (values := columns.values(c)) and all(map(cells.is_value, values))]


def unnamed_counts(columns: Columns, time: Column, evenly_spaced: bool) -> None:
    """Each row is about to count as one failure, though the rows may be intervals or passes."""
    if columns.options.count_column:
        return
    intervals = evenly_spaced or (time.role is Role.TIME and not columns.first(Role.NUMBER))
    advice = "name the column with --count-column, or give --count-column none if each row is one failure"
    for column in columns.table.with_role(Role.NUMBER) if columns.source else ():
        if set(map(cells.text_of, columns.values(column))) == {"0", "1"}:
            raise InputError(f"{quoted(column)} may count failures; {advice}")
    for column in _unknown_numbers(columns):
        values = [cells.text_of(value) for value in columns.values(column)]
        numbers_rows = len(values) > 1 and values == [str(i + 1) for i in range(len(values))]
        if all(map(str.isdigit, values)) and not numbers_rows and (intervals or set(values) == {"0", "1"}):
            raise InputError(f"{quoted(column)} may count failures; {advice}")
    if time.role is Role.TIME and not columns.first(Role.NUMBER) and (period := columns.first(Role.PERIOD)):
        raise InputError(f"its rows are by {quoted(period)}, but no column counts failures; {advice}")


def unnamed_exposure(columns: Columns, calendar: Column) -> None:
    """The calendar is about to stand in for exposure, though some column may hold the real thing."""
    for column in () if columns.options.time_column else _unknown_numbers(columns):
        if mentions_time(column.name) and not (calendar == columns.guessed and is_length_of_outage(column.name)):
            raise InputError(f"{quoted(column, calendar)} could each be the exposure; pick one with --time-column")


def _place(cell: Any, column: Column, order: str) -> float | None:
    try:
        if month := re.fullmatch(r"(\d{4})[-/](\d\d?)", cells.text_of(cell)):
            return int(month[1]) * 12 + int(month[2])
        if column.role is Role.DATE or cells.is_date(cell):
            return cells.unix_time(cells.moment(cell, order))
        return cells.quantity(re.sub(r"^\D+", "", cells.text_of(cell)), ".")[0]
    except InputError:
        return None


def _direction(columns: Columns, column: Column) -> int:
    values = columns.values(column)
    proven = {cells.date_order(value) for value in values} & {"dmy", "mdy"}
    ways = set()
    for order in proven or ([columns.order] if columns.order else ["dmy", "mdy"]):
        places = [place for value in values if (place := _place(value, column, str(order))) is not None]
        rises = sum((b > a) - (b < a) for a, b in pairwise(places))
        ways.add((rises > 0) - (rises < 0))
    return ways.pop() if len(ways) == 1 else 0


def direction(columns: Columns, time: Column) -> int:
    """1 if the oldest row is first, -1 if the newest is, and 0 if nothing says."""
    keys = columns.table.with_role(Role.DATE, Role.PERIOD, Role.NUMBER)
    ways = {_direction(columns, column) for column in keys or ([time] if time.role is Role.CUMULATIVE else [])}
    return -1 if -1 in ways else max(ways, default=0)


def newest_first(columns: Columns, time: Column) -> bool:
    """Gaps add up from the oldest, and a sequential test depends on their order."""
    for column in columns.table.with_role(Role.DATE, Role.PERIOD, Role.NUMBER):
        if _direction(columns, column) < 0:
            if columns.options.times == "gaps":
                return True
            raise InputError(
                f"by {quoted(column)} the newest row is first, and {quoted(time)} holds gaps; "
                "give --times gaps to take it from the bottom up"
            )
    return False
