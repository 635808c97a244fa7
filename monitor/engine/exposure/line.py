"""One source of a pooled run, as a line of exposure against the calendar. docs/methods.md gives the rules.

A line reads its entries in order of their moments. An entry that says how far the source has got is a knot, and a
knot's advance is spread back to the knot before it if both are dated.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from monitor.core.units import SECONDS
from monitor.engine import sifting
from monitor.engine.beginning import Setting
from monitor.engine.entries import VOID, Entry
from monitor.engine.exposure.rhythm import Rhythm, Weighed
from monitor.engine.exposure.source import NO_DATE, SourceState


class LookBack(Exception):
    """An entry bears on earlier ones than are at hand. The source must be read again from before this step and age."""

    def __init__(self, step: float = math.inf, age: float = math.inf) -> None:
        self.step, self.age = step, age


@dataclass
class Page:
    """The entries that a line has read in one go. A later one may revise them."""

    first: int  # the step of its first entry
    floor: float  # the line's exposure before that
    entries: list[Entry] = field(default_factory=list)
    sought: set[int] = field(default_factory=set)  # the steps of failures that lie where the meter passed their reading

    def __getitem__(self, step: int) -> Entry:
        if step < self.first:
            raise LookBack(step=step)
        return self.entries[step - self.first]

    def revise(self, step: int, **fields: Any) -> None:
        self.entries[step - self.first] = self[step]._replace(**fields)


class Gain(NamedTuple):
    """What an entry does to its source."""

    advance: float
    age: float
    is_knot: bool
    has_age: bool = True  # False where its age is only a stand-in
    falls_short: bool = False  # it is a report below the highest reading


class Opening(NamedTuple):
    """A dated reading with no dated one before it, which the next will give a pace."""

    step: int
    moment: float
    advance: float
    since: float | None


class Unproven(NamedTuple):
    """A step that a later report may bear out."""

    step: int
    lasting: float | None  # what stays unvouched even then


@dataclass
class Line(SourceState):
    steps: int = 0
    last: tuple[float, int] = (NO_DATE, 0)  # the moment and seq of its last entry
    at: float | None = None  # the date of its last knot, if that has one
    longest_gap: float = 0.0  # seconds from one dated report back to the knot before
    is_fresh: bool = True  # nothing dated or counted since it began, or since a start with no date
    opening: Opening | None = None
    shared_since: float | None = None  # where the last report began, for more of the same date
    riders_from: int | None = None  # the step of the first undated failure since a dated knot
    last_failure: tuple[float, float] | None = None  # the age and date of the last that could be merged
    rhythm: Rhythm = field(default_factory=Rhythm)
    pending: Unproven | None = None

    def is_next(self, entry: Entry) -> bool:
        return (entry.moment or 0.0, entry.seq) > self.last

    def foresee(self, entries: Sequence[Entry]) -> None:
        """Look over all its entries before reading the first."""

    def upsets_all(self, entry: Entry) -> bool:
        """Whether the entry may change what all the others mean."""
        return False

    def gain_by(self, entry: Entry, highest: float | None) -> tuple[float, float | None]:
        """Roughly what an entry adds as it arrives, and the age that it leads to. `highest` is that before."""
        raise NotImplementedError

    def _gain(self, entry: Entry, page: Page) -> Gain:
        raise NotImplementedError

    def _pass_over(self, entry: Entry) -> None:
        """Take note of a voided entry."""

    def _weigh(self, entry: Entry, advance: float, page: Page, setting: Setting) -> Weighed:
        return self.rhythm.weigh(
            entry, advance, self.exposure, SECONDS.get(setting.plan.unit), entry.source is not None
        )

    def read(self, entry: Entry, page: Page, setting: Setting) -> None:
        """Put the entry on the page, with what it adds. Its failures are yet to be merged and counted."""
        self.last = (entry.moment or 0.0, entry.seq)
        advance, age, unvouched, since, merged = 0.0, self.exposure, None, None, None
        if entry.void == VOID:
            self._pass_over(entry)
        else:
            self._hear(entry)
            advance, age, is_knot, has_age, falls_short = self._gain(entry, page)
            unvouched, wear = 0.0 if falls_short else None, setting.plan.wear
            self._earn(entry, advance, wear)
            if entry.kind == "start" and wear.shape != 1:  # its reading is not the age at which they were run
                self.riders_from = None
            if is_knot:
                unvouched = self._vouch(entry, advance, page, setting)
                if self.riders_from is not None and entry.at:
                    advance, unvouched = self._take_riders(advance, unvouched, page)
                since = self._tie(entry, advance, page, setting)
            if entry.failures:
                self.shared_since = None
                if (
                    has_age
                    and sifting.can_merge(entry, setting.plan)
                    and not self._is_apart(entry, age, advance, setting)
                ):
                    merged = entry.merged or 0
        page.entries.append(entry._replace(advance=advance, age=age, unvouched=unvouched, since=since, merged=merged))
        self.steps += 1

    def _vouch(self, entry: Entry, advance: float, page: Page, setting: Setting) -> float | None:
        """How much of a knot's advance is unvouched. It may bear out the step before."""
        lasting, is_pending, bears_out = self._weigh(entry, advance, page, setting)
        if entry.at and setting.beginning.comes_after(entry.at):  # it is probably the old build's
            lasting = advance
        if self.pending and bears_out:
            page.revise(self.pending.step, unvouched=self.pending.lasting)
            self.pending = None
        if is_pending:
            self.pending = Unproven(self.steps, lasting or None)
        return advance if is_pending else lasting or None

    def _take_riders(self, advance: float, unvouched: float | None, page: Page) -> tuple[float, float | None]:
        """Undated failures between two dated readings lie on the line, so the later reading takes their advances."""
        for step in range(self.riders_from or 0, self.steps):
            if (rider := page[step]).advance:
                advance, unvouched = advance + rider.advance, (unvouched or 0.0) + (rider.unvouched or 0.0) or None
                page.revise(step, advance=0.0, unvouched=None)
                page.sought.add(step)
        self.riders_from = None
        return advance, unvouched

    def _tie(self, entry: Entry, advance: float, page: Page, setting: Setting) -> float | None:
        """Add a knot to the line, and return the moment from which its advance is spread."""
        moment, since = entry.moment or 0.0, None
        if not entry.at:
            if entry.kind == "failure" and entry.t is not None and self.at is not None:
                self.riders_from = self.steps if self.riders_from is None else self.riders_from
            else:
                self.is_fresh = entry.kind == "start" or (self.is_fresh and not advance)
                self.at = self.opening = self.riders_from = None
            return None
        if self.at is None:
            if self.is_fresh and advance:
                since = self._open(entry, advance, setting)
        elif self.at < moment:
            since = self.at
            if entry.kind == "progress":
                self.longest_gap = max(self.longest_gap, moment - since)
            if self.opening and advance:
                self._carry_back(self.opening, advance / (moment - since), page)
        elif entry.kind == "progress" and entry.dt is not None and entry.origin != "stamped":
            since = self.shared_since  # several rigs may report as one sender
        self.at, self.is_fresh, self.shared_since = moment, False, since if entry.kind == "progress" else None
        return since if advance else None

    def _open(self, entry: Entry, advance: float, setting: Setting) -> float | None:
        """Until it has a pace of its own, a first reading goes back with the calendar, unless its date is a stamp."""
        moment, unit = entry.moment or 0.0, SECONDS.get(setting.plan.unit)
        since = _before(moment, advance * unit) if unit and entry.origin != "stamped" else None
        self.opening = Opening(self.steps, moment, advance, since)
        return since

    def _carry_back(self, opening: Opening, pace: float, page: Page) -> None:
        self.opening, since = None, _before(opening.moment, opening.advance / pace if pace else math.inf)
        if since != opening.since:
            page.revise(opening.step, since=since)

    def _is_apart(self, entry: Entry, age: float, advance: float, setting: Setting) -> bool:
        """Whether only a stale age would merge a failure that, by its date, came well after the one before."""
        unit, window, before = SECONDS.get(setting.plan.unit), setting.plan.merge_within or 0.0, self.last_failure
        moment = entry.moment or 0.0
        self.last_failure = (age, moment) if entry.at else None
        if advance or not (before and entry.at and unit):
            return False
        return abs(age - before[0]) <= window < (moment - before[1]) / unit


def _before(moment: float, seconds: float) -> float | None:
    """The moment so much earlier, to the microsecond, if that is any earlier at all."""
    earlier = round(moment - min(seconds, 1e18), 6)
    return earlier if earlier < moment else None
