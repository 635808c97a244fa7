"""Whether a step of exposure is out of step with those before it. docs/methods.md gives the reasons."""

from dataclasses import dataclass
from typing import NamedTuple

from monitor.core.units import unix_time
from monitor.engine.entries import Entry

FAR = 8.0  # times the usual step: below a slipped digit, and above a week among days
FEW = 3  # reports before there is a usual step
_NEW_RHYTHM = 30.0  # times the usual step: above a month among days, and below minutes taken for hours
_FAST = 1.05  # a meter may run this much ahead of the calendar
_HOUR, _DAY = 3600.0, 86400.0
_MOMENTS = 60.0  # seconds; events that the client stamps closer together than this were sent together
LEAST_CLOCK = 1.3e9  # Unix time from 2011 on, and more than 40 years of seconds
_MOST_CLOCK = 2.6e9


class Weighed(NamedTuple):
    lasting: float = 0.0  # the part of the step that no later reading can bear out
    is_pending: bool = False  # a later report may bear out all the rest
    bears_out: bool = False  # it does so for the last step that was pending


_IN_STEP, _BEARS_OUT = Weighed(), Weighed(bears_out=True)


@dataclass
class Rhythm:
    """How one meter or sender has been advancing. Ages are its own exposure."""

    reports: int = 0
    usual: float = 0.0  # the longest step between two reports that was not out of step
    reported: float = 0.0  # its age at the last report
    at: float | None = None  # its last date
    age_then: float = 0.0
    was_stamped: bool = False  # that date was the client's
    gained: float = 0.0  # in `seconds`, over all its dated steps that were not out of step
    seconds: float = 0.0
    spare: float = 0.0  # calendar time that it has lately left unused
    pending: float = 0.0  # the last step between two reports, if that was far above the usual
    is_broken: bool = False  # a failure since the last report was out of step
    is_clock: bool = False  # its values are Unix times

    @property
    def pace(self) -> float | None:
        """Its mean exposure for a second of the calendar."""
        return self.gained / self.seconds if self.seconds else None

    def begin(self, entry: Entry, age: float) -> None:
        """Go on from a first reading, which covers an unknown time and so sets no usual step."""
        self.reports += entry.kind == "progress"
        self.reported = age
        self._date(entry, age)

    def weigh(self, entry: Entry, step: float, age: float, unit: float | None, is_device: bool) -> Weighed:
        """Take a step that leads to `age`. `unit` is the seconds in the plan's unit, if that is one of time."""
        elapsed = self._elapsed(entry) if entry.at else None
        lasting = 0.0
        if self.reads_a_clock(entry, step, unit, is_device):
            lasting = step
        elif elapsed is not None and unit and is_device and not (self.was_stamped or entry.origin == "stamped"):
            lasting = min(step, self._beyond_calendar(age - self.age_then, elapsed / unit, unit))
        is_far, bears_out = bool(step) and self._is_far(step, elapsed, entry.leap), False
        # Failures cut a step into pieces of any size, so only a whole one, from report to report, can bear out.
        is_report = entry.kind == "progress" and age > self.reported
        if is_report and not self.is_broken:
            whole, before = age - self.reported, self.pending
            is_far = is_far or (bool(step) and elapsed is None and self._is_far(whole, None, None))
            bears_out = entry.t is not None and not is_far  # a meter has gone on from there
            if before / 2 <= whole <= 2 * before and self._could_become_usual(before, unit):
                self.usual, self.gained, self.seconds, is_far, bears_out = before, 0.0, 0.0, False, True
            self.pending = whole if is_far else 0.0
            if not (is_far or lasting):
                self.reports, self.usual = self.reports + 1, max(self.usual, whole)
        if is_report:
            self.reported, self.is_broken = age, False
        elif is_far or lasting:
            self.is_broken, self.pending = True, 0.0
        if elapsed is not None and not (is_far or lasting):
            self.gained, self.seconds = self.gained + age - self.age_then, self.seconds + elapsed
        self._date(entry, age)
        if is_far or lasting:
            return Weighed(lasting, is_far, bears_out)
        return _BEARS_OUT if bears_out else _IN_STEP

    def reads_a_clock(self, entry: Entry, step: float, unit: float | None, is_device: bool) -> bool:
        """Whether its value is a Unix time, in seconds or milliseconds. A sum may get that large, but not at once."""
        value = entry.dt or entry.t or 0.0
        if value < LEAST_CLOCK or not unit:
            return False
        looks_it = (value <= _MOST_CLOCK and unit >= 1) or LEAST_CLOCK <= value / 1000 <= _MOST_CLOCK
        self.is_clock = looks_it and (is_device or self.is_clock or step > value / 2)
        return self.is_clock

    def _elapsed(self, entry: Entry) -> float | None:
        if self.at is None or entry.at is None:
            return None
        seconds = max(0.0, unix_time(entry.at) - self.at)
        return None if seconds < _MOMENTS and entry.origin == "stamped" else seconds

    def _beyond_calendar(self, gained: float, elapsed: float, unit: float) -> float:
        """Up to a day that was left unused makes up for readings that are dated roughly."""
        allowed = self.spare + _FAST * elapsed
        self.spare = min(_DAY / unit, max(0.0, allowed - gained))
        return gained - elapsed if gained > allowed + min(1.0, _HOUR / unit) else 0.0

    def _is_far(self, step: float, elapsed: float | None, leap: float | None) -> bool:
        if self.reports < FEW or not self.usual:  # only the run's other sources can say
            return leap is not None and step > FAR * max(leap, self.usual)
        if elapsed is None or not (pace := self.pace):
            return step > FAR * self.usual
        return step > max(2 * self.usual, FAR * pace * elapsed)

    def _could_become_usual(self, step: float, unit: float | None) -> bool:
        return not unit or self.reports < FEW or step <= _NEW_RHYTHM * self.usual

    def _date(self, entry: Entry, age: float) -> None:
        if entry.at:
            self.at, self.age_then, self.was_stamped = unix_time(entry.at), age, entry.origin == "stamped"
