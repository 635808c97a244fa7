"""Failures cluster more than the plan allows. Each costs the same to check. See docs/methods.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from monitor.core.results import DoubtCode
from monitor.engine.doubts.base import Check, Finding
from monitor.engine.exposure import Stretch

if TYPE_CHECKING:
    from monitor.engine.run import Run

_PER_WINDOW = 4  # failures that a window of the counts' form expects, times the burstiness
_LARGEST_TERM = 9  # times the burstiness, so that one sudden change of rate is no finding
_FEW = 0.04  # of the failures: ties or counts that the gaps' form can bear


@dataclass(slots=True)
class Gaps:
    """Successive gaps of independent failures differ as two exponentials do, whatever the trend."""

    last: float = -1.0  # none yet
    total: float = 0.0  # of ((g − g′)/(g + g′))²
    pairs: int = 0
    ties: int = 0
    shortest: float = 0.0  # above zero
    as_short: int = 0  # many, if times are rounded

    def add(self, gap: float, count: int) -> None:
        last = self.last
        if last >= 0 and gap + last:
            share = (gap - last) / (gap + last)
            self.total += share * share
            self.pairs += 1
        self.last = gap
        if count > 1:
            self.total, self.pairs = self.total + bool(gap), self.pairs + bool(gap)
            self.last, self.ties = 0.0, self.ties + count - 1
        if not gap:
            self.ties += 1
        elif gap < 1.01 * self.shortest or not self.shortest:
            again = gap > 0.99 * self.shortest > 0
            self.shortest, self.as_short = (self.shortest, self.as_short + 1) if again else (gap, 1)

    def are_rounded(self, failures: int) -> bool:
        return self.ties > _FEW * failures and 4 * self.as_short >= min(self.ties, failures - self.ties)

    def exceed(self, burstiness: float, failures: int) -> bool:
        if self.pairs < 8:
            return False
        # The mean for clusters at one instant, or else for gamma gaps, with that burstiness.
        allowed = 3 - 2 / burstiness if self.ties > _FEW * failures else 3 * burstiness / (2 + burstiness)
        excess = 3 * self.total / self.pairs - allowed
        return excess > max(0.1, 2.33 * 1.07 / math.sqrt(self.pairs))


@dataclass(slots=True)
class Windows:
    """The counts' form: each window's rate against the straight line through its two neighbours."""

    start: float = 0.0
    length: float = 0.0  # that the open window must reach, set from those before it
    count: int = 0
    before: tuple[float, ...] = ()  # the count and length of the last two
    total: float = 0.0
    terms: int = 0

    def close_at(self, end: float, burstiness: float) -> None:
        """Close the open window if it is long enough. No further failure lies at `end`."""
        count, length = self.count, end - self.start
        if not length or (not self.length and count < _PER_WINDOW * burstiness):
            return
        if len(self.before) == 4:
            first, first_length, middle, middle_length = self.before
            weight = (middle_length + length) / (first_length + 2 * middle_length + length)
            off = middle / middle_length - weight * first / first_length - (1 - weight) * count / length
            # In shares of the three windows, so that no unit can overflow it.
            whole, failures = first_length + middle_length + length, first + middle + count
            spread = whole / middle_length + weight**2 * whole / first_length + (1 - weight) ** 2 * whole / length
            term = (off * whole) * (off * whole) / (failures * spread)
            self.total += term if term < _LARGEST_TERM * burstiness else _LARGEST_TERM * burstiness
            self.terms += 1
        self.before = (*self.before[-2:], count, length)
        self.length = _PER_WINDOW * burstiness * sum(self.before[1::2]) / sum(self.before[::2])
        self.start, self.count = end, 0

    def exceed(self, burstiness: float) -> bool:
        return self.terms >= 3 and self.total / self.terms / burstiness - 1 > max(0.2, 5 / math.sqrt(self.terms))


@dataclass(slots=True)
class Bursts(Check):
    gaps: Gaps = field(default_factory=Gaps)
    windows: Windows = field(default_factory=Windows)
    latest: float = 0.0  # the last failure, or the end of the last stretch with some

    code: ClassVar[DoubtCode] = "bursts"

    def see_failures(self, run: "Run", stretch: Stretch, count: int) -> None:
        windows, latest, end = self.windows, self.latest, stretch.end
        if end > latest and latest - windows.start >= windows.length:
            windows.close_at(latest, run.burstiness)
        windows.count += count
        if stretch.start < end:
            self.gaps.last = -1.0
        else:
            self.gaps.add(end - latest, count)
        self.latest = end

    def see_streak(self, run: "Run", times: list[float]) -> None:
        windows, latest, add_gap = self.windows, self.latest, self.gaps.add
        for end in times:
            if latest - windows.start >= windows.length and end > latest:
                windows.close_at(latest, run.burstiness)
            windows.count += 1
            add_gap(end - latest, 1)
            latest = end
        self.latest = latest

    def _exceed(self, burstiness: float, failures: int, untimed: int) -> bool:
        if untimed > failures / 2 or self.gaps.are_rounded(failures):
            return self.windows.exceed(burstiness)
        return self.gaps.exceed(burstiness, failures - untimed)

    def in_run(self, run: "Run") -> Iterator[Finding]:
        if self._exceed(run.burstiness, run.state.failures, run.state.record.untimed):
            yield Finding(
                f"failures cluster more than burstiness = {run.burstiness:g} allows, so the stated risks are too low; "
                "report each incident once, or replan with a higher burstiness (`sprtmon plan --from` proposes one)",
                extent=run.state.failures,
            )
