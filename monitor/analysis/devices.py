"""How long devices must run, when what an hour counts for depends on their age."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from monitor.core.units import SECONDS
from monitor.engine.exposure.line import Line
from monitor.engine.exposure.source import NO_DATE, SourceState
from monitor.engine.plan import Plan
from monitor.engine.plan.wear import Wear

_LATE = 1.5  # times the longest gap between reports, after which a device is taken to have left the test


class Running(NamedTuple):
    source: str
    age: float
    pace: float | None  # on its meter, for each second of the calendar


def running(plan: Plan, sources: Mapping[str, SourceState]) -> list[Running]:
    """The devices that are still on test. With no dates to go by, those are the ones that have not failed."""
    always = 1 / SECONDS[plan.unit] if plan.unit in SECONDS else None
    if plan.keeps_own_time:
        return [
            Running(name, its.age, always)
            for name, its in sources.items()
            if (c := its.clock()) and c.state == "running"
        ]
    lines = {name: its for name, its in sources.items() if name and isinstance(its, Line)}
    latest = max((its.latest for its in lines.values()), default=NO_DATE)
    if latest == NO_DATE:
        return [Running(name, its.age, None) for name, its in lines.items() if not its.failures]
    since = latest - _LATE * (max(its.longest_gap for its in lines.values()) or math.inf)
    usual = max(its.rhythm.pace or 0.0 for its in lines.values()) or always
    return [Running(name, its.age, its.rhythm.pace or usual) for name, its in lines.items() if its.latest >= since]


def wait_for(credit: float, devices: Sequence[Running], wear: Wear) -> float:
    """The seconds until they count for that much more. A device with no pace gains one unit in each."""

    def gained(seconds: float) -> float:
        steps = ((each, seconds * (each.pace or 1.0)) for each in devices)
        return sum(wear.credit(each.source, each.age + step, step) for each, step in steps)

    low, high = 0.0, min(wear.step_for(each.source, each.age, credit) / (each.pace or 1.0) for each in devices)
    for _ in range(60):
        if high - low <= 1e-5 * high:
            break
        middle = (low + high) / 2
        low, high = (middle, high) if gained(middle) < credit else (low, middle)
    return high
