"""What every reader is told, and the bookkeeping that they share."""

import hashlib
from array import array
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from monitor.core import ids, limits, units
from monitor.core.errors import InputError, too_many_components
from monitor.core.events import Event
from monitor.core.text import amount, as_name, lookalikes, plural
from monitor.engine.plan import Plan
from monitor.engine.records import Placed, Record, unit_record
from monitor.readers.choices import AmbiguousError, Saved, Shown
from monitor.readers.columns import EventColumns, Fields, Read
from monitor.readers.options import Options
from monitor.readers.shelf import in_pages
from monitor.readers.totals import ExposureTotal

if TYPE_CHECKING:
    from monitor.readers.tables.table import Table


class Target(NamedTuple):
    """The run that a component's events will join."""

    run: int
    plan: Plan
    any_unit: bool = False  # nothing is stored and no unit was chosen, so the file's own will do

    def stored_sources(self) -> frozenset[str] | None:
        """None if the run has exposure or failures, and no source."""
        return frozenset()


@dataclass
class Context:
    options: Options
    target: Callable[[str], Target]
    say: Callable[[str], None]
    most_bytes: int = limits.FILE_BYTES
    most_components: int = limits.COMPONENTS
    with_ids: bool = True  # a single file replayed in memory needs none
    shown_as: dict[Path, Path] = field(default_factory=dict)  # for a temporary copy, the name that its owner knows
    is_sync: bool = False  # the rows are to be compared with those that the file gave before
    is_saving: bool = False  # so readings that only happen to agree today are asked about too
    choose: Callable[[AmbiguousError], int] | None = None  # asks a person, and returns the index of their choice
    saved: Saved | None = None  # what a table must be like, for the options to be those of a saved reading
    exposure: "Table | None" = None  # that of --exposure
    peeked: "list[Table] | None" = None  # tables go here instead of being read
    readings: list[Shown] = field(default_factory=list)  # of the tables so far
    targets: dict[str, Target] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    calendars: dict[str, float] = field(default_factory=dict)  # by component, the Unix time of a dated table's 0
    with_units: set[str] = field(default_factory=set)  # components whose times are known to have a unit
    sources_read: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))

    def plan_of(self, component: str) -> Plan:
        return self.target_of(component).plan

    def for_trial(self, options: Options) -> "Context":
        """One in which a reading can be tried, leaving no trace here."""
        kept = {name: copy(getattr(self, name)) for name in ("targets", "origins", "calendars", "with_units")}
        return replace(
            self, options=options, say=lambda _: None, with_ids=False, sources_read=deepcopy(self.sources_read), **kept
        )

    def sources_of(self, component: str) -> set[str]:
        """The sources that the run has, or gets from what has been read so far."""
        return self.sources_read[component].union(self.target_of(component).stored_sources() or ())

    def target_of(self, component: str) -> Target:
        if component not in self.targets:
            if len(self.targets) >= self.most_components:
                raise too_many_components(self.most_components)
            self.targets[component] = self.target(Event.parse({"component": component}).component)
        return self.targets[component]


class Occurrences:
    """How often each time has come up so far. While times rise, it needs eight bytes for each."""

    def __init__(self) -> None:
        self._rising = array("d")
        self._late: Counter[float] = Counter()

    def next(self, t: float) -> int:
        rising = self._rising
        if not rising or t > rising[-1]:
            rising.append(t)
            return 1
        self._late[t] += 1
        return self._late[t] + (rising[bisect_left(rising, t)] == t)


