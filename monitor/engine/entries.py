"""Events as the log holds them: complete, and with a place in time that arrival order cannot change."""

import math
from typing import Any, Literal, NamedTuple

from monitor.core import limits
from monitor.core.errors import ConflictError, InputError
from monitor.core.events import FROM_ROW, Event, Kind
from monitor.core.units import instant, unix_time
from monitor.engine.plan import Plan

VOID, VOID_KEEP_TIME = 1, 2
_LAST = limits.COUNT + 1  # a rank above any count
CLOCK_SKEW = 5.0  # seconds by which a sender's clock may run ahead


Measure = Literal["t", "meters", "dt", "wall"]  # how a run's events give their exposure


class Place(NamedTuple):
    """The first three fields of an entry."""

    key: float
    rank: int
    seq: int


class Entry(NamedTuple):
    """Sorts into the order in which a run takes it. Its fields are the `events` table's, from `key` on."""

    key: float  # t; or the arrival number, for dt and meters; or Unix time, on a wall clock
    rank: int  # at one t: counted stretches, then progress, then failures, then fixes
    seq: int  # arrival number within the component
    id: str
    kind: Kind
    t: float | None
    dt: float | None
    at: str | None
    failures: int
    note: str | None
    void: int = 0
    live: bool | None = None  # on a wall clock: True if it was news when it arrived
    source: str | None = None
    mode: str | None = None
    severity: str | None = None
    # With a source, these follow from that source's other entries; see meters.py.
    advance: float | None = None  # the exposure that it adds
    age: float | None = None  # the source's own exposure at this event
    unvouched: float | None = None  # of the advance
    merged: int | None = None  # of its failures, those that belong to an earlier one's incident

    def as_event(self, component: str) -> dict[str, Any]:
        fields = {"component": component} | {name: getattr(self, kept) for name, kept in _KEPT_AS.items()}
        fields["live"] = True if self.live else None  # SQLite hands back a 1
        return {name: value for name, value in fields.items() if value is not None}


# Each field of an event, and the field of an entry that keeps it.
_KEPT_AS = {name: name for name in ("kind", "t", "dt", "at")} | {"count": "failures"}
_KEPT_AS |= {name: name for name in Event.model_fields if name in Entry._fields}


_new = tuple.__new__  # half the time of calling the class


_FIELD = {"t": "t", "meters": "t", "dt": "dt", "wall": "at"}


def measure_of(event: Event, plan: Plan, so_far: Measure | None) -> Measure | None:
    """How the event gives its exposure. It must agree with the plan and the run so far."""
    given: Measure = "t" if event.t is not None else "dt" if event.dt is not None else "wall"
    if given == "t" and event.source is not None:
        given = "meters"
    if given == so_far and (given == "wall" or event.kind not in ("start", "stop")):
        return given
    if event.kind == "fix" and plan.clock != "wall" and (given == "wall" or "meters" in (given, so_far)):
        return so_far  # it needs no time, and among meters only its place in the log says when it came
    if plan.clock == "wall":
        if given != "wall":
            raise InputError(
                "this run is on a wall clock; leave it out, or give the time as `at`", "dt" if given == "dt" else "t"
            )
    elif event.kind == "stop" or (event.kind == "start" and given != "meters"):
        if event.kind == "start" and event.source:
            raise InputError("is missing; a source's start gives the reading from which its meter counts", "t")
        raise InputError(f'{event.kind} needs a plan with clock = "wall"', "kind")
    elif given == "wall":
        raise InputError(
            'is missing; give the exposure as t or dt, or use a plan with clock = "wall"',
            "dt" if so_far == "dt" else "t",
        )
    elif {given, so_far} == {"t", "meters"}:
        if given == "t":
            raise InputError("is missing; this run adds up meters, so each t needs its source", "source")
        raise InputError("this run's t is one total, so no t can have one; `sprtmon restart` starts afresh", "source")
    elif so_far and so_far != given:
        raise InputError(f"this run reports its exposure as {_FIELD[so_far]}, and a run cannot use both", _FIELD[given])
    return given


def entry_for(event: Event, seq: int, event_id: str, now: float | None, news_for: float = -math.inf) -> Entry:
    """Place an event that `measure_of` has passed. `now` is its arrival, or None when replaying.

    On a wall clock it is live if it is at most `news_for` seconds old.
    """
    kind, t, count, at, rank, live = event.kind, event.t, event.failures, event.at, 0, None
    if t is not None and event.source is None:
        key, rank = t + 0.0, count if kind == "failure" else _LAST if kind == "fix" else -count
    elif event.dt is not None or t is not None:
        key = float(seq)
    else:
        if at is None:
            if now is None:
                raise InputError("is missing; a replay on a wall clock needs each event's time", "at")
            at = instant(now)
        key = unix_time(at)
        if now is not None and key > now + CLOCK_SKEW:
            raise InputError(f"{at} is {key - now:,.0f} s in the future; check the sender's clock", "at")
        live = event.live or (now is not None and now - key <= news_for) or None
    return _new(
        Entry,
        (
            key,
            rank,
            seq,
            event_id,
            kind,
            t,
            event.dt,
            at,
            count,
            event.note,
            0,
            live,
            event.source,
            event.mode,
            event.severity,
            None,
            None,
            None,
            None,
        ),
    )


def untimed_fix(event: Event, seq: int, event_id: str, measure: Measure | None, t: float) -> Entry:
    """It goes after all that a run on a reported clock has heard so far, which is up to `t`."""
    key = float(seq) if measure in ("dt", "meters") else t
    labels = event.source, event.mode, event.severity
    return Entry(key, _LAST, seq, event_id, "fix", event.t, None, event.at, 0, event.note, 0, None, *labels)


def check_repeat(event: Event, first: Entry, plan: Plan) -> None:
    """An id seen before must come with the same content."""
    for field, kept in _KEPT_AS.items():
        before, now = getattr(first, kept), getattr(event, kept)
        # A repeat need not bring its time. Remarks in a spreadsheet get edited; that makes no new failure.
        if field == "live" or (field == "at" and now is None) or (field == "note" and first.id.startswith(FROM_ROW)):
            continue
        # Trackers get triaged. That matters only where it changes whether a failure counts.
        if field == "mode" or (field == "severity" and (plan.ignores(now) or not plan.ignores(before))):
            continue
        if before != now:
            raise ConflictError(
                f"{first.id!r} of {event.component!r} was first seen with {field} {repr(before)[:60]}, not "
                f"{repr(now)[:60]}; to correct an event, void it and send the right one under a new id",
                "id",
            )
