"""Whether a run holds the rows of an earlier one again, as when a grown sheet is imported after a restart."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from monitor.core.ids import row_name
from monitor.engine.entries import VOID, Entry

Rows = set[tuple[str | None, float | None, float | None, int]]


class Recounted(NamedTuple):
    rows: int
    exposure: float


def _as_row(entry: Entry) -> tuple[str | None, float | None, float | None, int]:
    return row_name(entry.id), entry.t, entry.dt, entry.failures


def rows_in(entries: Iterable[Entry]) -> Rows:
    return {_as_row(entry) for entry in entries if entry.origin == "row" and entry.kind != "start"}


def recounted(present: Iterable[Entry], earlier_runs: Iterable[Rows]) -> Recounted | None:
    """A few rows may be the same by chance, so it takes half of an earlier run's."""
    own = {_as_row(entry): entry for entry in present if entry.origin == "row" and entry.void != VOID}
    again = {row for rows in earlier_runs if 2 * len(same := rows & own.keys()) >= len(rows) for row in same}
    reached = defaultdict[str | None, float](float)
    for entry in map(own.__getitem__, again):
        reached[entry.source] = max(reached[entry.source] + (entry.dt or 0.0), entry.t or 0.0)
    return Recounted(len(again), sum(reached.values())) if again else None
