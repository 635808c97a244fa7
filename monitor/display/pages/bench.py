"""What a form needs to know of a component: its devices, their last readings, and the labels in use."""

from dataclasses import dataclass, field

from monitor.campaign.local import LocalCampaign
from monitor.campaign.read.failure_log import FailureLog
from monitor.campaign.read.stored_run import StoredRun
from monitor.core.errors import InputError, NotFoundError
from monitor.core.events import Event
from monitor.core.results import Failure, Json, Status
from monitor.engine.exposure import MEASURES
from monitor.engine.plan import Plan
from monitor.engine.requests import FailureFilter

MOST_OFFERED = 200  # sources, or modes; any other can still be typed
_LATEST = 50


@dataclass
class Bench:
    component: str
    plan: Plan
    status: Status | None = None  # None for a component that has yet to be heard of
    is_unknown: bool = False  # and that the config does not name either
    given_as: str = "t"  # the event field that takes a reading; empty on a wall clock, which has none
    has_total: bool = False  # its run has one running total, and so no devices
    needs_source: bool = False
    last: dict[str | None, float | None] = field(default_factory=dict)  # readings by source; None is the total
    heard: dict[str, str | None] = field(default_factory=dict)
    modes: list[str] = field(default_factory=list)
    latest: list[Failure] = field(default_factory=list)
    event: Json | None = None  # the one that is to be corrected

    @property
    def sources(self) -> list[str]:
        """Those of the present run come first."""
        return sorted(filter(None, self.last), key=lambda name: name not in self.heard)[:MOST_OFFERED]

    @property
    def severities(self) -> list[str]:
        return sorted({*filter(None, (each["severity"] for each in self.latest)), *(self.plan.ignore_severity or ())})


def bench_of(campaign: LocalCampaign, name: str, event_id: str | None = None) -> Bench:
    try:
        Event.parse({"component": name, "id": event_id})
    except InputError as error:
        raise NotFoundError(str(error)) from None
    with campaign.view() as view:
        if not (stored := view.component_if_any(name)):
            plan = campaign.config.plan_for(name)
            return Bench(
                name,
                plan,
                is_unknown=name not in campaign.config.file.components,
                given_as="" if plan.keeps_own_time else "t",
            )
        log, status = FailureLog(stored), view.status(stored)
        bench = Bench(stored.name, stored.run.plan, status, modes=stored.known_modes(MOST_OFFERED))
        bench.heard = {each["source"]: each["last_heard"] for each in status["sources"]}
        bench.latest = log.page(FailureFilter(), _LATEST).failures
        bench.event = log.entry(event_id).as_event(stored.name) if event_id else None
        _add_readings(bench, stored)
    return bench


def _add_readings(bench: Bench, stored: StoredRun) -> None:
    measure, run, known = MEASURES[stored.row.measure or ""], stored.run, stored.last_readings()
    # A run that has yet to say how it is measured is taken to go on like the one before.
    bench.given_as = measure.field or ("dt" if known and all(each is None for each in known.values()) else "t")
    if run.plan.keeps_own_time:
        bench.given_as = ""
    bench.has_total = measure.field == "t" and not measure.line
    bench.needs_source = bench.given_as == "t" and bool(known) and not bench.has_total
    bench.last.update([(None, run.beginning.t_from + run.total)] if bench.has_total else known.items())
