"""Whose times they are: one clock's, or each device's own; and where each device's watch begins."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from monitor.core import limits
from monitor.core.errors import InputError
from monitor.readers.tables import cells, headers, outcomes
from monitor.readers.tables.clues import GUESSED, Clues
from monitor.readers.tables.draft_failures import closes
from monitor.readers.tables.headers import Role, is_about_something_else, mentions_time, names_units, words_of
from monitor.readers.tables.reading import EACH_ROW, Reading, quoted
from monitor.readers.tables.survey import Keys, Mask, Numbers, Steps
from monitor.readers.tables.table import Column

# The sources that a component's run has; None if it has exposure or failures, and no source.
StoredSourcesOf = Callable[[str], set[str] | None]
_MAY_NAME_DEVICES = (None, Role.NUMBER, Role.NOTE, Role.KIND, Role.ID)
_MANY = {"n", "qty", "quantity", "freq", "frequency", "weight", "count", "units"}


def _stored(clues: Clues, reading: Reading, stored: StoredSourcesOf) -> list[set[str] | None]:
    """For each of the table's components."""
    if clues.options.component or not reading.component:
        return [stored(clues.options.component or clues.table.name)]
    values = clues.survey[reading.component]
    return [stored(cells.text_of(name)) for name in values.texts or values.words.keys() - {""}]


def by_header(clues: Clues, reading: Reading, stored: StoredSourcesOf) -> Iterator[Reading]:
    """A column headed `source` may name devices, or only say who saw the failure. Adding up would multiply time."""
    column = clues.label("source", clues.headed("source")) if clues.options.source_column is None else None
    is_events, role = reading.times == "events", reading.time[0].role
    # The calendar counts once, and gaps add up to the same, whoever they belong to.
    adds_up = not is_events and (
        reading.times in ("gaps", "dates") or (not reading.times and role in (Role.GAP, Role.TIME))
    )
    if not column or adds_up or not clues.survey[column].samples:
        yield reading
        return
    values, fleet, known = clues.survey[column], replace(reading, source=column), _stored(clues, reading, stored)
    kind, t = clues.headed("kind"), clues.headed("t")
    has_t = clues.survey[t].filled if is_events and t else np.full(len(clues.survey), not is_events)
    is_alone = (
        clues.survey.keys(reading.component, column).max() == clues.survey.keys(reading.component).max()
        and values.filled.all()
    )
    is_safe = (
        not Steps.of(clues.times(reading), clues.tracks(reading)).tally()[1]
        if is_events
        else not clues.first(Role.DATE)
    )
    if is_events and kind and (clues.survey[kind].has({"start"}) & has_t & values.filled).any():  # only a meter has one
        yield fleet
    elif all(each is None for each in known):
        yield reading
    elif not has_t.any() and (not is_events or reading.time[0].name.lower() == "dt"):  # with dt it is only a label
        yield fleet
    elif values.words.keys() <= {name.casefold() for each in known for name in each or ()} or (
        is_alone and is_safe and not any(known)
    ):
        yield fleet  # the sum of one meter is that meter
    else:
        clues.doubt(f"{quoted(column)} could name devices whose times add up, or only label rows on one clock")
        yield from (reading, fleet)


class Devices(NamedTuple):
    """What the values say of whose times they are."""

    column: Column
    is_sure: bool
    are_meters: bool = False  # they may not have begun at 0


def _numbered_systems(clues: Clues, reading: Reading) -> Column | None:
    """Systems 1, 2 and 3 are copies of one design, where `api` and `db` are components."""
    column, options = reading.component, clues.options
    if not column or column.name.lower() != "system" or options.component_column or reading.source:
        return None
    names = clues.survey[column].words.keys()
    is_numbered = all(name[-1:].isdigit() for name in names) and len({re.sub(r"\d", "", name) for name in names}) == 1
    return column if is_numbered and (options.component or "").casefold() not in names else None


