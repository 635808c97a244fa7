"""Events as the log holds them: complete, and with a place in time that arrival order cannot change."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from monitor.core.errors import ConflictError
from monitor.core.events import Event, Kind
from monitor.core.ids import Origin, origin_of
from monitor.engine.plan import Plan

VOID, VOID_KEEP_TIME = 1, 2
CLOCK_SKEW = 5.0  # seconds by which a sender's clock may run ahead


class Place(NamedTuple):
    """The first three fields of an entry."""

    key: float
    rank: float
    seq: int


class Spot(NamedTuple):
    """Where an entry lies in a pooled run. Its fields are the `spots` table's, from `moment` on."""

    moment: float  # Unix time
    turn: float  # orders those of one moment: the arrival number of the reading that took the meter there
    seq: int
    key: float  # its entry's
    short: float  # how far before the end of that reading it lies
    since: float | None  # for a count, the moment at which its stretch began, if that is known
    length: float  # or else, how long its stretch is
    # The pooled exposure. These three change as readings come in.
    start: float = 0.0  # where its stretch begins
    end: float = 0.0
    unvouched: float = 0.0  # of `end`

    def is_at(self, other: "Spot") -> bool:
        """Whether the two differ at most in their exposure."""
        return self[:-3] == other[:-3]


class Entry(NamedTuple):
    """An event in the log. Entries sort into the order that a run takes them in.

    Its fields are the `events` table's from `key` on, and then its spot.
    """

    key: float  # t; or Unix time, on a wall clock; in a pooled run, the arrival number until it is placed
    rank: float  # at one t: counted stretches, then progress, then failures, then fixes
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
    by: str | None = None
    file: str | None = None
    origin: Origin | None = None  # decoded from its id
    # These follow from the other entries of its source.
    advance: float | None = None  # the exposure that it adds
    age: float | None = None  # the source's own exposure at this event
    unvouched: float | None = None  # of the advance; 0 for a report that falls short of its meter's highest
    merged: int | None = None  # of its failures, those in an earlier one's incident; None if none can be
    since: float | None = None  # the moment from which its advance is spread; None if that comes all at once
    # In a pooled run, these are noted as it arrives.
    moment: float | None = None  # its date or, with none, the latest so far
    arrived: float | None = None  # the exposure on record by then; only for an entry that needs a spot
    leap: float | None = None  # the run's usual step, if its own was far above that
    spot: Spot | None = None

    @property
    def needs_spot(self) -> bool:
        """Whether a pooled run must take it by itself. All that any other entry does is add exposure."""
        return self.arrived is not None or self.unvouched is not None

    def as_event(self, component: str) -> dict[str, Any]:
        fields = {"component": component} | {name: getattr(self, kept) for name, kept in _KEPT_AS.items()}
        fields["live"] = True if self.live else None  # SQLite hands back a 1
        fields["id"] = self.id or None
        return {name: value for name, value in fields.items() if value is not None}


# Each field of an event, and the field of an entry that keeps it.
_KEPT_AS = {name: name for name in ("kind", "t", "dt", "at")} | {"count": "failures"}
_KEPT_AS |= {name: name for name in Event.model_fields if name in Entry._fields}


_new = tuple.__new__  # half the time of calling the class


def new_entry(event: Event, key: float, rank: int, seq: int, event_id: str, at: str | None, live: bool | None) -> Entry:
    given = event.__dict__  # quicker than its attributes
    failures = given["count"] or int(given["kind"] == "failure")
    # fmt: off
    return _new(Entry, (
        key, rank, seq, event_id, given["kind"], given["t"], given["dt"], at, failures, given["note"], 0, live,
        given["source"], given["mode"], given["severity"], given["by"], given["file"],
        origin_of(event_id) if ":" in event_id else None,
        None, None, None, None, None, None, None, None, None,
    ))
    # fmt: on


def differences(event: Event, first: Entry) -> list[str]:
    """The fields in which an event says something else than the entry with its id."""
    found = []
    for field, kept in _KEPT_AS.items():
        now = getattr(event, kept)
        if now == getattr(first, kept) or field in ("id", "live", "by", "file"):
            continue
        # A repeat need not bring its time, and a time that only says when it was sent is a later one.
        if field != "at" or (now is not None and first.origin != "stamped"):
            found.append(field)
    return found


def check_repeat(event: Event, first: Entry, fields: Iterable[str], plan: Plan) -> None:
    """Refuse an event that differs in these fields from the entry with its id, unless the verdict is safe."""
    for field in fields:
        before, now = getattr(first, _KEPT_AS[field]), getattr(event, _KEPT_AS[field])
        # Remarks in a spreadsheet get edited, and trackers get triaged. That matters only if it would hide a failure.
        if field == "mode" or (field == "note" and first.origin == "row"):
            continue
        if field != "severity" or (plan.ignores(before) and not plan.ignores(now)):
            if first.origin == "row" and first.file and event.file and first.file != event.file:
                raise ConflictError(
                    f"{first.file} has given {event.component!r} another row at this place ({field} "
                    f"{repr(before)[:60]}); if this file goes on from that one, put them both in one table, and if it "
                    "corrects that one, give it that name and use `sprtmon ingest --sync`"
                )
            way = "`sprtmon ingest --sync`" if event.file else "`sprtmon amend`"
            raise ConflictError(
                f"{first.id!r} of {event.component!r} was first seen with {field} {repr(before)[:60]}, not "
                f"{repr(now)[:60]}; {way} corrects an event, and a new one needs a new id",
                "id",
            )
