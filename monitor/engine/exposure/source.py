"""One source of a run, such as a rig: what each of its entries adds to the run's exposure.

An entry in good order is read in constant time. Any other, or a void, has the source's entries all read again.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Self

from monitor.core.ids import BY_THE_SERVICE
from monitor.core.units import SECONDS, unix_time
from monitor.engine import sifting
from monitor.engine.beginning import Setting
from monitor.engine.entries import VOID, Entry
from monitor.engine.exposure.wall_clock import WallClock
from monitor.engine.plan import Plan
from monitor.engine.rules import rule_for

_FAST = 1.05  # a meter may run this much ahead of the calendar, and one unit or an hour more for rounding


@dataclass
class Dial:
    """A meter from one `start` to the next."""

    base: float = 0.0
    reading: float = 0.0  # the highest so far
    at: float | None = None  # when that was read
    known: bool = False  # its base was stated, and is not merely taken to be 0
    offset: float = 0.0  # the source's exposure before it
    former: float | None = None  # the reading before its start, if that was higher


def _earliest_accept(plan: Plan) -> float:
    rule = rule_for(plan)
    ahead = rule and rule.crossing(rule.start(), 0.0, 0)
    return ahead.t if ahead else math.inf


@dataclass
class Meter:
    carried: float | None = None  # its last reading in an earlier run
    dial: Dial = field(default_factory=Dial)
    since: float = -1e300  # the date of its latest start
    latest: float = -1e300  # the latest date on any of its entries
    exposure: float = 0.0
    failures: int = 0  # that count
    last_heard: str | None = None
    wall: WallClock | None = None
    waiting: float = 0.0  # seconds that its wall clock has counted since it was last heard
    voided: float = 0.0  # a voided reading that no later one has replaced
    behind: int = 0  # readings in a row below the highest
    open_incidents: sifting.Incidents = field(default_factory=dict)

    @classmethod
    def begin(cls, carried: float | None) -> Self:
        return cls(carried, Dial(carried or 0.0, carried or 0.0, known=carried is not None))

    @property
    def last_reading(self) -> float | None:
        """From which the next run counts. The meter may well have reached a reading that was voided."""
        reading = max(self.dial.reading, self.voided)
        return reading if self.dial.known or reading else None

    def is_next(self, entry: Entry) -> bool:
        """Whether the entry leaves the exposure that the earlier ones added as it is."""
        if entry.t is None:
            return not self.wall or entry.key >= self.wall.at
        return not (entry.kind == "start" or (entry.at and unix_time(entry.at) < self.since))

    def is_behind(self, entry: Entry) -> bool:
        """Whether its reading is below the highest, so that it comes before others in age."""
        return entry.t is not None and entry.t < self.dial.reading

    def read(self, entry: Entry, setting: Setting) -> Entry:
        """The entry with what it adds. One that `is_behind` is left for `merge_from` to merge."""
        before, plan, is_behind = self.exposure, setting.plan, self.is_behind(entry)
        entry = self._advance(entry, self.dial, setting)
        if plan.merge_within and not is_behind:
            entry = sifting.merge_in_source(self.open_incidents, entry, before, plan.merge_within)
        self.failures += sifting.counted(entry, plan)
        return entry

    def merge_from(self, age: float, entries: Sequence[Entry], plan: Plan) -> list[Entry]:
        """Merge afresh from `age` on. `entries` are all the source's from where that looks back to."""
        self.open_incidents = {}
        merged = list(sifting.merge_again(self.open_incidents, entries, age, plan.merge_within or 0.0))
        self.failures += sum(sifting.counted(e, plan) for e in merged) - sum(sifting.counted(e, plan) for e in entries)
        return sorted(merged)

    def _advance(self, entry: Entry, dial: Dial, setting: Setting) -> Entry:
        if entry.void == VOID:
            self.voided = max(self.voided, entry.t or 0.0)
            return entry._replace(advance=0.0, age=self.exposure, unvouched=None, merged=None)
        at = unix_time(entry.at) if entry.at else None
        if entry.t is not None:
            self.voided, self.behind = (0.0, 0) if entry.t >= dial.reading else (self.voided, self.behind + 1)
            advance, unvouched = _turn(dial, entry.t, at, setting)
        else:
            advance, unvouched = (entry.dt, 0.0) if entry.dt is not None else self._tick(entry, setting)
        self.exposure += advance
        if at is not None and at >= self.latest and entry.origin not in BY_THE_SERVICE:
            self.latest, self.last_heard = at, entry.at
        age = self.exposure if entry.t is None else dial.offset + max(0.0, entry.t - dial.base)
        plan = setting.plan
        counts = entry.failures and not entry.void and not plan.ignores(entry.severity)
        can_merge = (
            counts and plan.merge_within and (entry.t is None or entry.t >= dial.base)
        )  # else its age is unknown
        return entry._replace(advance=advance, age=age, unvouched=unvouched or None, merged=0 if can_merge else None)

    def _tick(self, entry: Entry, setting: Setting) -> tuple[float, float]:
        wall = self.wall = self.wall or WallClock()
        tick, unit = wall.advance(entry, setting.plan.max_silence, setting.beginning), SECONDS[setting.plan.unit]
        self.waiting = 0.0 if tick.forfeit else self.waiting + tick.seconds
        if entry.origin in BY_THE_SERVICE:  # only the source's own word adds exposure
            return 0.0, 0.0
        seconds, self.waiting = self.waiting, 0.0
        return seconds / unit, min(seconds, tick.unvouched) / unit