def _may_be_a_fleet(clues: Clues, reading: Reading) -> bool:
    has_two_times = len(clues.with_role(Role.CUMULATIVE, Role.GAP)) > 1 and not clues.options.time_column
    adds_up = reading.times in ("gaps", "periods") or (reading.time[0].role is Role.GAP and not reading.times)
    return not (clues.options.source_column in ("", "none") or clues.is_tracker(reading) or has_two_times or adds_up)


def by_values(clues: Clues, reading: Reading, stored: StoredSourcesOf) -> Iterator[Reading]:
    options, system, is_dated = clues.options, _numbered_systems(clues, reading), reading.times == "dates"
    spare = [c for c in clues.spare(reading) if c.role in _MAY_NAME_DEVICES and c != reading.mode]
    candidates = sorted(filter(None, [system, *spare]), key=lambda column: not names_units(column.name))
    whole = replace(reading, component=None) if system else reading
    found = _may_be_a_fleet(clues, reading) and _find(clues, whole, [reading.source] if reading.source else candidates)
    if not found:
        yield reading
        return
    fleet = replace(whole if found.column == system else reading, source=found.column)
    if reading.id == found.column:
        fleet = replace(fleet, id=None)
    are_ages = found.is_sure or not reading.source or not found.are_meters
    if are_ages and not is_dated and reading.counts_are != "totals":
        fleet = replace(fleet, times="cumulative")
    if found.are_meters and not (options.source_column or options.start or is_dated):
        fleet = replace(fleet, start="unknown")
    yield fleet
    # Rows that were stored with no source would count again under one.
    if reading.source or (found.is_sure and None not in _stored(clues, fleet, stored)):
        return
    what = "its rows could be devices" if found.column == EACH_ROW else f"{quoted(found.column)} could name devices"
    clues.doubt(f"{what}, each with its own {quoted(*reading.time)}")
    if reading.id and not options.id_column and not clues.is_unique(reading.id):
        reading = replace(reading, id=None)  # what repeats is no failure's own id
    yield replace(reading, times=reading.times or "cumulative")
    if not reading.times and reading.time[0].role is Role.TIME:
        yield replace(reading, times="gaps")


def _clean_rows(clues: Clues, reading: Reading) -> tuple[Mask, Mask]:
    """The rows with no failure, and those of them that may end a watch."""
    survey = clues.survey
    if reading.states:
        clean = survey[reading.states].words.keys() - reading.failed
        return survey[reading.states].has(clean), survey[reading.states].has(clean - outcomes.PASSES - outcomes.STARTS)
    clean_rows = survey[reading.counts[0]].has({"0"}) if reading.counts else ~survey[reading.time[0]].filled
    return clean_rows, clean_rows


class _Rows(NamedTuple):
    """A table's times and outcomes, before it is known whose they are."""

    times: Numbers
    is_marked: bool  # some column says which rows have failures
    survivors: int  # rows that may end a watch
    one_clock: bool  # the times run one way throughout
    may_be_gaps: bool


def _find(clues: Clues, reading: Reading, candidates: list[Column]) -> Devices | None:
    survey, times, is_dated = clues.survey, clues.times(reading), reading.times == "dates"
    has_outcome, whole = bool(reading.states or reading.end_column), survey.keys(reading.component)
    clean, ends = _clean_rows(clues, reading)
    rises, falls, _ = Steps.of(times, whole).tally()
    may_be_gaps = reading.time[0].role is Role.TIME and not clues.options.times
    rows = _Rows(times, has_outcome or bool(reading.counts), int(ends.sum()), not (rises and falls), may_be_gaps)
    repeating = None
    for column in candidates:
        keys, named = survey.keys(reading.component, column), names_units(column.name) or column == reading.source
        if keys.max() == whole.max() or (column != EACH_ROW and not survey[column].filled.all()):
            continue
        if rows.is_marked and closes(keys, times, ends) and (named or not is_dated):
            return Devices(column, not is_dated and (named or has_outcome))
        if is_dated:
            if named and clean.any() and len(np.unique(times)) < len(survey) > keys.max() + 1:  # a row a day for each
                return Devices(column, False)
        elif keys.max() + 1 == len(survey):
            if named and (found := _with_a_row_each(clues, reading, column, rows)):
                return found
        elif found := _with_runs_of_rows(column, keys, named, rows):
            return found
        elif named or not survey[column].are_numbers:
            repeating = repeating or column
    # Several rows that end a watch cannot all be on one clock.
    if not has_outcome or rows.survivors < (2 if rows.one_clock else 1):
        return None
    if clues.options.times or reading.source or clues.with_role(Role.DATE, Role.PERIOD):
        return None
    if repeating:
        return Devices(repeating, False)
    return Devices(EACH_ROW, not rows.one_clock) if len(survey) <= limits.SOURCES else None


