"""What the measures share that add up several sources: a failure lies at the pooled exposure of its own moment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from monitor.core.events import Event
from monitor.engine.beginning import Setting
from monitor.engine.entries import VOID, Entry, Place, new_entry
from monitor.engine.exposure.base import AFTER_ANY_COUNT, Arrangement, Arrival, Measure, Stretch
from monitor.engine.exposure.placing import lay_out
from monitor.engine.exposure.source import credit_of

_ROUNDING = 1e-9


@dataclass
class PooledMeasure(Measure):
    """A measure whose entries come with their spots. Plain ones may be left out, and the total given at the end."""

    name: str = "pooled"
    unvouched: float = 0.0  # so far

    @classmethod
    def entry(cls, event: Event, seq: int, event_id: str, arrival: Arrival) -> Entry:
        return new_entry(
            event, float(seq), AFTER_ANY_COUNT if event.kind == "fix" else 0, seq, event_id, event.at, None
        )

    @classmethod
    def arrange(cls, entries: Sequence[Entry], carried: Mapping[str, float], setting: Setting) -> Arrangement:
        assert cls.line
        layout = lay_out(cls.line, entries, carried, setting)
        return Arrangement(layout.stream(setting.plan.wear), layout.lines)

    def take(self, entry: Entry, t: float, last: Place | Entry | None, setting: Setting) -> Stretch | None:
        spot = entry.spot
        assert spot
        if entry.void == VOID or (entry.kind == "fix" and not entry.at):
            return None
        end = max(t, spot.end)
        if entry.kind == "fix" or not entry.needs_spot:
            return Stretch(t, end, end, is_only_time=True)
        unvouched = max(0.0, spot.unvouched - self.unvouched)
        self.unvouched += unvouched
        if entry.unvouched == 0:
            self.undercut_by = entry.id
        if entry.failures and not entry.void and (entry.arrived or 0.0) - end > _ROUNDING * end:
            self.lateness = max(self.lateness, (entry.arrived or 0.0) - end)
        if spot.start < spot.end:
            return Stretch(spot.start, spot.start, end, unvouched)
        return Stretch(max(0.0, end - credit_of(entry, setting.plan.wear)), end, end, unvouched)

    def unsure_until(self, entry: Entry, stretch: Stretch) -> float | None:
        return stretch.end if stretch.end - (entry.arrived or 0.0) > _ROUNDING * stretch.end else None

    def time_of_fix(self, entry: Entry) -> float | None:
        return entry.spot.end if entry.spot and entry.at else None
