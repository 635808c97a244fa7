"""Input that is still to come could undo the verdict. See docs/methods.md."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from monitor.core.results import DoubtCode
from monitor.core.text import amount, plural
from monitor.core.units import SECONDS
from monitor.engine.doubts.base import Awaited, Check, Finding, Surroundings
from monitor.engine.entries import Entry
from monitor.engine.exposure import Stretch
from monitor.engine.exposure.line import Line
from monitor.engine.exposure.source import NO_DATE, UNNAMED, SourceState

if TYPE_CHECKING:
    from monitor.engine.run import Run

_MISSED = 3


class Deciding(NamedTuple):
    """The failure that brought a pooled run's reject."""

    moment: float
    source: str
    age: float


@dataclass
class Provisional(Check):
    deciding: Deciding | None = None

    code: ClassVar[DoubtCode] = "provisional"
    needs_verdict: ClassVar[bool] = True
    questions_rejects: ClassVar[bool] = True

    def see_from_verdict(self, run: "Run", stretch: Stretch, count: int) -> None:
        entry, outcome = run.state.last, run.standing
        if isinstance(entry, Entry) and entry.spot and outcome == ("reject", stretch.end, run.state.failures):
            self.deciding = Deciding(entry.spot.moment, entry.source or UNNAMED, entry.age or 0.0)

    def in_run(self, run: "Run") -> Iterator[Finding]:
        late, accept, unit = max(run.state.measure.lateness, run.beginning.lateness), run.outcome, run.plan.unit
        if late and accept and accept.verdict == "accept" and run.state.t < accept.t + late:
            yield Finding(
                f"failures have been entered up to {amount(late, unit)} late, so one from before this accept may be "
                f"still to come; test on to {amount(accept.t + late, unit)}, or `sprtmon confirm` that all are in",
                f"accept at {accept.t:.6g}",
                run.state.failures,
            )

    @classmethod
    def around(cls, known: Surroundings) -> Iterator[Finding]:
        if known.awaited:
            names, exposure = known.awaited
            first = repr(names[0]) if names[0] != UNNAMED else "its sender"
            who = first if len(names) == 1 else f"{first} and {plural(len(names) - 1, 'other source')}"
            yield Finding(
                f"readings are still to come from {who}, which may add about {exposure} before the deciding failure "
                "and undo the reject; send them with their dates, or `sprtmon confirm` that there are no more",
                "readings",
            )


def awaited_by(run: "Run", sources: Mapping[str, SourceState]) -> Awaited | None:
    """The sources that have not reported since a reject's deciding failure, if their exposure could undo it."""
    deciding, rule, state = run.state.checks.provisional.deciding, run.rule, run.state
    lines = {name: line for name, line in sources.items() if isinstance(line, Line) and line.at is not None}
    if run.verdict != "reject" or not (deciding and rule and lines):
        return None
    # A source that has no pace of its own yet is taken to run all the time, or as fast as the fastest.
    unit = SECONDS.get(run.plan.unit)
    assumed = 1 / unit if unit else max(line.rhythm.pace or 0.0 for line in lines.values())

    def reached(line: Line, age: float) -> float:
        """When a line reached an age that only undated failures have told of."""
        pace = line.rhythm.pace or assumed
        if line.riders_from is None or line.at is None or not pace:
            return line.latest
        return line.at + (age - line.rhythm.age_then) / pace

    own = lines.get(deciding.source)
    moment = max(deciding.moment, reached(own, deciding.age) if own and own.riders_from is not None else NO_DATE)
    latest = max(reached(line, line.exposure) for line in lines.values())
    # A source that has missed several reports has left the test.
    longest = max(line.longest_gap for line in lines.values())
    active = {name: line for name, line in lines.items() if not longest or latest - line.latest <= _MISSED * longest}

    def missing(until: float) -> dict[str, float]:
        gaps = ((name, line, until - (line.at or 0.0)) for name, line in sorted(active.items()))
        steps = ((name, line.age, gap * (line.rhythm.pace or assumed)) for name, line, gap in gaps if gap > 0)
        return {name: run.plan.wear.credit(name, age + step, step) for name, age, step in steps}

    more, reject = sum((owed := missing(moment)).values()), run.standing
    if run.regression:
        stands = state.checks.regressed.would_stand(more, run.burstiness)
    else:
        stands = rule.winner(state.trial.memory, reject.t + more, reject.failures) == "reject"
        if rule.fixed_boundaries and not stands:  # later failures may have settled it
            stands = (
                rule.winner(state.trial.memory, state.t + sum(missing(latest).values()), state.failures) == "reject"
            )
    return Awaited(list(owed), amount(more, run.plan.unit)) if more and not stands else None
