"""After its accept, a component fails clearly faster than the accept allows. See docs/methods.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from monitor.core.results import DoubtCode
from monitor.core.text import amount
from monitor.engine.doubts.base import Check, Finding
from monitor.engine.exposure import Stretch
from monitor.engine.trial import Outcome

if TYPE_CHECKING:
    from monitor.engine.run import Run

_ALARM = 6.0


@dataclass
class Regressed(Check):
    """A CUSUM of twice the rate that the accept ruled out, against that rate."""

    rate: float | None = None  # set at the first failure after the accept
    t: float = 0.0  # up to which `level` is known
    level: float = 0.0
    alarm: Outcome | None = None  # it stays, however well things go afterwards

    code: ClassVar[DoubtCode] = "regressed"
    needs_verdict: ClassVar[bool] = True
    can_be_confirmed: ClassVar[bool] = False

    def see_from_verdict(self, run: "Run", stretch: Stretch, count: int) -> None:
        trial = run.state.trial
        accept = trial.outcome
        if not (accept and accept.verdict == "accept" and accept.failures < run.state.failures):
            if self.rate is not None:  # these failures came before the accept, and have undone it
                self.rate, self.level, self.alarm = None, 0.0, None
            return
        if self.alarm:
            return
        if self.rate is None:
            assert run.rule
            self.rate, self.t = run.rule.claimed_rate(trial.memory, accept.t), accept.t
        start, end, burstiness = stretch.start, stretch.end, run.burstiness
        level = max(0.0, self.level - self.rate * (start - self.t) / burstiness)
        self.level, self.t = max(0.0, level + (count * math.log(2) - self.rate * (end - start)) / burstiness), end
        if self.level >= _ALARM:
            self.alarm = Outcome("reject", end, run.state.failures)

    def clear_at(self, burstiness: float) -> float:
        """The exposure at which the sum is back at 0, if nothing more fails."""
        return self.t + self.level * burstiness / self.rate if self.rate and not self.alarm else math.inf

    def would_stand(self, more: float, burstiness: float) -> bool:
        """Whether the alarm would still be given with this much more exposure before it."""
        return self.level - (self.rate or 0.0) * more / burstiness >= _ALARM

    def in_run(self, run: "Run") -> Iterator[Finding]:
        if self.alarm:
            claimed = run.plan.wording.of(1 / self.rate if self.rate else None).replace(" of ", " below ", 1)
            yield Finding(
                f"after the accept, failures up to {amount(self.alarm.t, run.plan.unit)} showed {claimed}; "
                "do not ship on that accept, and restart once the cause is fixed"
            )
