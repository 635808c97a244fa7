"""What a comparison needs of one run. It follows a growing log, and reads again only from where that has changed."""

import math
from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from monitor.analysis.versus import waypoints
from monitor.analysis.versus.portions import PortionKind, PortionLog
from monitor.core.ids import BY_THE_SERVICE
from monitor.core.units import unix_time
from monitor.engine import codec
from monitor.engine.beginning import Setting
from monitor.engine.entries import VOID, Entry, Place
from monitor.engine.exposure.source import NO_DATE, credit_of
from monitor.engine.run import Run
from monitor.engine.state import State

PATIENCE, MISSED = 300.0, 4  # a source is quiet after this many seconds, and this many of its own reports
_REMEMBERED = 8  # times its length, for which a long gap between reports is kept in mind
_ROUNDING = 1e-11


class Log(NamedTuple):
    run: Run  # that has taken all its entries
    length: int
    after: Callable[[Place | None], Iterable[Entry]]  # its entries in order, past that place


class Cutoff(NamedTuple):
    """Only what arrived after the event `seq`, and is not dated before `at`, is evidence."""

    seq: int = 0
    at: float = -math.inf


class Reach(NamedTuple):
    """The earliest point on each axis that is no longer as it was."""

    date: float = math.inf
    exposure: float = math.inf


class _Sender(NamedTuple):
    """How far one source has reported."""

    at: float | None = None  # the date of its last reading
    start: float = 0.0  # of the portion that ended there
    usual: float = 0.0  # its exposure, if it was a report
    is_first: bool = True  # that reading was its first
    exposure: float = 0.0  # that waits for its next dated reading
    failures: int = 0  # the same
    beat: tuple[float, float] = (0.0, 0.0)  # its longest gap of late, if that was no pause, and when that ended


_UNHEARD = _Sender()


@dataclass
class Totals:
    entries: int = 0
    place: Place | None = None  # of the last entry
    reached: float = 0.0  # the run's exposure, with what is left out
    left_out: float = 0.0  # by the cutoff
    failures: int = 0
    unvouched: float = 0.0
    loose: float = 0.0  # exposure with no date, and no dated reading after it
    opens_undated: bool = False  # a source had exposure before its first date
    reported: float = 0.0  # the exposure at the last report
    dates: int = 0  # portions on the calendar
    counted: int = 0  # and on its own exposure
    settled: int = 0  # how many of the latter had come when the exposure last grew
    readings: int = 0  # that have dates
    began: float = math.inf  # the earliest date of any that is evidence
    first: float = math.inf  # and the dates of its first and last readings
    last: float = -math.inf
    gap: float = 0.0  # seconds that the last reading covered
    gained: float = -math.inf  # the date of the last that brought exposure


@dataclass
class _Waypoint:
    totals: Totals
    state: str | None
    senders: dict[str | None, _Sender] = field(default_factory=dict)  # as they were here, if they have changed since


