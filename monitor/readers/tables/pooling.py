"""The order in which several units' rows join one run, which adds up their meters as they arrive."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from monitor.engine.plan.wear import Wear

_EXACT_ROWS = 1000
_MOST_STEPS = 50_000  # units times ages with a failure


class DeviceRow(NamedTuple):
    t: float
    place: str
    fields: dict[str, Any]  # of its event
    when: float = 0.0  # Unix time, where rows have dates

    @property
    def failures(self) -> int:
        return int(self.fields.get("count", self.fields.get("kind", "failure") == "failure"))

    @property
    def is_count(self) -> bool:
        """Its failures lie somewhere in the stretch before it."""
        return self.fields.get("kind") == "progress" and self.failures > 0


@dataclass
class Unit:
    source: str
    rows: list[DeviceRow] = field(default_factory=list)  # lowest first, by the time they are pooled
    base: float = 0.0  # where its meter counts from
    has_own_base: bool = False  # a column gives it
    marked_start: bool = False  # a row says where watching began


Step = tuple[Unit, DeviceRow | float]  # a row, or a reading that the unit passed between two rows


def by_date(units: list[Unit]) -> Iterator[Step]:
    """On one date, the units that failed go first, so that the others' hours do not count before it."""
    failed = {(unit.source, reading.when) for unit in units for reading in unit.rows if reading.failures}
    steps = [(unit, reading) for unit in units for reading in unit.rows]
    return iter(sorted(steps, key=lambda step: (step[1].when, (step[0].source, step[1].when) not in failed)))


def failures_first(units: list[Unit]) -> Iterator[Step]:
    """A count goes where its stretch begins, the densest first, since its failures may have come that early."""

    def keyed(unit: Unit) -> Iterator[tuple[tuple[float, float], Step]]:
        before = unit.base
        for reading in unit.rows:
            density = reading.failures / ((reading.t - before) or 1)
            yield (before if reading.is_count else reading.t, -density), (unit, reading)
            before = reading.t

    return (step for _, step in heapq.merge(*map(keyed, units), key=lambda pair: pair[0]))


def _exposure_by_age(units: list[Unit], wear: Wear) -> dict[float, float]:
    """At each age with a row, what all that the units have run by then counts for."""
    joining = dict.fromkeys([reading.t for unit in units for reading in unit.rows], 0.0)
    for unit in units:
        weight = (wear.factor(unit.source) / wear.factor()) ** wear.shape  # against a unit with no name
        joining[unit.base] = joining.get(unit.base, 0.0) + weight
        joining[unit.rows[-1].t] -= weight
    ages, watched = sorted(joining), 0.0
    exposure = {ages[0]: 0.0}
    for before, age in pairwise(ages):
        watched += joining[before]
        exposure[age] = exposure[before] + watched * wear.credit(None, age, age - before)
    return exposure


def ageing_together(units: list[Unit], wear: Wear) -> Iterator[Step]:
    """Each failure comes at the exposure that all the units had at its age.

    Moving every unit before every failure would take failures times units of events. Only the sum matters, so the
    units whose next rows come soonest make it up. In that order no later row can overshoot its own sum. Far into
    a long table, a failure may come a thousandth early, which spares nearly all of those events.
    """
    exposure, total = _exposure_by_age(units, wear), 0.0
    reached, taken = [unit.base for unit in units], [0] * len(units)
    unbegun = sorted(((unit.base, i) for i, unit in enumerate(units)), reverse=True)
    behind: list[tuple[float, int, int]] = []  # a heap of each unit's next row: its age, the unit, and which row
    rows = sorted((row.t, row.failures, i, n) for i, unit in enumerate(units) for n, row in enumerate(unit.rows))
    for number, (age, _, own, _) in enumerate(rows):
        while unbegun and unbegun[-1][0] <= age:
            i = unbegun.pop()[1]
            heapq.heappush(behind, (units[i].rows[0].t, i, 0))
        reading = units[own].rows[taken[own]]
        total += wear.credit(units[own].source, age, age - reached[own])
        reached[own], taken[own] = age, taken[own] + 1
        while (
            reading.failures
            and behind
            and (short := exposure[age] - total) > (1e-12 if number < _EXACT_ROWS else 1e-3) * total
        ):
            limit, i, row = behind[0]
            if row < taken[i] or reached[i] >= limit:
                heapq.heappop(behind)
                continue
            t = min(limit, float(f"{reached[i] + wear.step_for(units[i].source, reached[i], short):.14g}"))
            if t <= reached[i]:
                break
            total, reached[i] = total + wear.credit(units[i].source, t, t - reached[i]), t
            yield units[i], t
        yield units[own], reading
        if taken[own] < len(units[own].rows):
            heapq.heappush(behind, (units[own].rows[taken[own]].t, own, taken[own]))


def can_all_keep_step(units: list[Unit]) -> bool:
    return len(units) * len({row.t for unit in units for row in unit.rows if row.failures}) <= _MOST_STEPS


def in_step(units: list[Unit]) -> Iterator[Step]:
    """Every unit reaches each failure's age before it. That holds under any plan, and with any unit voided."""
    reached = [unit.base for unit in units]
    rows = sorted((row.t, row.failures, i, n) for i, unit in enumerate(units) for n, row in enumerate(unit.rows))
    level = None
    for age, failures, own, number in rows:
        reached[own] = age
        if failures and age != level:
            level = age
            for i, unit in enumerate(units):
                if reached[i] < age <= unit.rows[-1].t:
                    reached[i] = age
                    yield unit, age
        yield units[own], units[own].rows[number]
