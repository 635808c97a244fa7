"""The protocol that every decision rule follows."""

from abc import ABC, abstractmethod
from math import log

from monitor.engine.plan import Plan
from monitor.models import Estimate

Memory = list[float]
Pair = tuple[float, float]  # for accepting, for rejecting
Crossing = tuple[float, str]  # when, and the verdict


class Rule(ABC):
    """A rule holds the plan's constants alone. Its running state is the memory that the run keeps for it.

    Memory changes only at failures, so that reports of progress cannot move a result.
    """

    uses_estimate = False
    every_event = False  # the exception: observe progress too

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.log_a = log(1 - plan.beta) - log(plan.alpha)
        self.log_b = log(plan.beta) - log(1 - plan.alpha)

    def check(self) -> None:
        """Raise an `InputError` for a plan whose keys are each valid but cannot work together."""
        return

    def obstacle(self, fit: Estimate | None) -> str | None:
        """Why the rule cannot judge at present."""
        return None

    def schedule(self, failures: int) -> tuple[float | None, float | None] | None:
        """When this count accepts, and up to when it rejects; None if that depends on more than the count."""
        return None

    def start(self) -> Memory:
        return []

    def observe(self, memory: Memory, t: float, failures: int, added: int, fit: Estimate | None) -> Memory:
        """Take in `added` failures, which bring the count at `t` to `failures`."""
        return memory

    @abstractmethod
    def evidence(self, memory: Memory, t: float, failures: int) -> Pair:
        """The share of the way to each boundary: 0 at the start, 1 on the boundary."""

    @abstractmethod
    def bounds(self, memory: Memory, t: float, failures: int) -> Pair | None:
        """The counts at `t` at or below which it accepts, and at or above which it rejects."""

    @abstractmethod
    def crossing(self, memory: Memory, t: float, failures: int) -> Crossing | None:
        """The first boundary met after `t` if nothing more fails."""

    @abstractmethod
    def claim(self, verdict: str) -> str:
        """What an accept or a reject shows, and at what risk."""

    @abstractmethod
    def describe(self) -> str:
        """The plan and its assumptions in plain words."""
