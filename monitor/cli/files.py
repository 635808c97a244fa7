"""Where the commands meet the readers."""

import gc
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from monitor.cli.access import configuration, connect
from monitor.cli.options import FileFlags, PlanFlags, Where
from monitor.cli.output import counting, show_json
from monitor.config import Config
from monitor.errors import InputError
from monitor.offline import Offline
from monitor.plan import Plan
from monitor.readers import Options, read
from monitor.records import Record
from storage.errors import MissingStoreError


class Target(NamedTuple):
    run: int
    plan: Plan


class Destination:
    """Tells a reader the run and the plan that events will join, without creating a database."""

    def __init__(self, where: Where, plan: PlanFlags) -> None:
        self.config, self._opened = configuration(where, plan), ExitStack()
        self._campaign = None
        try:
            self._campaign = self._opened.enter_context(connect(where, plan))
        except MissingStoreError:
            self._campaign = None

    def target(self, component: str) -> Target:
        if self._campaign is None:
            return Target(1, self.config.plan_for(component))
        found = self._campaign.next_run(component)
        return Target(found["run"], Plan.parse(found["plan"]))

    def close(self) -> None:
        self._opened.close()


def read_files(
    files: Sequence[Path], flags: FileFlags, config: Config, target: Callable[[str], Target]
) -> Iterator[tuple[str, Record]]:
    return counting(read(files, Options(**asdict(flags)), target), "read")


def load(files: Sequence[Path], flags: FileFlags, config: Config) -> Offline:
    campaign = Offline(config)
    gc.disable()  # only entries pile up here, and collecting would walk them again and again
    for place, record in read_files(files, flags, config, lambda name: Target(1, config.plan_for(name))):
        try:
            campaign.add(record)
        except InputError as error:
            raise error.at(place) from None
    gc.freeze()
    gc.enable()
    return campaign


def show_reading(placed: Iterable[tuple[str, Record]], destination: Destination, as_json: bool) -> None:
    for _, record in placed:
        show_json(record.model_dump(exclude_none=True), one_line=True)
