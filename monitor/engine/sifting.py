"""Which failures count. Some severities are ignored, and failures of one mode close to a first are one incident."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from monitor.engine.entries import VOID, Entry
from monitor.engine.plan import Plan

Incidents = dict[str, float]  # for each mode with an open incident, the exposure at which it began
_ROUNDING = 1 + 1e-9


def merge(incidents: Incidents, mode: str | None, start: float, end: float, count: int, window: float) -> int:
    """How many of `count` failures between `start` and `end` are no new incident. They come in order of exposure."""
    window *= _ROUNDING
    while incidents and end - incidents[oldest := next(iter(incidents))] > window:
        del incidents[oldest]
    if end - incidents.get(mode or "", -math.inf) <= window:
        return count
    if end - start > window:  # a count over a longer stretch may be as many incidents
        return 0
    incidents.pop(mode or "", None)
    incidents[mode or ""] = start
    return count - 1


@dataclass
class Sieve:
    """The failures of a run that were reported and do not count."""

    merged: int = 0
    ignored: int = 0
    open_incidents: Incidents = field(default_factory=dict)  # of failures with no source

    def sift(self, entry: Entry, start: float, end: float, plan: Plan) -> int:
        """How many of the entry's failures count. A source has merged its own already."""
        if plan.ignores(entry.severity):
            self.ignored += entry.failures
            return 0
        merged = entry.merged or 0
        if plan.merge_within and entry.source is None:
            merged = merge(self.open_incidents, entry.mode, start, end, entry.failures, plan.merge_within)
        self.merged += merged
        return entry.failures - merged


def counted(entry: Entry, plan: Plan) -> int:
    """How many failures count, of an entry that its source has merged."""
    return 0 if entry.void or plan.ignores(entry.severity) else entry.failures - (entry.merged or 0)


def merge_in_source(incidents: Incidents, entry: Entry, before: float, window: float) -> Entry:
    """The entry with its `merged` set. `before` is the source's age at its entry before."""
    if entry.merged is None or entry.age is None:
        return entry
    start = min(before, entry.age) if entry.kind == "progress" else entry.age
    merged = merge(incidents, entry.mode, start, entry.age, entry.failures, window)
    return entry if merged == entry.merged else entry._replace(merged=merged)


def looks_back_to(age: float, window: float) -> float:
    """The lowest age of an entry that can bear on how one at `age` is merged."""
    return age - 2 * window


def merge_again(incidents: Incidents, entries: Iterable[Entry], since: float, window: float) -> Iterator[Entry]:
    """One source's entries in order of age, with those from the age `since` on merged afresh.

    Earlier ones are right already, and only say which incidents are open.
    """
    before = 0.0
    for entry in sorted(entries, key=lambda entry: (entry.age, entry[:3])):
        if entry.void == VOID or entry.age is None:
            yield entry
            continue
        if entry.age >= since:
            yield merge_in_source(incidents, entry, before, window)
        else:
            if entry.merged != entry.failures:
                merge_in_source(incidents, entry, before, window)
            yield entry
        before = entry.age