class Output:
    """Turns one file's or sheet's rows into events, and then says how it was read."""

    def __init__(self, context: Context, label: str, file: str | None = None) -> None:
        """Events are marked as those of `file`, so that it can be synced."""
        self.context, self.label = context, label
        self.file = as_name(file) if file and context.with_ids else None
        self.remarks: list[str] = []
        self.tallies: defaultdict[str, ExposureTotal] = defaultdict(ExposureTotal)  # by component
        self.failures = 0
        self.unit: str | None = None
        self._converted: set[tuple[str, str]] = set()
        self._seen: defaultdict[tuple[str, str], Occurrences] = defaultdict(Occurrences)
        self._records: list[Record] = []

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)

    def in_unit(self, component: str, value: float, unit: str | None) -> float:
        """A time from the file, in the unit of the run that it joins."""
        if unit is None:
            return value
        context, target = self.context, self.context.target_of(component)
        if component not in context.with_units:
            context.with_units.add(component)
            if target.any_unit:
                plan = Plan.parse(target.plan.fields() | {"unit": unit})
                target = context.targets[component] = Target(target.run, plan)
            if target.plan.asks_for_unit:
                self._records.append(unit_record(component, target.run, target.plan))
        self.unit = target.plan.unit
        if unit != target.plan.unit:
            self._converted.add((unit, target.plan.unit))
        return units.convert(value, unit, target.plan.unit)

    def starts_at_zero(self, component: str, advice: str) -> None:
        """This table counts time from its own first row, so a second one would be laid over it."""
        first = self.context.origins.setdefault(component, self.label)
        if first != self.label:
            raise InputError(f"this and {first} would both start {component!r} at time 0; {advice}")

    def row_id(self, component: str, name: str, t: float | None = None, source: str | None = None) -> str | None:
        """An id that the same row gets again on the next import. With `t`, true ties are numbered."""
        if not self.context.with_ids:
            return None
        if source is not None:
            is_plain = len(source) <= 60 and "]" not in source
            name = f"[{source if is_plain else hashlib.sha256(source.encode()).hexdigest()[:24]}]{name}"
        if t is not None:
            digits = f"{t:.14g}"  # a spreadsheet saves fewer digits than it holds
            tie = self._seen[component, name].next(float(digits))
            name = f"{name}{digits}:{tie}" if tie > 1 else name + digits
        return ids.of_row(name, self.context.target_of(component).run)

    def _plans(self, place: str) -> Iterator[Placed]:
        while self._records:
            yield place, self._records.pop()

    def emit(self, place: str, fields: Fields) -> Iterator[Placed]:
        yield from self._plans(place)
        yield place, self.count(Event.parse(fields))

    def count(self, event: Event) -> Event:
        self.failures += event.failures
        self.tallies[event.component].add(event)
        if event.source is not None and event.kind != "fix":
            self.context.sources_read[event.component].add(event.source)
        return event

    def emit_all(self, converted: Iterable[tuple[str, Fields]]) -> Iterator[Read]:
        """A table's events, each with a kind and a `t`. Its devices' exposure has been tallied already."""
        for page in in_pages(converted):
            places, rows = zip(*page, strict=True)
            for row in rows:
                row["file"] = self.file
                self.failures += row.get("count", row["kind"] == "failure")
                tally = self.tallies[row["component"]]
                if (source := row.get("source")) is not None:
                    self.context.sources_read[row["component"]].add(source)
                elif row["t"] > tally.total:
                    tally.total = row["t"]
            yield from self._plans(places[0])
            yield EventColumns.parse(places, rows)

    def exposure(self) -> float:
        return sum(tally.exposure() for tally in self.tallies.values())

    def finish(self, choices: Sequence[str] = (), unused: str = "") -> None:
        """Say how it was read: the deciding choices and what they come to, and then the rest."""
        totals = plural(self.failures, "failure")
        if len(self.tallies) != 1:
            totals += f" in {plural(len(self.tallies), 'component')}"
        elif exposure := self.exposure():
            totals += f" over {amount(exposure, self.unit or '')}"
        rest = [*self.remarks, *(f"converted from {source} to {target}" for source, target in sorted(self._converted))]
        lines = ["; ".join(choices), "; ".join([totals, *rest]), unused] if choices else ["; ".join([totals, *rest])]
        for number, line in enumerate(filter(None, lines)):
            self.context.say(f"  {line}" if number else f"{self.label}: {line}")
        for warning in lookalikes(self.tallies):
            self.context.say(f"warning: {warning}")
