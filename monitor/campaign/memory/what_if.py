"""An export judged under other plan keys. `replay`, `fit` and `report` all read their records through this."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from monitor.campaign.config import Config, amended
from monitor.core import units
from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.core.results import Json
from monitor.engine.plan import UNIT_BOUND, Plan
from monitor.engine.records import Placed, PlanRecord, Record
from monitor.engine.rules import checked_plan, spelled_out


@dataclass(slots=True)
class _Reading:
    """How one run's events are being read."""

    revision: int = 0
    recorded: Plan | None = None
    conversion: tuple[str, str] | None = None  # from the unit on record to the one wanted
    has_events: bool = False
    refusal: InputError | None = None  # it matters only if no later run or plan takes this one's place


def _converted(fields: Json, conversion: tuple[str, str]) -> Json:
    times = {name: fields[name] for name in ("t", "dt", "t_from") if fields.get(name) is not None}
    return fields | {name: units.convert(time, *conversion) for name, time in times.items()}


class WhatIf:
    """Flags win over the plans on record, and the config's plan fills in where the record has none."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.altered = False  # some plan differs from the one on record
        self._present: dict[str, _Reading] = {}
        self._runs: dict[tuple[str, int], _Reading] = {}

    def recorded_plan(self, component: str) -> Plan | None:
        """The plan on record, in whose unit any further times for the component must be given."""
        reading = self._present.get(component)
        return reading.recorded if reading else None

    def apply(self, placed: Iterable[Placed]) -> Iterator[Placed]:
        for place, record in placed:
            reading = self._present.get(record.component)
            if reading and reading.has_events and not reading.conversion and type(record) is Event:
                yield place, record  # nearly always so, and much quicker
                continue
            try:
                yield place, self._apply(record)
            except InputError as error:
                raise error.at(place) from None
        for name, reading in self._present.items():
            if reading.refusal:
                raise reading.refusal.at(f"the log of {name!r}")

    def _apply(self, record: Record) -> Record:
        if record.kind == "plan":
            return self._plan(record)
        if record.kind == "amend" and (its := self._present.get(record.component)) and its.conversion:
            sides = {"old": record.old, "new": record.new}
            return record.model_copy(update={side: _converted(f, its.conversion) for side, f in sides.items() if f})
        if not isinstance(record, Event):
            return record
        reading = self._present.get(record.component) or self._turn_to(record.component, 1)
        reading.has_events = True
        if reading.conversion is None:
            return record
        return Event.parse(_converted(record.model_dump(), reading.conversion))

    def _turn_to(self, component: str, run: int) -> _Reading:
        self._present[component] = self._runs.setdefault((component, run), _Reading())
        return self._present[component]

    def _plan(self, record: PlanRecord) -> PlanRecord:
        if record.from_reader:
            return record
        reading, recorded = self._turn_to(record.component, record.run), checked_plan(record.plan)
        refusal = conversion = None
        try:
            wanted = spelled_out(self._wanted(record.component, recorded))
            if record.fixes_unit and recorded.unit != wanted.unit and not recorded.keeps_own_time:
                units.convert(1, recorded.unit, wanted.unit, "unit")
                conversion = recorded.unit, wanted.unit
        except InputError as error:
            wanted, refusal = recorded, error
        if record.revision > reading.revision:
            if reading.has_events and conversion != reading.conversion:
                raise InputError(f"this log is in {recorded.unit!r}; give it before any other events of its component")
            reading.revision, reading.conversion, reading.refusal = record.revision, conversion, refusal
            reading.recorded = recorded if record.fixes_unit else wanted
        self.altered = self.altered or wanted.as_asked() != recorded.as_asked()
        t_from = _converted({"t_from": record.t_from}, conversion) if conversion else {}
        return record.model_copy(update={"plan": wanted.fields(), **t_from})

    def _wanted(self, component: str, recorded: Plan) -> Plan:
        configured, flags = self.config.plan_for(component), self.config.flags
        if configured.decides and not recorded.decides:
            configured.check_suits(recorded.unit)
            return amended(configured, {"clock": recorded.clock})
        unit = units.canonical(flags.get("unit", recorded.unit))
        if unit == recorded.unit:
            return amended(recorded, flags)
        for key in UNIT_BOUND:
            if getattr(recorded, key) is not None and key not in flags and flags.get("rule") in (None, recorded.rule):
                raise InputError(f"is on record for times in {recorded.unit!r}; give it anew, or leave --unit out", key)
        return amended(recorded, flags, unit)
