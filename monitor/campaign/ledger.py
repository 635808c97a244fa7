"""One component's log, as the intake writes to it. A database keeps one kind, and memory another."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from monitor.core.events import Event
from monitor.core.results import Json
from monitor.engine.beginning import FIRST, Beginning
from monitor.engine.entries import Entry
from monitor.engine.exposure import Measure
from monitor.engine.plan import Plan
from monitor.engine.run import Run


class Logged(NamedTuple):
    run: int
    entry: Entry


class Ledger(ABC):
    """A log that keeps whatever it is given. `intake` and `amendments` do the checking."""

    plan: Plan  # once a run has begun

    def __init__(self, name: str, now: float | None) -> None:
        self.name, self.now, self.beginning = name, now, FIRST  # a replay has no now
        self.number = 0  # of its run; 0 before the first
        self.revision = 0  # how many plans that run has had
        self.seq = 0  # how many events all its runs have had
        self.measure = Measure  # until an event says how exposure is measured
        self.changed = False
        self.confirmations: list[Json] = []  # of its run's doubts
        self.imported = 0  # the run of an export that is being read

    def begin(self, number: int, plan: Plan, beginning: Beginning) -> None:
        self.beginning, self.confirmations = beginning, []
        self.number, self.revision, self.plan, self.measure, self.changed = number, 0, plan, Measure, True

    def change_plan(self, plan: Plan) -> None:
        self.plan, self.changed = plan, True

    def confirm(self, confirmation: Json) -> None:
        self.confirmations.append(confirmation)
        self.changed = True

    @abstractmethod
    def latest_t(self) -> float:
        """The highest t of its run's events, leaving out those that were voided."""

    @abstractmethod
    def present_run(self) -> Run:
        """Its latest run, having taken every entry so far."""

    @abstractmethod
    def find(self, event_id: str) -> Logged | None:
        """The entry with that id, in any of its runs."""

    @abstractmethod
    def append(self, event: Event) -> None: ...

    @abstractmethod
    def withdraw(self, entry: Entry) -> None:
        """Replace one of this run's entries by the same with its new `void`."""

    @abstractmethod
    def record(self, kind: str, reason: str | None, at: str | None, **detail: Any) -> None:
        """Put a plan, a void or a confirmation on the record."""

    @abstractmethod
    def was_given_unit(self) -> bool:
        """Whether this run's record says that its times came with a unit."""
