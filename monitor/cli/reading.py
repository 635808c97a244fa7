"""Where the commands meet the readers."""

import gc
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from monitor.campaign.config import Config
from monitor.campaign.memory.replaying import MemoryCampaign
from monitor.campaign.memory.what_if import WhatIf
from monitor.cli.access import configuration, connect
from monitor.cli.options import PlanFlags, Where
from monitor.cli.output.printing import counting, say, show, show_json, show_table
from monitor.core import limits
from monitor.core.errors import InputError, NotFoundError
from monitor.core.events import Event
from monitor.core.text import amount
from monitor.engine.exposure import Measure, measure_of
from monitor.engine.plan import Plan
from monitor.engine.records import Placed, PlanRecord, numbered
from monitor.readers.context import Context, Target
from monitor.readers.files import read
from monitor.readers.options import Options
from monitor.readers.totals import ExposureTotal
from storage.errors import MissingStoreError

if TYPE_CHECKING:
    from monitor.campaign.protocol import Campaign


class _Stored(Target):
    """Its sources are looked up only for a file that has some."""

    look_up: Callable[[], frozenset[str] | None]

    def stored_sources(self) -> frozenset[str] | None:
        return self.look_up()


class Destination:
    """Tells a reader the run and the plan that events will join, without creating a database."""

    def __init__(self, where: Where, plan: PlanFlags) -> None:
        self.config, self._opened = configuration(where, plan), ExitStack()
        self._campaign: Campaign | None = None
        with suppress(MissingStoreError):
            self._campaign = self._opened.enter_context(connect(where, plan))

    def target(self, component: str) -> Target:
        if self._campaign is None:
            return Target(1, self.config.plan_for(component))
        found = self._campaign.next_run(component)
        target = _Stored(found["run"], Plan.parse(found["plan"]))
        target.look_up = cache(partial(self._sources, component))
        return target

    def _sources(self, component: str) -> frozenset[str] | None:
        if self._campaign is None:
            return frozenset()
        try:
            status = self._campaign.detail(component)
        except NotFoundError:
            return frozenset()
        found = frozenset(each["source"] for each in status.get("sources") or ())
        return None if not found and (status["t"] or status["failures"]) else found

    def close(self) -> None:
        self._opened.close()


def context_for(options: Options, config: Config, target: Callable[[str], Target]) -> Context:
    most = config.file.limits
    return Context(options, target, say, most.file_mib * limits.MIB, most.components)


def what_if_context(options: Options, what_if: WhatIf, any_unit: bool) -> Context:
    """For files that are judged by themselves. With `any_unit`, a file's unit stands where none was chosen."""
    config = what_if.config

    def target(name: str) -> Target:
        if recorded := what_if.recorded_plan(name):
            return Target(1, recorded)
        return Target(1, config.plan_for(name), any_unit and not config.names_unit(name))

    return context_for(options, config, target)


def read_files(files: Sequence[Path], context: Context) -> Iterator[Placed]:
    return counting(read(files, context), "read")


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """A chunk of records is freed whole once it is stored, so collections within it find nothing."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def load(files: Sequence[Path], options: Options, config: Config) -> MemoryCampaign:
    campaign = MemoryCampaign(config)
    context = what_if_context(options, campaign.what_if, any_unit=True)
    context.with_ids = False
    gc.disable()  # only entries pile up here, and collecting would walk them again and again
    try:
        campaign.ingest_all(read_files(files, context))
    finally:
        gc.freeze()
        gc.enable()
    return campaign


def load_stored(where: Where, names: Sequence[str], unit: str | None = None, run: int | None = None) -> MemoryCampaign:
    """The stored log in memory, for what needs a run's whole data."""
    file = configuration(where).file.model_copy(update={"defaults": {}, "components": {}})
    campaign = MemoryCampaign(Config(file, {"unit": unit} if unit else {}))
    with connect(where) as stored:
        lines = takewhile(lambda line: not run or line.get("run", 0) <= run, stored.log(names))
        campaign.ingest_all(numbered(lines))
    for name in names:
        if run and (name not in campaign.ledgers or campaign.ledgers[name].number != run):
            raise NotFoundError(f"{name!r} has no run {run}")
    return campaign


def show_reading(placed: Iterable[Placed], context: Context, as_json: bool) -> None:
    """What `ingest` would store."""
    found: dict[str, dict[str, Any]] = {}
    plans, measures, first = dict[str, Plan](), dict[str, type[Measure]](), list[tuple[str, Event]]()
    tallies = defaultdict[str, ExposureTotal](ExposureTotal)
    for place, record in placed:
        name = record.component
        if isinstance(record, PlanRecord):
            plans[name], measures[name] = Plan.parse(record.plan), Measure
            tallies[name].begin(record.run)
        if not isinstance(record, Event):
            continue
        try:
            plan = plans.get(name) or context.target_of(name).plan
            measures[name] = measure_of(record, plan, measures.get(name, Measure))
        except InputError as error:
            raise error.at(place) from None
        its = found.setdefault(name, {"component": name, "events": 0, "failures": 0, "t": 0.0, "unit": plan.unit})
        its["events"], its["failures"] = its["events"] + 1, its["failures"] + record.failures
        tallies[name].add(record)
        if len(first) < 5:
            first.append((place, record))
    totals: list[dict[str, Any]] = [found[name] | {"t": tallies[name].exposure()} for name in sorted(found)]
    if as_json:
        show_json(totals)
        return
    rows = ([t["component"], f"{t['events']:,}", f"{t['failures']:,}", amount(t["t"], t["unit"])] for t in totals)
    show_table(("component", ">events", ">failures", ">exposure"), rows)
    show("", "The first events:", *(f"{place}: {event.model_dump_json(exclude_none=True)}" for place, event in first))
    say("nothing was stored (--dry-run)")
