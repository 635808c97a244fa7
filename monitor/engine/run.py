"""One component's run: entries in, counts, estimates and an outcome out. No I/O and no clock.

The service, `replay`, `verify`, the charts and the simulations all decide through this class.
"""

import math
import struct
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from monitor.core import limits
from monitor.core.results import ClockState, Verdict
from monitor.core.units import SECONDS, unix_time
from monitor.engine import incidents
from monitor.engine.builds import OUTAGE, REPORT_IDS, Builds
from monitor.engine.clocks import FIRST, MONITORS_IDS, Beginning, WallClock
from monitor.engine.entries import CLOCK_SKEW, VOID, Entry
from monitor.engine.plan import Plan
from monitor.engine.rules import rule_for
from monitor.engine.rules.base import Crossing, Rule
from monitor.engine.state import State
from monitor.engine.trends import Watch
from monitor.engine.trial import Outcome, Trial
from monitor.models import DEFAULT_MODEL, ModelEstimate, goel_okumoto, lookup

if TYPE_CHECKING:
    from monitor.models.data import Data

# A refit that costs O(N) happens at every failure up to this many, then whenever N has grown by 1%.
EVERY_FAILURE_UP_TO = 1000
_CARRIES_ON = 1.1  # a run's first t, over the last of the run before


