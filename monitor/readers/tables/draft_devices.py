"""Whose times they are: one clock's, or each device's own; and where each device's watch begins."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from monitor.core import limits
from monitor.core.errors import InputError
from monitor.readers.tables import cells, outcomes
from monitor.readers.tables.clues import GUESSED, Clues
from monitor.readers.tables.draft_failures import closes
from monitor.readers.tables.headers import Role, is_about_something_else, mentions_time, names_units, words_of
from monitor.readers.tables.reading import EACH_ROW, Reading, quoted
from monitor.readers.tables.survey import Mask, Steps
from monitor.readers.tables.table import Column

# The sources that a component's run has; None if it has exposure or failures, and no source.
StoredSourcesOf = Callable[[str], set[str] | None]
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


def by_values(clues: Clues, reading: Reading, stored: StoredSourcesOf) -> Iterator[Reading]:
    options, survey, role = clues.options, clues.survey, reading.time[0].role
    is_tracker = reading.times == "dates" and reading.id and survey.keys(reading.id).max() + 1 == len(survey)
    has_two_times = len(clues.with_role(Role.CUMULATIVE, Role.GAP)) > 1 and not options.time_column
    if (
        options.source_column in ("", "none")
        or is_tracker
        or has_two_times
        or reading.times in ("gaps", "periods")
        or (role is Role.GAP and not reading.times)
    ):
        yield reading
        return
    # Systems 1, 2 and 3 are copies of one design, where `api` and `db` are components.
    system = (
        reading.component
        if reading.component
        and not (options.component_column or reading.source)
        and reading.component.name.lower() == "system"
        else None
    )
    names = survey[system].words.keys() if system else set[str]()
    is_numbered = all(name[-1:].isdigit() for name in names) and len({re.sub(r"\d", "", name) for name in names}) == 1
    system = system if is_numbered and (options.component or "").casefold() not in names else None
    spare = [
        c
        for c in clues.spare(reading)
        if c.role in (None, Role.NUMBER, Role.NOTE, Role.KIND, Role.ID) and c != reading.mode
    ]
    candidates = (
        [reading.source]
        if reading.source
        else sorted(filter(None, [system, *spare]), key=lambda c: not names_units(c.name))
    )
    whole = replace(reading, component=None) if system else reading
    if not (found := _find(clues, whole, candidates)):
        yield reading
        return
    fleet = replace(
        whole if found.column == system else reading,
        source=found.column,
        id=None if reading.id == found.column else reading.id,
    )
    if (
        reading.times != "dates"
        and reading.counts_are != "totals"
        and (found.is_sure or not reading.source or not found.are_meters)
    ):
        fleet = replace(fleet, times="cumulative")
    if found.are_meters and not (options.source_column or options.start or reading.times == "dates"):
        fleet = replace(fleet, start="unknown")
    # Rows that were stored with no source would count again under one.
    if not reading.source and not (found.is_sure and None not in _stored(clues, fleet, stored)):
        what = "its rows could be devices" if found.column == EACH_ROW else f"{quoted(found.column)} could name devices"
        clues.doubt(f"{what}, each with its own {quoted(*reading.time)}")
        yield fleet
        if reading.id and not options.id_column and survey.keys(reading.id).max() + 1 < len(survey):
            reading = replace(reading, id=None)  # what repeats is no failure's own id
        yield from (
            replace(reading, times=each)
            for each in ([reading.times] if reading.times else ["cumulative", "gaps"][: 1 + (role is Role.TIME)])
        )
    else:
        yield fleet


def _clean_rows(clues: Clues, reading: Reading) -> tuple[Mask, Mask]:
    """The rows with no failure, and those of them that may end a watch."""
    survey = clues.survey
    if reading.states:
        clean = survey[reading.states].words.keys() - reading.failed
        return survey[reading.states].has(clean), survey[reading.states].has(clean - outcomes.PASSES - outcomes.STARTS)
    clean_rows = survey[reading.counts[0]].has({"0"}) if reading.counts else ~survey[reading.time[0]].filled
    return clean_rows, clean_rows


def _find(clues: Clues, reading: Reading, candidates: list[Column]) -> Devices | None:
    survey, options, times, is_dated = clues.survey, clues.options, clues.times(reading), reading.times == "dates"
    has_outcome, (clean, ends) = bool(reading.states or reading.end_column), _clean_rows(clues, reading)
    is_marked, survivors, whole = has_outcome or bool(reading.counts), int(ends.sum()), survey.keys(reading.component)
    rises, falls, _ = Steps.of(times, whole).tally()
    one_clock, may_be_gaps, repeating = (
        not (rises and falls),
        reading.time[0].role is Role.TIME and not options.times,
        None,
    )
    for column in candidates:
        keys, named = survey.keys(reading.component, column), names_units(column.name) or column == reading.source
        if keys.max() == whole.max() or (column != EACH_ROW and not survey[column].filled.all()):
            continue
        if is_marked and closes(keys, times, ends) and (named or not is_dated):
            return Devices(column, not is_dated and (named or has_outcome))
        if is_dated:
            if named and clean.any() and len(np.unique(times)) < len(survey) > keys.max() + 1:  # a row a day for each
                return Devices(column, False)
        elif keys.max() + 1 == len(survey):  # a life table, or a total for each device
            is_key = column.role is Role.ID
            adds_up_anyway = may_be_gaps and not one_clock and (not survivors or len(survey) > limits.SOURCES)
            if (
                not named
                or (adds_up_anyway and not reading.source)
                or (is_key and not (survivors and has_outcome) and (one_clock or not is_marked))
            ):
                continue
            if re.search("meter|reading", reading.time[0].name, re.IGNORECASE) or (
                clues.first(Role.DATE) and not survivors
            ):
                return Devices(column, False, are_meters=True)
            return Devices(column, not one_clock or (not is_key and is_marked and (may_be_gaps or survivors > 1)))
        else:
            up, down, level = Steps.of(times, keys).tally()
            # The chance that times in no order would run one way within every device.
            distinct = np.bincount(keys, minlength=1) - np.bincount(
                keys[(steps := Steps.of(times, keys)).rows[steps.sizes == 0]], minlength=keys.max() + 1
            )
            chance, ordered = (
                math.exp(-sum(math.lgamma(n + 1) for n in distinct)),
                min(up, down) * 8 <= max(up, down) and up + down >= max(level, 1),
            )
            if (ordered and (named or (not one_clock and chance < 0.02))) or (named and not may_be_gaps):
                return Devices(
                    column,
                    named and ordered and not (down or one_clock) and (chance < 1e-3 or not may_be_gaps),
                    are_meters=True,
                )
            repeating = repeating or (column if named or not survey[column].are_numbers else None)
    # Several rows that end a watch cannot all be on one clock.
    if (
        not has_outcome
        or not survivors
        or (survivors == 1 and one_clock)
        or options.times
        or reading.source
        or clues.with_role(Role.DATE, Role.PERIOD)
    ):
        return None
    return (
        Devices(repeating, False)
        if repeating
        else Devices(EACH_ROW, not one_clock)
        if len(survey) <= limits.SOURCES
        else None
    )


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
    is_meter = (
        reading.source
        and reading.times in ("", "cumulative")
        and re.search("meter|reading", reading.time[0].name, re.IGNORECASE)
    )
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
