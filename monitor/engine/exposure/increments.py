"""Exposure as increments, `dt`, which add up."""

from dataclasses import dataclass
from typing import ClassVar

from monitor.core.events import Event
from monitor.engine.beginning import Setting
from monitor.engine.entries import Entry, new_entry
from monitor.engine.exposure.base import AFTER_ANY_COUNT, Arrival, Measure, Stretch, stretch_of


@dataclass
class Increments(Measure):
    name: str = "dt"

    field: ClassVar[str] = "dt"

    @classmethod
    def entry(cls, event: Event, seq: int, event_id: str, arrival: Arrival) -> Entry:
        return new_entry(
            event, float(seq), AFTER_ANY_COUNT if event.kind == "fix" else 0, seq, event_id, event.at, None
        )

    def _advance(self, entry: Entry, t: float, setting: Setting) -> Stretch:
        self.has_sources = self.has_sources or entry.source is not None
        return stretch_of(entry, t, self._add(t, entry.dt or 0.0))
