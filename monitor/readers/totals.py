"""How much exposure a component's events hold, for saying how they were read."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import TypedDict

from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.engine.beginning import Beginning, Setting
from monitor.engine.entries import Entry, new_entry
from monitor.engine.exposure import Measure, carried_on, measure_of
from monitor.engine.exposure.meters import Meters
from monitor.engine.plan import Plan
from monitor.engine.records import Placed, PlanRecord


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


class ReadTotals(TypedDict):
    component: str
    events: int
    failures: int
    t: float
    unit: str


def totals_of(placed: Iterable[Placed], plan_of: Callable[[str], Plan]) -> list[ReadTotals]:
    """What some records would add to each component, in order of name. An event that fits no run is refused."""
    found, plans, measures = dict[str, ReadTotals](), dict[str, Plan](), dict[str, type[Measure]]()
    tallies = defaultdict[str, ExposureTotal](ExposureTotal)
    for place, record in placed:
        name = record.component
        if isinstance(record, PlanRecord):
            plans[name], measures[name] = Plan.parse(record.plan), Measure
            tallies[name].begin(record.run)
        if not isinstance(record, Event):
            continue
        try:
            plan = plans.get(name) or plan_of(name)
            measures[name] = measure_of(record, plan, measures.get(name, Measure))
        except InputError as error:
            raise error.at(place) from None
        its = found.setdefault(name, {"component": name, "events": 0, "failures": 0, "t": 0.0, "unit": plan.unit})
        its["events"], its["failures"] = its["events"] + 1, its["failures"] + record.failures
        tallies[name].add(record)
    return [{**found[name], "t": tallies[name].exposure()} for name in sorted(found)]
