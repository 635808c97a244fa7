"""Whether a run holds the rows of an earlier one again, as when a grown sheet is imported after a restart."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from monitor.core import ids
from monitor.engine.entries import VOID, Entry


class Recounted(NamedTuple):
    rows: int
    exposure: float


class RowFacts(NamedTuple):
    id: str
    source: str | None
    t: float | None
    dt: float | None
    failures: int


class RowKey(NamedTuple):
    """What makes two rows the same one. Not its id, since a corrected row keeps the id that it had."""

    source: str | None
    place: str
    failures: int


def keys_of(rows: Sequence[RowFacts], by_gaps: bool) -> list[RowKey]:
    """For rows in order of time. `by_gaps` leaves the others as they were when one row's time changes."""
    keys, before = [], defaultdict[str | None, float](float)
    for row in rows:
        if row.t is None:  # many rows have the same `dt`, so its number counts too
            place = f"{row.dt} {ids.row_name(row.id)}"
        else:
            place = f"{round(row.t - before[row.source], 7):.9g}"
            before[row.source] = row.t if by_gaps else 0.0
        keys.append(RowKey(row.source, place, row.failures))
    return keys


def goes_on(shared: Counter[RowKey], given: int, is_same_file: bool) -> bool:
    """Whether a sheet is the one that gave an earlier run `given` rows. Two sheets may share a few by chance."""
    failures = sum(key.failures > 0 for key in shared)
    return bool(shared) and (2 * shared.total() >= given or (is_same_file and failures > 2))


def _by_file(entries: Iterable[Entry]) -> dict[str | None, list[Entry]]:
    found = defaultdict(list)
    for entry in entries:
        if ids.row_name(entry.id) is not None and entry.void != VOID:
            found[entry.file].append(entry)
    return found


def _keyed(entries: Iterable[Entry], by_gaps: bool) -> Counter[RowKey]:
    rows = [RowFacts(e.id, e.source, e.t, e.dt, e.failures) for e in entries if not ids.is_worked_out(e.id)]
    keys = keys_of(sorted(rows, key=lambda row: row.t or 0.0), by_gaps)
    return Counter(key._replace(source=None) for key in keys)  # a rig may have been renamed in the sheet


def _exposure(entries: Iterable[Entry]) -> float:
    """The most that they can have given."""
    reached, begun = defaultdict[str | None, float](float), dict[str | None, float]()
    for entry in entries:
        reached[entry.source] = max(reached[entry.source] + (entry.dt or 0.0), entry.t or 0.0)
        if entry.kind == "start":
            begun.setdefault(entry.source, entry.t or 0.0)
    return sum(reached.values()) - sum(begun.values())


def recounted(present: Iterable[Entry], earlier_runs: Iterable[Iterable[Entry]]) -> Recounted | None:
    files, rows, exposure = _by_file(present), 0, 0.0
    own = cache(lambda by_gaps: sum((_keyed(its, by_gaps) for its in files.values()), Counter[RowKey]()))
    for run in earlier_runs:
        again = 0.0
        for file, entries in _by_file(run).items():
            by_gaps = any(ids.is_relative(entry.id) for entry in entries)
            given = _keyed(entries, by_gaps)
            if goes_on(shared := given & own(by_gaps), given.total(), file is not None and file in files):
                rows, again = rows + shared.total(), max(again, _exposure(entries))
        exposure += again
    return Recounted(rows, exposure) if rows else None
