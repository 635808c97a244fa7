"""The one place that decides, from the values, which rows are failures and whose times they are."""

import math
import re
from collections import defaultdict
from itertools import islice, pairwise
from typing import Any, NamedTuple

from monitor.core import limits
from monitor.core.errors import InputError
from monitor.readers.context import Output
from monitor.readers.tables import cells, outcomes, questions
from monitor.readers.tables.columns import Columns, Times, quoted
from monitor.readers.tables.headers import Role, mentions_time, names_units
from monitor.readers.tables.outcomes import NO, YES, RowOutcome, word_in
from monitor.readers.tables.table import Column

_STUDIED_ROWS = 100_000
_FEW = 6


class Seen(NamedTuple):
    t: float
    component: str
    cells: list[Any]


def settle(columns: Columns, time: Column, others: list[Column], output: Output) -> None:
    """Sets the outcome and the sources of `columns`, or asks."""
    _find_shape(columns, time, others, output)
    questions.weighted_rows(columns, time)


def _find_shape(columns: Columns, time: Column, others: list[Column], output: Output) -> None:
    _join_censoring_times(columns, time)
    spare = [c for c in columns.spare(time, *others) if c.role in (None, Role.NUMBER, Role.NOTE, Role.KIND, Role.ID)]
    if columns.mode:
        spare.append(columns.mode)
    system = _numbered_systems(columns)
    if not (spare or system or columns.source or columns.outcome) or not (rows := _seen(columns, time, system)):
        return
    units = [c for c in (system, *spare) if c and c != columns.mode]
    units = [columns.source] if columns.source else sorted(units, key=lambda c: not names_units(c.name))
    counted = columns.options.count_column or columns.table.with_role(Role.COUNT, Role.TOTAL, Role.INDICATOR)
    keys = [row.cells[columns.id.position] for row in rows] if columns.id else []
    is_tracker = time.role is Role.DATE and bool(keys) and len(set(keys)) == len(keys)
    if not (counted or columns.outcome or is_tracker):
        _find_outcome(columns, time, rows, spare, units)
    if columns.outcome:
        units = [c for c in units if c.position != columns.outcome.column.position]
    times = columns.options.times
    if others or is_tracker or time.role is Role.PERIOD or times == "gaps" or (time.role is Role.GAP and not times):
        return
    if found := _find_units(columns, time, rows, units):
        _take(found, columns, time, rows, output)


def _join_censoring_times(columns: Columns, time: Column) -> None:
    """A life table may keep the ages of its survivors in a column of their own."""
    for other in columns.spare(time):
        at, beside = time.position, other.position
        rows = [row for row in columns.sample if len(row) > max(at, beside)]
        if not outcomes.is_about_censoring(other.name) or not columns.values(other):
            continue
        if any(row[at] != "" and row[beside] != "" for row in rows):
            continue
        if mentions_time(other.name) and (unit := other.unit) and unit != time.unit:
            raise InputError(f"{quoted(time, other)} are in different units; put them in one")
        columns.table.fill(time, other)
        columns.outcome = columns.outcome or RowOutcome(other, frozenset([""]))


def _numbered_systems(columns: Columns) -> Column | None:
    """Systems 1, 2 and 3 are copies of one design, where `api` and `db` are components."""
    column, options = columns.component, columns.options
    if not column or options.component_column or options.source_column or column.name.lower() != "system":
        return None
    names = set(map(cells.text_of, columns.values(column)))
    numbered = all(name[-1].isdigit() for name in names) and len({re.sub(r"\d", "", name) for name in names}) == 1
    return column if numbered and options.component not in names else None


def _seen(columns: Columns, time: Column, system: Column | None) -> list[Seen]:
    """A cell that cannot be read is left to the reading, which names its place."""
    rows, mark = [], "," if any(cells.decimal_mark(value) == "," for value in columns.values(time)) else "."
    order = next(filter({"dmy", "mdy"}.__contains__, map(cells.date_order, columns.values(time))), columns.order)
    for _, row in islice(columns.table.rows([time], columns.options), _STUDIED_ROWS):
        try:
            if columns.keeps(row):
                cell, name = row[time.position], None if system else columns.text(row, columns.component)
                dated = time.role is Role.DATE
                t = cells.unix_time(cells.moment(cell, order)) if dated else cells.quantity(cell, mark)[0]
                rows.append(Seen(t, name or "", row))
        except InputError:
            continue
    return rows


