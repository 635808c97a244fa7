"""A whole campaign in memory: the same intake and the same engine, with no database."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from monitor.campaign import intake
from monitor.campaign.config import Config, File
from monitor.campaign.ledger import Ledger, Logged
from monitor.campaign.memory.what_if import WhatIf
from monitor.core import limits
from monitor.core.errors import InputError, too_many, too_many_components
from monitor.core.events import Event
from monitor.core.results import Json, Status
from monitor.core.text import folded
from monitor.engine.beginning import Beginning, Setting
from monitor.engine.doubts import Surroundings, doubts_around
from monitor.engine.entries import VOID, Entry
from monitor.engine.exposure.source import Meter, carried_on, read_run
from monitor.engine.plan import Plan
from monitor.engine.records import UNIT_KNOWN, Placed, numbered
from monitor.engine.rules import rule_for
from monitor.engine.run import Run
from monitor.engine.sifting import counted
from monitor.engine.source_status import add_sources, joint_clock
from monitor.engine.status import decision_of, status_of, trace

if TYPE_CHECKING:
    from monitor.models.data import Data
    from monitor.models.fleet import Fleet


class MemoryLedger(Ledger):
    """A log in a list. Its run is computed only when it is asked for."""

    def __init__(self, name: str) -> None:
        super().__init__(name, None)
        self._entries: list[Entry] = []  # of the latest run
        self._by_id: dict[str, tuple[int, Entry]] = {}  # only the ids that came with their events
        self._voided: dict[int, Entry] = {}  # by seq
        self._unit_given = False
        self._carried: dict[str, float] = {}  # each source's last reading in earlier runs
        self._sources, self._modes = set[str](), set[str]()
        self.earlier_sources: set[str] = set()

    def begin(self, number: int, plan: Plan, beginning: Beginning) -> None:
        self._carried = carried_on(self._carried, meters := self.meters())
        self.earlier_sources |= meters.keys()
        self._sources, self._modes = set(), set()
        super().begin(number, plan, beginning)
        self._entries, self._unit_given = [], False

    def latest_t(self) -> float:
        known = (entry.t for entry in reversed(self.ordered()) if entry.kind != "fix" and entry.void != VOID)
        return next(known, None) or 0.0

    def present_run(self, hindsight: bool = False) -> Run:
        run = self.new_run(hindsight)
        for entry in self.ordered():
            run.apply(entry)
        return run

    def find(self, event_id: str) -> Logged | None:
        found = self._by_id.get(event_id)
        return found and Logged(*found)

    def append(self, event: Event) -> None:
        self.seq += 1
        entry = self.measure.entry(event, self.seq, event.id or f"e{len(self._entries) + 1}", self)
        self._entries.append(entry)
        if entry.source is not None or entry.mode is not None:
            self._note_labels(entry)
        if event.id:
            self._by_id[event.id] = self.number, entry

    def _note_labels(self, entry: Entry) -> None:
        for what, seen, most in (("source", self._sources, limits.SOURCES), ("mode", self._modes, limits.MODES)):
            if (label := getattr(entry, what)) is not None:
                seen.add(label)
            if len(seen) > most:
                raise too_many(what, most)

    def withdraw(self, entry: Entry) -> None:
        self._voided[entry.seq], self._by_id[entry.id] = entry, Logged(self.number, entry)

    def record(self, kind: str, reason: str | None, at: str | None, **detail: Any) -> None:
        self._unit_given = self._unit_given or reason == UNIT_KNOWN

    def was_given_unit(self) -> bool:
        return self._unit_given

    def ordered(self) -> list[Entry]:
        """Its entries, in the order that a run takes them."""
        if not self._sources:
            return self._sorted()
        _, entries = read_run(self._sorted(), self._carried, Setting(self.plan, self.beginning))
        return entries

    def meters(self) -> dict[str, Meter]:
        if not self._sources:
            return {}
        meters, _ = read_run(self._sorted(), self._carried, Setting(self.plan, self.beginning))
        return meters

    def _sorted(self) -> list[Entry]:
        self._entries.sort()
        return [self._voided.get(entry.seq, entry) for entry in self._entries] if self._voided else self._entries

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

        if len(self._sources) < 2:
            return None
        reports = defaultdict(list)
        for entry in self.ordered():
            if entry.age is not None and entry.void != VOID:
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


class MemoryCampaign:
    def __init__(self, config: Config) -> None:
        self.config, self.what_if = config, WhatIf(config)
        self.ledgers: dict[str, MemoryLedger] = {}

    def ingest_all(self, placed: Iterable[Placed]) -> None:
        ledgers, config = self.ledgers, self.config
        for place, record in self.what_if.apply(placed):
            try:
                intake.take(ledgers.get(record.component) or self._open(record.component), record, config)
            except InputError as error:
                raise error.at(place) from None

    def _open(self, name: str) -> MemoryLedger:
        if len(self.ledgers) >= self.config.file.limits.components:
            raise too_many_components(len(self.ledgers))
        return self.ledgers.setdefault(name, MemoryLedger(name))

    def unit_of(self, name: str) -> str:
        """The unit of a component's times. It is empty where they are bare numbers."""
        ledger = self.ledgers[name]
        return ledger.plan.unit if ledger.imported or ledger.was_given_unit() or self.config.names_unit(name) else ""

    def statuses(self, with_trace: bool = False, hindsight: bool = False) -> list[Status]:
        statuses, decided = [], 0
        for name, ledger in sorted(self.ledgers.items()):
            steps, decision = None, None
            if with_trace:
                steps = list(trace(run := ledger.new_run(hindsight), map(ledger.distinct, ledger.ordered())))
            else:
                run = ledger.present_run(hindsight)
            if run.outcome:
                decision = decision_of(name, ledger.number, run, None, None)
                decision["id"] = decided = decided + 1
            statuses.append(status_of(name, ledger.number, run, run.estimate(), decision))
            if meters := ledger.meters():
                add_sources(statuses[-1], meters)
                clocks = {meter.wall.state for meter in meters.values() if meter.wall}
                statuses[-1]["clock"], statuses[-1]["silent"] = joint_clock(clocks), "silent" in clocks
            if steps is not None:
                statuses[-1]["trace"] = steps
        lookalikes = defaultdict(list)
        for status in statuses:
            if status["failures"] or status["t"]:
                lookalikes[folded(status["component"])].append(status["component"])
        for status in statuses:
            name, ledger = status["component"], self.ledgers[status["component"]]
            known = Surroundings(name, status["verdict"], lookalikes[folded(name)])
            if status["verdict"] == "accept":
                known.sources = [each["source"] for each in status.get("sources", ())]
                known.earlier_sources = ledger.earlier_sources
            status["doubts"] += doubts_around(known)
        return statuses


def replay(events: Iterable[Event | Mapping[str, Any]], plan: Plan, *, trace: bool = False) -> list[Json]:
    """Judge events under one plan. Returns each component's status, as `sprtmon replay --json` prints it.

    >>> events = [{"component": "api", "t": 12.5}, {"component": "api", "kind": "progress", "t": 600}]
    >>> replay(events, Plan(rule="wald", good_mtbf=200))[0]["decision"]["reason"]
    'accepted at 578.1 h after 1 failure: MTBF is above 100 h (10% risk)'
    """
    campaign = MemoryCampaign(Config(File(defaults=plan.fields())))
    campaign.ingest_all(numbered(events))
    return cast(list[Json], campaign.statuses(with_trace=trace))
