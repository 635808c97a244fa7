"""A rule at work on a count and an exposure, up to its verdict."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from monitor.core.results import Verdict
from monitor.engine.rules.base import Crossing, Fitted, Rule


class Outcome(NamedTuple):
    verdict: Verdict
    t: float
    failures: int


@dataclass(slots=True)
class Trial:
    memory: Any = ()  # the rule's own type
    ahead: Crossing | None = None
    outcome: Outcome | None = None
    unheard: int = 0  # failures that came while it seemed to be over

    @classmethod
    def begin(cls, rule: Rule[Any]) -> "Trial":
        return cls(rule.start(), rule.crossing(rule.start(), 0.0, 0))

    def pass_time(self, start: float, t: float, failures: int, coming: int, end: float, decides: bool = False) -> bool:
        """Go on to `t` under the old count; `coming` failures lie after `start`. Returns whether it is open.

        It ends at `end`, inconclusive unless its rule `decides` then.
        """
        if self.outcome:
            belong_before = start < self.outcome.t or (t == end and self.outcome.verdict == "inconclusive")
            if not (coming and belong_before) or (self.outcome.verdict == "reject" and t > self.outcome.t):
                return False
            self.unheard, self.outcome = failures - self.outcome.failures, None
        if self.ahead and self.ahead.t <= start and self.ahead.t <= end:
            self.outcome = Outcome(self.ahead.verdict, self.ahead.t, failures)
        elif t > end and not decides:
            self.outcome = Outcome("inconclusive", end, failures)
        return not self.outcome

    def judge(self, rule: Rule[Any], t: float, failures: int, added: int, fit: Fitted) -> None:
        if self.unheard:
            added, self.unheard = added + self.unheard, 0
        self.memory = memory = rule.observe(self.memory, t, failures, added, fit)
        if side := rule.winner(memory, t, failures):
            self.outcome = Outcome(side, t, failures)
        else:
            self.ahead = rule.crossing(memory, t, failures)

    def judge_streak(self, rule: Rule[Any], times: list[float], failures: int, rates: Iterable[float | None]) -> int:
        """Judge single failures, which come after so many, while no verdict is near. Returns how many that was."""
        if self.unheard:
            return 0
        self.memory, taken = rule.observe_streak(self.memory, times, failures, rates)
        if taken:
            self.ahead = rule.crossing(self.memory, times[taken - 1], failures + taken)
        return taken

    def hear_of_fix(self, rule: Rule[Any], t: float, failures: int) -> None:
        self.memory = rule.after_fix(self.memory, t, failures)
        self.ahead = rule.crossing(self.memory, t, failures)

    def end_at(self, t: float, failures: int) -> None:
        self.outcome = self.outcome or Outcome("inconclusive", t, failures)