def _turn(dial: Dial, t: float, at: float | None, setting: Setting) -> tuple[float, float]:
    """The advance to a reading, and how much of it nothing vouches for. A lower reading is a late event."""
    advance, unvouched, unit = max(0.0, t - dial.reading), 0.0, SECONDS.get(setting.plan.unit)
    if not dial.known and not dial.reading and advance >= _earliest_accept(setting.plan):
        unvouched = advance  # probably a used device
    elif unit and at is not None and dial.at is not None:
        elapsed = max(0.0, at - dial.at) / unit
        unvouched = advance - elapsed if advance > _FAST * elapsed + min(1.0, 3600 / unit) else 0.0
    elif dial.former is not None and advance > max(abs(t - dial.former), dial.reading - dial.base):
        unvouched = advance  # a leap back to where it stood before its start: a late event, or no reset at all
    if t >= dial.reading:
        dial.reading, dial.at = t, at
    return advance, unvouched


def _dials(entries: Sequence[Entry], meter: Meter) -> dict[int, Dial]:
    """The dial that each reading belongs to, by seq. An entry with no date stays where it arrived."""
    readings = [entry for entry in entries if entry.t is not None and entry.void != VOID]
    dates = [unix_time(entry.at) if entry.at else -1e300 for entry in readings]
    when = {
        e.seq: at if e.at else latest for e, at, latest in zip(readings, dates, accumulate(dates, max), strict=True)
    }
    readings.sort(key=lambda entry: when[entry.seq])
    first = next((i for i, entry in enumerate(readings) if entry.kind == "start"), 0)
    # A start at or below all the readings before it says where they count from. One at 0 is a reset.
    if first and not readings[first].at and 0 < (readings[first].t or 0) <= min(e.t or 0 for e in readings[:first]):
        when[readings[first].seq] = -1e300
        readings.insert(0, readings.pop(first))
    found, highest = {}, meter.dial.base
    for entry in readings:
        # No two devices share a reading above 0, so that start was only sent again.
        if entry.kind == "start" and not (entry.t and entry.t == meter.dial.base):
            base, offset = entry.t or 0.0, meter.dial.offset + highest - meter.dial.base
            meter.dial = Dial(base, base, known=True, offset=offset, former=highest if highest > base else None)
            meter.since, highest = when[entry.seq], base
        found[entry.seq], highest = meter.dial, max(highest, entry.t or 0.0)
    return found


def read_source(entries: Sequence[Entry], carried: float | None, setting: Setting) -> tuple[Meter, list[Entry]]:
    """All of one source's entries, in the run's order."""
    meter = Meter.begin(carried)
    dials = _dials(entries, meter)
    read = [meter._advance(entry, dials.get(entry.seq, meter.dial), setting) for entry in entries]
    meter.failures = sum(sifting.counted(entry, setting.plan) for entry in read)
    return meter, meter.merge_from(0.0, read, setting.plan) if setting.plan.merge_within else read


def is_metered(entry: Entry) -> bool:
    return entry.source is not None and entry.kind != "fix"


def read_run(
    entries: Sequence[Entry], carried: Mapping[str, float], setting: Setting
) -> tuple[dict[str, Meter], list[Entry]]:
    """All of a run's entries, in order."""
    places, read, meters = defaultdict(list), list(entries), {}
    for place, entry in enumerate(entries):
        if is_metered(entry):
            places[entry.source or ""].append(place)
    for source, its in places.items():
        meters[source], found = read_source([entries[place] for place in its], carried.get(source), setting)
        for place, entry in zip(its, found, strict=True):
            read[place] = entry
    return meters, read


def carried_on(carried: Mapping[str, float], meters: Mapping[str, Meter]) -> dict[str, float]:
    """Each source's last reading, after a run with these meters."""
    return {**carried, **{name: last for name, meter in meters.items() if (last := meter.last_reading) is not None}}
