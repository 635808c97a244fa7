"""The wall clock: how much of the time between dated events is exposure.

One rule. A stretch longer than `max_silence` between a component's own events earns nothing, and neither does
time before its restart. It is applied to the log in order of time, so the order of arrival cannot matter.

One exception. History from before the component was first heard live is a past log, and is taken as written.
Its long stretches count, but nothing vouches for them.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from monitor.core.events import OWN
from monitor.core.results import ClockState
from monitor.engine.entries import CLOCK_SKEW, Entry

SILENCE, DOWNTIME, ON_TIME = MONITORS_IDS = f"{OWN}silent", f"{OWN}downtime", f"{OWN}clock"
STALE = 600.0  # seconds; stands in for max_silence where that is endless


class Beginning(NamedTuple):
    """How a run began. Times are Unix time."""

    began: float | None = None  # on the record; a replay of bare events has none
    restarted: bool = False
    counts_from: float | None = None  # restarts by release 1.0 have none, and keep the time that they counted
    retried: int | None = None  # an earlier run that went badly, with no reason given for starting again
    ended_at: float = 0.0  # the exposure of the run before


FIRST = Beginning()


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

    def start_of_count(self, origin: Beginning) -> float:
        return self.at if origin.counts_from is None else max(self.at, origin.counts_from)

    def advance(self, entry: Entry, max_silence: float, origin: Beginning) -> Tick:
        seconds = max(0.0, entry.key - self.start_of_count(origin)) if self.state == "running" else 0.0
        if entry.id.startswith(MONITORS_IDS):
            self._note(entry)
            tick = Tick(0.0 if (self.live or entry.live) and entry.key - self.heard > max_silence else seconds)
        else:
            tick = self._hear(entry, seconds, max_silence, origin)
        self.at = entry.key
        return tick

    def _note(self, entry: Entry) -> None:
        if entry.id.startswith(SILENCE) and self.state in ("running", "down"):
            self.state = "silent"
        elif entry.kind == "stop" and self.state == "running":
            self.state = "down"
        elif entry.kind == "start" and self.state == "down":
            self.state = "running"

    def _hear(self, entry: Entry, seconds: float, max_silence: float, origin: Beginning) -> Tick:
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
        if origin.counts_from is not None:
            self.unearned += max(0.0, min(entry.key, origin.counts_from) - since)
        return Tick(seconds, unvouched=stretch if stretch > max_silence else _unwatched(since, entry.key, origin))


def _unwatched(start: float, end: float, origin: Beginning) -> float:
    """The seconds of a stretch that count, though the run was not on record yet."""
    if origin.began is None or origin.counts_from is not None:
        return 0.0
    early = max(0.0, min(end, origin.began) - start)
    # A generous max_silence lets one wrong date reach from long ago up to the present.
    reaches_back = early > STALE and end > origin.began - STALE
    return early if origin.restarted or reaches_back else 0.0
