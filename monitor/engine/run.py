"""One component's run: entries in, counts, estimates and an outcome out. No I/O and no clock.

The service, `replay`, `verify`, the charts and the simulations all decide through this class.
"""

import math
import struct
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import orjson

from monitor.core.events import OWN
from monitor.core.results import ClockState, Verdict
from monitor.core.units import SECONDS
from monitor.engine.entries import VOID, Entry, Place
from monitor.engine.plan import Plan
from monitor.engine.rules import rule_for
from monitor.engine.rules.base import Crossing
from monitor.models import DEFAULT_MODEL, Estimate, goel_okumoto, lookup

if TYPE_CHECKING:
    from monitor.models.data import Data

# A refit that costs O(N) happens at every failure up to this many, then whenever N has grown by 1%.
EVERY_FAILURE_UP_TO = 1000
SILENCE, DOWNTIME, ON_TIME = _OWN_IDS = f"{OWN}silent", f"{OWN}downtime", f"{OWN}clock"
_CROSSED = 1 - 1e-12  # a tie with a boundary must not hang on rounding


class Outcome(NamedTuple):
    verdict: Verdict
    t: float
    failures: int


class Moment(NamedTuple):
    failures: int
    t: float


_NEVER = Moment(0, 0.0)


@dataclass(slots=True)
class State:
    """All that a run needs to go on. It is stored as JSON, so these names are part of the format."""

    steps: int = 0
    last: Place | None = None  # of the last entry
    t: float = 0.0
    carry: float = 0.0  # what rounding has dropped from a sum of dt
    failures: int = 0
    time_sum: float = 0.0
    counted: bool = False  # some failures have no exact time
    tail: list[float] = field(default_factory=list)  # start, end, count of failures since the last cut
    refit_at: Moment = _NEVER  # the last failure at which the schedule called for a refit
    fit: Estimate | None = None  # the last O(N) estimate that the rule used
    shown: Estimate | None = None  # a cache for `estimate`; nothing is decided from it
    memory: Any = ()  # the rule's own type
    ahead: Crossing | None = None
    outcome: Outcome | None = None
    clock: ClockState | None = None
    wall: float = 0.0  # Unix time up to which the wall clock has been counted
    heard: float = 0.0  # Unix time of the component's own last event
    heard_t: float = 0.0  # and the exposure then
    was_silent: bool = False  # at any time in this run

    def encode(self) -> str:
        return orjson.dumps(self, default=tuple).decode()

    @classmethod
    def decode(cls, text: str, plan: Plan) -> Self:
        fields, rule = orjson.loads(text), rule_for(plan)
        for name, kind in (("last", Place), ("refit_at", Moment), ("ahead", Crossing), ("outcome", Outcome)):
            if fields[name]:
                fields[name] = kind(*fields[name])
        fields["memory"] = rule.memory_type(*fields["memory"]) if rule else ()
        for name in ("fit", "shown"):
            if fields[name]:
                fields[name] = Estimate(**fields[name])
        return cls(**fields)


