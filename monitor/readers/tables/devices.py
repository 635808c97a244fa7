"""A table's rows by source: where each meter counts from, where it ends, and the events that say so."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import Enum, auto
from itertools import pairwise

from monitor.core import ids, limits
from monitor.core.errors import InputError, too_many
from monitor.core.text import plural
from monitor.core.units import instant
from monitor.engine.plan import Plan
from monitor.engine.plan.wear import PLAIN
from monitor.readers.columns import Fields
from monitor.readers.context import Output
from monitor.readers.tables import pooling
from monitor.readers.tables.pooling import DeviceRow, Step, Unit
from monitor.readers.tables.rows import Converted


class Base(Enum):
    """Where a source's times count from."""

    ZERO = auto()
    FIRST_ROW = auto()
    AGES = auto()  # from 0, though after a restart they could be meters that ran on
    METERS = auto()  # as ages, but nothing vouches for the first reading
    CARRIED = auto()  # from its last reading in the run before


class DeviceRows:
    """It holds the rows, since their order in the file is not their order in the run."""

    def __init__(self, output: Output, base: Base, dated: bool = False) -> None:
        self.output, self.base, self.dated = output, base, dated
        self.components: dict[str, dict[str, Unit]] = {}

    def _unit(self, component: str, source: str) -> Unit:
        units = self.components.setdefault(component, {})
        if source not in units:
            if len(units) >= limits.SOURCES:
                raise too_many("source", limits.SOURCES)
            units[source] = Unit(source)
        return units[source]

    def set_base(self, component: str, source: str, base: float) -> None:
        unit = self._unit(component, source)
        unit.base, unit.has_own_base = base, True

    def add(self, place: str, fields: Fields, when: float = 0.0, is_start: bool = False) -> None:
        unit = self._unit(fields["component"], fields["source"])
        unit.marked_start = unit.marked_start or is_start
        if self.dated:
            fields["at"] = instant(when)
        unit.rows.append(DeviceRow(fields["t"], place, fields, when))

    def read(
        self, ends: Mapping[tuple[str, str | None], float], lead_of: Callable[[str], float]
    ) -> Iterator[Converted]:
        """`ends` say where watching ended. `lead_of` a component is how long before a first row it began."""
        for (name, source), end in ends.items():
            self._close(name, self._unit(name, source or ""), end)
        for name, by_source in self.components.items():
            units = [by_source[source] for source in sorted(by_source) if by_source[source].rows]
            for unit in units:
                self._put_in_order(unit)
                if unit.has_own_base:
                    unit.base = min(unit.base, unit.rows[0].t)
                elif self.base is Base.FIRST_ROW:
                    unit.base = max(0.0, unit.rows[0].t - lead_of(name))
                elif unit.marked_start and self.base in (Base.AGES, Base.METERS):
                    unit.base = unit.rows[0].t
            self.output.tallies[name].total += sum(unit.rows[-1].t - unit.base for unit in units)
            yield from self._starts(name, units)
            steps, mark = self._pooled(units, self.output.context.plan_of(name)) if units else ((), "")
            for unit, step in steps:
                if isinstance(step, DeviceRow):
                    yield step.place, step.fields
                else:
                    yield self.output.label, self._event(name, unit, "progress", step, ids.passing(step, mark))
        self.output.remark(plural(sum(map(len, self.components.values())), "source"))

    def _put_in_order(self, unit: Unit) -> None:
        unit.rows.sort(key=lambda reading: (reading.when, reading.t))
        for before, reading in pairwise(unit.rows):
            if reading.t < before.t:
                cause = f"in date order, the reading of {unit.source!r} falls here from {before.t:g} to {reading.t:g}"
                raise InputError(f"{cause}; give a meter that was reset or swapped a new name").at(reading.place)

    def _close(self, name: str, unit: Unit, end: float) -> None:
        last = max((row.t for row in unit.rows), default=-1.0)
        if end < last:
            raise InputError(
                f"the test is said to end at {end:g}, before the last row of {unit.source!r}, at {last:g}",
                "--end" if self.output.context.options.end else None,
            )
        if end > last:
            fields = self._event(name, unit, "progress", end, f"end-{end!r}")
            unit.rows.append(DeviceRow(end, self.output.label, fields, float("inf")))

    def _starts(self, name: str, units: list[Unit]) -> Iterator[Converted]:
        context = self.output.context
        # A second start would be a reset, after which the same hours would count again.
        known = set() if context.is_sync else context.sources_of(name)  # a sync compares them with those stored
        new = [unit for unit in units if unit.source not in known]
        if len(new) < len(units):
            self.output.remark("sources that the run already has count on from their last reading")
        if new and self.base in (Base.AGES, Base.METERS) and context.target_of(name).run > 1:
            if context.is_sync:  # the sheet goes on, and so do its meters
                return
            raise InputError(
                f"{name!r} was restarted, so the times of {new[0].source!r} could count from 0 or from its last "
                "reading in the run before; say which with --start 0 or --start last"
            )
        for unit in new:
            if self.base is Base.CARRIED or (self.base is Base.METERS and not unit.marked_start):
                continue
            fields, first = self._event(name, unit, "start", unit.base, "start"), unit.rows[0]
            if self.dated and self.base is Base.FIRST_ROW:
                fields["at"] = first.fields["at"]
            yield first.place, fields

    def _pooled(self, units: list[Unit], plan: Plan) -> tuple[Iterable[Step], str]:
        """The rows in order, and the mark of any readings that are worked out between them."""
        if self.dated:
            self.output.remark("taken in order of date")
            return pooling.by_date(units), ""
        if self.base is Base.CARRIED or any(reading.is_count for unit in units for reading in unit.rows):
            self.output.remark(
                "with no dates, each failure is counted at the earliest point that it could have happened"
            )
            return pooling.failures_first(units), ""
        self.output.remark("the sources age together")
        # Other plans keep the ids that earlier releases gave, so that their sheets can be imported again.
        if (plan.require_reliability or plan.acceleration) and pooling.can_all_keep_step(units):
            return pooling.in_step(units), ids.EXACT
        return pooling.ageing_together(units, plan.wear if plan.wear.mark else PLAIN), plan.wear.mark

    def _event(self, name: str, unit: Unit, kind: str, t: float, label: str) -> Fields:
        row_id = self.output.row_id(name, label, source=unit.source)
        return {"component": name, "source": unit.source, "kind": kind, "t": t, "id": row_id}
