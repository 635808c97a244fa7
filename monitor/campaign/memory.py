"""A whole campaign in memory: the same engine with no database."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from monitor.campaign.config import Config, File, amended
from monitor.core.errors import InputError, NotFoundError, too_many_components
from monitor.core.events import Event
from monitor.core.results import Json
from monitor.engine.entries import VOID, VOID_KEEP_TIME, Entry, check_repeat, entry_for, mode_of
from monitor.engine.plan import Plan
from monitor.engine.records import PlanRecord, Record, VoidRecord, parse_record
from monitor.engine.rules import checked_plan
from monitor.engine.run import Run
from monitor.engine.status import decision_of, status_of, trace

if TYPE_CHECKING:
    from monitor.models.data import Data


@dataclass(slots=True)
class Log:
    """One component's latest run."""

    plan: Plan
    run: int = 1
    recorded: bool = False  # its plan, or at least its unit, came with the data
    mode: str | None = None
    entries: list[Entry] = field(default_factory=list)
    by_id: dict[str, Entry] = field(default_factory=dict)
    voids: dict[str, int] = field(default_factory=dict)

    def ordered(self) -> list[Entry]:
        self.entries.sort()
        if not self.voids:
            return self.entries
        return [e._replace(void=self.voids[e.id]) if e.id in self.voids else e for e in self.entries]

    def _counted(self) -> tuple[Run, list[float]]:
        """The run with no rule, and the times of its progress reports."""
        run, reports = Run(self.plan.without_targets()), []
        for entry in self.ordered():
            run.apply(entry)
            if entry.kind == "progress":
                reports.append(run.state.t)
        return run, reports

    def data(self) -> "Data":
        import numpy as np

        run, reports = self._counted()
        return replace(run.data(), reports=np.array([*reports, run.state.t]))

    def new_run(self, hindsight: bool) -> Run:
        if hindsight and self.plan.rule != "plugin":
            raise InputError('only rule "plugin" can use it', "--hindsight")
        return Run(self.plan, hindsight=self._counted()[0].estimate() if hindsight else None)


class Offline:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.logs: dict[str, Log] = {}

    def add(self, record: Record) -> None:
        log = self.logs.get(record.component)
        if log is None:
            if len(self.logs) >= self.config.file.limits.components:
                raise too_many_components(len(self.logs))
            log = self.logs[record.component] = Log(self.config.plan_for(record.component))
        if type(record) is Event:
            if record.id in log.by_id:
                check_repeat(record, log.by_id[record.id])
                return
            log.mode = mode_of(record, log.plan, log.mode)
            seq = len(log.entries) + 1
            entry = entry_for(record, seq, record.id or f"e{seq}", None)
            log.entries.append(entry)
            if record.id:
                log.by_id[record.id] = entry
        elif isinstance(record, VoidRecord):
            if record.id not in log.by_id:
                raise NotFoundError(f"{record.component!r} has no event {record.id!r} to void", "id")
            log.voids[record.id] = VOID_KEEP_TIME if record.keep_time else VOID
        elif isinstance(record, PlanRecord) and record.run >= log.run:
            if record.run > log.run:
                log.run, log.mode, log.entries = record.run, None, []
            # Flags ask "what if", so they win over the plan on record.
            if checked_plan(record.plan).decides or not log.plan.decides:
                log.plan, log.recorded = amended(record.plan, self.config.flags), True

    def statuses(self, with_trace: bool = False, hindsight: bool = False) -> list[Json]:
        statuses, decided = [], 0
        for name, log in sorted(self.logs.items()):
            run, steps, decision = log.new_run(hindsight), None, None
            if with_trace:
                steps = list(trace(run, log.ordered()))
            else:
                for entry in log.ordered():
                    run.apply(entry)
            if run.state.outcome:
                decided += 1
                decision = decision_of(name, log.run, run, None, None) | {"id": decided}
            status = status_of(name, log.run, run, run.estimate(), decision)
            statuses.append(status if steps is None else status | {"trace": steps})
        return statuses


def replay(events: Iterable[Event | Mapping[str, Any]], plan: Plan, *, trace: bool = False) -> list[Json]:
    """Judge events under one plan. Returns each component's status, as `sprtmon replay --json` prints it.

    >>> events = [{"component": "api", "t": 12.5}, {"component": "api", "kind": "progress", "t": 600}]
    >>> replay(events, Plan(rule="wald", good_mtbf=200))[0]["decision"]["reason"]
    'accepted at 578.1 h after 1 failure: MTBF is above 100 h (10% risk)'
    """
    campaign = Offline(Config(File(defaults=plan.fields())))
    for number, event in enumerate(events, 1):
        try:
            campaign.add(event if isinstance(event, Event) else parse_record(dict(event)))
        except InputError as error:
            raise error.at(f"event {number}") from None
    return campaign.statuses(with_trace=trace)