class Trail:
    def __init__(self, setting: Setting, is_new: bool, cutoff: Cutoff) -> None:
        self._setting, self._is_new, self.cutoff = setting, is_new, cutoff
        self._wear = setting.plan.wear
        self.on_calendar = PortionLog()
        self.on_exposure = PortionLog()  # only its failures, at exposures that include `left_out`
        self.totals, self._senders = Totals(), dict[str | None, _Sender]()
        self._seqs, self._dates = array("q"), array("d")  # of the dated readings
        self._waypoints = [_Waypoint(Totals(), None)]

    @property
    def exposure(self) -> float:
        exposure = max(self.totals.reached, self.on_exposure.furthest) - self.totals.left_out
        return exposure if exposure > _ROUNDING * self.totals.left_out else 0.0

    @property
    def is_dated(self) -> bool:
        return self.totals.first < math.inf and self.totals.loose <= self.exposure / 2

    @property
    def size(self) -> int:
        return len(self.on_calendar) + len(self.on_exposure) + len(self._senders)

    def follow(self, log: Log) -> Reach:
        """Catch up with a log that has only gained entries since. It goes further back until the totals agree."""
        before, exposure = self.totals, self.exposure
        tracks, change, back = (self.on_calendar, self.on_exposure), [math.inf, math.inf], 0
        while True:
            self._rewind(max(0, before.entries - back))
            lengths, is_whole = (self.totals.dates, self.totals.counted), not self.totals.entries
            dropped = [track.cut(length) for track, length in zip(tracks, lengths, strict=True)]
            run = self._read(log)
            for i, track in enumerate(tracks):
                change[i] = min(change[i], track.first_change(lengths[i], dropped[i]))
            if is_whole or (self.totals.entries == log.length and self._agrees(run.state, log.run.state)):
                break
            back = 4 * max(back, waypoints.STEP)
        if self.totals.left_out != before.left_out:
            return Reach(change[0], -math.inf)
        return Reach(change[0], min(change[1] - before.left_out, exposure, self.exposure) - _ROUNDING * before.reached)

    def _agrees(self, mine: State, stored: State) -> bool:
        """The sum of the failures' places shows whether a late reading has moved any that was not read again."""
        marks = (
            (each.steps, each.failures, each.record.time_sum, codec.encode(each.measure)) for each in (mine, stored)
        )
        is_pooled = self.totals.entries != mine.steps
        return len(set(marks)) == 1 and (
            not is_pooled or math.isclose(self.totals.reached, stored.t, rel_tol=_ROUNDING)
        )

    def _rewind(self, entries: int) -> None:
        """Go back to the last waypoint that is no further in than this."""
        while True:
            point = self._waypoints[-1]
            self._senders |= point.senders
            if point.totals.entries <= entries:
                break
            self._waypoints.pop()
        self.totals, point.senders = replace(point.totals), {}
        del self._seqs[self.totals.readings :], self._dates[self.totals.readings :]

    def _read(self, log: Log) -> Run:
        run, totals = Run(*self._setting), self.totals
        if stored := self._waypoints[-1].state:
            run = Run(*self._setting, State.decode(stored, run.rule))
        for entry in log.after(totals.place):
            self._take(entry, run)
            totals.entries += 1
            if totals.entries % waypoints.STEP == 0:
                self._add_waypoint(entry, run)
        return run

    def _add_waypoint(self, entry: Entry, run: Run) -> None:
        run.state.record.tail.clear()
        at = replace(self.totals, place=Place(*entry[:3]), dates=len(self.on_calendar), counted=len(self.on_exposure))
        points = self._waypoints
        points.append(_Waypoint(at, run.state.encode()))
        if spare := waypoints.spare([point.totals.entries for point in points]):
            points[spare - 1].senders = points.pop(spare).senders | points[spare - 1].senders

    def _take(self, entry: Entry, run: Run) -> None:
        totals, is_pooled = self.totals, entry.moment is not None
        stretch, count = run.count(entry) if entry.needs_spot or not is_pooled else (None, 0)
        if entry.void == VOID or entry.kind == "fix" or entry.origin in BY_THE_SERVICE:
            return
        advance = credit_of(entry, self._wear)
        reached = totals.reached + advance if is_pooled else max(totals.reached, run.state.t)
        advance = reached - totals.reached if entry.advance is None else advance
        at = self._moment(entry)
        is_report, sender = entry.kind != "failure", self._senders.get(entry.source, _UNHEARD)
        is_reading = bool(entry.at and (is_report or advance))
        is_left_out = entry.seq <= self.cutoff.seq or bool(entry.at and at < self.cutoff.at)
        straddles = is_reading and sender.at is not None and sender.at < self.cutoff.at
        if is_left_out or (straddles and is_report):
            count = 0
        if is_left_out or straddles:
            totals.left_out, advance = totals.left_out + advance, 0.0
        elif stretch:
            totals.unvouched += stretch.unvouched
        if count and stretch:
            # Back to the report before, so that a failure in between does not put this count any later.
            start = stretch.start if is_pooled or not is_report else totals.reported
            self.on_exposure.add(min(start, stretch.end), stretch.end, 0.0, count, PortionKind.MOMENT)
            totals.failures += count
        if advance:
            totals.settled = len(self.on_exposure)
        totals.reached, totals.reported = reached, reached if is_report else totals.reported
        if not is_left_out:
            totals.began = min(totals.began, at) if entry.at else totals.began
        now = sender if is_left_out or (straddles and is_report) else self._date(entry, at, advance, count, sender)
        self._note(entry.source, sender, _Sender(at, at) if is_reading and (is_left_out or straddles) else now)

    def _moment(self, entry: Entry) -> float:
        """Its date. With none, it lies where its meter passed it, or just after the reading that came before it."""
        if entry.moment is not None and (entry.at or entry.key < entry.moment):
            return entry.key
        if entry.at:
            return unix_time(entry.at)
        before = len(self._seqs)
        # A failure's date has no say, or a wrong one would carry the others off with it.
        if entry.moment is not None and before and self._seqs[-1] > entry.seq:
            before = bisect_left(self._seqs, entry.seq)
        return math.nextafter(self._dates[before - 1], math.inf) if before else NO_DATE

    def _note(self, source: str | None, before: _Sender, now: _Sender) -> None:
        if now is not before:
            self._waypoints[-1].senders.setdefault(source, before)
            self._senders[source] = now

    def _date(self, entry: Entry, at: float, advance: float, count: int, sender: _Sender) -> _Sender:
        """Put an entry on the calendar, and return what its source has then come to."""
        is_report = entry.kind != "failure"
        if not entry.at:
            self.totals.loose += advance
        # The old run's failures would flatter the new one if their own source's exposure never came.
        if count and not is_report and (self._is_new or entry.source is None):
            is_first = bool(entry.at and advance and sender.at is None)
            self.on_calendar.add(at, at, 0.0, count, PortionKind.FIRST if is_first else PortionKind.MOMENT)
            count = 0
        if not (is_report or advance or count):
            return sender
        exposure, count = sender.exposure + advance, sender.failures + count
        if entry.at and (is_report or advance):
            self._seqs.append(entry.seq)
            self._dates.append(at)
            self.totals.readings += 1
            return self._add_reading(entry, at, exposure, count, sender)
        if is_report and sender.at is None:
            self.on_calendar.add(at, at, exposure, count, PortionKind.FIRST)
            return _UNHEARD
        return sender._replace(exposure=exposure, failures=count)

    def _add_reading(self, entry: Entry, at: float, exposure: float, count: int, sender: _Sender) -> _Sender:
        totals, is_report = self.totals, entry.kind != "failure"
        is_first = sender.at is None or (sender.is_first and at == sender.at)
        start, beat = _covered(entry, at, exposure, sender)
        kind = PortionKind.STRETCH if is_report or not self._is_new else PortionKind.BEND
        self.on_calendar.add(start, at, exposure, count, PortionKind.FIRST if is_first else kind)
        totals.loose -= sender.exposure
        totals.opens_undated |= bool(is_first and sender.exposure)
        totals.first = min(totals.first, at)
        if at >= totals.last:
            totals.last, totals.gap = at, at - start or totals.gap
        if exposure:
            totals.gained = max(totals.gained, at)
        return _Sender(at, start, exposure if is_report else -1.0, is_first, beat=beat)


def _covered(entry: Entry, at: float, exposure: float, sender: _Sender) -> tuple[float, tuple[float, float]]:
    """Where the stretch begins that a reading covers, and the sender's beat after it."""
    if sender.at is None or at <= sender.at:
        return sender.start if at == sender.at else at, sender.beat
    gap, usual, (longest, ended) = at - sender.at, sender.at - sender.start, sender.beat
    if entry.kind == "failure":
        return sender.at, sender.beat
    if usual and gap > max(PATIENCE, MISSED * usual) and exposure <= 2 * sender.usual:  # it was away
        return at - usual, sender.beat
    # Increments with no source may be several pods', each of which reports once in a beat.
    if entry.source is None and entry.dt is not None and gap < longest and at - ended < _REMEMBERED * longest:
        return at - longest, sender.beat
    return sender.at, (gap if gap <= PATIENCE else 0.0, at)