def _with_a_row_each(clues: Clues, reading: Reading, column: Column, rows: _Rows) -> Devices | None:
    """A life table, or a total for each device."""
    is_key, has_outcome = column.role is Role.ID, reading.states or reading.end_column
    adds_up = rows.may_be_gaps and not rows.one_clock and (not rows.survivors or len(rows.times) > limits.SOURCES)
    only_numbers_failures = is_key and not (rows.survivors and has_outcome) and (rows.one_clock or not rows.is_marked)
    if (adds_up and not reading.source) or only_numbers_failures:
        return None
    if headers.is_a_meter(reading.time[0].name) or (clues.first(Role.DATE) and not rows.survivors):
        return Devices(column, False, are_meters=True)
    is_life_table = not is_key and rows.is_marked and (rows.may_be_gaps or rows.survivors > 1)
    return Devices(column, not rows.one_clock or is_life_table)


def _with_runs_of_rows(column: Column, keys: Keys, named: bool, rows: _Rows) -> Devices | None:
    """Times that run one way within each device, and start again for the next."""
    steps = Steps.of(rows.times, keys)
    up, down, level = steps.tally()
    distinct = np.bincount(keys) - np.bincount(keys[steps.rows[steps.sizes == 0]], minlength=keys.max() + 1)
    chance = math.exp(-sum(math.lgamma(n + 1) for n in distinct))  # that times in no order would do so
    ordered = min(up, down) * 8 <= max(up, down) and up + down >= max(level, 1)
    if not ((ordered and (named or (not rows.one_clock and chance < 0.02))) or (named and not rows.may_be_gaps)):
        return None
    is_sure = named and ordered and not (down or rows.one_clock) and (chance < 1e-3 or not rows.may_be_gaps)
    return Devices(column, is_sure, are_meters=True)


def meters(clues: Clues, reading: Reading) -> Iterator[Reading]:
    """The date beside a meter says in which order the devices' readings came."""
    asked, dates = clues.options.date_column, clues.with_role(Role.DATE)
    if asked not in (None, "", "none") and (not reading.source or reading.times == "dates"):
        raise InputError(
            "is for the dates of devices' readings; give --source-column, and their meter as --time-column",
            "--date-column",
        )
    if not reading.source or reading.times == "dates" or asked in ("", "none"):
        date: tuple[Column, ...] = ()
    elif asked:
        date = clues.several(asked, "--date-column", ",")
    else:
        guessed = [c for c in dates if not is_about_something_else(c.name) and not clues.options.source_column]
        dates = [c for c in dates if c.rank < GUESSED] or guessed * (len(guessed) == 1)
        is_life_table = (
            clues.tracks(reading).max() + 1 == len(clues.survey)
            and reading.start != "unknown"
            and _clean_rows(clues, reading)[1].any()
        )
        date = clues.with_clock(dates[0]) if dates and not is_life_table else ()
    is_meter = reading.source and reading.times in ("", "cumulative") and headers.is_a_meter(reading.time[0].name)
    start = clues.options.start or (None if date else "unknown" if is_meter else reading.start)
    yield replace(reading, date=date, start=start)


