"""Which rows are failures, or which column counts them."""

from collections.abc import Iterator, Set
from dataclasses import replace

import numpy as np

from monitor.core.errors import InputError
from monitor.readers.tables import outcomes
from monitor.readers.tables.clues import Clues
from monitor.readers.tables.headers import Role, describes_failure, may_count_failures, mentions_time, names_units
from monitor.readers.tables.outcomes import NO, YES, word_in
from monitor.readers.tables.reading import Reading, quoted
from monitor.readers.tables.survey import Keys, Mask, Numbers, Steps
from monitor.readers.tables.table import Column

FEW = 6  # different words in a column of states
Words = frozenset[str]


def closes(keys: Keys, times: Numbers, marked: Mask) -> bool:
    """Whether each of several devices has one marked row, and that is at its highest time."""
    if not 1 < keys.max() + 1 < len(keys) or (np.bincount(keys, marked) != 1).any():
        return False
    np.fmax.at(highest := np.full(keys.max() + 1, -np.inf), keys, times)
    return bool((times[marked] == highest[keys[marked]]).all())


def rows(clues: Clues, reading: Reading) -> Iterator[Reading]:
    reading = replace(reading, indicator=clues.first(Role.INDICATOR) if reading.times != "dates" else None)
    if asked := clues.options.count_column:
        yield _as_asked(clues, reading, asked)
        return
    is_tracker = clues.is_tracker(reading)
    counts, totals = ([] if is_tracker else clues.with_role(role) for role in (Role.COUNT, Role.TOTAL))
    if len(counts) > 1 or len(totals) > 1:
        clues.doubt(f"{quoted(*(counts if len(counts) > 1 else totals)[:3])} each look like failure counts")
    if len(counts) > 1:
        yield replace(reading, counts=tuple(counts))
    for column in counts:
        if len(counts) == 1 and _has_blanks_for_0(clues, column):
            clues.doubt(f"an empty cell under {quoted(column)} may mean no failure")
            yield replace(reading, counts=(column,), blanks_are_0=True)
        yield replace(reading, counts=(column,))
    yield from (replace(reading, counts=(column,), counts_are="totals") for column in totals if not counts)
    if not (counts or totals):
        yield from (replace(reading, counts=(column,)) for column in clues.misspelt("count", "failures"))
        yield from [reading] if reading.indicator else _by_states(clues, _with_survivors(clues, reading), is_tracker)


def _has_blanks_for_0(clues: Clues, column: Column) -> bool:
    words = clues.survey[column].words
    return "" in words and "0" not in words and clues.survey[column].are_numbers


def _as_asked(clues: Clues, reading: Reading, asked: str) -> Reading:
    option, is_header = "--count-column", any(column.name.casefold() == asked.casefold() for column in clues.columns)
    if asked == "none":
        return _with_survivors(clues, reading)
    if "=" in asked and not is_header:
        name, _, listed = asked.partition("=")
        there = clues.survey[column := clues.named(name.removesuffix("!"), option)].words
        # A state may have a comma in it.
        failed = {word for word in there if "," in word and f",{word}," in f",{listed.casefold()},"}
        failed |= set(map(word_in, listed.split(","))) - {word_in(part) for word in failed for part in word.split(",")}
        if name.endswith("!"):  # these are the states that did not fail
            return replace(reading, states=column, failed=frozenset(there.keys() - failed), fine=frozenset(failed))
        if (missing := failed - there.keys() - {""}) and not clues.options.reading:  # a slip could leave no failure
            raise InputError(f"no row has {min(missing)!r} under {quoted(column)}", option)
        return replace(
            reading, states=column, failed=frozenset(failed if clues.options.reading else failed & there.keys())
        )
    how, _, name = asked.partition(":") if asked.startswith(("total:", "new:")) and not is_header else ("", "", asked)
    columns = clues.several(name, option, "+")
    if clues.holds_results(columns[0]):
        return replace(reading, states=columns[0], failed=outcomes.FAILED.intersection(clues.survey[columns[0]].words))
    is_total = how == "total" or (not how and columns[0].role is Role.TOTAL)
    blanks_are_0 = how == "new" and all(_has_blanks_for_0(clues, column) for column in columns)
    return replace(reading, counts=columns, counts_are="totals" if is_total else "counts", blanks_are_0=blanks_are_0)


