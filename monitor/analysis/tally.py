"""A run's failures by mode, and its fixes, as the run counts them."""

from collections.abc import Iterable
from dataclasses import dataclass

from monitor.engine.beginning import Beginning
from monitor.engine.entries import VOID, Entry
from monitor.engine.plan import Plan
from monitor.engine.run import Run


@dataclass
class ModeTally:
    failures: int = 0
    first: float = 0.0
    last: float = 0.0
    fixed_at: float | None = None  # its latest fix
    since_fix: int = 0  # with no fix, since the start
    # What its latest fix is judged against: the failures that led to it, and the exposure that they came in.
    before_fix: int = 0
    span_before_fix: float = 0.0

    def fail(self, t: float, count: int) -> None:
        self.first, self.last = self.first if self.failures else t, t
        self.failures += count
        self.since_fix += count

    def fix(self, t: float) -> None:
        if self.since_fix:
            self.before_fix, self.span_before_fix = self.since_fix, max(0.0, t - (self.fixed_at or 0.0))
        self.fixed_at, self.since_fix = t, 0


class Tally:
    def __init__(self, plan: Plan, beginning: Beginning, entries: Iterable[Entry]) -> None:
        self.plan = plan
        self.run = run = Run(plan.without_targets(), beginning)
        self.modes: dict[str | None, ModeTally] = {}  # None for failures with no mode
        self.fixes: list[float] = []  # the exposure at each
        state = run.state
        for entry in entries:
            before = state.failures
            run.apply(entry)
            if state.failures > before:
                self._of(entry.mode).fail(state.t, state.failures - before)
            elif entry.kind == "fix" and entry.void != VOID:
                own = state.measure.time_of_fix(entry)
                self.fixes.append(state.t if own is None else own)
                if entry.mode is not None:
                    self._of(entry.mode).fix(self.fixes[-1])

    def _of(self, mode: str | None) -> ModeTally:
        return self.modes.get(mode) or self.modes.setdefault(mode, ModeTally())

    def named(self) -> dict[str, ModeTally]:
        """The modes that have a name and have failed."""
        return {name: mode for name, mode in self.modes.items() if name is not None and mode.failures}