def bounds(clues: Clues, reading: Reading) -> Iterator[Reading]:
    """A column may say that a watch began above 0, or that a row stands for several devices."""
    survey, time = clues.survey, reading.time[0]
    is_of_one = (reading.source and clues.tracks(reading).max() + 1 == len(survey)) or {"per", "unit"} <= set(
        words_of(time.name)
    )
    has_states = reading.states or any(map(clues.holds_results, clues.spare(reading)))
    for column in (
        () if reading.times in ("dates", "periods") else [*clues.spare(reading), *reading.counts[: bool(has_states)]]
    ):
        words, values = set(words_of(column.name)), survey[column]
        if not (words and values.are_numbers) or column.role is Role.LABEL:
            continue
        counts_devices = words & _MANY or {"number", "in"} <= words or words == {"number"}
        is_weight = counts_devices if is_of_one else has_states and words <= _MANY - {"weight"}
        if (
            is_weight
            and values.words.keys() - {"0", "1", ""}
            and not (clues.options.count_column and clues.options.source_column)
        ):
            raise InputError(
                f"{quoted(column)} may change how much each row stands for; "
                "give each device its own rows, and leave that column out"
            )
        starts, is_free = (
            values.numbers(reading.mark),
            clues.options.start_column is None and reading.times == "cumulative",
        )
        is_above_0 = np.nanmax(starts) > 0 if reading.source else mentions_time(column.name) and starts[0] > 0
        if words & {"start", "entry", "begin", "initial", "tstart"} and is_above_0 and is_free:
            clues.doubt(f"{quoted(column)} may change where the times count from")
            yield replace(reading, start_column=column)
    yield reading


def used_meter(clues: Clues, reading: Reading) -> Iterator[Reading]:
    """One machine's running total may not have begun at 0."""
    if reading.times == "cumulative" and not (reading.source or reading.start or reading.start_column):
        times, name = clues.times(reading), reading.time[0].name
        steps = np.abs(Steps.of(times, clues.tracks(reading)).sizes)
        # Failures may well begin late, so it takes a meter's header, or a first row with no failure.
        is_log = len(steps) > 2 and _clean_rows(clues, reading)[0][np.nanargmin(times)]
        if len(steps) and (is_log or headers.is_a_meter(name)):
            lowest = np.full(clues.tracks(reading).max() + 1, np.nan)
            np.fmin.at(lowest, clues.tracks(reading), times)
            if headers.is_used_meter(name, first := np.nanmax(lowest), steps.max()):
                clues.doubt(f"{quoted(*reading.time)} begins at {first:,.10g}, which may be from before the test")
                yield from (replace(reading, start=start) for start in ("first", "0"))
                return
    yield reading


def in_service(clues: Clues, reading: Reading) -> Iterator[Reading]:
    """Beside the date of a failure, other dates may say when each device or each run was watched."""
    options, survey, time = clues.options, clues.survey, reading.time[0]
    others = [column for column in clues.with_role(Role.DATE) if column != time]
    if reading.times != "dates" or not others or options.start_column is not None or options.exposure:
        yield reading
        return
    bounds = {headers.bound_of_service(column.name): column for column in reversed(others)}
    may_add_devices = options.source_column is None and len(survey) <= limits.SOURCES
    if "start" in bounds and not survey[time].filled.all():  # those with no date have not failed
        named = next((c for c in clues.spare(reading) if names_units(c.name)), EACH_ROW)
        source = reading.source or (named if may_add_devices and not reading.component else None)
        end = reading.end_column or (bounds.get("end") if options.end_column is None else None)
        yield replace(reading, source=source, start_column=bounds["start"], end_column=end)
        return
    if may_add_devices and (reading.counts or (reading.states and clues.holds_results(reading.states))):
        start, end = sorted((time, others[0]), key=lambda column: np.nansum(clues.moments(column)))
        lengths = clues.moments(end) - clues.moments(start)
        if (lengths >= 0).all() and 0 < lengths.sum() < 0.7 * (clues.moments(end).max() - clues.moments(start).min()):
            clues.doubt(f"the test may have run only between {quoted(start, end)}")
            yield replace(reading, time=(end,), parts=(None,), source=EACH_ROW, start_column=start, end_column=end)
    yield reading