def _with_survivors(clues: Clues, reading: Reading) -> Reading:
    """A life table may keep the ages of its survivors in a column of their own."""
    failed = clues.survey[reading.time[0]].filled
    for other in () if clues.options.end_column or reading.times == "dates" else clues.spare(reading):
        if outcomes.is_about_censoring(other.name) and not (clues.survey[other].filled & failed).any():
            return replace(reading, end_column=other if mentions_time(other.name) else other._replace(unit=None))
    return reading


def _by_states(clues: Clues, reading: Reading, is_tracker: bool) -> Iterator[Reading]:
    """A column of plain states settles it. One that only may hold states gives a draft for each way of taking it."""
    survey, filtered = clues.survey, {condition[0] for condition in clues.survey.filter.conditions}
    spare = [
        c for c in clues.spare(reading) if c.role in (None, Role.NUMBER, Role.NOTE, Role.KIND) or c == reading.mode
    ]
    sure, unsure = {}, list[tuple[Column, list[Words]]]()
    spare = [c for c in spare if not (names_units(c.name) or outcomes.is_about_follow_up(c.name) or c == reading.id)]
    for column in () if reading.end_column else spare:
        failed, is_plain = _failing_words(clues, reading, column, is_tracker)
        if is_plain:
            sure[survey[column].has(failed[0]).tobytes()] = column, failed
        elif failed and column.position not in filtered:  # or else the user has said which of its rows count
            unsure.append((column, failed))
    for column, ways in sure.values() or unsure:
        if len(sure) != 1:
            shown = ", ".join(repr(word[:30]) for word in list(survey[column].words)[:FEW])
            clues.doubt(f"{quoted(column)} may say which rows are failures (it holds {shown})")
        yield from (replace(reading, states=column, failed=failed) for failed in ways)
    if not sure:
        yield from _by_description(clues, reading, [c for c in spare if c.position not in filtered])
    if len(sure) != 1:
        yield reading


def _by_description(clues: Clues, reading: Reading, spare: list[Column]) -> Iterator[Reading]:
    """In a log of days or of devices, a row that says nothing of what failed may have had no failure."""
    is_log = reading.times != "dates" and reading.time[0].role is Role.TIME
    for column in (c for c in spare if describes_failure(c.name) and not clues.survey[c].are_numbers):
        words = clues.survey[column].words.keys()
        fine = frozenset(words & outcomes.NOTHING)
        if fine and fine != words and (is_log or "none" in fine) and not reading.end_column:
            clues.doubt(f"a row with nothing under {quoted(column)} may not be a failure")
            yield replace(reading, states=column, failed=frozenset(words - fine), fine=fine)


