"""An accept needs exposure, or a failure's late place, that nothing bears out."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from monitor.core.ids import BY_THE_SERVICE, EXACT, mark_of_passing
from monitor.core.results import DoubtCode, Json
from monitor.core.text import amount, number, plural
from monitor.engine.doubts.base import Check, Finding, Surroundings, digest
from monitor.engine.entries import Entry
from monitor.engine.exposure import Stretch
from monitor.engine.exposure.source import SourceState, age_at
from monitor.engine.plan.wear import factor_by
from monitor.engine.recounting import Recounted
from monitor.engine.trial import Trial

if TYPE_CHECKING:
    from monitor.engine.run import Run

_ROUNDING, _SELDOM = 1e-9, 0.1
POLLING_CAUSES = {
    "": "its exposure came from Prometheus while the selector of failures had never matched a series; "
    "export that counter from 0, or correct the selector and restart",
    "renamed": "the selector of failures has matched for other builds in Prometheus, but not for this one, which may "
    "have renamed the counter or a label; export that counter from 0, or correct the selector and restart",
    "twins": "Prometheus has the same counter twice, from two jobs or two replicas, so its exposure was counted "
    "twice; pick one `job` or replica in both selectors, or query a server that deduplicates, and restart",
    "gauge": "a series that was read from Prometheus looks like a gauge or a rate, or keeps changing replicas; "
    "select the counter itself, from one replica, and restart",
}


def _in_words(entry: Entry) -> str:
    value = f"dt {number(entry.dt)}" if entry.dt is not None else f"t {number(entry.t or 0.0)}"
    return f"{value}{'' if entry.source is None else f' from {entry.source!r}'} (event {entry.id})"


class Adrift(NamedTuple):
    """Failures that lie after the accept, and may belong before it."""

    until: float  # the exposure past which their places are borne out
    exposure: float  # that they brought themselves
    id: str  # of the last


@dataclass(slots=True)
class Unconfirmed(Check):
    """The same test, run on the vouched exposure alone, to learn whether the accept needs the rest."""

    unvouched: float = 0.0
    trial: Trial | None = None  # from the first exposure that is unvouched
    latest: str = ""  # the id of the last entry with some
    example: tuple[float, str] = (0.0, "")  # the most that one entry has, and that entry in words
    adrift: Adrift | None = None
    early: int = 0  # under a shape, the failures of devices that had not yet lived the mission

    code: ClassVar[DoubtCode] = "unconfirmed"
    needs_verdict: ClassVar[bool] = True

    def see_stretch(self, run: "Run", entry: Entry, stretch: Stretch, count: int) -> None:
        if count and entry.source is not None and run.plan.shape:
            wear = run.plan.wear
            self.early += count * (age_at(entry) * wear.factor(entry.source) <= wear.life)
        if not ((self.trial or stretch.unvouched) and run.rule) or entry.origin in BY_THE_SERVICE:
            return
        state, start = run.state, stretch.start - self.unvouched
        self.unvouched += stretch.unvouched
        if self.unvouched <= _ROUNDING * stretch.end and stretch.unvouched < 0:  # it has all been borne out
            self.unvouched, self.trial, self.latest, self.example = 0.0, None, "", (0.0, "")
            return
        if own := entry.unvouched if entry.spot else max(0.0, stretch.unvouched):
            self.latest, self.example = entry.id, max(self.example, (own, _in_words(entry)))
        t = stretch.end - self.unvouched
        if self.trial is None:
            outcome = state.trial.outcome
            stands = outcome and outcome.verdict != "inconclusive" and outcome.t <= t
            self.trial = replace(state.trial, outcome=outcome if stands else None)
        start = min(start, t) if count and stretch.start < stretch.end else t
        # It has no deadline: more vouched exposure may still earn the accept.
        if self.trial.pass_time(start, t, state.failures, count, math.inf) and count:
            self.trial.judge(run.rule, t, state.failures + count, count, None)

    def see_from_verdict(self, run: "Run", stretch: Stretch, count: int) -> None:
        entry, accept = run.state.last, run.state.trial.outcome
        if not (accept and accept.failures < run.state.failures and isinstance(entry, Entry)):
            self.adrift = None
        elif (until := run.state.measure.unsure_until(entry, stretch)) is not None:
            earlier = self.adrift if self.adrift and stretch.before <= self.adrift.until else Adrift(0.0, 0.0, "")
            self.adrift = Adrift(max(until, earlier.until), earlier.exposure + stretch.end - stretch.before, entry.id)

    def allows_streak(self, run: "Run") -> bool:
        return self.trial is None

    def see_fix(self, run: "Run", t: float) -> None:
        if run.rule and self.trial and not self.trial.outcome and t == run.state.t:
            self.trial.hear_of_fix(run.rule, t - self.unvouched, run.state.failures)

    def in_run(self, run: "Run") -> Iterator[Finding]:
        measure, unit = run.state.measure, run.plan.unit
        if run.verdict != "accept":
            return
        if self.trial and not (self.trial.outcome and self.trial.outcome.verdict == "accept"):
            text = measure.explain_unvouched(amount(self.unvouched, unit), self.example[1])
            if run.state.predating and not measure.needs_timer:
                text = (
                    f"the accept rests on {amount(self.unvouched, unit)} that may be the old build's, since events "
                    f"are dated before this run began, such as {self.example[1]}; void them, or `sprtmon confirm` "
                    "that the new build was on test by then"
                )
            elif mark_of_passing(self.latest) not in (None, EXACT, run.plan.wear.mark):
                text = (
                    "the imported table was sorted by device age under another shape or acceleration, so failures may "
                    "now be counted too late; import the table into a new component, under this plan"
                )
            elif (run.plan.shape or 1) > 1:
                text += ". A device is also out of step if its `start` reading stands for over twice the mission"
            yield Finding(text, digest([self.latest, measure.undercut_by]), self.unvouched)
        elif self.adrift and self._needs_them_late(run, self.adrift):
            yield Finding(
                f"the accept holds only if the failure {self.adrift.id} came after the accept, and no reading shows "
                "that it did; amend the failure if its date or reading is wrong, and otherwise run `sprtmon confirm`",
                digest(["adrift", self.adrift.id]),
            )
        elif run.awaits_confirmation:
            yield Finding(
                f"the service counted the last {amount(run.standing.t - measure.heard_up_to(), unit)} of this accept "
                "with no word from the component; "
                "wait for its next event, which confirms the accept if it comes within max_silence, "
                "and withdraws the accept otherwise",
                "unheard",
                run.standing.t,
            )

    def _needs_them_late(self, run: "Run", adrift: Adrift) -> bool:
        t = run.state.t
        return t <= adrift.until * (1 + _ROUNDING) and not run.totals_accept(t - adrift.exposure)

    @classmethod
    def around(cls, known: Surroundings) -> Iterator[Finding]:
        if known.recounted:
            yield Finding(
                f"the accept needs {plural(known.recounted, 'row')} that an earlier run had too, so the hours may be "
                "the old build's; take them out with `sprtmon ingest --sync` on the sheet under its old name, or "
                "`sprtmon confirm` that they are new",
                "recounted",
                known.recounted,
            )
        if known.early:
            yield Finding(
                f"{plural(known.early, 'failure')} came before the mission's end, too many for the requirement, so the "
                "accept rests on the assumed shape alone; replan with a lower shape, or test more devices",
                "early",
                known.early,
            )
        if known.late:
            yield Finding(
                f"{plural(known.late, 'failure')} with no date counted after other devices' later hours, and the run "
                "would not be accepted if the devices aged together; test on, amend the events with their dates, or "
                "`sprtmon confirm` that they happened in the order in which they were sent",
                "order",
                known.late,
            )
        if known.unplaced:
            yield Finding(
                f"a merge brought {plural(known.unplaced, 'failure')} with no date or reading, and the accept holds "
                "only if they came after the accept; test on, or `sprtmon confirm` that they did",
                "merge",
                known.unplaced,
            )
        if known.verdict != "reject":
            for cause in sorted(known.polling):
                yield Finding(POLLING_CAUSES[cause], cause or "selector")


def too_many_early(run: "Run", sources: Mapping[str, SourceState]) -> int:
    """The failures within the mission, if the requirement would seldom give so many. That holds whatever the shape."""
    plan, early = run.plan, run.state.checks.unconfirmed.early
    if not (early and plan.over and plan.bad_mtbf):
        return 0
    from scipy.special import gammainc

    allowed = sum(min(its.credit or 0.0, plan.over) for its in sources.values()) / plan.bad_mtbf
    return early if gammainc(early / plan.burstiness, allowed / plan.burstiness) < _SELDOM else 0


def needed_last(changes: Iterable[Json], accepted: Callable[[], "Run"]) -> int:
    """How many failures merges have put last in a run, for want of a place, if its totals would not be accepted."""
    unplaced = sum(change.get("unplaced") or 0 for change in changes)
    return unplaced if unplaced and not (run := accepted()).totals_accept(run.state.t) else 0


def needed_again(found: Recounted | None, accepted: Callable[[], "Run"]) -> int:
    """How many rows a run counts again, if its totals would not be accepted without their exposure."""
    if not (found and found.exposure):
        return 0
    wear = (run := accepted()).plan.wear
    most = found.exposure * max(map(factor_by, wear.laws)) if wear.shape == 1 else math.inf
    return 0 if run.totals_accept(max(0.0, run.state.t - most)) else found.rows
