"""The components' logs, as the intake writes to them. A database keeps one kind, and memory another."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence, Set
from typing import Any, NamedTuple

from monitor.core.events import Event
from monitor.core.results import Json
from monitor.core.units import SECONDS, unix_time
from monitor.engine.aliases import Alias, with_successor
from monitor.engine.beginning import FIRST, Beginning
from monitor.engine.entries import Entry
from monitor.engine.exposure import Measure
from monitor.engine.plan import Plan
from monitor.engine.records import Record
from monitor.engine.run import Run


class Logged(NamedTuple):
    run: int
    entry: Entry


class Ledger(ABC):
    """One component's log. It keeps whatever it is given; `intake` and what that calls do the checking."""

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
        self.is_addressed = False  # that export's events are its own, even if it has been merged into another
        self.lines_read: dict[str, int] = {}  # how often that export has had each correction
        self.retired: str | None = None  # why
        self.aliases: list[Alias] = []
        self.source_successors: dict[str, str] = {}  # what those come to

    def begin(self, number: int, plan: Plan, beginning: Beginning) -> None:
        self.beginning, self.confirmations = beginning, []
        self.number, self.revision, self.plan, self.measure, self.changed = number, 0, plan, Measure, True

    def change_plan(self, plan: Plan) -> None:
        self.plan, self.changed = plan, True

    def confirm(self, confirmation: Json) -> None:
        self.confirmations.append(confirmation)
        self.changed = True

    def is_ahead(self, at: str) -> bool:
        """Whether a date is further in the future than a wrong time zone would explain."""
        return self.now is not None and unix_time(at) > self.now + SECONDS["d"]

    def add_alias(self, old: str, new: str) -> None:
        self.aliases.append(Alias(self.number, old, new))
        self.source_successors, self.changed = with_successor(self.source_successors, old, new), True

    def look_up(self, ids: Sequence[str]) -> None:  # noqa: B027 - only a database has anything to do
        """Get ready to `find` ids that no record of the batch has named."""

    @abstractmethod
    def entries(self) -> list[Entry]:
        """Its run's entries, in order of arrival."""

    @abstractmethod
    def carried(self) -> dict[str, float]:
        """Each meter's last reading in its earlier runs."""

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
    def has_any(self, ids: Set[str]) -> bool:
        """Whether it would `find` one of these."""

    @abstractmethod
    def append(self, event: Event) -> None: ...

    @abstractmethod
    def extend(self, events: Sequence[Event]) -> None:
        """`append` failures with a t and no count, source or mode, to a run that has just taken one such."""

    @abstractmethod
    def withdraw(self, entry: Entry) -> None:
        """Replace one of this run's entries by the same with its new `void`."""

    @abstractmethod
    def revise(self, revisions: Sequence[tuple[Entry, Event]], cause: str) -> None:
        """Have each of these entries of its run be that event instead. `cause` is blamed if the verdict changes."""

    @abstractmethod
    def remove(self, entries: Sequence[Entry], cause: str) -> list[Json]:
        """Take entries out of its run, and their changes off its record. Returns those changes."""

    @abstractmethod
    def changes_of(self, event_id: str | None) -> list[Json]:
        """An event's voids and amendments; with None, all the other changes."""

    @abstractmethod
    def record(self, kind: str, reason: str | None, at: str | None, **detail: Any) -> None:
        """Put a change on the record. One with an `id` is that event's."""

    @abstractmethod
    def was_given_unit(self) -> bool:
        """Whether this run's record says that its times came with a unit."""


class Book(ABC):
    """The ledgers that one batch, or one replay, writes to."""

    ledgers: Mapping[str, Ledger]  # those that are open, by their own names

    def __init__(self) -> None:
        self.successors: dict[str, str] = {}  # of former names; at least of those that records have named

    @abstractmethod
    def own(self, name: str) -> Ledger:
        """The ledger with this very name. That of a new component has no run yet."""

    def look_up(self, records: Sequence[Record]) -> None:  # noqa: B027 - only a database has anything to do
        """Get ready for its ledgers to `find` the ids of these records."""

    def successor_of(self, name: str) -> str | None:
        return self.successors.get(name)

    def set_successor(self, old: str, new: str) -> None:
        """Have whatever comes under the name `old` go to `new`, which is no former name from now on."""
        self.successors = with_successor(self.successors, old, new)

    def forget(self, name: str) -> None:
        """Have a name be no former one."""
        self.successors.pop(name, None)

    @abstractmethod
    def rename(self, ledger: Ledger, name: str) -> None:
        """Give a ledger a name that no component has."""
