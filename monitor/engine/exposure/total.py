"""Exposure as one running total, `t`. An event takes its place by it, whenever it arrives."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from monitor.core.events import Event
from monitor.core.text import plural
from monitor.engine.beginning import Setting
from monitor.engine.entries import VOID, Entry, Place, new_entry
from monitor.engine.exposure.base import AFTER_ANY_COUNT, Arrival, Measure, Stretch, stretch_of
from monitor.engine.plan import Plan

_CARRIES_ON = 1.1  # a run's first t, over the last of the run before


@dataclass
class Total(Measure):
    name: str = "t"
    backwards: int = 0  # reports of progress that arrived before one with an earlier t

    field: ClassVar[str] = "t"

    @classmethod
    def entry(cls, event: Event, seq: int, event_id: str, arrival: Arrival) -> Entry:
        kind, t = event.kind, event.t
        if kind == "fix" or t is None:
            # With no time of its own, a fix goes after all that the run has heard so far.
            t, rank = arrival.latest_t() if t is None or event.source is not None else t, AFTER_ANY_COUNT
        else:
            rank = event.failures if kind == "failure" else -event.failures
        return new_entry(event, t + 0.0, rank, seq, event_id, event.at, None)

    def take(self, entry: Entry, t: float, last: Place | Entry | None, setting: Setting) -> Stretch | None:
        if entry.kind == "progress" and last and entry.seq < last.seq:
            self.backwards += 1
        if entry.void == VOID or entry.kind == "fix":
            return None
        if not t and (ended_at := setting.beginning.ended_at) < entry.key <= _CARRIES_ON * ended_at:
            return stretch_of(entry, t, entry.key, ended_at)  # a meter that was not reset
        return stretch_of(entry, t, entry.key)

    def time_of_fix(self, entry: Entry) -> float | None:
        return entry.t if entry.source is None else None

    def listed_at(self, entry: Entry, t: float) -> float:
        return t if entry.t is None or entry.source is not None else entry.t

    def notes(self, steps: int, plan: Plan) -> Iterator[str]:
        # A log sent newest first runs backwards all the time, and is no cause for this.
        if self.backwards >= 3 and 0.1 < self.backwards / steps < 0.75:
            yield (
                f"{plural(self.backwards, 'report')} of t ran backwards; if several rigs each send their own meter, "
                "only the highest counts, so have each send its source"
            )

    def explain_unvouched(self, amount: str) -> str:
        return (
            f"this run's first t carries on from the {amount} of the run before, and the "
            "accept needs that time; t counts from 0 after a restart, so void those events, or send dt"
        )
