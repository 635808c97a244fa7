"""The evidence now on record says the opposite of the verdict, whatever the cause. See docs/methods.md."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar

from monitor.core.results import DoubtCode
from monitor.core.text import amount, plural
from monitor.engine.doubts.base import Check, Finding
from monitor.engine.exposure import Stretch

if TYPE_CHECKING:
    from monitor.engine.run import Run

_FEWEST, _MOST, _CHANCE = 3, 12, 0.001


@lru_cache(maxsize=64)
def _too_close(burstiness: float) -> dict[int, float]:
    """For each number of failures, the span in bad MTBFs that so many come within by a chance of `_CHANCE`.

    >>> [round(_too_close(1.0)[j], 3) for j in (3, 4, 5, 6)]
    [0.191, 0.429, 0.739, 1.107]
    """
    from scipy.special import gammaincinv

    return {j: burstiness * float(gammaincinv(j / burstiness, _CHANCE)) for j in range(_FEWEST, _MOST + 1)}


@dataclass
class Contradicted(Check):
    # The latest failures after the accept, newest first: the exposure from which each was waited for, and its count.
    latest: list[list[float]] = field(default_factory=list)
    t: float = 0.0  # of the newest
    cluster: tuple[int, float] | None = None  # failures that came too close together, and in how much exposure
    until: float = 0.0  # the exposure at which the cluster is forgiven

    code: ClassVar[DoubtCode] = "contradicted"
    needs_verdict: ClassVar[bool] = True
    questions_rejects: ClassVar[bool] = True
    can_be_confirmed: ClassVar[bool] = False

    def see_from_verdict(self, run: "Run", stretch: Stretch, count: int) -> None:
        watch, accept = run.state.checks.regressed, run.state.trial.outcome
        if watch.rate is None or accept is None:
            if self.latest:
                self.latest, self.cluster = [], None
            return
        waited_from = stretch.start if stretch.start < stretch.end else self.t if self.latest else accept.t
        self.latest, self.t = [[waited_from, count], *self.latest[: _MOST - 1]], stretch.end
        if stretch.start >= self.until:
            self.cluster = None
        self.cluster = self._find_cluster(watch.rate, run.burstiness) or self.cluster
        self.until = min(watch.clear_at(run.burstiness), 1e300)

    def _find_cluster(self, rate: float, burstiness: float) -> tuple[int, float] | None:
        found, failures, span = None, 0, 0.0
        for start, count in self.latest:
            failures, span = failures + int(count), max(span, self.t - start)
            if failures >= _FEWEST and rate * span < _too_close(burstiness)[min(failures, _MOST)]:
                found = (failures, span)
        return found

    def in_run(self, run: "Run") -> Iterator[Finding]:
        outcome = run.outcome
        if outcome and outcome.verdict == "accept":
            yield from self._against_accept(run)
        elif outcome and outcome.verdict == "reject" and not run.regression:
            if (run.state.fixed_after or 0) >= outcome.failures or not run.totals_accept(run.state.t):
                return
            yield Finding(
                f"this run was rejected, but {_totals(run)} would be accepted; if the early failures had a cause "
                "that is gone, record the fix and restart, and otherwise check their dates and readings"
            )

    def _against_accept(self, run: "Run") -> Iterator[Finding]:
        state, rule, unit, words = run.state, run.rule, run.plan.unit, run.plan.wording
        advice = "do not ship on it, but check the failures' dates and readings, and restart once the cause is fixed"
        assert rule
        if rule.claims_whole_run and state.failures > rule.claimed_rate(state.trial.memory, state.t) * state.t:
            seen, claimed = words.of(state.t / state.failures), words.figure(run.plan.bad_mtbf)
            yield Finding(f"it was accepted, but {_totals(run)} is {seen}, below {claimed}; {advice}")
        elif self.cluster and state.t < self.until:
            failures, span = self.cluster
            yield Finding(
                f"after the accept, {plural(failures, 'failure')} came within {amount(span, unit)}, "
                f"which is too close together for the {words.noun} that was accepted; {advice}"
            )


def _totals(run: "Run") -> str:
    return f"the total of {plural(run.state.failures, 'failure')} in {amount(run.state.t, run.plan.unit)}"
