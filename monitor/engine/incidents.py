"""Failures that are one incident: of one mode, and close in exposure to the incident's first."""

import math

Incidents = dict[str, float]  # for each mode with an open incident, the exposure at which it began


def merge(incidents: Incidents, mode: str | None, start: float, end: float, count: int, window: float) -> int:
    """How many of `count` failures between `start` and `end` are no new incident. They come in order of exposure."""
    window *= 1 + 1e-9
    while incidents and end - incidents[oldest := next(iter(incidents))] > window:
        del incidents[oldest]
    if end - incidents.get(mode or "", -math.inf) <= window:
        return count
    if end - start > window:  # a count over a longer stretch may be as many incidents
        return 0
    incidents.pop(mode or "", None)
    incidents[mode or ""] = start
    return count - 1