def _by(column: Column | None, rows: list[Seen]) -> list[list[Seen]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row.component, row.cells[column.position] if column else ""].append(row)
    return list(groups.values())


def _steps(groups: list[list[Seen]]) -> tuple[int, int, int]:
    """How often the times rise, fall and stay."""
    steps = [(b.t > a.t) - (b.t < a.t) for group in groups for a, b in pairwise(group)]
    return steps.count(1), steps.count(-1), steps.count(0)


def _closes(groups: list[list[Seen]], column: Column, words: set[str]) -> bool:
    """Whether each of several units has one row with these words, and it is at its highest time."""
    for group in groups:
        marked = [row.t for row in group if word_in(row.cells[column.position]) in words]
        if marked != [max(row.t for row in group)]:
            return False
    return len(groups) > 1 and any(len(group) > 1 for group in groups)


def _find_outcome(columns: Columns, time: Column, rows: list[Seen], spare: list[Column], units: list[Column]) -> None:
    fleets = [groups for unit in units[:8] if 1 < len(groups := _by(unit, rows)) < len(rows)]
    repeats_ids = bool(columns.id) and len(_by(columns.id, rows)) < len(rows)
    found, unsure = [], []
    for column in spare:
        said = [word_in(row.cells[column.position]) for row in rows]
        words, on_state = set(said), outcomes.is_about_state(column.name)
        if column.role is Role.ID or names_units(column.name):
            continue
        closers = [w for w in words if len(words) <= _FEW and any(_closes(g, column, {w}) for g in fleets)]
        verdicts = {word: outcomes.says_failed(word) for word in words}
        if binary := words <= YES | NO and (len(words) > 1 or words <= NO):
            yes = outcomes.yes_means_failed(column.name, words)
            if yes is None and set(closers) & NO and not outcomes.is_about_censoring(column.name):
                yes = True
            # Rows that all share the highest time are survivors, whatever the header suggests.
            ones = [row.t for row, word in zip(rows, said, strict=True) if word in YES]
            survive = len(ones) > 1 and min(ones) == max(row.t for row in rows)
            if yes is not None and not (on_state and (survive or set(closers) & YES or words <= NO)):
                verdicts = {word: (word in YES) == yes for word in words}
        failures = frozenset(word for word in words if verdicts[word])
        letters = all(len(word) == 1 for word in words) and not binary
        if None not in verdicts.values() and (failures or ((binary or time.role is not Role.DATE) and on_state)):
            if failures != words and (not letters or len(words) == 2):
                found.append(RowOutcome(column, failures, frozenset(words) - failures))
            continue
        if any(condition[0].position == column.position for condition in columns.conditions):
            continue  # the user has said which of its rows count
        is_prose = column.role is Role.NOTE or (len(words) > _FEW and not on_state)
        hinted = any(map(outcomes.hints_at_no_failure, words - outcomes.THE_END))
        if is_prose and any(map(outcomes.is_routine, words)):
            unsure.append((column, sorted(words, key=lambda word: (outcomes.is_routine(word), word))))
        if is_prose or (len(words) == 1 and not hinted and not (binary and verdicts[said[0]] is False)):
            continue
        in_pairs = len(words) == 2 and len(said) >= 6 and all(a != b for a, b in pairwise(said))
        regular = time.role is Role.DATE and _is_regular(rows) and len(words) * 2 <= len(rows)
        stated = on_state and len(words) <= _FEW and not words & outcomes.THE_END
        stated = stated and (repeats_ids or not words <= outcomes.WORKFLOW)
        flags = binary and (time.role is Role.TIME or words == {"0", "1"} or outcomes.names_a_state(column.name))
        if hinted or flags or (column != columns.mode and (stated or closers or in_pairs or regular)):
            unsure.append((column, sorted(words, key=lambda w: (not verdicts[w], w not in YES, said.count(w), w))))
    marks = {tuple(o.failed(word_in(row.cells[o.column.position])) for row in rows) for o in found}
    if len(marks) == 1:
        columns.outcome = found[0]
    elif found:
        raise questions.which_rows(found[0].column, [*found[0].failures, *(found[0].others or ())])
    elif unsure:
        raise questions.which_rows(*unsure[0])


