"""Tests of fixed length, and the sequential plans of MIL-HDBK-781."""

import csv
import math
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from monitor.engine.tables.rows import Schedule
from monitor.models.data import Array

_MOST_FAILURES = 50_000
_MARGIN = 1 - 1e-5  # of a risk, so that rounding a time cannot pass it


class FixedTest(NamedTuple):
    time: float
    failures: int  # the most with which it accepts

    def schedule(self) -> Schedule:
        return Schedule([self.time] * (self.failures + 1), [0.0] * (self.failures + 1))


def _lengths(allowed: Array, bad: float, beta: float, whole_runs: bool) -> Array:
    from scipy.special import betainc, gammainccinv

    lengths = bad * gammainccinv(allowed + 1, beta)
    if not whole_runs:
        return np.asarray(lengths)
    low, high = allowed.astype(float), np.ceil(2 * lengths + allowed + 1)  # too few runs, and enough
    while (high - low > np.maximum(1, 1e-12 * high)).any():
        middle = np.maximum((low + high) // 2, allowed + 1)
        enough = betainc(middle - allowed, allowed + 1, 1 - 1 / bad) <= beta
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.asarray(high)


def allowing(failures: int, bad: float, beta: float, whole_runs: bool = False) -> FixedTest:
    """The test that accepts up to `failures`, and passes a bad component with chance `beta`."""
    return FixedTest(float(_lengths(np.array([failures]), bad, beta, whole_runs)[0]), failures)


def shortest_fixed(good: float, bad: float, alpha: float, beta: float, whole_runs: bool = False) -> FixedTest | None:
    """Within both risks. None if it would take tens of thousands of failures."""
    from scipy.special import betainc, pdtrc

    for most in (64, 2048, _MOST_FAILURES):
        allowed = np.arange(most, dtype=float)
        lengths = _lengths(allowed, bad, beta, whole_runs)
        rejects = betainc(allowed + 1, lengths - allowed, 1 / good) if whole_runs else pdtrc(allowed, lengths / good)
        if len(within := np.flatnonzero(rejects <= alpha)):
            return FixedTest(float(lengths[within[0]]), int(within[0]))
    return None


def earliest_ending(good: float, bad: float, alpha: float, beta: float, fixed: FixedTest) -> Schedule:
    """No test within both risks has an earlier deadline (Neyman and Pearson).

    It is a little shorter than `fixed`: one more failure may accept too, if it comes late enough.
    """
    from scipy.optimize import brentq
    from scipy.special import pdtr

    def last_count(length: float) -> tuple[int, float, float]:
        """The count that accepts only in part, that part, and the chance of a wrong reject."""
        counts = np.arange(fixed.failures + 2)
        of_bad, of_good = (np.append(0, pdtr(counts, length / mtbf)) for mtbf in (bad, good))
        count = int(np.searchsorted(of_bad, beta * _MARGIN, side="right")) - 1
        part = (beta * _MARGIN - of_bad[count]) / (of_bad[count + 1] - of_bad[count])
        return count, float(part), float(1 - of_good[count] - part * (of_good[count + 1] - of_good[count]))

    low = -bad * math.log(beta * _MARGIN) * (1 + 1e-9)  # the success-run test
    if not fixed.failures or last_count(fixed.time)[2] >= alpha * _MARGIN or last_count(low)[2] <= alpha * _MARGIN:
        return fixed.schedule()
    length = float(brentq(lambda length: last_count(length)[2] - alpha * _MARGIN, low, fixed.time, rtol=1e-12))
    count, part, _ = last_count(length)
    return Schedule([length] * (count + 1), [0.0] * count + [length * (1 - part) ** (1 / count)])


def standard(name: str, bad: float) -> Schedule:
    with files("monitor").joinpath("data/mil-781-sequential.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if f"781-{row['plan']}" == name and row["accept_at_or_after"]]
    accept_at, reject_by = (
        [float(f"{float(row[key] or 0) * bad:.12g}") for row in rows]
        for key in ("accept_at_or_after", "reject_at_or_before")
    )
    return Schedule(accept_at, reject_by)
