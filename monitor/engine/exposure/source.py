"""What is kept of any source of a run, such as a rig, and the source that has a wall clock of its own."""

from dataclasses import dataclass, field

from monitor.core.ids import BY_THE_SERVICE
from monitor.core.units import SECONDS, unix_time
from monitor.engine import sifting
from monitor.engine.beginning import Setting
from monitor.engine.entries import VOID, Entry
from monitor.engine.exposure.wall_clock import WallClock
from monitor.engine.plan.wear import Wear

NO_DATE = -1e300  # a moment before any date
UNNAMED = ""  # the source of events that name none


def age_at(entry: Entry) -> float:
    """The age of an entry's device. A meter's includes what it read at its start."""
    return (entry.age if entry.t is None else entry.t) or 0.0


def credit_of(entry: Entry, wear: Wear) -> float:
    """What the advance of a source's entry counts for."""
    return entry.advance or 0.0 if wear.is_plain else wear.credit(entry.source, age_at(entry), entry.advance or 0.0)


@dataclass
class SourceState:
    name: str = ""  # of its class, as it is stored
    carried: float | None = None  # its meter's last reading in an earlier run
    exposure: float = 0.0
    credit: float | None = None  # what that counts for, under a shape or an acceleration
    failures: int = 0  # that count
    latest: float = NO_DATE  # the latest date on any of its entries
    last_heard: str | None = None
    open_incidents: sifting.Incidents = field(default_factory=dict)

    @property
    def last_reading(self) -> float | None:
        """The reading from which the next run counts."""
        return self.carried

    @property
    def age(self) -> float:
        """The age of the device that it now is."""
        return self.exposure

    @property
    def is_stuck(self) -> bool:
        """Whether its readings have stopped adding anything."""
        return False

    def clock(self) -> WallClock | None:
        return None

    def _hear(self, entry: Entry) -> None:
        if entry.at and entry.origin not in BY_THE_SERVICE and (at := unix_time(entry.at)) >= self.latest:
            self.latest, self.last_heard = at, entry.at

    def _earn(self, entry: Entry, advance: float, wear: Wear) -> None:
        if not wear.is_plain:
            self.credit = (self.credit or 0.0) + wear.credit(entry.source, self.age, advance)

    def count(self, entry: Entry, setting: Setting) -> Entry:
        """Merge and count the failures of an entry that comes after all the others in age."""
        if window := setting.plan.merge_within:
            entry = sifting.merge_in_source(self.open_incidents, entry, window)
        self.failures += sifting.counted(entry, setting.plan)
        return entry


@dataclass
class ClockedSource(SourceState):
    name: str = "clocked"
    wall: WallClock = field(default_factory=WallClock)
    waiting: float = 0.0  # seconds that its clock has counted since it was last heard

    def clock(self) -> WallClock | None:
        return self.wall

    def read(self, entry: Entry, setting: Setting) -> Entry:
        """The entry with what it adds. Entries must come in order of time."""
        if entry.void == VOID:
            return entry._replace(advance=0.0, age=self.exposure, unvouched=None, merged=None)
        tick, unit = self.wall.advance(entry, setting.plan.max_silence, setting.beginning), SECONDS[setting.plan.unit]
        self.waiting, seconds = 0.0 if tick.forfeit else self.waiting + tick.seconds, 0.0
        if entry.origin not in BY_THE_SERVICE:  # only the source's own word adds exposure
            seconds, self.waiting = self.waiting, 0.0
        self.exposure += seconds / unit
        self._earn(entry, seconds / unit, setting.plan.wear)
        self._hear(entry)
        entry = entry._replace(
            advance=seconds / unit,
            age=self.exposure,
            unvouched=min(seconds, tick.unvouched) / unit or None,
            merged=0 if sifting.can_merge(entry, setting.plan) else None,
        )
        return self.count(entry, setting)