def _failing_words(clues: Clues, reading: Reading, column: Column, is_tracker: bool) -> tuple[list[Words], bool]:
    """The sets of a column's words that may mean a failure, and whether the first plainly does."""
    survey, values, name = clues.survey, clues.survey[column], column.name
    words, on_state, is_dated = set(values.words), outcomes.is_about_state(name), reading.times == "dates"
    if len(words) > 50:
        routine = set(filter(outcomes.is_routine, words))
        return [frozenset(words - routine)] if routine and not is_tracker else [], False
    if outcomes.are_results(name, words):
        return [outcomes.FAILED & words], True
    if (planned := outcomes.planned_work(name, words)) and planned != words:
        return _ways(words - planned, words, ruled_out=planned), False
    if words - NO and words & NO and words <= YES | NO and outcomes.planned_work("type", {name.lower()}):
        return [NO & words], False
    if is_tracker or (on_state and is_dated and outcomes.is_workflow(words) and not reading.id):
        return [], False
    times, devices = clues.times(reading), [reading.source] if reading.source else clues.spare(reading)[:12]
    devices = [each for each in devices if each != reading.mode]
    fleets = (
        [survey.keys(reading.component, each) for each in devices if each != column] + [survey.keys(reading.component)]
        if len(words) <= FEW
        else []
    )
    closers = {word for word in words if any(closes(keys, times, values.has({word})) for keys in fleets)}
    says = {word: outcomes.says_failed(word) for word in words}
    if binary := words <= YES | NO and (len(words) > 1 or words <= NO):
        yes = outcomes.yes_means_failed(name, words)
        yes = True if yes is None and closers & NO and not outcomes.is_about_censoring(name) else yes
        # Rows that all share the highest time are survivors, whatever the header suggests.
        survive = (ones := times[values.has(YES)]).size > 1 and ones.min() == np.nanmax(times)
        if yes is not None and not (on_state and (survive or closers & YES or words <= NO)):
            says = {word: (word in YES) == yes for word in words}
    failed = frozenset(word for word in words if says[word])
    if None not in says.values() and (failed or ((binary or not is_dated) and on_state)):
        is_grade = all(len(word) == 1 for word in words) and not binary and len(words) != 2
        return ([], False) if failed == words or is_grade else ([failed], True)
    fine = {
        word for word in words - outcomes.THE_END if outcomes.hints_at_no_failure(word) or outcomes.is_routine(word)
    }
    if column.role is Role.NOTE or (len(words) > FEW and not on_state):
        return [frozenset(words - fine - outcomes.THE_END)] if any(map(outcomes.is_routine, words)) else [], False
    in_pairs = len(words) == 2 and len(survey) >= 6 and bool((np.diff(values.keys) != 0).all())
    stated = on_state and len(words) <= FEW and not words & outcomes.THE_END
    stated = stated and not (
        outcomes.is_workflow(words) and not (reading.id and survey.keys(reading.id).max() + 1 < len(survey))
    )
    by_timetable = is_dated and len(words) * 2 <= len(survey) and is_regular(times, 4) and not values.are_numbers
    flags = binary and (
        reading.time[0].role is Role.TIME or words == {"0", "1"} or outcomes.names_a_state(name) or is_dated
    )
    suspect = len(words) > 1 and (flags or (column != reading.mode and (stated or closers or in_pairs or by_timetable)))
    if not (fine or suspect or (binary and says[min(words)] is False)):
        return [], False
    return _ways((YES & words if binary else words - fine - outcomes.THE_END), words, failed), False


def _ways(
    likeliest: Set[str], words: Set[str], known: Words = frozenset(), ruled_out: Set[str] = frozenset()
) -> list[Words]:
    """A word that plainly means no failure is never offered as the failure, since that choice would lose them all."""
    singly = [
        frozenset([word])
        for word in sorted(words - ruled_out)
        if len(words) <= FEW and not outcomes.is_plainly_fine(word)
    ]
    return [each for each in dict.fromkeys([frozenset(likeliest), *filter(None, [known]), *singly]) if each != words]


def is_regular(times: Numbers, least: int) -> bool:
    """Failures keep no timetable. Months differ a little in length."""
    steps = np.diff(np.unique(times[~np.isnan(times)]))
    return len(steps) >= least and bool(steps.max() <= 1.12 * steps.min())


