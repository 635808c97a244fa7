"""Where the commands meet the readers."""

import gc
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from monitor.campaign.config import Config
from monitor.campaign.memory import Offline
from monitor.cli.access import configuration, connect
from monitor.cli.options import FileFlags, PlanFlags, Where
from monitor.cli.output import counting, say, show, show_json, show_table
from monitor.core import limits
from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.core.text import amount
from monitor.engine.entries import mode_of
from monitor.engine.plan import Plan
from monitor.engine.records import Placed, PlanRecord, parse_record
from monitor.readers.context import Context, Options, Target
from monitor.readers.files import read
from storage.errors import MissingStoreError

if TYPE_CHECKING:
    from monitor.campaign.local import Campaign
    from monitor.campaign.remote import Remote


class Destination:
    """Tells a reader the run and the plan that events will join, without creating a database."""

    def __init__(self, where: Where, plan: PlanFlags) -> None:
        self.config, self._opened = configuration(where, plan), ExitStack()
        self._campaign: Campaign | Remote | None = None
        with suppress(MissingStoreError):
            self._campaign = self._opened.enter_context(connect(where, plan))

    def target(self, component: str) -> Target:
        if self._campaign is None:
            return Target(1, self.config.plan_for(component))
        found = self._campaign.next_run(component)
        return Target(found["run"], Plan.parse(found["plan"]))

    def close(self) -> None:
        self._opened.close()


def context_for(flags: FileFlags, config: Config, target: Callable[[str], Target]) -> Context:
    most = config.file.limits
    return Context(Options(**asdict(flags)), target, say, most.file_mib * limits.MIB, most.components)


def read_files(files: Sequence[Path], context: Context) -> Iterator[Placed]:
    return counting(read(files, context), "read")


def load(files: Sequence[Path], flags: FileFlags, config: Config) -> Offline:
    campaign = Offline(config)
    context = context_for(flags, config, lambda name: Target(1, config.plan_for(name), not config.names_unit(name)))
    context.with_ids = False
    gc.disable()  # only entries pile up here, and collecting would walk them again and again
    try:
        for place, record in read_files(files, context):
            try:
                campaign.add(record)
            except InputError as error:
                raise error.at(place) from None
    finally:
        gc.freeze()
        gc.enable()
    return campaign


def load_stored(where: Where, names: Sequence[str]) -> Offline:
    """The stored log in memory, for what needs a run's whole data."""
    campaign = Offline(Config(configuration(where).file.model_copy(update={"defaults": {}, "components": {}})))
    with connect(where) as stored:
        for line in stored.log(names):
            campaign.add(parse_record(line))
    return campaign


def show_reading(placed: Iterable[Placed], context: Context, as_json: bool) -> None:
    """What `ingest` would store."""
    found: dict[str, dict[str, Any]] = {}
    plans, modes, first = dict[str, Plan](), dict[str, str | None](), list[tuple[str, Event]]()
    for place, record in placed:
        name = record.component
        if isinstance(record, PlanRecord):
            plans[name], modes[name] = Plan.parse(record.plan), None
        if not isinstance(record, Event):
            continue
        try:
            plan = plans.get(name) or context.target_of(name).plan
            modes[name] = mode_of(record, plan, modes.get(name))
        except InputError as error:
            raise error.at(place) from None
        its = found.setdefault(name, {"component": name, "events": 0, "failures": 0, "t": 0.0, "unit": plan.unit})
        its["events"], its["failures"] = its["events"] + 1, its["failures"] + record.failures
        its["t"] = max(its["t"] + (record.dt or 0), record.t or 0)
        first += [(place, record)] * (len(first) < 5)
    totals = [found[name] for name in sorted(found)]
    if as_json:
        show_json(totals)
        return
    rows = ([t["component"], f"{t['events']:,}", f"{t['failures']:,}", amount(t["t"], t["unit"])] for t in totals)
    show_table(("component", ">events", ">failures", ">exposure"), rows)
    show("", "The first events:", *(f"{place}: {event.model_dump_json(exclude_none=True)}" for place, event in first))
    say("nothing was stored (--dry-run)")
