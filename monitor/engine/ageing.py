"""Whether an accept under a shape would stand if its devices had aged together.

Without dates, a failure lies where it arrived. One that is sent after the survivors' readings then comes after
hours that they may not yet have run, and under a shape those are the hours that count most.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from monitor.engine.entries import Entry
from monitor.engine.exposure.source import age_at
from monitor.engine.plan.wear import Wear
from monitor.engine.run import Run

_ROUNDING = 1e-9


class _ByAge:
    """What some entries' advances count for, up to each age of their devices."""

    def __init__(self, entries: Iterable[Entry], wear: Wear) -> None:
        joining = defaultdict[float, float](float, {0.0: 0.0})
        for entry in entries:
            if entry.advance:
                weight = (wear.factor(entry.source) / wear.factor()) ** wear.shape  # against a device with no name
                joining[max(0.0, age_at(entry) - entry.advance)] += weight
                joining[age_at(entry)] -= weight
        self._wear, self._ages = wear, sorted(joining)
        self._running, self._sums = [joining[0.0]], [0.0]
        for before, age in pairwise(self._ages):
            self._sums.append(self._sums[-1] + self._running[-1] * wear.credit(None, age, age - before))
            self._running.append(self._running[-1] + joining[age])

    def up_to(self, age: float) -> float:
        i = max(0, bisect_right(self._ages, age) - 1)
        return self._sums[i] + self._running[i] * self._wear.credit(None, age, age - self._ages[i])

    def beyond(self, age: float) -> float:
        return self._sums[-1] - self.up_to(age)


def _is_dated(entry: Entry) -> bool:
    return entry.at is not None and entry.origin != "stamped"


def needed_late(run: Run, log: Iterable[Entry]) -> int:
    """How many failures may lie too late, if the accept needs them there. `log` is as a run takes it."""
    if not (run.plan.shape and run.state.failures):
        return 0
    entries, wear = list(log), run.plan.wear
    every, undated = _ByAge(entries, wear), _ByAge((entry for entry in entries if not _is_dated(entry)), wear)

    def earliest(entry: Entry, age: float, now: float) -> float:
        """A failure's date holds it behind the dated readings before it, but not behind those that have none."""
        return min(now, max(every.up_to(age), now - undated.beyond(age) if _is_dated(entry) else 0.0))

    moved, judged = 0, list[tuple[float, Entry]]()
    for entry in entries:
        if not (entry.needs_spot and (spot := entry.spot)):
            continue
        if entry.failures and not entry.void:
            age = age_at(entry)
            since = age if entry.kind == "failure" else age - (entry.advance or age)  # a count covers a stretch
            end = earliest(entry, age, spot.end)
            start = min(end, earliest(entry, since, spot.start))
            if end < spot.end * (1 - _ROUNDING) or start < spot.start * (1 - _ROUNDING):
                moved, spot = moved + entry.failures, spot._replace(start=start, end=end)
        judged.append((spot.end, entry._replace(spot=spot)))
    if not moved:
        return 0
    again = Run(*run.setting)
    for _, entry in sorted(judged, key=lambda each: each[0]):
        again.apply(entry)
    again.pass_to(run.state.t)
    return 0 if again.state.trial.outcome and again.state.trial.outcome.verdict == "accept" else moved
