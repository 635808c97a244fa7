"""All that a run needs to go on. It follows from the log, and is stored so that the log need not be read again."""

from dataclasses import dataclass, field
from typing import Any, Self

import orjson

from monitor.engine.builds import Builds
from monitor.engine.bursts import Gaps, Spacing, Windows
from monitor.engine.clocks import WallClock
from monitor.engine.entries import Entry, Place
from monitor.engine.rules.base import Rule
from monitor.engine.trends import Recent, Watch
from monitor.engine.trial import Outcome, Trial
from monitor.models import ModelEstimate


@dataclass
class State:
    """Stored as JSON. A change to it needs a new format, whose migration computes every run again."""

    trial: Trial
    steps: int = 0
    last: Entry | Place | None = None  # the last entry; only its place is stored
    t: float = 0.0
    carry: float = 0.0  # what rounding has dropped from a sum of dt
    failures: int = 0
    time_sum: float = 0.0
    tail: list[float] = field(default_factory=list)  # start, end, count of failures since the last cut
    refit_failures: int = 0  # the last failure at which the schedule called for a refit
    refit_t: float = 0.0
    fit: ModelEstimate | None = None  # the last O(N) estimate that the rule used
    shown: ModelEstimate | None = None  # a cache for `estimate`; nothing is decided from it
    wall: WallClock | None = None
    unvouched: float = 0.0  # exposure that counts, though nothing vouches for it
    vouched: Trial | None = None  # the same test without that exposure, once there is some
    spacing: Spacing = field(default_factory=lambda: Spacing(Gaps(), Windows()))
    recent: Recent = field(default_factory=Recent)
    watch: Watch | None = None  # from the first failure after an accept
    fixed_after: int | None = None  # how many failures there had been at the latest fix
    fix_from: float | None = None  # a fix that the rule has yet to hear of, and the exposure from which it may
    has_sources: bool = False
    merged: int = 0  # failures that were reported and do not count
    ignored: int = 0
    open_incidents: dict[str, float] = field(default_factory=dict)  # of failures with no source
    predating: int = 0  # events dated before its restart
    backwards: int = 0  # reports of progress that arrived before one with an earlier t
    builds: Builds | None = None  # from its first test report

    def encode(self) -> str:
        self.last = self.last and Place(self.last.key, self.last.rank, self.last.seq)
        return orjson.dumps(self, default=tuple).decode()

    @classmethod
    def decode(cls, text: str, rule: Rule[Any] | None) -> Self:
        state = cls(**(fields := orjson.loads(text)))
        state.trial = Trial.decode(fields["trial"], rule)
        state.recent = Recent(**fields["recent"])
        state.spacing = spacing = Spacing(**fields["spacing"])
        spacing.gaps, spacing.windows = Gaps(**fields["spacing"]["gaps"]), Windows(**fields["spacing"]["windows"])
        spacing.windows.before = tuple(spacing.windows.before)
        if state.last:
            state.last = Place(*state.last)
        if state.fit:
            state.fit = ModelEstimate(**fields["fit"])
        if state.shown:
            state.shown = ModelEstimate(**fields["shown"])
        if state.builds:
            state.builds = Builds(**fields["builds"])
        if state.wall:
            state.wall = WallClock(**fields["wall"])
        if state.vouched:
            state.vouched = Trial.decode(fields["vouched"], rule)
        if state.watch:
            state.watch = watch = Watch(**fields["watch"])
            watch.alarm = watch.alarm and Outcome(*watch.alarm)
        return state
