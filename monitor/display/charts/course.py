"""The path of a run's test up to its verdict, in a few thousand points however long the run."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from monitor.engine.entries import Entry
from monitor.engine.run import Run
from monitor.engine.state import State
from monitor.models.data import Array

MOST_POINTS = 3000


class Point(NamedTuple):
    t: float
    failures: int
    memory: Any  # the rule's own type


class Course:
    def __init__(self, run: Run) -> None:
        """Begin with a run that has taken no entries. `follow` moves it on."""
        self.run = run
        self.points = [Point(0.0, 0, run.state.trial.memory)]
        self._stride = 1

    def follow(self, entries: Iterable[Entry]) -> None:
        """Take entries until the verdict. Only a failure bends the path, unless the rule observes every event."""
        run, state, trial = self.run, self.run.state, self.run.state.trial
        if not run.rule:
            return
        for entry in entries:
            failures, memory, before = state.failures, trial.memory, state.t
            run.apply(entry)
            if run.awaits_confirmation:  # the next event may withdraw it
                continue
            if trial.outcome and trial.memory is memory and trial.outcome.failures == failures:
                return
            bends = state.failures > failures or trial.memory is not memory
            if bends and (trial.outcome or not state.steps % self._stride):
                if not run.rule.every_event:
                    self.points.append(Point(state.t if entry.kind == "failure" else before, failures, memory))
                self.points.append(Point(state.t, state.failures, trial.memory))
            if len(self.points) > MOST_POINTS:
                self.points, self._stride = self.points[::2], 2 * self._stride
            if trial.outcome:
                return

    def skip_to(self, states: Iterable[State]) -> None:
        """Go on by stored states, where taking every entry would be too slow."""
        self.points += [
            Point(s.t, s.failures, s.trial.memory) for s in states if s.t >= self.points[-1].t and not s.trial.outcome
        ]

    def end_at(self, state: State) -> None:
        # Memory stops changing at the verdict, so the latest state still has that moment's.
        end = state.trial.outcome or state
        self.points.append(Point(end.t, end.failures, state.trial.memory))

    def curves(self, until: float) -> Array:
        """Rows of t, the two bounds and the two shares of evidence; past the end, as if nothing more fails."""
        rule, rows = self.run.rule, []
        assert rule
        last = self.points[-1]
        for point, following in zip(self.points, [*self.points[1:], last._replace(t=until)], strict=True):
            times = [point.t]
            if following.failures == point.failures and not rule.every_event:
                times = list(np.linspace(point.t, following.t, 2 + int(200 * (following.t - point.t) / until)))
            for t in times:
                bounds = rule.bounds(point.memory, t, point.failures) or (np.nan, np.nan)
                rows.append((t, *bounds, *rule.evidence(point.memory, t, point.failures)))
        return np.array(rows)
