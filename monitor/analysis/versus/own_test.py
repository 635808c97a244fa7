"""A run's own plan, applied to what came after a cutoff."""

from collections.abc import Iterable

from monitor.analysis.versus.trail import Reach, Trail
from monitor.engine.beginning import Beginning
from monitor.engine.entries import Entry, Spot
from monitor.engine.run import Run
from monitor.engine.state import State

_UNSETTLED = 256  # portions that are judged again at each look, since late readings may still move them


class OwnTest:
    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        self._state: State | None = None
        self._packed = b""

    def rewind(self, change: Reach) -> None:
        if self._state and change.exposure <= self._state.t:
            self._forget()

    def run(self, whole: Run, trail: Trail) -> Run:
        """The run that the trail's evidence would make by itself. `whole` is the run that it is part of."""
        plan = whole.plan.model_copy(update={"merge_within": None, "ignore_severity": None})  # the trail has sifted
        beginning = Beginning(lateness=max(whole.state.measure.lateness, whole.beginning.lateness))
        run = Run(plan, beginning, self._state, lambda: self._packed)
        rows = trail.on_exposure.rows(run.state.steps)
        rows[:, :2] = (rows[:, :2] - trail.totals.left_out).clip(0)
        stretches = rows[:, [0, 1, 3]].tolist()
        _take(run, stretches[:-_UNSETTLED])
        self._packed += run.cut()
        self._state = run.state
        run = Run(plan, beginning, State.decode(run.state.encode(), run.rule), lambda: self._packed)
        _take(run, [*stretches[-_UNSETTLED:], [trail.exposure, trail.exposure, 0]])
        return run


def _take(run: Run, stretches: Iterable[list[float]]) -> None:
    for start, end, count in stretches:
        spot = Spot(0.0, 0.0, 0, 0.0, 0.0, None, 0.0, start, end)
        run.apply(Entry(0.0, 0, 0, "", "progress", None, None, None, int(count), None, arrived=end, spot=spot))
