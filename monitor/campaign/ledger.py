"""One component's log, as the intake writes to it. A database keeps one kind, and memory another."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from monitor.core.events import Event
from monitor.engine.clocks import FIRST, Beginning
from monitor.engine.entries import Entry, Measure, entry_for, untimed_fix
from monitor.engine.plan import Plan
from monitor.engine.run import Run


class Logged(NamedTuple):
    run: int
    entry: Entry


class Ledger(ABC):
    """It keeps what it is given. What may be given is for `intake` and `amendments` to say."""

    plan: Plan  # once a run has begun

    def __init__(self, name: str, now: float | None) -> None:
        self.name, self.now, self.origin = name, now, FIRST  # a replay has no now
        self.number = 0  # of its run; 0 before the first
        self.revision = 0  # how many plans that run has had
        self.seq = 0  # how many events all its runs have had
        self.measure: Measure | None = None
        self.changed = False
        self.repeated_failure: Event | None = None  # one that this run misses, because an earlier run has its id
        self.predating = 0  # events just given that are dated before its restart
        self.imported = 0  # the run of an export that is being read

    def begin(self, number: int, plan: Plan, origin: Beginning) -> None:
        self.origin = origin
        self.number, self.revision, self.plan, self.measure, self.changed = number, 0, plan, None, True

    def change_plan(self, plan: Plan) -> None:
        self.plan, self.changed = plan, True

    def _entry(self, event: Event, event_id: str, live_within: float = -math.inf) -> Entry:
        """For the event that `seq` has just been raised for."""
        if event.kind == "fix" and self.measure != "wall" and (event.t is None or self.measure != "t"):
            return untimed_fix(
                event, self.seq, event_id, self.measure, self._latest_t() if self.measure == "t" else 0.0
            )
        return entry_for(event, self.seq, event_id, self.now, live_within)

    @abstractmethod
    def _latest_t(self) -> float:
        """The highest t of its run's events, leaving out those that were voided."""

    @abstractmethod
    def present_run(self) -> Run:
        """With every entry so far taken."""

    @abstractmethod
    def find(self, event_id: str) -> Logged | None:
        """In any of its runs."""

    @abstractmethod
    def append(self, event: Event) -> None: ...

    @abstractmethod
    def withdraw(self, entry: Entry) -> None:
        """`entry` is one of this run's, with its new `void`."""

    @abstractmethod
    def record(self, kind: str, reason: str | None, at: str | None, **detail: Any) -> None:
        """Put a plan or a void on the record."""

    @abstractmethod
    def was_given_unit(self) -> bool:
        """Whether this run's record says that its times came with a unit."""
