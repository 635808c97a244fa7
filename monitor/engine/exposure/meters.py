"""Exposure as the sum of what each source's own meter has advanced."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from monitor.core.events import Event
from monitor.core.ids import EXACT, mark_of_passing
from monitor.core.units import SECONDS
from monitor.engine.beginning import Setting
from monitor.engine.entries import VOID, Entry
from monitor.engine.exposure.line import Gain, Line, Page, Unproven
from monitor.engine.exposure.pooled import PooledMeasure
from monitor.engine.exposure.rhythm import FAR, FEW, Weighed
from monitor.engine.plan import Plan
from monitor.engine.plan.wear import FAR_LIVES
from monitor.engine.rules import rule_for


class FirstReading(NamedTuple):
    """A reading with no start before it. It may hold the hours of a used device, until like steps show otherwise."""

    step: int
    advance: float
    is_doubted: bool


@dataclass
class Meter(Line):
    name: str = "meter"
    base: float | None = None  # the reading that it counts from; None if that is only taken to be 0
    reading: float = 0.0  # the highest since then
    offset: float = 0.0  # its exposure before then
    former: float | None = None  # the reading before its start, if that was higher
    has_started: bool = False
    highest: int | None = None  # the step that brought the highest reading
    behind: int = 0  # readings in a row below the highest
    voided: float = 0.0  # a voided reading that no later one has replaced
    first: FirstReading | None = None
    unfounded: list[int] | None = None  # the seqs of worked-out readings whose row was since voided or lowered

    def __post_init__(self) -> None:
        if self.base is None and self.carried is not None:
            self.base = self.reading = self.carried

    def foresee(self, entries: Sequence[Entry]) -> None:
        """A first start with no date says where all the readings count from, if none that came before it is lower.

        So a forgotten one can be sent later, and so can readings that are dated earlier. A later 0 is a reset.
        """
        lowest, self.unfounded = math.inf, _unfounded(entries) or None
        for entry in entries:
            if entry.void != VOID and entry.t is not None:
                if entry.kind == "start":
                    if not entry.at and lowest == math.inf:
                        self.former = self.reading if self.reading > entry.t else None
                    if not entry.at and (lowest == math.inf or 0 < entry.t <= lowest):
                        self.base = self.reading = entry.t
                    return
                lowest = min(lowest, entry.t)

    def upsets_all(self, entry: Entry) -> bool:
        if entry.kind != "start" or not self.steps:
            return False
        return not self.is_next(entry) or bool(entry.t and not entry.at and not self.has_started)

    @property
    def last_reading(self) -> float | None:
        reading = max(self.reading, self.voided)  # it may well have reached a reading that was voided
        return reading if reading or self.base is not None else None

    @property
    def age(self) -> float:
        return self.reading

    @property
    def is_stuck(self) -> bool:
        return self.behind >= 3 or bool(not self.exposure and (self.behind or self.carried))

    def gain_by(self, entry: Entry, highest: float | None) -> tuple[float, float | None]:
        t, highest = entry.t or 0.0, self.reading if highest is None else highest
        if entry.kind == "start":
            return 0.0, highest if t and t == self.base else t
        return max(0.0, t - highest), max(t, highest)

    def _pass_over(self, entry: Entry) -> None:
        self.voided = max(self.voided, entry.t or 0.0)

    def _gain(self, entry: Entry, page: Page) -> Gain:
        t, base = entry.t or 0.0, self.base or 0.0
        if entry.kind == "start":
            return self._start(t, is_foreseen=not (self.has_started or entry.at))
        if self.unfounded and entry.seq in self.unfounded:
            return Gain(0.0, self.exposure, False)
        age = self.offset + max(0.0, t - base)
        if t < self.reading:
            falls_short = t >= base and entry.kind == "progress" and not entry.failures
            self._fall_behind(entry, falls_short, page)
            return Gain(0.0, age, False, t >= base and entry.kind == "failure", falls_short)
        advance, self.reading, self.exposure, self.voided, self.behind = t - self.reading, t, age, 0.0, 0
        if advance:
            self.highest = self.steps
        elif entry.failures and not entry.at and self.at is not None:
            page.sought.add(self.steps)
        return Gain(advance, age, bool(advance) or entry.kind == "progress")

    def _start(self, t: float, is_foreseen: bool) -> Gain:
        self.has_started = True
        if t == self.base and (t or is_foreseen):  # no two devices share a reading above 0, so it is no swap
            return Gain(0.0, self.exposure, self.reading == t)
        self.former = self.reading if self.reading > t else None
        self.base, self.reading, self.offset, self.voided, self.behind = t, t, self.exposure, 0.0, 0
        self.highest = self.opening = self.riders_from = None
        return Gain(0.0, self.exposure, True)

    def _fall_behind(self, entry: Entry, falls_short: bool, page: Page) -> None:
        """A lower reading adds nothing. Its failures lie further back, and a report of it puts the highest in doubt."""
        t = entry.t or 0.0
        self.behind += 1
        if entry.failures and t >= (self.base or 0.0):
            page.sought.add(self.steps)
        elif falls_short and self.highest is not None and not self.pending:
            highest = page[self.highest]
            self.pending = Unproven(self.highest, highest.unvouched)
            short = min(highest.advance or 0.0, self.reading - t)
            page.revise(self.highest, unvouched=max(short, highest.unvouched or 0.0) or None)

    def _weigh(self, entry: Entry, advance: float, page: Page, setting: Setting) -> Weighed:
        wear = setting.plan.wear
        if wear.shape > 1 and (self.base or 0.0) * wear.factor(entry.source) > FAR_LIVES * wear.life:
            return Weighed(lasting=advance)  # so old a start is more likely a rig's meter, or hours in a cooler place
        if entry.origin == "row" and mark_of_passing(entry.id) not in (None, EXACT, wear.mark):
            return Weighed(lasting=advance)  # it was worked out for another shape, and puts failures elsewhere now
        if self.base is None and advance == self.reading > 0:
            return self._weigh_first(entry, advance, setting.plan)
        weighed = super()._weigh(entry, advance, page, setting)
        if self.first and self.rhythm.usual:
            self._compare_first(self.first, page)
        former, since_start = self.former, self.exposure - advance - self.offset
        if former is not None and not entry.at and advance > max(abs(self.reading - former), since_start):
            return weighed._replace(lasting=advance)  # back to where it stood before its start, so it was never reset
        if weighed.is_pending and self.base and math.isclose(advance, self.exposure - self.offset) and not entry.at:
            return weighed._replace(lasting=advance)  # later readings bear the meter out, but not its start
        return weighed

    def _weigh_first(self, entry: Entry, advance: float, plan: Plan) -> Weighed:
        self.rhythm.begin(entry, self.exposure)
        is_clock = self.rhythm.reads_a_clock(entry, advance, SECONDS.get(plan.unit), is_device=True)
        decides = plan.wear.credit(entry.source, advance, advance) >= _earliest_accept(plan)
        if is_clock or decides or advance > FAR * (entry.leap or math.inf):
            return Weighed(lasting=advance)
        self.first = FirstReading(self.steps, advance, False)
        return Weighed()

    def _compare_first(self, first: FirstReading, page: Page) -> None:
        is_far = first.advance > FAR * self.rhythm.usual
        if is_far != first.is_doubted:
            page.revise(first.step, unvouched=first.advance if is_far else None)
        self.first = first._replace(is_doubted=True) if is_far and self.rhythm.reports <= FEW else None


def _unfounded(entries: Sequence[Entry]) -> list[int]:
    """A worked-out reading lies on the way to its source's next row, and so falls with that."""
    found, reached = [], math.inf
    for entry in reversed(entries):
        if entry.origin != "row":
            continue
        if not mark_of_passing(entry.id):
            reached = -1.0 if entry.void == VOID else entry.t or 0.0
        elif (entry.t or 0.0) > reached:
            found.append(entry.seq)
    return found


def _earliest_accept(plan: Plan) -> float:
    rule = rule_for(plan)
    ahead = rule and rule.crossing(rule.start(), 0.0, 0)
    return ahead.t if ahead else math.inf


@dataclass
class Meters(PooledMeasure):
    name: str = "meters"

    field: ClassVar[str] = "t"
    line: ClassVar[type[Line]] = Meter

    @classmethod
    def after_voiding(cls, component: str, source: str, last_reading: float | None) -> list[Event]:
        note = "where its voided readings ended"
        return [Event(component=component, kind="start", source=source, t=last_reading or 0.0, note=note)]
