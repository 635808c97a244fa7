"""What every way of measuring exposure offers. Code outside this package goes by it, and never by the class."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

from monitor.core import limits
from monitor.core.events import Event
from monitor.engine.beginning import Setting
from monitor.engine.entries import VOID, Entry, Place, new_entry
from monitor.engine.exposure.wall_clock import WallClock
from monitor.engine.plan import Plan

AFTER_ANY_COUNT = limits.COUNT + 1  # the rank of a fix


class Stretch(NamedTuple):
    """The exposure that an entry brings a run to. Its failures lie between `start` and `end`."""

    before: float  # at the entry before it
    start: float
    end: float
    unvouched: float = 0.0  # the part that nothing vouches for
    takes_back: bool = False  # what had been counted past `before` is lost


class Arrival(Protocol):
    """What a ledger knows when an event comes in."""

    plan: Plan
    now: float | None  # None in a replay
    imported: int  # not 0 while an export is being read

    def latest_t(self) -> float:
        """The run's exposure so far."""


@dataclass
class Measure:
    """An instance is one run's state. This class itself serves a run that has had no events but fixes."""

    name: str = ""  # as it is stored
    has_sources: bool = False
    carry: float = 0.0  # what rounding has dropped from a sum

    field: ClassVar[str] = ""  # the event field that gives the exposure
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

    def take(self, entry: Entry, t: float, last: Place | Entry | None, setting: Setting) -> Stretch | None:
        """The entry's stretch, in a run that has reached `t` at the entry `last`. A void and a fix have none."""
        return None if entry.void == VOID or entry.kind == "fix" else self._advance(entry, t, setting)

    def _advance(self, entry: Entry, t: float, setting: Setting) -> Stretch:
        raise NotImplementedError

    def _add(self, t: float, amount: float) -> float:
        # Compensated, so that ten reports of 0.1 reach a max_time of 1.
        amount += self.carry
        total = max(t, t + amount)
        self.carry = amount - (total - t)
        return total

    def time_of_fix(self, entry: Entry) -> float | None:
        """The exposure at a fix, if the fix says."""
        return None

    def listed_at(self, entry: Entry, t: float) -> float:
        """The exposure to list an entry at, in a run that has just taken it and stands at `t`."""
        return t

    # For the status

    def clock(self) -> WallClock | None:
        """The clock that runs for the whole component, if one does."""
        return None

    def heard_up_to(self) -> float:
        """The exposure past which there is only the service's word."""
        return math.inf

    def notes(self, steps: int, plan: Plan) -> Iterator[str]:
        return iter(())

    def explain_unvouched(self, amount: str) -> str:
        """Why an accept that needs this much unvouched exposure is in doubt, and what to do."""
        raise NotImplementedError


def stretch_of(entry: Entry, before: float, end: float, unvouched: float = 0.0, takes_back: bool = False) -> Stretch:
    """A report's failures lie anywhere since the entry before, and any other's at the end."""
    return tuple.__new__(Stretch, (before, before if entry.kind == "progress" else end, end, unvouched, takes_back))
