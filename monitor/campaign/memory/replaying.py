"""A whole campaign in memory: the same intake and the same engine, with no database."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from dataclasses import replace
from itertools import compress, islice, repeat
from typing import TYPE_CHECKING, Any, cast

from monitor.campaign import intake
from monitor.campaign.config import Config, File
from monitor.campaign.ledger import Book, Ledger, Logged
from monitor.campaign.memory.what_if import WhatIf
from monitor.core import limits
from monitor.core.collecting import collecting_rarely
from monitor.core.errors import InputError, too_many, too_many_components
from monitor.core.events import Event
from monitor.core.results import Json, Status
from monitor.core.text import folded
from monitor.engine.ageing import needed_late
from monitor.engine.aliases import hand_over
from monitor.engine.beginning import Beginning, Setting
from monitor.engine.doubts import Surroundings, raised_around
from monitor.engine.doubts.provisional import awaited_by
from monitor.engine.doubts.retried import raised_assumptions
from monitor.engine.doubts.unconfirmed import needed_again, needed_last, too_many_early
from monitor.engine.entries import VOID, Entry
from monitor.engine.exposure import Measure, carried_on, revised
from monitor.engine.exposure.base import Arrangement
from monitor.engine.exposure.source import UNNAMED, SourceState
from monitor.engine.exposure.total import Total
from monitor.engine.plan import Plan
from monitor.engine.records import UNIT_KNOWN, Placed, numbered
from monitor.engine.recounting import recounted
from monitor.engine.rules import rule_for
from monitor.engine.run import Run
from monitor.engine.sifting import counted
from monitor.engine.source_status import add_sources, add_wear, joint_clock
from monitor.engine.status import add_doubts, add_retirement, decision_of, status_of, trace
from monitor.engine.undoing import accepts_with, undone, unexplained

if TYPE_CHECKING:
    from monitor.models.data import Data
    from monitor.models.fleet import Fleet

_CHUNK = 5000  # records that the intake is given at once


class MemoryLedger(Ledger):
    """A log in a list. Its run is computed only when it is asked for."""

    def __init__(self, name: str) -> None:
        super().__init__(name, None)
        self._entries: list[Entry] = []  # of the latest run
        self._by_id: dict[str, tuple[int, Entry]] = {}  # only the ids that came with their events
        self._replaced: dict[int, Entry | None] = {}  # by seq, until the list is next needed; None for one that goes
        self._changes = defaultdict[str | None, list[Json]](list)  # by the id of their event
        self._unit_given = False
        self._carried: dict[str, float] = {}  # each source's last reading in earlier runs
        self._sources, self._modes = set[str](), set[str]()
        self._earlier_sources: set[str] = set()
        self._earlier_rows: list[list[Entry]] = []
        self._arranged: Arrangement | None = None  # until the log changes

    def begin(self, number: int, plan: Plan, beginning: Beginning) -> None:
        self._carried = carried_on(self._carried, self.sources())
        self._earlier_rows.append([entry for entry in self._sorted() if entry.origin == "row"])
        self._earlier_sources |= self.sources().keys()
        self._sources, self._modes = set(), set()
        super().begin(number, plan, beginning)
        self._entries, self._replaced, self._unit_given, self._arranged = [], {}, False, None

    def change_plan(self, plan: Plan) -> None:
        super().change_plan(plan)
        self._arranged = None

    def latest_t(self) -> float:
        known = (entry.t for entry in reversed(self.ordered()) if entry.kind != "fix" and entry.void != VOID)
        return next(known, None) or 0.0

    def entries(self) -> list[Entry]:
        """An id that was made up here is left empty, since it means nothing in another run."""
        own = {entry.seq for _, entry in self._by_id.values()}
        return sorted((e if e.seq in own else e._replace(id="") for e in self._sorted()), key=lambda e: e.seq)

    def carried(self) -> dict[str, float]:
        return self._carried

    def present_run(self, hindsight: bool = False) -> Run:
        run = self.new_run(hindsight)
        run.apply_all(self.ordered())
        return run

    def find(self, event_id: str) -> Logged | None:
        found = self._by_id.get(event_id)
        return found and Logged(*found)

    def has_any(self, ids: Set[str]) -> bool:
        return not self._by_id.keys().isdisjoint(ids)

    def append(self, event: Event) -> None:
        self.seq += 1
        entry = self.measure.entry(event, self.seq, event.id or f"e{len(self._entries) + 1}", self)
        self._entries.append(entry)
        self._arranged = None
        if entry.source is not None or entry.mode is not None:
            self._note_labels(entry)
        if event.id:
            self._by_id[event.id] = self.number, entry

    def extend(self, events: Sequence[Event]) -> None:
        own = [event.__dict__["id"] for event in events]
        ids = [each or f"e{number}" for number, each in enumerate(own, len(self._entries) + 1)]
        entries, self.seq = Total.entries(events, self.seq + 1, ids), self.seq + len(events)
        self._entries += entries
        self._arranged = None
        self._by_id.update(compress(zip(ids, zip(repeat(self.number), entries), strict=True), own))

    def _note_labels(self, entry: Entry) -> None:
        for what, seen, most in (("source", self._sources, limits.SOURCES), ("mode", self._modes, limits.MODES)):
            if (label := getattr(entry, what)) is not None:
                seen.add(label)
            if len(seen) > most:
                raise too_many(what, most)

    def withdraw(self, entry: Entry) -> None:
        self._replaced[entry.seq], self._arranged = entry, None
        if entry.id:
            self._by_id[entry.id] = Logged(self.number, entry)

    def revise(self, revisions: Sequence[tuple[Entry, Event]], cause: str) -> None:
        made_up = {entry.seq: entry.id for entry in self._entries} if any(not old.id for old, _ in revisions) else {}
        for old, event in revisions:
            self.withdraw(entry := revised(old, event, self.measure, self.plan))
            self._replaced[entry.seq] = entry._replace(id=entry.id or made_up[entry.seq])
            self._note_labels(entry)

    def remove(self, entries: Sequence[Entry], cause: str) -> list[Json]:
        for entry in entries:
            self._replaced[entry.seq], self._arranged = None, None
            self._by_id.pop(entry.id, None)
        self.measure = self.measure if self._sorted() else Measure
        return [change for entry in entries for change in self._changes.pop(entry.id, ())]

    def add_alias(self, old: str, new: str) -> None:
        super().add_alias(old, new)
        hand_over(self._carried, self.aliases[-1:], self.number)
        self._earlier_sources, self._arranged = {new if name == old else name for name in self._earlier_sources}, None

    def changes_of(self, event_id: str | None) -> list[Json]:
        return self._changes.get(event_id, [])

    def record(self, kind: str, reason: str | None, at: str | None, **detail: Any) -> None:
        self._unit_given = self._unit_given or reason == UNIT_KNOWN
        self._changes[detail.get("id")].append({"kind": kind, "run": self.number, **detail, "reason": reason, "at": at})

    def was_given_unit(self) -> bool:
        return self._unit_given

    def _arrangement(self) -> Arrangement:
        if self._arranged is None:
            self._arranged = self.measure.arrange(self._sorted(), self._carried, Setting(self.plan, self.beginning))
        return self._arranged

    def ordered(self) -> Sequence[Entry]:
        """Its entries, in the order that a run takes them."""
        return self._arrangement().entries

    def sources(self) -> Mapping[str, SourceState]:
        return self._arrangement().sources if self.number else {}

    def surroundings(self, run: Run, lookalikes: Collection[str]) -> Surroundings:
        known = Surroundings(self.name, run.verdict, lookalikes, awaited=awaited_by(run, self.sources()))
        if run.verdict == "accept":
            known.sources, known.earlier_sources = self.sources().keys() - {UNNAMED}, self._earlier_sources
            changes = [change for its in self._changes.values() for change in its if change["run"] == self.number]
            known.raised, known.early = raised_assumptions(changes, self.sources), too_many_early(run, self.sources())
            known.late = needed_late(run, self.ordered())
            if any(self._earlier_rows):
                known.recounted = needed_again(recounted(self._sorted(), self._earlier_rows), lambda: run)
            undos, known.unplaced = unexplained(changes), needed_last(changes, lambda: run)
            restored = undone(
                (self._by_id[each][1] for each in undos if each in self._by_id), undos, self.measure, self.plan
            )
            if restored and not accepts_with(restored, self._sorted(), self._carried, run.setting):
                known.needed_corrections = len(restored)
        return known

    def _sorted(self) -> list[Entry]:
        if self._replaced:
            self._entries = [new for old in self._entries if (new := self._replaced.get(old.seq, old))]
            self._replaced = {}
        self._entries.sort()
        return self._entries

    def distinct(self, entry: Entry) -> Entry:
        """The entry for listing. An id that was made up here gives way to a user's."""
        while (taken := self.find(entry.id)) and taken.entry.seq != entry.seq:
            entry = entry._replace(id=f"{entry.id}'")
        return entry

    def _counted(self) -> tuple[Run, list[float]]:
        """The run with no rule, and the times of its progress reports."""
        run, reports = Run(self.plan.without_targets(), self.beginning), []
        for entry in self.ordered():
            run.apply(entry)
            if entry.kind == "progress":
                reports.append(run.state.t)
        return run, reports

    def data(self) -> "Data":
        import numpy as np

        run, reports = self._counted()
        return replace(run.data(), reports=np.array([*reports, run.state.t]))

    def fleet(self) -> "Fleet | None":
        """Each source's counted failures on its own age. None unless several sources have run or failed."""
        from monitor.models.fleet import Fleet, Stretch

        if len(self._sources) < 2 or not self.plan.wear.is_plain:  # its ages are then in its exposure already
            return None
        reports = defaultdict(list)
        for entry in self.ordered():
            if entry.age is not None and entry.void != VOID and entry.source is not None:
                count = counted(entry, self.plan)
                reports[entry.source].append((entry.age, entry.kind != "progress", count))
        histories = []
        for its in reports.values():
            history, before = list[Stretch](), 0.0
            # At one age a count comes first, so that it covers the stretch that led there.
            for age, is_exact, count in sorted(its, key=lambda report: (report[0], report[1], -report[2])):
                history.append((age if is_exact and count else before, age, count))
                before = age
            if before or any(count for _, _, count in history):
                histories.append(history)
        return Fleet.of(histories) if len(histories) > 1 else None

    def new_run(self, hindsight: bool = False) -> Run:
        if not hindsight:
            return Run(self.plan, self.beginning)
        if not ((rule := rule_for(self.plan)) and rule.allows_hindsight):
            raise InputError('only rule "plugin" can use it', "--hindsight")
        whole, _ = self._counted()
        return Run(self.plan, self.beginning, hindsight=whole.estimate())


