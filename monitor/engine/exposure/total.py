"""Exposure as one running total, `t`. An event takes its place by it, whenever it arrives."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from monitor.core import limits
from monitor.core.events import Event
from monitor.core.text import amount, plural
from monitor.core.units import SECONDS, unix_time
from monitor.engine.beginning import Beginning, Setting
from monitor.engine.entries import VOID, Entry, Place, new_entry
from monitor.engine.exposure.base import AFTER_ANY_COUNT, Arrival, InOrder, Stretch, stretch_of
from monitor.engine.exposure.rhythm import FAR, FEW, LEAST_CLOCK, Rhythm
from monitor.engine.plan import Plan

_CARRIES_ON = 1.1  # a run's first t, over the last of the run before
_NOT_PLAIN = ("assumed", "report")  # origins that are looked at an entry at a time
_ROUGHLY = 86400.0  # seconds by which a date may be off, since many are only a day


def _carries_on(first: float, beginning: Beginning) -> bool:
    """Whether a run's first t is about where the total of the run before would have got to."""
    ended_at, step = beginning.ended_at, beginning.usual_step
    return ended_at < first <= _CARRIES_ON * ended_at or bool(step and ended_at <= first <= ended_at + FAR * step)


@dataclass
class Total(InOrder):
    name: str = "t"
    backwards: int = 0  # reports of progress that arrived before one with an earlier t
    carries_on: bool = False  # its first t seems to go on from the run before
    rhythm: Rhythm = dataclasses.field(default_factory=Rhythm)
    pending: float = 0.0  # unvouched exposure that a later report may bear out
    report: tuple[int, str | None, str] = (0, None, "")  # the seq, date and id of the last report of progress
    t_from: float = 0.0  # its beginning's
    assumed: float = 0.0  # unvouched exposure since its own last row, which its next bears out
    was_assumed: bool = False
    factor: float = 1.0  # the plan's acceleration; its rhythm goes by the readings, and all else by what they count for
    reading: float = 0.0  # the last, if that is not the exposure itself

    field: ClassVar[str] = "t"

    @classmethod
    def entry(cls, event: Event, seq: int, event_id: str, arrival: Arrival) -> Entry:
        kind, t = event.kind, event.t
        if kind == "fix" or t is None:
            # With no time of its own, a fix goes after all that the run has heard so far.
            t, rank = arrival.latest_t() if t is None or event.source is not None else t, AFTER_ANY_COUNT
        else:
            rank = (event.count or 1) if kind == "failure" else -(event.count or 0)
        return new_entry(event, t + 0.0, rank, seq, event_id, event.at, None)

    @staticmethod
    def entries(events: Sequence[Event], seq: int, ids: Sequence[str]) -> list[Entry]:
        """The `entry` of each of these failures, which have a t and no count. `seq` is the first one's."""
        return [
            new_entry(event, (given := event.__dict__)["t"] + 0.0, 1, number, event_id, given["at"], None)
            for number, event, event_id in zip(range(seq, seq + len(ids)), events, ids, strict=True)
        ]

    def take(self, entry: Entry, t: float, last: Place | Entry | None, setting: Setting) -> Stretch | None:
        if entry.kind == "progress" and last and entry.seq < last.seq:
            self.backwards += 1
        end = entry.key
        if t_from := setting.beginning.t_from:
            self.t_from, end = t_from, max(0.0, end - t_from)
        if entry.void == VOID or entry.kind == "fix":
            return None
        reading = end
        if self.factor != 1:
            self.reading, end = reading, reading * self.factor
        self._note_arrival(entry, end, last)
        if not t and _carries_on(reading, setting.beginning):
            self.carries_on = True  # a meter that was not reset
            self.rhythm.begin(entry, reading)
            return stretch_of(entry, t, end, setting.beginning.ended_at * self.factor)
        if entry.origin == "assumed":  # a stretch before its first row is never borne out
            self.assumed, self.was_assumed = self.assumed + (end - t) * bool(last), True
            return stretch_of(entry, t, end, end - t)
        if self.assumed:
            borne_out, self.assumed = self.assumed, 0.0
            return stretch_of(entry, t, end, -borne_out)
        if entry.at and setting.beginning.comes_after(entry.at):  # it is probably the old build's
            self.rhythm.begin(entry, reading)
            return stretch_of(entry, t, end, end - t)
        if entry.kind == "failure" and not self.rhythm.reports and reading < LEAST_CLOCK:
            # Gaps between failures have no rhythm. This is the commonest entry, so its stretch is made directly.
            return tuple.__new__(Stretch, (t, end, end, 0.0, False, False))
        unvouched = self._unvouched(entry, (end - t) / self.factor, reading, SECONDS.get(setting.plan.unit))
        return stretch_of(entry, t, end, unvouched * self.factor)

    def streak_in(
        self, entries: Sequence[Entry], t: float, last: Place | Entry | None, setting: Setting
    ) -> list[float]:
        beginning, times = setting.beginning, list[float]()
        if not (t and last) or self.rhythm.reports or self.report[0] or self.assumed:
            return times
        if self.factor != 1 or beginning.t_from:  # its keys are not its exposures
            return times
        seq, restarted = max(self.latest_seq, last.seq), beginning.restarted
        for entry in entries:
            key, later = entry.key, entry.seq
            if entry.rank != 1 or later < seq or key >= LEAST_CLOCK or entry.void:  # only a single failure has rank 1
                break
            if entry.origin in _NOT_PLAIN or (restarted and entry.at and beginning.comes_after(entry.at)):
                break
            times.append(key)
            seq = later
        return times

    def take_streak(self, first: Entry, last: Entry, length: int) -> None:
        self.latest_seq, self.descents, self.newest = last.seq, self.descents - length, (last.seq, last.key)
        if not self.oldest[0]:
            self.oldest = (first.seq, first.key)

    def _unvouched(self, entry: Entry, step: float, end: float, unit: float | None) -> float:
        """The unvouched part of a step, less that of the step before if this one bears it out."""
        if falls_short := self._was_read_before_a_lower_report(entry):
            self.undercut_by = self.report[2]
        if entry.kind == "progress" and not entry.failures:
            self.report = (entry.seq, entry.at, entry.id)
        lasting, is_pending, bears_out = self.rhythm.weigh(entry, step, end, unit, is_device=False)
        borne_out, doubted = self.pending if bears_out else 0.0, step - lasting if is_pending or falls_short else 0.0
        self.pending = doubted or self.pending - borne_out
        return lasting + doubted - borne_out

    def _was_read_before_a_lower_report(self, entry: Entry) -> bool:
        seq, at, _ = self.report
        if at and entry.at:
            return unix_time(entry.at) < unix_time(at)
        return entry.seq < seq and self.descents <= 0

    def unsure_until(self, entry: Entry, stretch: Stretch) -> float | None:
        _, at, _ = self.report
        if at and entry.at and unix_time(entry.at) < unix_time(at) - _ROUGHLY:
            return limits.EXPOSURE  # by its date it came before a lower report, and no later one can change that
        if self.rhythm.reports and entry.kind == "failure" and stretch.end - stretch.before > FAR * stretch.before:
            return stretch.end  # far above any step so far, though there may be too few for a usual one
        return super().unsure_until(entry, stretch)

    def usual_step(self) -> float:
        return self.rhythm.usual if self.rhythm.reports >= FEW else 0.0

    def time_of_fix(self, entry: Entry) -> float | None:
        return None if entry.t is None or entry.source is not None else max(0.0, entry.t - self.t_from) * self.factor

    def listed_at(self, entry: Entry, t: float) -> float:
        return t if (own := self.time_of_fix(entry)) is None else own

    def total(self, t: float) -> float:
        return t if self.factor == 1 else self.reading

    def notes(self, steps: int, plan: Plan) -> Iterator[str]:
        if self.t_from:
            yield f"this run counts from t = {amount(self.t_from, plan.unit)}, where the total stood at its restart"
        # A log sent newest first runs backwards all the time, and is no cause for this.
        if self.backwards >= 3 and 0.1 < self.backwards / steps < 0.75:
            yield (
                f"{plural(self.backwards, 'report')} of t ran backwards; if several rigs each send their own meter, "
                "only the highest counts, so have each rig send its name as the source"
            )

    def explain_unvouched(self, exposure: str, example: str) -> str:
        if self.was_assumed:
            return (
                f"the accept needs some of {exposure} in which its file has no row of this component; if it was in "
                "service then, say so with `sprtmon confirm`, and otherwise import it anew with --start-column"
            )
        if not self.carries_on:
            return super().explain_unvouched(exposure, example)
        return (
            f"this run's first t carries on from the {exposure} of the run before, and the "
            "accept needs that time; t counts from 0 after a restart, so void those events, or send dt"
        )
