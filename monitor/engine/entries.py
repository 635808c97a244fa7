"""Events as the log holds them: complete, and with a place in time that arrival order cannot change."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from monitor.core.errors import ConflictError, InputError
from monitor.core.events import FROM_ROW, Event
from monitor.core.units import instant
from monitor.engine.plan import Plan

VOID, VOID_KEEP_TIME = 1, 2
CLOCK_SKEW = 5.0  # seconds by which a sender's clock may run ahead


class Entry(NamedTuple):
    """Sorts into the order in which a run takes it."""

    key: float  # t; or the arrival number, for dt; or Unix time, on a wall clock
    rank: int  # at one t: counted stretches, then progress, then failures
    seq: int  # arrival number within the component
    id: str
    kind: str
    t: float | None
    dt: float | None
    at: str | None
    failures: int
    note: str | None
    void: int = 0

    def as_event(self, component: str) -> dict[str, Any]:
        fields = {"component": component, "kind": self.kind, "t": self.t, "dt": self.dt, "at": self.at}
        fields |= {"count": self.failures, "id": self.id, "note": self.note}
        return {name: value for name, value in fields.items() if value is not None}


def mode_of(event: Event, plan: Plan, mode: str | None) -> str:
    """How the event measures exposure: t, dt or wall. It must agree with the plan and the run so far."""
    given = "t" if event.t is not None else "dt" if event.dt is not None else "wall"
    if given == mode and (given == "wall" or event.kind in ("failure", "progress")):
        return given
    if plan.clock == "wall":
        if given != "wall":
            raise InputError("this run is on a wall clock; leave it out, or give the time as `at`", given)
    elif event.kind in ("start", "stop"):
        raise InputError(f'{event.kind} needs a plan with clock = "wall"', "kind")
    elif given == "wall":
        raise InputError('is missing; give the exposure as t or dt, or use a plan with clock = "wall"', mode or "t")
    elif mode:
        raise InputError(f"this run reports its exposure as {mode}, and a run cannot use both", given)
    return given


def entry_for(event: Event, seq: int, event_id: str, now: float | None) -> Entry:
    """Place an event that `mode_of` has passed. `now` is its arrival, or None when replaying."""
    count, at, rank = event.failures, event.at, 0
    if event.t is not None:
        key, rank = event.t + 0.0, count if event.kind == "failure" else -count
    elif event.dt is not None:
        key = float(seq)
    else:
        if at is None:
            if now is None:
                raise InputError("is missing; a replay on a wall clock needs each event's time", "at")
            at = instant(now)
        key = datetime.fromisoformat(at).timestamp()
        if now is not None and key > now + CLOCK_SKEW:
            raise InputError(f"{at} is {key - now:,.0f} s in the future; check the sender's clock", "at")
    return Entry(key, rank, seq, event_id, event.kind, event.t, event.dt, at, count, event.note)


def check_repeat(event: Event, stored: Sequence[Any]) -> None:
    """An id seen before must come with the same content."""
    first = Entry(*stored)
    # Remarks in a spreadsheet get edited; that makes no new failure.
    note = first.note if first.id.startswith(FROM_ROW) else event.note
    for field, before, now in (
        ("kind", first.kind, event.kind),
        ("t", first.t, event.t),
        ("dt", first.dt, event.dt),
        ("count", first.failures, event.failures),
        ("at", first.at, event.at or first.at),
        ("note", first.note, note),
    ):
        if before != now:
            raise ConflictError(
                f"{first.id!r} of {event.component!r} was first seen with {field} {repr(before)[:60]}, not "
                f"{repr(now)[:60]}; to correct an event, void it and send the right one under a new id",
                "id",
            )
