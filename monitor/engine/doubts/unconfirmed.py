"""An accept needs exposure that nothing vouches for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from monitor.core.ids import BY_THE_SERVICE
from monitor.core.results import DoubtCode
from monitor.core.text import amount
from monitor.engine.doubts.base import Check, Surroundings
from monitor.engine.entries import Entry
from monitor.engine.exposure import Stretch
from monitor.engine.trial import Trial

if TYPE_CHECKING:
    from monitor.engine.run import Run


@dataclass
class Unconfirmed(Check):
    """It runs the same test on the vouched exposure alone, to learn whether the accept needs the rest."""

    unvouched: float = 0.0
    trial: Trial | None = None  # from the first exposure that is unvouched

    code: ClassVar[DoubtCode] = "unconfirmed"

    def see_stretch(self, run: "Run", entry: Entry, stretch: Stretch, count: int) -> None:
        if not ((self.trial or stretch.unvouched) and run.rule) or entry.origin in BY_THE_SERVICE:
            return
        state = run.state
        if self.trial is None:
            if state.trial.outcome and state.trial.outcome.t <= stretch.before:
                return
            self.trial = replace(state.trial, outcome=None)
        earlier = stretch.before - self.unvouched
        self.unvouched += stretch.unvouched
        t = max(earlier, stretch.end - self.unvouched)
        start = earlier if count and stretch.start < stretch.end else t
        # It has no deadline: more vouched exposure may still earn the accept.
        if self.trial.pass_time(start, t, state.failures, count, math.inf) and count:
            self.trial.judge(run.rule, t, state.failures + count, count, None)

    def see_fix(self, run: "Run", t: float) -> None:
        if run.rule and self.trial and not self.trial.outcome and t == run.state.t:
            self.trial.hear_of_fix(run.rule, t - self.unvouched, run.state.failures)

    def in_run(self, run: "Run") -> Iterator[str]:
        measure, unit = run.state.measure, run.plan.unit
        if run.verdict != "accept":
            return
        if self.trial and not (self.trial.outcome and self.trial.outcome.verdict == "accept"):
            yield measure.explain_unvouched(amount(self.unvouched, unit))
        elif run.awaits_confirmation:
            yield (
                f"the service counted the last {amount(run.standing.t - measure.heard_up_to(), unit)} of this accept "
                "with no word from the component; an event within max_silence confirms it, and a later one withdraws it"
            )

    @classmethod
    def around(cls, known: Surroundings) -> Iterator[str]:
        if known.unmatched and known.verdict != "reject":
            yield (
                "its exposure came from Prometheus while the selector of failures had never matched a series; "
                "export that counter from 0, or correct the selector and restart"
            )
