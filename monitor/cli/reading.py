"""Where the commands meet the readers."""

import gc
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import chain, islice, takewhile
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.campaign.config import Config
from monitor.campaign.memory.replaying import MemoryCampaign
from monitor.campaign.memory.what_if import WhatIf
from monitor.cli.access import configuration, connect
from monitor.cli.options import PlanFlags, Where
from monitor.cli.output.printing import counting, say, say_error, show, show_json, show_table
from monitor.core.errors import InputError, NotFoundError
from monitor.core.events import Event
from monitor.core.text import amount
from monitor.engine.records import Placed, numbered
from monitor.readers.choices import AmbiguousError
from monitor.readers.columns import Read, one_by_one, size_of
from monitor.readers.context import Context, Target
from monitor.readers.files import read_in_bulk
from monitor.readers.options import Options
from monitor.readers.spool import Spool
from monitor.readers.totals import totals_of
from monitor.service import importing
from storage.errors import MissingStoreError

if TYPE_CHECKING:
    from monitor.campaign.protocol import Campaign


class Destination:
    """Tells a reader the run and the plan that events will join, without creating a database."""

    def __init__(self, where: Where, plan: PlanFlags) -> None:
        self.config, self._opened = configuration(where, plan), ExitStack()
        self.campaign: Campaign | None = None
        with suppress(MissingStoreError):
            self.campaign = self._opened.enter_context(connect(where, plan))

    def target(self, component: str) -> Target:
        return (
            importing.target_in(self.campaign, component)
            if self.campaign
            else Target(1, self.config.plan_for(component))
        )

    def close(self) -> None:
        self._opened.close()


def _ask(question: AmbiguousError) -> int:
    say_error(question, "")
    while True:
        sys.stderr.write(f"Choose 1 to {len(question.choices)}, or press Enter to stop: ")
        sys.stderr.flush()
        if not (answer := sys.stdin.readline().strip()):
            raise InputError("no reading was chosen; give the options of the right one")
        if answer in map(str, range(1, len(question.choices) + 1)):
            say(f"next time, give {shlex.join(question.choices[int(answer) - 1].flags)}")
            return int(answer) - 1


def context_for(options: Options, config: Config, target: Callable[[str], Target]) -> Context:
    context = importing.context_for(options, config, target, say)
    context.choose = _ask if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty() else None
    return context


def what_if_context(options: Options, what_if: WhatIf, any_unit: bool) -> Context:
    """For files that are judged by themselves. With `any_unit`, a file's unit stands where none was chosen."""
    config = what_if.config

    def target(name: str) -> Target:
        if recorded := what_if.recorded_plan(name):
            return Target(1, recorded)
        return Target(1, config.plan_for(name), any_unit and not config.names_unit(name))

    return context_for(options, config, target)


def read_files(files: Sequence[Path], context: Context) -> Iterator[Placed]:
    return one_by_one(_read_in_bulk(files, context))


def _read_in_bulk(files: Sequence[Path], context: Context) -> Iterator[Read]:
    return counting(read_in_bulk(files, context), "read", size_of=size_of)


class Storing:
    """What an import is to store. The campaign may go through it more than once."""

    def __init__(self, read: Iterable[Read], most_components: int) -> None:
        self._spool, self._known = Spool(read, most_components), dict[tuple[str, str], str]()
        self.names = self._spool.names

    @classmethod
    def from_files(cls, files: Sequence[Path], context: Context, campaign: "Campaign | None") -> "Storing":
        """It warns if a file has changed in a way that only a sync can follow."""
        new = cls(_read_in_bulk(files, context), context.most_components)
        is_small = new._spool.length <= importing.MOST_COMPARED and len(new.names) <= importing.MOST_COMPARED_NAMES
        if campaign and is_small:
            found = importing.unsynced(campaign, new._spool)
            new._known = found.known
            if warning := importing.warning_without_sync(found):
                say(f"warning: {warning}")
        return new

    def as_read(self) -> Iterator[Placed]:
        return iter(self._spool)

    def __iter__(self) -> Iterator[Placed]:
        return counting(importing.under_known_ids(self._spool, self._known), "storing", self._spool.length)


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
    placed = iter(placed)
    opening = list(islice(placed, 50))
    first = [(place, record) for place, record in opening if isinstance(record, Event)][:5]
    totals = totals_of(chain(opening, placed), context.plan_of)
    if as_json:
        show_json(totals)
        return
    rows = ([t["component"], f"{t['events']:,}", f"{t['failures']:,}", amount(t["t"], t["unit"])] for t in totals)
    show_table(("component", ">events", ">failures", ">exposure"), rows)
    show(
        "",
        "The first events:",
        *(f"{place}: {event.model_dump_json(exclude_none=True, exclude={'file'})}" for place, event in first),
    )