def _is_regular(rows: list[Seen]) -> bool:
    """Failures do not keep a timetable."""
    times = sorted({row.t for row in rows})
    return len(times) > 4 and len({round(b - a) for a, b in pairwise(times)}) == 1


class Units(NamedTuple):
    """What the values say of whose times they are."""

    column: Column | None  # None: each row is a unit
    sure: bool
    times: Times


def _find_units(columns: Columns, time: Column, rows: list[Seen], candidates: list[Column]) -> Units | None:
    options, outcome = columns.options, columns.outcome
    marker = outcome.column if outcome else columns.count_column()
    said = [word_in(row.cells[marker.position]) for row in rows] if marker else []
    clean = {word for word in set(said) if (outcome.failed(word) is False if outcome else word == "0")}
    ends = clean - outcomes.PASSES - outcomes.STARTS
    survivors = sum(word in ends for word in said)
    rises, falls, _ = _steps(_by(None, rows))
    one_clock, could_be_gaps = not (rises and falls), time.role is Role.TIME and not options.times
    repeating: Column | None = None
    for column in candidates:
        groups, named = _by(column, rows), names_units(column.name) or column == columns.source
        if len(groups) == len({row.component for row in rows}) or any(row.cells[column.position] == "" for row in rows):
            continue
        if marker and _closes(groups, marker, ends) and (named or time.role is not Role.DATE):
            return Units(column, time.role is not Role.DATE and bool(named or outcome), Times.AGES)
        if time.role is Role.DATE:
            if named and clean and len({row.t for row in rows}) < len(rows) > len(groups):  # a row a day for each
                return Units(column, False, Times.AGES)
            continue
        if len(groups) == len(rows):  # a life table, or a total for each unit
            is_key = column.role is Role.ID
            adds_up_anyway = could_be_gaps and not one_clock and (not survivors or len(rows) > limits.SOURCES)
            if not named or adds_up_anyway or (is_key and not (survivors and outcome) and (one_clock or not marker)):
                continue
            if re.search("meter|reading", time.name, re.IGNORECASE) or (columns.first(Role.DATE) and not survivors):
                return Units(column, False, Times.METERS)
            vouched = not is_key and bool(marker) and (could_be_gaps or survivors > 1)
            return Units(column, vouched or not one_clock, Times.LIVES)
        up, down, level = _steps(groups)
        # The chance that times in no order would run one way within every unit.
        chance = math.exp(-sum(math.lgamma(len({row.t for row in group}) + 1) for group in groups))
        ordered = min(up, down) * 8 <= max(up, down) and up + down >= max(level, 1)
        if ordered and not down and not one_clock and named:
            return Units(column, chance < 1e-3 or not could_be_gaps, Times.METERS)
        if (ordered and (named or (not one_clock and chance < 0.02))) or (named and not could_be_gaps):
            return Units(column, False, Times.METERS)
        if named or not cells.is_value(rows[0].cells[column.position]):
            repeating = repeating or column
    # Several rows that end a watch cannot all be on one clock.
    if not outcome or not survivors or (survivors == 1 and one_clock) or options.times or columns.source:
        return None
    if columns.table.with_role(Role.DATE, Role.PERIOD):
        return None
    if repeating:
        return Units(repeating, False, Times.AGES)
    return Units(None, not one_clock, Times.LIVES) if len(rows) <= limits.SOURCES else None


def _take(units: Units, columns: Columns, time: Column, rows: list[Seen], output: Output) -> None:
    options = columns.options
    if columns.source:
        columns.times = units.times if units.sure or units.times is Times.LIVES else None
    elif options.source_column is None:
        names = {row.component or options.component or columns.table.name for row in rows}
        # Rows that were stored with no source would count again under one.
        if not units.sure or any(output.context.target_of(name).stored_sources() is None for name in names):
            raise questions.whose_times(units.column, time, time.role is Role.TIME and not options.times)
        columns.take_source(units.column or columns.table.numbering())
        columns.times = units.times
