"""The wall clock: how much of the time between dated events is exposure.

One rule. A stretch longer than `max_silence` between a component's own events earns nothing, and neither does
time before its restart. It is applied to the log in order of time, so the order of arrival cannot matter.

One exception. History from before the component was first heard live is a past log, and is taken as written.
Its long stretches count, but nothing vouches for them.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from monitor.core.ids import BY_THE_SERVICE
from monitor.core.results import ClockState
from monitor.engine.beginning import Beginning
from monitor.engine.entries import CLOCK_SKEW, Entry

STALE = 600.0  # seconds; stands in for max_silence where that is endless


def news_for(max_silence: float) -> float:
    """How old an event may be on arrival, and still be live."""
    return (max_silence if math.isfinite(max_silence) else STALE) + CLOCK_SKEW


class Tick(NamedTuple):
    """What one entry does to the exposure."""

    seconds: float
    forfeit: bool = False  # all that was counted since the component's own last event goes again
    unvouched: float = 0.0  # of the seconds since that event


@dataclass
class WallClock:
    state: ClockState | None = None
    at: float = 0.0  # up to which it has been counted
    heard: float = 0.0  # the component's own last event
    heard_t: float = 0.0  # the exposure then; any more is the monitor's word alone
    live: bool = False  # it has been heard live, so the past log has ended
    unearned: float = 0.0  # seconds that the rule has left out

    def start_of_count(self, beginning: Beginning) -> float:
        return self.at if beginning.counts_from is None else max(self.at, beginning.counts_from)

    def advance(self, entry: Entry, max_silence: float, beginning: Beginning) -> Tick:
        seconds = max(0.0, entry.key - self.start_of_count(beginning)) if self.state == "running" else 0.0
        if entry.origin in BY_THE_SERVICE:
            self._note(entry)
            tick = Tick(0.0 if (self.live or entry.live) and entry.key - self.heard > max_silence else seconds)
        else:
            tick = self._hear(entry, seconds, max_silence, beginning)
        self.at = entry.key
        return tick

    def _note(self, entry: Entry) -> None:
        if entry.origin == "silence" and self.state in ("running", "down"):
            self.state = "silent"
        elif entry.kind == "stop" and self.state == "running":
            self.state = "down"
        elif entry.kind == "start" and self.state == "down":
            self.state = "running"

    def _hear(self, entry: Entry, seconds: float, max_silence: float, beginning: Beginning) -> Tick:
        state, since, stretch = self.state, self.heard, entry.key - self.heard
        self.heard, self.live = entry.key, self.live or bool(entry.live)
        if entry.kind == "stop":
            self.state = "stopped"
        elif state in (None, "silent") or (entry.kind == "start" and state == "stopped"):
            self.state = "running"
        if state in (None, "stopped"):
            return Tick(0.0)
        if stretch > max_silence and self.live:
            self.unearned += stretch
            return Tick(0.0, forfeit=True)
        if beginning.counts_from is not None:
            self.unearned += max(0.0, min(entry.key, beginning.counts_from) - since)
        return Tick(seconds, unvouched=stretch if stretch > max_silence else _unwatched(since, entry.key, beginning))


def _unwatched(start: float, end: float, beginning: Beginning) -> float:
    """The seconds of a stretch that count, though the run was not on record yet."""
    if beginning.began is None or beginning.counts_from is not None:
        return 0.0
    early = max(0.0, min(end, beginning.began) - start)
    # A generous max_silence lets one wrong date reach from long ago up to the present.
    reaches_back = early > STALE and end > beginning.began - STALE
    return early if beginning.restarted or reaches_back else 0.0