def counts(clues: Clues, reading: Reading) -> Iterator[Reading]:
    """With the clocks known, whether the counts are what they seemed, and whether a table with none has some."""
    survey, asked = clues.survey, clues.options.count_column
    if reading.states and not reading.failed and reading.fine is None:
        # Spelt out as "none of these failed", it would hide the first failure in next week's file.
        reading = replace(reading, fine=frozenset(survey[reading.states].words))
    if not reading.counts:
        yield from () if asked or reading.states or reading.indicator else _unnamed_counts(clues, reading)
        yield reading
        return
    column, tracks, times = reading.counts[0], clues.tracks(reading), clues.times(reading)
    way = -1 if reading.backwards or (not asked and clues.direction(reading)[0] < 0) else 1
    values = survey[column].numbers(".")
    steps = Steps.of(values[::way], tracks[::way])
    by_ones = bool((steps.sizes == 1).all() and (np.delete(values[::way], steps.rows) == 1).all())
    if reading.counts_are == "totals":
        # Musa's chart counts the failures up beside the time of each.
        is_chart = by_ones and reading.times != "dates" and len(np.unique(Steps.of(times, tracks).sizes.round(9))) > 1
        yield (
            replace(reading, counts=(), counts_are="counts")
            if is_chart and not reading.is_a_period_a_row and reading.times != "periods"
            else reading
        )
        return
    total = None if asked else clues.first(Role.TOTAL)
    if total:
        if (off := np.flatnonzero(survey[total].numbers(".") != _running(values, tracks, way))).size:
            clues.doubt(f"{survey.at(off[0])}: {quoted(column, total)} disagree")
            yield replace(reading, counts=(total,), counts_are="totals", backwards=way < 0 and reading.times != "dates")
    elif not asked and ((by_ones and len(steps.sizes) > 1) or ((steps.sizes > 0).sum() > 4 and steps.sizes.min() >= 0)):
        clues.doubt(f"{quoted(column)} never falls, so it could be a running total")
        yield replace(reading, counts_are="totals", backwards=way < 0 and reading.times != "dates")
    may_be_flags = not asked.startswith("new:") if asked else "failures" not in column.name.lower() and not total
    if (
        may_be_flags
        and reading.source
        and reading.times == "cumulative"
        and not reading.indicator
        and len(reading.counts) == 1
    ):
        # A 0 before a failure, or a 2, shows that the rows are intervals.
        np.fmin.at(first_clean := np.full(tracks.max() + 1, np.inf), tracks[values == 0], times[values == 0])
        if (values <= 1).all() and (times[values == 1] <= first_clean[tracks[values == 1]]).all():
            reading = replace(reading, counts_are="flags")
    yield reading


def _running(values: Numbers, tracks: Keys, way: int) -> Numbers:
    """Each row's sum so far, within its track."""
    rows = np.arange(len(values))[::way]
    rows = rows[np.argsort(tracks[rows], kind="stable")]
    sums, firsts = np.nancumsum(values[rows]), np.searchsorted(tracks[rows], tracks[rows])
    (running := np.empty(len(values)))[rows] = sums - (sums - np.nan_to_num(values[rows]))[firsts]
    return running


def _unnamed_counts(clues: Clues, reading: Reading) -> Iterator[Reading]:
    """Each row is about to count as one failure, though the rows may be intervals."""
    is_vague = reading.time[0].role is Role.TIME and not clues.first(Role.NUMBER)
    is_dated_log = reading.times == "dates" and clues.may_be_periods()
    is_regular_log = not reading.id and (is_dated_log or is_regular(clues.times(reading), 2))
    is_vague = is_vague or (reading.times == "gaps" and reading.time[0].role is Role.CUMULATIVE)
    are_intervals = is_vague or is_regular_log or reading.times == "periods" or reading.is_a_period_a_row
    found = []
    for column in clues.unknown_numbers(reading) + (clues.with_role(Role.NUMBER) if reading.source else []):
        values = clues.survey[column].numbers(".")
        is_serial = len(values) > 1 and (
            clues.counts_up(column) or (values.min() > 100 and (np.diff(values) > 0).all())
        )
        is_length = mentions_time(column.name) and "per" not in column.name.lower()
        may_count = set(clues.survey[column].words) == {"0", "1"} or (are_intervals and column.role is None)
        if may_count and (values % 1 == 0).all() and not (is_serial or is_length or names_units(column.name)):
            found.append(column)
    if found := [column for column in found if may_count_failures(column.name)] or found:
        clues.doubt(f"{quoted(*found[:3])} may count failures")
    if len(found) > 1 and reading.time[0].role is Role.TIME and reading.time[0] in clues.columns:
        yield replace(reading, counts=tuple(found))
    yield from (replace(reading, counts=(column,)) for column in found)