class MemoryCampaign(Book):
    def __init__(self, config: Config) -> None:
        super().__init__()
        self.config, self.what_if = config, WhatIf(config)
        self.ledgers: dict[str, MemoryLedger] = {}

    def ingest_all(self, placed: Iterable[Placed]) -> None:
        placed = self.what_if.apply(placed)
        while True:
            chunk: list[Placed] = []
            try:
                chunk += islice(placed, _CHUNK)
            finally:  # so that of two faults the earlier is reported
                self._take(chunk)
            if len(chunk) < _CHUNK:
                return

    def _take(self, chunk: Sequence[Placed]) -> None:
        try:
            intake.take_all(self, [record for _, record in chunk], self.config)
        except InputError as error:
            (place, _), error.index = chunk[error.index or 0], None  # a place in the chunk means nothing outside
            raise error.at(place) from None

    def own(self, name: str) -> MemoryLedger:
        if name not in self.ledgers:
            if len(self.ledgers) >= self.config.file.limits.components:
                raise too_many_components(len(self.ledgers))
            self.ledgers[name] = MemoryLedger(name)
        return self.ledgers[name]

    def rename(self, ledger: Ledger, name: str) -> None:
        self.ledgers[name] = self.ledgers.pop(ledger.name)
        ledger.name = name

    def unit_of(self, name: str) -> str:
        """The unit of a component's times. It is empty where they are bare numbers."""
        ledger = self.ledgers[name]
        return ledger.plan.unit if ledger.imported or ledger.was_given_unit() or self.config.names_unit(name) else ""

    def statuses(self, with_trace: bool = False, hindsight: bool = False) -> list[Status]:
        statuses, runs, decided = [], [], 0
        for name, ledger in sorted(self.ledgers.items()):
            steps, decision = None, None
            if with_trace:
                steps = list(trace(run := ledger.new_run(hindsight), map(ledger.distinct, ledger.ordered())))
            else:
                run = ledger.present_run(hindsight)
            if run.outcome:
                decision = decision_of(name, ledger.number, run, None, None)
                decision["id"] = decided = decided + 1
            statuses.append(status := status_of(name, ledger.number, run, run.estimate(), decision))
            runs.append(run)
            add_retirement(status, ledger.retired)
            add_wear(status, run.plan, ledger.sources)
            if (sources := ledger.sources()).keys() - {UNNAMED}:
                add_sources(status, sources, run.plan)
                clocks = {clock.state for each in sources.values() if (clock := each.clock())}
                status["clock"], status["silent"] = joint_clock(clocks), "silent" in clocks
            if steps is not None:
                status["trace"] = steps
        lookalikes = defaultdict(list)
        for status in statuses:
            if status["failures"] or (status["t"] and not status["retired"]):
                lookalikes[folded(status["component"])].append(status["component"])
        for status, run in zip(statuses, runs, strict=True):
            ledger = self.ledgers[status["component"]]
            known = ledger.surroundings(run, lookalikes[folded(ledger.name)])
            add_doubts(status, run, raised_around(known), ledger.confirmations)
        return statuses


def replay(events: Iterable[Event | Mapping[str, Any]], plan: Plan, *, trace: bool = False) -> list[Json]:
    """Judge events under one plan. Returns each component's status, as `sprtmon replay --json` prints it.

    >>> events = [{"component": "api", "t": 12.5}, {"component": "api", "kind": "progress", "t": 600}]
    >>> replay(events, Plan(rule="wald", good_mtbf=200))[0]["decision"]["reason"]
    'accepted at 578.1 h after 1 failure: MTBF is above 100 h (10% risk)'
    """
    keys = {key: value for key, value in plan.fields().items() if key != "unit" or not plan.assumes_runs}
    campaign = MemoryCampaign(Config(File(defaults=keys)))
    with collecting_rarely():
        campaign.ingest_all(numbered(events))
        return cast(list[Json], campaign.statuses(with_trace=trace))
