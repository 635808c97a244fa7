"""The ways of measuring exposure, and which of them an event asks for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.engine.entries import Entry
from monitor.engine.exposure.base import Measure as Measure
from monitor.engine.exposure.base import Stretch as Stretch
from monitor.engine.exposure.increments import IncrementLine, Increments
from monitor.engine.exposure.meters import Meter, Meters
from monitor.engine.exposure.pooled import PooledMeasure
from monitor.engine.exposure.source import ClockedSource, SourceState
from monitor.engine.exposure.total import Total
from monitor.engine.exposure.wall import Wall
from monitor.engine.plan import Plan

MEASURES: dict[str, type[Measure]] = {each.name: each for each in (Measure, Total, Increments, Meters, Wall)}
AnyMeasure = Measure | Total | PooledMeasure | Wall  # what a run's state may hold
AnySource = ClockedSource | IncrementLine | Meter


def _given_by(event: Event | Entry, plan: Plan) -> type[Measure]:
    """The measure that its fields speak of. Among meters, a fix's t is only one device's reading."""
    if event.t is not None:
        return Total if event.source is None else Measure if event.kind == "fix" else Meters
    if event.dt is not None:
        return Increments
    return Measure if event.kind == "fix" and not plan.keeps_own_time else Wall


def begun_by(entry: Entry, plan: Plan) -> Measure:
    """The state of a run that has had no measure before this entry."""
    kind = PooledMeasure if entry.spot else _given_by(entry, plan)
    return Total(factor=plan.wear.factor()) if kind is Total else kind()


def measure_in(entries: Iterable[Entry], plan: Plan) -> type[Measure]:
    """The measure of a run whose log holds these entries."""
    return next((given for entry in entries if (given := _given_by(entry, plan)) is not Measure), Measure)


@dataclass
class _Again:
    """The arrival of an entry that is in the log already."""

    plan: Plan
    now: float | None
    key: float
    imported: int = 1  # so that it is live only if it was

    def latest_t(self) -> float:
        return self.key


def revised(entry: Entry, event: Event, measure: type[Measure], plan: Plan, now: float | None = None) -> Entry:
    """The entry as it would be had it arrived as `event`, and at the same point."""
    return measure.entry(event, entry.seq, entry.id, _Again(plan, now, entry.key))._replace(void=entry.void)


def carried_on(carried: Mapping[str, float], sources: Mapping[str, SourceState]) -> dict[str, float]:
    """Each meter's last reading, after a run with these sources."""
    return {**carried, **{name: last for name, its in sources.items() if (last := its.last_reading) is not None}}


def lacks_device(event: Event | Entry) -> bool:
    """Whether it may bring exposure without saying whose."""
    return event.source is None and event.kind != "fix" and event.dt != 0


def measure_of(event: Event, plan: Plan, so_far: type[Measure]) -> type[Measure]:
    """The run's measure once it has the event. Refuses an event that does not fit the plan and the run so far."""
    if so_far is Total and event.kind == "failure" and event.source is None and event.t is not None:
        return Total  # the commonest case, spared the rest
    if plan.shape and lacks_device(event):
        raise InputError("is missing; with a shape, exposure counts by the age of the device that ran it", "source")
    given = _given_by(event, plan)
    if given is so_far is not Measure and (given is Wall or event.kind not in ("start", "stop")):
        return given
    if plan.keeps_own_time:
        if given is not Wall:
            cause = "this run is on a wall clock; leave it out, or give the time as `at`"
            raise InputError(cause, given.field or "t")
    elif event.kind == "fix" and (given is Measure or so_far is Meters):
        return so_far
    elif event.kind == "stop" or (event.kind == "start" and given is not Meters):
        if event.kind == "start" and event.source:
            raise InputError("is missing; a source's start gives the reading from which its meter counts", "t")
        raise InputError(f'{event.kind} needs a plan with clock = "wall"', "kind")
    elif given is Wall:
        cause = 'is missing; give the exposure as t or dt, or use a plan with clock = "wall"'
        raise InputError(cause, so_far.field or "t")
    elif (so_far, given) == (Meters, Total):
        raise InputError("is missing; this run adds up meters, so each t needs its source", "source")
    elif (so_far, given) == (Total, Meters):
        raise InputError(
            "this run's t is one total for all devices; send that total with no source, "
            "or use `sprtmon restart` to begin a run with a meter for each source",
            "source",
        )
    elif so_far not in (Measure, given):
        raise InputError(f"this run reports its exposure as {so_far.field}, and a run cannot use both", given.field)
    return given
