"""Exposure as the sum of what each source's own meter has advanced."""

from dataclasses import dataclass
from typing import ClassVar

from monitor.core.events import Event
from monitor.engine.beginning import Setting
from monitor.engine.entries import Entry, new_entry
from monitor.engine.exposure.base import AFTER_ANY_COUNT, Arrival, Measure, Stretch, stretch_of


@dataclass
class Meters(Measure):
    name: str = "meters"

    field: ClassVar[str] = "t"

    @classmethod
    def entry(cls, event: Event, seq: int, event_id: str, arrival: Arrival) -> Entry:
        return new_entry(
            event, float(seq), AFTER_ANY_COUNT if event.kind == "fix" else 0, seq, event_id, event.at, None
        )

    @classmethod
    def after_voiding(cls, component: str, source: str, last_reading: float | None) -> list[Event]:
        note = "where its voided readings ended"
        return [Event(component=component, kind="start", source=source, t=last_reading or 0.0, note=note)]

    def _advance(self, entry: Entry, t: float, setting: Setting) -> Stretch:
        self.has_sources = True
        return stretch_of(entry, t, self._add(t, entry.advance or 0.0), entry.unvouched or 0.0)

    def explain_unvouched(self, amount: str) -> str:
        return (
            f"the accept needs some of {amount} from a meter that began high, leapt back "
            "after a reset, or gained more than the time between its events; if that device was used or swapped, "
            "send its start, and otherwise void the wrong event"
        )
