"""One component's run: entries in, counts, estimates and an outcome out. No I/O and no clock.

The service, `replay`, `verify`, the charts and the simulations all decide through this class.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from monitor.core import limits
from monitor.core.results import ClockState, Verdict
from monitor.engine import streaks
from monitor.engine.beginning import FIRST, Beginning, Setting
from monitor.engine.entries import VOID, Entry
from monitor.engine.exposure import Stretch, begun_by
from monitor.engine.plan import Plan
from monitor.engine.rules import rule_for
from monitor.engine.rules.base import Crossing, Fitted
from monitor.engine.state import State
from monitor.engine.trial import Outcome, Trial
from monitor.models import DEFAULT_MODEL, ModelEstimate, goel_okumoto

if TYPE_CHECKING:
    from monitor.models.data import Data

_NO_EVENT = Entry(0.0, 0, 0, "", "progress", None, None, None, 0, None)


class Run:
    def __init__(
        self,
        plan: Plan,
        beginning: Beginning = FIRST,
        state: State | None = None,
        earlier: Callable[[], bytes] = bytes,
        hindsight: ModelEstimate | None = None,
    ) -> None:
        """Begin a run, or go on from `state`. `earlier` gives O(N) refits what `cut` returned before that."""
        self.plan, self.rule, self.beginning, self.setting = plan, rule_for(plan), beginning, Setting(plan, beginning)
        self.state = state or State(Trial.begin(self.rule) if self.rule else Trial())
        self._earlier: Callable[[], bytes] | None = earlier
        self._packed = bytearray()
        self._hindsight = hindsight
        # A plan's attributes are slow to read, and these are read for every entry.
        self.burstiness, self._end = plan.burstiness, self.rule.deadline if self.rule else math.inf
        self.sifts, self.estimator = bool(plan.merge_within or plan.ignore_severity), plan.estimator
        self._has_default_model = plan.model == DEFAULT_MODEL
        self.needs_only_rate = self._has_default_model and self.rule is not None and self.rule.needs_only_rate
        self._see_stretch, self._see_failures, self._see_from_verdict = self.state.checks.watchers()

    def apply(self, entry: Entry) -> None:
        """Take the next entry. Entries must come in sorted order."""
        if stretch := self._measure(entry):
            count = self._sift(entry, stretch)
            was_decided = self.state.trial.outcome is not None
            self._judge(entry, stretch, count)
            self._watch(stretch, count, was_decided)

    def apply_all(self, entries: Sequence[Entry]) -> None:
        """The same as `apply` for each, to the last bit, but quicker where they come in streaks."""
        done, singly = 0, 1
        while done < len(entries):
            done += (taken := streaks.take(self, entries[done : done + streaks.LONGEST]))
            if taken < streaks.LONGEST:
                for entry in entries[done : done + singly]:
                    self.apply(entry)
                done, singly = done + singly, 1 if taken else min(4 * singly, streaks.LONGEST)

    def count(self, entry: Entry) -> tuple[Stretch | None, int]:
        """Take the next entry without judging it, and return its stretch and how many of its failures count."""
        stretch = self._measure(entry)
        count = self._sift(entry, stretch) if stretch else 0
        if stretch and count:
            self._count(stretch.start, stretch.end, count)
        return stretch, count

    def pass_to(self, t: float) -> None:
        """Go on to the total of a pooled run, whose plain readings were left out."""
        before, end = self.state.t, max(t, self.state.t)
        self.state.t = end
        self._judge(_NO_EVENT, Stretch(before, end, end, is_only_time=True), 0)

    def _measure(self, entry: Entry) -> Stretch | None:
        """Move the exposure on to the entry. A void and a fix have no stretch to judge."""
        state = self.state
        if not state.measure.name:
            state.measure = begun_by(entry, self.plan)
        stretch = state.measure.take(entry, state.t, state.last, self.setting)
        state.steps += 1
        state.last = entry
        if entry.at and entry.void != VOID and self.beginning.comes_after(entry.at):
            state.predating += 1
        if stretch:
            if stretch.takes_back and state.trial.outcome and state.trial.outcome.t > stretch.before:
                state.trial.outcome = None
            state.t = stretch.end
        if entry.kind != "fix":
            return stretch
        if entry.void != VOID:
            self._note_fix(state.measure.time_of_fix(entry))
        return None

    def _sift(self, entry: Entry, stretch: Stretch) -> int:
        """How many of the entry's failures count."""
        if entry.void or not entry.failures:
            return 0
        return self.state.sieve.sift(entry, stretch.start, stretch.end, self.plan) if self.sifts else entry.failures

    def _judge(self, entry: Entry, stretch: Stretch, count: int) -> None:
        """Count the failures, and carry the trial on to the end of the stretch."""
        state, rule, trial, t = self.state, self.rule, self.state.trial, stretch.end
        # Failures somewhere in a stretch may have come before any crossing inside it.
        start = stretch.start if count else t
        for see in self._see_stretch:  # first, since a check may go on from the trial as it stands
            see(self, entry, stretch, count)
        if state.fix_from is not None and state.fix_from <= t:
            self._stake_on_fix(min(state.fix_from, start))  # so that all of a count weighs against it
        # A run that fails is not a clean run as well.
        clean_until = min(start, t - 1) if count and rule and rule.whole_runs else start
        is_open = rule and trial.pass_time(clean_until, t, state.failures, count, self._end, rule.decides_at_end)
        if count:
            self._count(start, t, count)
        if rule and is_open:
            if count or (rule.every_event and not stretch.is_only_time):
                trial.judge(rule, t, state.failures, count, self._fit(count) if rule.uses_estimate else None)
            if t >= self._end and not rule.decides_at_end:
                trial.end_at(t, state.failures)
        if state.fix_from is not None and not stretch.is_only_time:
            self._stake_on_fix(t)

    def _watch(self, stretch: Stretch, count: int, was_decided: bool) -> None:
        """Show the failures to the checks that look for doubts."""
        if count:
            for see in self._see_failures:
                see(self, stretch, count)
            if was_decided or self.state.trial.outcome:
                for see in self._see_from_verdict:
                    see(self, stretch, count)

    def _count(self, start: float, end: float, count: int) -> None:
        state, record = self.state, self.state.record
        state.failures += count
        record.time_sum += count * (start + end) / 2
        record.tail += (start, end, count)
        if start < end:
            record.untimed += count
        state.refits.note(state.failures, end)

    def _note_fix(self, t: float | None) -> None:
        """A fix counts from a moment that was chosen without knowing what came next."""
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
        for check in state.checks:
            check.see_fix(self, t)

    # Where it stands

    @property
    def total(self) -> float:
        """Its exposure; with one running total, as that reads."""
        return self.state.measure.total(self.state.t)

    @property
    def regression(self) -> Outcome | None:
        """Where the watch after an accept gave its alarm."""
        return self.state.checks.regressed.alarm

    @property
    def outcome(self) -> Outcome | None:
        return self.state.trial.outcome and (
            (self.plan.on_regression == "reject" and self.regression) or self.state.trial.outcome
        )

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

    def totals_accept(self, t: float) -> bool:
        """Whether all its failures, in that much exposure, lie in the accept region. For a run that has a verdict."""
        rule, trial, failures = self.rule, self.state.trial, self.state.failures
        if rule is None or trial.outcome is None or rule.every_event:
            return False
        if rule.fixed_boundaries:
            return rule.winner(trial.memory, t, failures) == "accept"
        bounds = rule.bounds(trial.memory, t, trial.outcome.failures)
        return bool(bounds and failures <= bounds.accept)

    @property
    def clock(self) -> ClockState | None:
        clock = self.state.measure.clock()
        return clock.state if clock else None

    @property
    def awaits_confirmation(self) -> bool:
        """Whether its accept lies in time that the service counted after the component was last heard from."""
        outcome = self.state.trial.outcome
        return bool(outcome and outcome.verdict == "accept" and outcome.t > self.state.measure.heard_up_to())

    # Its model

    def _fit(self, added: int) -> Fitted:
        """The estimate that the rule is to go by."""
        state = self.state
        if self.needs_only_rate and not state.record.untimed:
            return goel_okumoto.rate_now(state.failures, state.record.time_sum, state.t, self.estimator)
        if self._hindsight:
            return self._hindsight
        fit, refits = self.estimate(), self.state.refits
        if added and refits.failures == self.state.failures:
            refits.fit = refits.shown
        return fit

    def estimate(self) -> ModelEstimate:
        """The plan's model fitted to the run so far, failure-free time at the end included."""
        state = self.state
        if self._has_default_model and (not state.record.untimed or self.estimator == "mmle"):
            return goel_okumoto.estimate(state.failures, state.record.time_sum, state.t, self.estimator)
        return state.refits.estimate(self.plan, state.failures, state.t, self.data)

    def cut(self) -> bytes:
        """Move the latest failures out of the state, which keeps it small, and return them for safe keeping."""
        packed = self.state.record.packed_tail()
        self._packed += packed
        self.state.record.tail = []
        return packed

    def set_earlier(self, earlier: Callable[[], bytes]) -> None:
        """Forget what was cut so far. `earlier` gives all of it, if a refit should ask."""
        self._earlier, self._packed = earlier, bytearray()

    def data(self) -> "Data":
        from monitor.models.data import Data

        if self._earlier:
            self._packed[:0] = self._earlier()
            self._earlier = None
        return Data.unpack(b"".join((self._packed, self.state.record.packed_tail())), self.state.t)
