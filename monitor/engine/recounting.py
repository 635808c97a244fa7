"""Whether a run holds the rows of an earlier one again, as when a grown sheet is imported after a restart."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from monitor.core import ids
from monitor.engine.entries import VOID, Entry


class Recounted(NamedTuple):
    rows: int
    exposure: float


class RowKey(NamedTuple):
    """What makes two rows the same one. Not its id, since a corrected time keeps the id that it had."""

    source: str | None
    place: str  # its time; or its `dt` and its row's number, since many rows have the same `dt`
    failures: int

    @classmethod
    def of(cls, event_id: str, source: str | None, t: float | None, dt: float | None, failures: int) -> "RowKey":
        return cls(source, f"{dt} {ids.row_name(event_id)}" if t is None else f"{t:.12g}", failures)


def goes_on(shared: Iterable[RowKey], given: int, is_same_file: bool) -> bool:
    """Whether a sheet is the one that gave an earlier run `given` rows. Two sheets may share a few by chance."""
    shared = list(shared)
    return bool(shared) and (2 * len(shared) >= given or (is_same_file and sum(key.failures > 0 for key in shared) > 2))


def _by_file(entries: Iterable[Entry]) -> dict[str | None, list[Entry]]:
    found = defaultdict(list)
    for entry in entries:
        if ids.row_name(entry.id) is not None and entry.void != VOID:
            found[entry.file].append(entry)
    return found


def _keyed(entries: Iterable[Entry]) -> dict[RowKey, Entry]:
    rows = (each for each in entries if not ids.is_worked_out(each.id))
    return {RowKey.of(each.id, each.source, each.t, each.dt, each.failures): each for each in rows}


def _exposure(entries: Iterable[Entry]) -> float:
    """The most that they can have given."""
    reached, begun = defaultdict[str | None, float](float), dict[str | None, float]()
    for entry in entries:
        reached[entry.source] = max(reached[entry.source] + (entry.dt or 0.0), entry.t or 0.0)
        if entry.kind == "start":
            begun.setdefault(entry.source, entry.t or 0.0)
    return sum(reached.values()) - sum(begun.values())


def recounted(present: Iterable[Entry], earlier_runs: Iterable[Iterable[Entry]]) -> Recounted | None:
    files = _by_file(present)
    own, again, exposure = _keyed(entry for its in files.values() for entry in its), set[RowKey](), 0.0
    for run in earlier_runs:
        for file, entries in _by_file(run).items():
            rows = _keyed(entries)
            if goes_on(shared := rows.keys() & own.keys(), len(rows), file is not None and file in files):
                again, exposure = again | shared, max(exposure, _exposure(entries))
    return Recounted(len(again), exposure) if again else None