class Run:
    def __init__(
        self,
        plan: Plan,
        origin: Beginning = FIRST,
        state: State | None = None,
        earlier: Callable[[], bytes] = bytes,
        hindsight: ModelEstimate | None = None,
    ) -> None:
        """`earlier` gives what `cut` returned before `state` was saved. Only O(N) refits ask for it."""
        self.plan, self.rule, self.origin = plan, rule_for(plan), origin
        self._end, self._burstiness = self.rule.deadline if self.rule else math.inf, plan.burstiness
        self._earlier: Callable[[], bytes] | None = earlier
        self._packed = bytearray()
        self._hindsight, self._sifts = hindsight, bool(plan.merge_within or plan.ignore_severity)
        self.state = state or State(Trial.begin(self.rule) if self.rule else Trial())

    @property
    def regression(self) -> Outcome | None:
        """Where the watch after an accept gave its alarm."""
        return self.state.watch.alarm if self.state.watch else None

    @property
    def outcome(self) -> Outcome | None:
        return (self.plan.on_regression == "reject" and self.regression) or self.state.trial.outcome

    @property
    def verdict(self) -> Verdict:
        if outcome := self.outcome:
            return outcome.verdict
        return "continue" if self.rule else "no-plan"

    @property
    def standing(self) -> Outcome:
        """The outcome or, with none yet, where the run is."""
        return self.outcome or Outcome("continue", self.state.t, self.state.failures)

    @property
    def next_outcome(self) -> Crossing | None:
        """How and when the run ends if nothing more fails."""
        trial = self.state.trial
        if trial.outcome or not self.rule:
            return None
        fix = self.state.fix_from
        if fix is not None and fix < limits.EXPOSURE and trial.ahead and fix < trial.ahead.t:
            (trial := replace(trial)).hear_of_fix(self.rule, fix, self.state.failures)
        if trial.ahead and trial.ahead.t <= self._end:
            return trial.ahead
        return Crossing(self._end, "inconclusive") if math.isfinite(self._end) else None

    @property
    def clock(self) -> ClockState | None:
        return self.state.wall.state if self.state.wall else None

    @property
    def awaits_confirmation(self) -> bool:
        """Its accept lies in time that the monitor counted after the component was last heard from."""
        wall, outcome = self.state.wall, self.state.trial.outcome
        return bool(wall and outcome and outcome.verdict == "accept" and outcome.t > wall.heard_t)

    def apply(self, entry: Entry) -> None:
        """Take the next entry. Entries must come in sorted order."""
        state, rule = self.state, self.rule
        before, t, unvouched, is_report = state.t, entry.t, 0.0, entry.kind == "progress"
        if is_report and t is not None and state.last and entry.seq < state.last.seq:
            state.backwards += 1
        state.steps += 1
        state.last = entry
        if entry.void == VOID:
            return
        if entry.at and self.origin.restarted and self.predates(entry.at):
            state.predating += 1
        if entry.kind == "fix":
            self._note_fix(t if t == entry.key else None)
            return
        if entry.source is not None:
            t, unvouched = self._add_source(entry.advance or 0.0), entry.unvouched or 0.0
            before = min(before, t)
        elif t is None and entry.dt is not None:
            t = self._add(entry.dt)
            if is_report and entry.id.startswith(REPORT_IDS) and OUTAGE not in entry.id:
                state.builds = state.builds or Builds()
                state.builds.add(bool(entry.failures and not entry.void), entry.note)
        elif t is None and state.has_sources:  # the sources keep the time
            t = before
        elif t is None:
            before, t, unvouched = self._follow_clock(entry)
        elif not before and self.origin.ended_at < t <= _CARRIES_ON * self.origin.ended_at:
            unvouched = self.origin.ended_at  # a meter that was not reset
        state.t = t
        count, trial = 0 if entry.void else entry.failures, state.trial
        if count and self._sifts:
            count = self._sift(entry, before if is_report else t)
        # Failures somewhere in a stretch may have come before any crossing inside it.
        start = before if count and is_report else t
        if rule and (unvouched or state.vouched) and not entry.id.startswith(MONITORS_IDS):
            self._try_without(rule, unvouched, before, start, count)
        if state.fix_from is not None and state.fix_from <= t:
            self._stake_on_fix(min(state.fix_from, start))  # so that all of a count weighs against it
        # A run that fails is not a clean run as well.
        clean_until = min(start, t - 1) if count and rule and rule.whole_runs else start
        is_open = rule and trial.pass_time(clean_until, t, state.failures, count, self._end, rule.decides_at_end)
        if count:
            self._count(before, start, count)
        if rule and is_open:
            if count or rule.every_event:
                trial.judge(rule, t, state.failures, count, self._fit(count) if rule.uses_estimate else None)
            if t >= self._end and not rule.decides_at_end:
                trial.end_at(t, state.failures)
        elif rule and count and trial.outcome and trial.outcome.verdict == "accept":
            state.watch = state.watch or Watch(rule.claimed_rate(trial.memory, trial.outcome.t), trial.outcome.t)
            state.watch.add(start, t, count, state.failures, self._burstiness)
        if state.fix_from is not None:
            self._stake_on_fix(t)

    def predates(self, at: str) -> bool:
        """Whether an event of that date probably belongs to the run before."""
        return self.origin.restarted and unix_time(at) < (self.origin.began or -math.inf) - CLOCK_SKEW

    def _sift(self, entry: Entry, start: float) -> int:
        """How many of the entry's failures count."""
        state, plan, merged = self.state, self.plan, entry.merged or 0
        if plan.ignores(entry.severity):
            state.ignored += entry.failures
            return 0
        if plan.merge_within and entry.source is None:
            merged = incidents.merge(
                state.open_incidents, entry.mode, start, state.t, entry.failures, plan.merge_within
            )
        state.merged += merged
        return entry.failures - merged

    def _add_source(self, advance: float) -> float:
        state = self.state
        if state.wall:  # a clock for the whole component ends with its first source
            self._forfeit(state.wall.heard_t)
            state.wall = None
        state.has_sources = True
        return self._add(advance)

    def _forfeit(self, back_to: float) -> None:
        state = self.state
        if state.t > back_to:
            state.t, state.carry = back_to, 0.0
            if state.trial.outcome and state.trial.outcome.t > back_to:
                state.trial.outcome = None

    def _note_fix(self, t: float | None) -> None:
        """A fix adds no exposure. It counts from a moment that was chosen without knowing what came next."""
        state = self.state
        state.fixed_after = state.failures
        if t is None:
            # From the next event. The last would not do: it is the last only because nothing has failed since.
            t = limits.EXPOSURE
        state.fix_from = t if state.fix_from is None else min(t, state.fix_from)
        if t <= state.t:
            self._stake_on_fix(state.t)

    def _stake_on_fix(self, t: float) -> None:
        state, rule = self.state, self.rule
        state.fix_from = None
        if not (rule and rule.stakes_on_fixes):
            return
        if state.trial.pass_time(t, t, state.failures, 0, self._end):
            state.trial.hear_of_fix(rule, t, state.failures)
        if state.vouched and not state.vouched.outcome and t == state.t:
            state.vouched.hear_of_fix(rule, t - state.unvouched, state.failures)

    def _add(self, amount: float) -> float:
        # Compensated, so that ten reports of 0.1 reach a max_time of 1.
        state = self.state
        amount += state.carry
        total = max(state.t, state.t + amount)
        state.carry = amount - (total - state.t)
        return total

    def _follow_clock(self, entry: Entry) -> tuple[float, float, float]:
        """The exposure at the component's own last event and now, and how much of that nothing vouches for."""
        state, unit = self.state, SECONDS[self.plan.unit]
        wall = state.wall = state.wall or WallClock()
        before, tick = wall.heard_t, wall.advance(entry, self.plan.max_silence, self.origin)
        if tick.forfeit:
            self._forfeit(before)
        t = self._add(tick.seconds / unit) if tick.seconds else state.t
        if not entry.id.startswith(MONITORS_IDS):
            wall.heard_t = t
        return before, t, min(t - before, tick.unvouched / unit)

    def _try_without(self, rule: Rule[Any], unvouched: float, before: float, start: float, count: int) -> None:
        """Run the same test on the vouched exposure alone, to learn whether an accept needs the rest."""
        state, outcome = self.state, self.state.trial.outcome
        if state.vouched is None:
            if outcome and outcome.t <= before:
                return
            state.vouched = replace(state.trial, outcome=None)
        trial, earlier = state.vouched, before - state.unvouched
        state.unvouched += unvouched
        t = max(earlier, state.t - state.unvouched)
        # It has no deadline: more vouched exposure may still earn the accept.
        if trial.pass_time(earlier if start < state.t else t, t, state.failures, count, math.inf) and count:
            trial.judge(rule, t, state.failures + count, count, None)

    def _count(self, before: float, start: float, count: int) -> None:
        state, end = self.state, self.state.t
        state.failures = failures = state.failures + count
        state.time_sum += count * (start + end) / 2
        state.tail += (start, end, count)
        state.spacing.add(start, end, count, self._burstiness)
        if failures >= state.recent.due:
            state.recent.move_on(before, end, count, failures)
        if failures <= EVERY_FAILURE_UP_TO or failures * 100 >= state.refit_failures * 101:
            state.refit_failures, state.refit_t = failures, end

    def _fit(self, added: int) -> ModelEstimate:
        """The estimate that the rule is to go by."""
        if self._hindsight:
            return self._hindsight
        state, fit = self.state, self.estimate()
        if added and state.refit_failures == state.failures:
            state.fit = state.shown
        return fit

    def estimate(self) -> ModelEstimate:
        """The plan's model fitted to the run so far, failure-free time at the end included."""
        state, plan = self.state, self.plan
        if plan.model == DEFAULT_MODEL and (not state.spacing.counted or plan.estimator == "mmle"):
            return goel_okumoto.estimate(state.failures, state.time_sum, state.t, plan.estimator)
        from monitor.models.fitting import Fitter, rate_at

        horizon = (state.failures, state.t)
        if state.failures > EVERY_FAILURE_UP_TO:
            horizon = (state.refit_failures, state.refit_t)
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
