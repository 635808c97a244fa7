"""Which failures count. Some severities are ignored, and failures of one mode close to a first are one incident."""

import math
from dataclasses import dataclass, field

from monitor.engine.entries import Entry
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
        if plan.merge_within and entry.source is None and not plan.shape:  # with one, the exposure is no clock
            window = plan.merge_within * plan.wear.factor()
            merged = merge(self.open_incidents, entry.mode, start, end, entry.failures, window)
        self.merged += merged
        return entry.failures - merged


def counted(entry: Entry, plan: Plan) -> int:
    """How many failures count, of an entry that its source has merged."""
    return 0 if entry.void or plan.ignores(entry.severity) else entry.failures - (entry.merged or 0)


def can_merge(entry: Entry, plan: Plan) -> bool:
    """Whether the entry has failures that its source is to merge."""
    if not (plan.merge_within and entry.failures) or entry.void or entry.source is None:
        return False
    return not plan.ignores(entry.severity)


def merge_in_source(incidents: Incidents, entry: Entry, window: float) -> Entry:
    """The entry with its `merged` set. One source's entries must come in order of age."""
    if entry.merged is None or entry.age is None:
        return entry
    start = entry.age - (entry.advance or 0.0) if entry.kind == "progress" else entry.age
    merged = merge(incidents, entry.mode, start, entry.age, entry.failures, window)
    return entry if merged == entry.merged else entry._replace(merged=merged)


def merge_again(incidents: Incidents, entries: list[Entry], from_age: float, window: float) -> None:
    """Merge one source's entries afresh from an age on, in place.

    Younger ones are right already, and only say which incidents are open. Two windows' worth of them are enough.
    """
    merging = [(entry.age or 0.0, i) for i, entry in enumerate(entries) if entry.merged is not None]
    for age, i in sorted(merging):
        if age >= from_age:
            entries[i] = merge_in_source(incidents, entries[i], window)
        elif entries[i].merged != entries[i].failures:
            merge_in_source(incidents, entries[i], window)
