"""Exposure as the time that passes on a wall clock: the component's, or each source's own."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.core.ids import BY_THE_SERVICE
from monitor.core.text import amount
from monitor.core.units import SECONDS, instant, unix_time
from monitor.engine.beginning import Setting
from monitor.engine.entries import CLOCK_SKEW, VOID, Entry, Place, new_entry
from monitor.engine.exposure.base import Arrangement, Arrival, InOrder, Stretch, stretch_of
from monitor.engine.exposure.source import ClockedSource, age_at, credit_of
from monitor.engine.exposure.wall_clock import WallClock, news_for
from monitor.engine.plan import Plan


@dataclass
class Wall(InOrder):
    name: str = "wall"
    whole: WallClock | None = None  # the component's own clock, which ends with its first source
    has_sources: bool = False
    carry: float = 0.0  # what rounding has dropped from the sum

    field: ClassVar[str] = "at"
    needs_timer: ClassVar[bool] = True

    @classmethod
    def entry(cls, event: Event, seq: int, event_id: str, arrival: Arrival) -> Entry:
        at, now = event.at, arrival.now
        if at is None:
            if now is None:
                raise InputError("is missing; a replay on a wall clock needs each event's time", "at")
            at = instant(now)
        key = unix_time(at)
        if now is not None and key > now + CLOCK_SKEW:
            raise InputError(f"{at} is {key - now:,.0f} s in the future; check the sender's clock", "at")
        # An export says for itself which of its events were live.
        is_news = now is not None and not arrival.imported and now - key <= news_for(arrival.plan.max_silence)
        return new_entry(event, key, 0, seq, event_id, at, event.live or is_news or None)

    @classmethod
    def arrange(cls, entries: Sequence[Entry], carried: Mapping[str, float], setting: Setting) -> Arrangement:
        read, sources = list(entries), dict[str, ClockedSource]()
        for i, entry in enumerate(entries):
            if entry.source is not None and entry.kind != "fix":
                if entry.source not in sources:
                    sources[entry.source] = ClockedSource(carried=carried.get(entry.source))
                read[i] = sources[entry.source].read(entry, setting)
        return Arrangement(read, sources)

    def take(self, entry: Entry, t: float, last: Place | Entry | None, setting: Setting) -> Stretch | None:
        if entry.void == VOID or entry.kind == "fix":
            return None
        stretch = self._advance(entry, t, setting)
        if entry.origin not in BY_THE_SERVICE:
            self._note_arrival(entry, stretch.end, last)
        return stretch

    def _add(self, t: float, amount: float) -> float:
        # Compensated, so that a long run of heartbeats reaches its max_time exactly.
        amount += self.carry
        total = max(t, t + amount)
        self.carry = amount - (total - t)
        return total

    def _advance(self, entry: Entry, t: float, setting: Setting) -> Stretch:
        if entry.source is not None:
            before = self._back_to_last_word(t) if self.whole else t
            self.whole, self.has_sources = None, True
            wear = setting.plan.wear
            unvouched = wear.credit(entry.source, age_at(entry), entry.unvouched or 0.0)
            return stretch_of(entry, before, self._add(before, credit_of(entry, wear)), unvouched, before < t)
        if self.has_sources:  # they keep the time
            return stretch_of(entry, t, t)
        return self._follow_clock(entry, t, setting)

    def _back_to_last_word(self, t: float) -> float:
        if t > self.heard_up_to():
            t, self.carry = self.heard_up_to(), 0.0
        return t

    def _follow_clock(self, entry: Entry, t: float, setting: Setting) -> Stretch:
        clock = self.whole = self.whole or WallClock()
        before, unit = clock.heard_t, SECONDS[setting.plan.unit] / setting.plan.wear.factor()
        tick = clock.advance(entry, setting.plan.max_silence, setting.beginning)
        kept = self._back_to_last_word(t) if tick.forfeit else t
        end = self._add(kept, tick.seconds / unit) if tick.seconds else kept
        if entry.origin not in BY_THE_SERVICE:
            clock.heard_t = end
        return stretch_of(entry, before, end, min(end - before, tick.unvouched / unit), kept < t)

    def clock(self) -> WallClock | None:
        return self.whole

    def has_source_clocks(self) -> bool:
        return self.has_sources

    def heard_up_to(self) -> float:
        return self.whole.heard_t if self.whole else math.inf

    def notes(self, steps: int, plan: Plan) -> Iterator[str]:
        if self.whole and self.whole.state == "silent":
            yield "silent: its clock is stopped until it is heard from again"
        if self.whole and self.whole.unearned >= CLOCK_SKEW:
            lost = amount(self.whole.unearned / SECONDS[plan.unit], plan.unit)
            yield f"{lost} earned nothing, in gaps longer than max_silence or before the restart"

    def explain_unvouched(self, exposure: str, example: str) -> str:
        return (
            f"the accept needs some of {exposure} that nothing vouches for, in gaps longer than "
            "max_silence or from before the run began; check the events' dates, and replan with a longer "
            "max_silence if the gaps really were watched"
        )
