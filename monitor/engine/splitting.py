"""Which of a run's entries belong to a build that went on test at a given time.

Where the log cannot say, the new build gets the failures and not the exposure.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from monitor.core.units import unix_time
from monitor.engine.entries import VOID, Entry


def _date(entry: Entry) -> float:
    return unix_time(entry.at or "")


def later_than(entries: Sequence[Entry], when: float) -> list[Entry]:
    """The entries, given in order of arrival, that go to the new run.

    An undated report goes if it arrived after a later date. An undated failure goes unless an earlier date arrived
    after it: for one with a reading, a date on which its own meter had got that far.
    """
    first = next((entry.seq for entry in entries if entry.at and entry.void != VOID and _date(entry) > when), math.inf)
    later, reached = [], dict[str | None, float]()
    for entry in reversed(entries):
        if entry.at:
            goes = _date(entry) > when
            if not goes and entry.void != VOID:
                reached[entry.source] = max(reached.get(entry.source, -1.0), entry.t or 0.0)
        elif entry.failures:
            goes = not reached if entry.t is None else reached.get(entry.source, -1.0) < entry.t
        else:
            goes = entry.seq > first
        if goes:
            later.append(entry)
    return later[::-1]


class Straddle(NamedTuple):
    """A source's last dated entry before the new build, if it has one, and its first entry after."""

    before: Entry | None
    after: Entry
    share: float  # of the stretch between them that is surely the new build's

    @property
    def reading(self) -> float:
        """Where its meter stood when the new build went on test."""
        end = self.after.t or 0.0
        return end - self.share * (end - (self.before.t or 0.0)) if self.before else end


def straddles(earlier: Sequence[Entry], later: Sequence[Entry], when: float) -> Iterator[Straddle]:
    """One for each source whose first entry of the new build may hold exposure of the old."""
    sides = defaultdict[str | None, tuple[list[Entry], list[Entry]]](lambda: ([], []))
    for side, entries in enumerate((earlier, later)):
        for entry in entries:
            if entry.void != VOID and entry.kind != "fix" and (entry.t is not None or entry.dt):
                sides[entry.source][side].append(entry)
    for olds, news in sides.values():
        before = max((entry for entry in olds if entry.at), key=_date, default=None)
        after = min((entry for entry in news if entry.at), key=_date, default=news[0] if news else None)
        if after and after.kind != "start":
            share = (_date(after) - when) / (_date(after) - _date(before)) if before and after.at else 0.0
            yield Straddle(before, after, share)
