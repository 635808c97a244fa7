"""How much exposure a component's events hold, for saying how they were read."""

import math

from monitor.core.events import Event
from monitor.engine.beginning import Beginning, Setting
from monitor.engine.entries import Entry, new_entry
from monitor.engine.exposure import carried_on
from monitor.engine.exposure.meters import Meters
from monitor.engine.plan import Plan


class ExposureTotal:
    def __init__(self) -> None:
        self.total = 0.0  # of all but the present run's meters
        self._readings: dict[str | int, Entry] = {}  # by id, since a repeated start is no reset
        self._carried: dict[str, float] = {}
        self._run = 0

    def add(self, event: Event) -> None:
        if event.kind == "fix":
            return
        if event.t is None:
            self.total += event.dt or 0
        elif event.source is None:
            self.total = max(self.total, event.t)
        else:
            seq = len(self._readings)
            self._readings.setdefault(event.id or seq, new_entry(event, seq, 0, seq, "", event.at, None))

    def begin(self, run: int) -> None:
        """In an export, each run's meters count on from the run before."""
        if run > self._run:
            self._run = run
            self._settle()

    def exposure(self) -> float:
        self._settle()
        return self.total

    def _settle(self) -> None:
        if self._readings:
            # No plan changes how far a meter has turned.
            _, meters = Meters.arrange(
                list(self._readings.values()), self._carried, Setting(Plan.parse({}), Beginning())
            )
            self.total += math.fsum(meter.exposure for meter in meters.values())
            self._carried, self._readings = carried_on(self._carried, meters), {}