class Run:
    def __init__(
        self,
        plan: Plan,
        state: State | None = None,
        earlier: Callable[[], bytes] = bytes,
        hindsight: Estimate | None = None,
    ) -> None:
        """`earlier` gives what `cut` returned before `state` was saved. Only O(N) refits ask for it."""
        self.plan, self.rule = plan, rule_for(plan)
        self._end = plan.max_time or math.inf
        self._earlier: Callable[[], bytes] | None = earlier
        self._packed = bytearray()
        self._hindsight = hindsight
        self.state = state or State()
        if state is None and self.rule:
            self.state.memory = self.rule.start()
            self.state.ahead = self.rule.crossing(self.state.memory, 0.0, 0)

    @property
    def verdict(self) -> Verdict:
        if self.state.outcome:
            return self.state.outcome.verdict
        return "continue" if self.rule else "no-plan"

    @property
    def standing(self) -> Outcome:
        """The outcome or, with none yet, where the run is."""
        return self.state.outcome or Outcome("continue", self.state.t, self.state.failures)

    @property
    def next_outcome(self) -> Crossing | None:
        """How and when the run ends if nothing more fails."""
        state = self.state
        if state.outcome or not self.rule:
            return None
        if state.ahead and state.ahead.t <= self._end:
            return state.ahead
        return Crossing(self._end, "inconclusive") if self.plan.max_time else None

    def apply(self, entry: Entry) -> None:
        """Take the next entry. Entries must come in sorted order."""
        state = self.state
        state.steps += 1
        state.last = entry.place
        if entry.void == VOID:
            return
        before, t = state.t, entry.t
        if t is None and entry.dt is not None:
            t = self._add(entry.dt)
        elif t is None:
            # A sender counts since its own last report, whatever the monitor has logged in between.
            before, t = state.heard_t, self._add(self._wall_time(entry))
            if not entry.id.startswith(_OWN_IDS):
                state.heard_t = t
        state.t = t
        count = 0 if entry.void else entry.failures
        # Failures somewhere in a stretch may have come before any crossing inside it.
        start = before if count and entry.kind == "progress" else t
        if count and state.outcome and (start < state.outcome.t or (t == self._end and self.verdict == "inconclusive")):
            state.outcome = None  # these failures belong before it
        rule = None if state.outcome else self.rule
        if rule:
            if state.ahead and state.ahead.t <= start and state.ahead.t <= self._end:
                state.outcome, rule = Outcome(state.ahead.verdict, state.ahead.t, state.failures), None
            elif t > self._end:
                state.outcome, rule = Outcome("inconclusive", self._end, state.failures), None
        if count:
            self._count(start, t, count)
        if rule:
            if count or rule.every_event:
                self._judge(count)
            if t >= self._end and not state.outcome:
                state.outcome = Outcome("inconclusive", t, state.failures)

    def _add(self, amount: float) -> float:
        # Compensated, so that ten reports of 0.1 reach a max_time of 1.
        state = self.state
        amount += state.carry
        total = max(state.t, state.t + amount)
        state.carry = amount - (total - state.t)
        return total

    def _wall_time(self, entry: Entry) -> float:
        state, clock = self.state, self.state.clock
        elapsed = (entry.key - state.wall) / SECONDS[self.plan.unit] if clock == "running" else 0.0
        state.wall = entry.key
        if not entry.id.startswith(_OWN_IDS):
            state.heard = entry.key
            if entry.kind == "stop":
                state.clock = "stopped"
            elif clock in (None, "silent") or (entry.kind == "start" and clock == "stopped"):
                state.clock = "running"
        elif entry.id.startswith(SILENCE) and clock in ("running", "down"):
            state.clock, state.was_silent = "silent", True
        elif entry.kind == "stop" and clock == "running":
            state.clock = "down"
        elif entry.kind == "start" and clock == "down":
            state.clock = "running"
        return elapsed

    def _count(self, start: float, end: float, count: int) -> None:
        state = self.state
        state.failures += count
        state.time_sum += count * (start + end) / 2
        state.tail += (start, end, count)
        if start < end:
            state.counted = True
        if state.failures <= EVERY_FAILURE_UP_TO or state.failures * 100 >= state.refit_at.failures * 101:
            state.refit_at = Moment(state.failures, end)

    def _judge(self, added: int) -> None:
        state, rule = self.state, self.rule
        assert rule
        fit = self._hindsight
        if rule.uses_estimate and fit is None:
            fit = self.estimate()
            if added and state.refit_at.failures == state.failures:
                state.fit = state.shown
        state.memory = rule.observe(state.memory, state.t, state.failures, added, fit)
        accept, reject = rule.evidence(state.memory, state.t, state.failures)
        if reject >= _CROSSED or accept >= _CROSSED:
            state.outcome = Outcome("reject" if reject >= _CROSSED else "accept", state.t, state.failures)
        else:
            state.ahead = rule.crossing(state.memory, state.t, state.failures)

    def estimate(self) -> Estimate:
        """The plan's model fitted to the run so far, failure-free time at the end included."""
        state, plan = self.state, self.plan
        if plan.model == DEFAULT_MODEL and (not state.counted or plan.estimator == "mmle"):
            return goel_okumoto.estimate(state.failures, state.time_sum, state.t, plan.estimator)
        from monitor.models.fitting import Fitter, rate_at

        horizon = (state.failures, state.t) if state.failures <= EVERY_FAILURE_UP_TO else state.refit_at
        if state.fit and (state.fit.failures, state.fit.t) == horizon:
            state.shown = state.fit
        elif not state.shown or (state.shown.failures, state.shown.t) != horizon:
            fitter = Fitter(self.data().up_to(*horizon))
            state.shown = fitter.fit(lookup(plan.model), start=state.fit).estimate
        if state.shown.t == state.t:
            return state.shown
        return replace(state.shown, rate=rate_at(state.shown, state.t))

    def cut(self) -> bytes:
        """Move the tail out of the state, which keeps the state small, and return it for safe keeping."""
        packed = self._pack_tail()
        self._packed += packed
        self.state.tail = []
        return packed

    def _pack_tail(self) -> bytes:
        return struct.pack(f"<{len(self.state.tail)}d", *self.state.tail)

    def data(self) -> "Data":
        from monitor.models.data import Data

        if self._earlier:
            self._packed[:0] = self._earlier()
            self._earlier = None
        return Data.unpack(b"".join((self._packed, self._pack_tail())), self.state.t)
