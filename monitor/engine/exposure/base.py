"""What every way of measuring exposure offers. Code outside this package goes by it, and never by the class."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

from monitor.core import limits
from monitor.core.events import Event
from monitor.engine.beginning import Setting
from monitor.engine.entries import Entry, Place, new_entry
from monitor.engine.exposure.line import Line
from monitor.engine.exposure.source import SourceState
from monitor.engine.exposure.wall_clock import WallClock
from monitor.engine.plan import Plan

AFTER_ANY_COUNT = limits.COUNT + 1  # the rank of a fix


class Stretch(NamedTuple):
    """The exposure that an entry brings a run to. Its failures lie between `start` and `end`."""

    before: float  # at the entry before it
    start: float
    end: float
    unvouched: float = 0.0  # the part that nothing vouches for; below 0 if earlier exposure is borne out
    takes_back: bool = False  # what had been counted past `before` is lost
    is_only_time: bool = False  # it stands for any number of readings, and so for no event in particular


class Arrangement(NamedTuple):
    entries: Sequence[Entry]  # as a run takes them
    sources: Mapping[str, SourceState]


class Arrival(Protocol):
    """What a ledger knows when an event comes in."""

    plan: Plan
    now: float | None  # None in a replay
    imported: int  # not 0 while an export is being read

    def latest_t(self) -> float:
        """The run's running total so far."""


@dataclass
class Measure:
    """An instance is one run's state. This class itself serves a run that has had no events but fixes."""

    name: str = ""  # as it is stored
    lateness: float = 0.0  # the most exposure by which a failure has arrived late
    undercut_by: str = ""  # the id of the last report that fell short of an earlier reading

    field: ClassVar[str] = ""  # the event field that gives the exposure
    line: ClassVar[type[Line] | None] = None  # reads one source, if the run is pooled and so not judged as it is logged
    needs_timer: ClassVar[bool] = False  # exposure grows while nothing arrives, so the service must keep its time

    # As an event comes in

    @classmethod
    def entry(cls, event: Event, seq: int, event_id: str, arrival: Arrival) -> Entry:
        """The event with its place in the log."""
        return new_entry(event, 0.0, AFTER_ANY_COUNT, seq, event_id, event.at, None)

    @classmethod
    def after_voiding(cls, component: str, source: str, last_reading: float | None) -> list[Event]:
        """What to log once all of a source's events are voided, so that their exposure cannot come back."""
        return []

    # As a run takes its entries

    @classmethod
    def arrange(cls, entries: Sequence[Entry], carried: Mapping[str, float], setting: Setting) -> Arrangement:
        """A whole run's log, ready for a run to take. `carried` has each meter's last reading in earlier runs."""
        return Arrangement(entries, {})

    def take(self, entry: Entry, t: float, last: Place | Entry | None, setting: Setting) -> Stretch | None:
        """The entry's stretch, in a run that has reached `t` at the entry `last`. A void has none."""
        return None

    def streak_in(
        self, entries: Sequence[Entry], t: float, last: Place | Entry | None, setting: Setting
    ) -> list[float]:
        """The exposures of the first entries, while each is a plain single failure that came in order."""
        return []

    def take_streak(self, first: Entry, last: Entry, length: int) -> None:
        """Do what `take` would for a streak that `streak_in` has found, or for its first part."""

    def time_of_fix(self, entry: Entry) -> float | None:
        """The exposure at a fix, if the fix says."""
        return None

    def listed_at(self, entry: Entry, t: float) -> float:
        """The exposure to list an entry at, in a run that has just taken it and stands at `t`."""
        return t

    def unsure_until(self, entry: Entry, stretch: Stretch) -> float | None:
        """The exposure that must be passed to bear out the place of the failure just taken, if that is unsure.

        A place is unsure if the failure arrived before exposure that now precedes it, as a wrong date or t makes it do.
        """
        return None

    def usual_step(self) -> float:
        """The exposure between two of the run's reports, if it has one running total. It is 0 if that is unknown."""
        return 0.0

    # For the status

    def total(self, t: float) -> float:
        """The reading of the run's one running total, if it has one, when its exposure is `t`."""
        return t

    def clock(self) -> WallClock | None:
        """The clock that runs for the whole component, if one does."""
        return None

    def has_source_clocks(self) -> bool:
        return False

    def heard_up_to(self) -> float:
        """The exposure past which there is only the service's word."""
        return math.inf

    def notes(self, steps: int, plan: Plan) -> Iterator[str]:
        return iter(())

    def explain_unvouched(self, exposure: str, example: str) -> str:
        """Why an accept that needs this much unvouched exposure is in doubt, and what to do."""
        return (
            f"the accept rests on {exposure} from readings that are out of step with the rest, such as {example}; "
            "amend a wrong reading, send the start of a used or swapped device, "
            "or `sprtmon confirm` that they are right"
        )


@dataclass
class InOrder(Measure):
    """A measure whose entries sort by when they happened. Their arrival numbers show how late the failures were."""

    oldest: tuple[int, float] = (0, 0.0)  # the seq and exposure of the first failure since a report overtook one
    newest: tuple[int, float] = (0, 0.0)  # and of the failure that arrived last
    descents: int = 0  # entries that arrived before the one that they follow, less those that did not
    latest_seq: int = 0

    def unsure_until(self, entry: Entry, stretch: Stretch) -> float | None:
        return stretch.end if entry.seq < self.latest_seq and self.descents <= 0 else None

    def _note_arrival(self, entry: Entry, t: float, last: Place | Entry | None) -> None:
        seq, fails = entry.seq, entry.failures and not entry.void
        if seq > self.latest_seq:
            self.latest_seq = seq
        self.descents += 1 if last and seq < last.seq else -1
        if seq < self.newest[0]:
            if self.descents <= 0:  # a log that is sent newest first is not late
                self.lateness = max(self.lateness, t - (self.oldest if seq < self.oldest[0] else self.newest)[1])
        elif fails:
            self.newest = (seq, t)
        if fails and not self.oldest[0]:
            self.oldest = (seq, t)
        elif entry.kind == "progress" and seq > self.oldest[0]:
            self.oldest = (0, 0.0)


def stretch_of(entry: Entry, before: float, end: float, unvouched: float = 0.0, takes_back: bool = False) -> Stretch:
    """A report's failures lie anywhere since the entry before, and any other's at the end."""
    return tuple.__new__(
        Stretch, (before, before if entry.kind == "progress" else end, end, unvouched, takes_back, False)
    )
