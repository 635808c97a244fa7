"""Rows that only add up others. They are known by their arithmetic, and by a label that is unlike the others'."""

import re
from typing import Any, NamedTuple

import numpy as np

from monitor.readers.tables import cells, months
from monitor.readers.tables.clues import Clues
from monitor.readers.tables.headers import Role
from monitor.readers.tables.reading import Reading
from monitor.readers.tables.survey import Mask, Numbers
from monitor.readers.tables.table import Column, is_total

_MOST_TRIED = 2000
_SHAPES = ("", "total")  # that no row of data is expected to have


class Summaries(NamedTuple):
    sure: list[int]  # the rows' indices
    is_last_in_doubt: bool  # it is the sum of the rest, though it looks like one of them


def _shape(cell: Any) -> str:
    """
    >>> [_shape(cell) for cell in ("2026-01", "Q1", "12,5", "3 May 2026", "Total for May", "")]
    ['9-9', 'a9', '9', 'date 9', 'total', '']
    """
    if is_total(cell):
        return "total"
    if cell != "" and months.is_date(cell):
        return "date 9"
    if cell != "" and cells.is_value(cell):
        return "9"
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cells.text_of(cell)))


def _odd(clues: Clues, column: Column) -> Mask:
    if column.role is Role.DATE:
        return np.isnan(clues.moments(column))
    shapes, which = clues.survey[column].classes(_shape, "9")
    usual = int(np.bincount(which).argmax())
    is_prose = "9" not in shapes[usual]  # whose shapes differ anyway
    return np.isin(which, [i for i, shape in enumerate(shapes) if i != usual and (shape in _SHAPES or not is_prose)])


def _unlike_data(clues: Clues, summed: list[Column], is_telling: bool) -> Mask:
    """Rows with no proper date or number. Where rows have none, only a label can say, and small sums come by chance."""
    survey, label = clues.survey, clues.columns[0]
    keys = clues.with_role(Role.NUMBER, Role.PERIOD, Role.CUMULATIVE, Role.DATE)
    if keys := [key for key in keys if survey[key].samples]:
        return np.logical_and.reduce([_odd(clues, key) for key in keys])  # type: ignore[no-any-return]
    if label in summed:
        return np.zeros(len(survey), bool)
    is_at_the_foot = np.arange(len(survey)) >= len(survey) - 2
    return survey[label].has(set(filter(is_total, survey[label].words))) | (
        _odd(clues, label) & is_at_the_foot & is_telling
    )


def _matches(row: Numbers, expected: Numbers, tolerance: float) -> bool:
    known = ~np.isnan(row)
    return bool(np.nansum(row) and (np.abs(row - expected)[known] <= tolerance * row[known]).all())


def summaries(clues: Clues, least_columns: int = 2) -> Summaries:
    """A last row that looks like the others is in doubt if `least_columns` add up."""
    survey = clues.survey
    summed = [c for c in clues.with_role(Role.GAP, Role.TIME, Role.COUNT) if survey[c].are_numbers]
    if not (summed := summed or clues.unknown_numbers(Reading())) or len(survey) < 2:
        return Summaries([], False)
    values = np.column_stack([survey[c].numbers(survey[c].mark or ".") for c in summed])
    tried = np.flatnonzero(_unlike_data(clues, summed, len(summed) >= least_columns))
    above = np.nancumsum(values, axis=0) - np.nan_to_num(values)
    sure, dropped, starts = list[int](), np.zeros(len(summed)), [np.zeros(len(summed))]
    for index in tried[-_MOST_TRIED:].tolist():
        total, rows = above[index] - dropped, index - len(sure)
        is_sum = any(_matches(values[index], total - start, 1e-3) for start in (starts[0], *starts[-12:]))
        is_mean = rows > 1 and index >= len(survey) - 3 and _matches(values[index], total / rows, 0.05)
        if (is_sum and (rows > 1 or index == len(survey) - 1)) or (is_mean and _says_mean(clues, index)):
            sure.append(index)
            dropped += np.nan_to_num(values[index])
            starts.append(total)
    is_last_a_sum = len(survey) > 3 and not sure and _matches(values[-1], above[-1], 1e-3)
    is_whole = len(summed) >= least_columns and not np.isnan(values[-1]).any() and not clues.options.rows
    return Summaries(sure, is_last_a_sum and is_whole)


def _says_mean(clues: Clues, index: int) -> bool:
    """Any row of a steady test is near the mean, so that takes a word."""
    return bool(clues.survey[clues.columns[0]].has({"average", "mean", "avg"})[index])
