"""What every decision rule offers to a run, to planning, to charts and to phrases."""

import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from math import inf, log, sqrt
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from monitor.core.errors import InputError
from monitor.core.results import Side, Verdict
from monitor.engine.plan import Plan
from monitor.models import ModelEstimate

Memory = TypeVar("Memory", bound=tuple[float, ...])  # a NamedTuple of the rule's own; it is stored as a list
CROSSED = 1 - 1e-12  # a tie with a boundary must not hang on rounding
FailureTimes = Callable[[random.Random], Iterator[float]]  # rising; may end
# What a rule that `uses_estimate` is shown of the model. One that `needs_only_rate` may get just the present rate.
Fitted = ModelEstimate | float | None


class NoMemory(NamedTuple):
    """The memory of a rule that needs only the count and the exposure."""


class Sides(NamedTuple):
    accept: float
    reject: float


class Crossing(NamedTuple):
    t: float
    verdict: Verdict


class Deadlines(NamedTuple):
    """For one count of failures: when it accepts, and up to when reaching it rejects."""

    accept_at: float | None
    reject_by: float | None


class Truth(NamedTuple):
    """A way that a component could really behave, to try a plan against."""

    name: str
    times: FailureTimes
    mtbf: float | None = None  # if it is constant
    role: Literal["good", "bad"] | None = None  # the risk that it defines


def constant_rate(mtbf: float) -> FailureTimes:
    def times(rng: random.Random) -> Iterator[float]:
        t = 0.0
        while True:
            yield (t := t + rng.expovariate(1 / mtbf))

    return times


class Rule(ABC, Generic[Memory]):
    """A rule holds the plan's constants alone. Its running state is the memory that the run keeps for it.

    Memory changes only at failures, so that reports of progress cannot move a result.
    """

    memory_type: type[Memory]
    uses_estimate = False
    needs_only_rate = False
    every_event = False  # the exception: observe progress too
    fixed_boundaries = True  # they depend on the count alone, so there is a schedule
    exact_risks = False  # at a constant rate they follow from the schedule, with no simulation
    separate_evidence = False  # each side has its own, worth a chart
    tests_targets = True  # it tells good_mtbf from bad_mtbf, so a fixed-length test could stand in for it
    whole_runs = False  # exposure comes a run at a time, and each fails at most once
    decides_at_end = False  # its deadline brings an accept or a reject
    claims_whole_run = False  # its accept speaks of one rate, which held from the start
    stakes_on_fixes = False
    allows_growth = False
    allows_hindsight = False
    caveat: str | None = None  # said beside each of its verdicts
    simulated_runs = 400  # enough for `plan` to answer in a few seconds

    def __init__(self, plan: Plan) -> None:
        self.plan, self.alpha = plan, plan.alpha / plan.among
        self.deadline = plan.max_time or inf
        # Dividing each step of a log-likelihood by the burstiness is the same as moving its thresholds out.
        self.log_a = (log(1 - plan.beta) - log(self.alpha)) * plan.burstiness
        self.log_b = (log(plan.beta) - log(1 - self.alpha)) * plan.burstiness

    @classmethod
    def for_plan(cls, plan: Plan) -> "Rule[Any]":
        return cls(plan)

    @classmethod
    def check_keys(cls, plan: Plan) -> None:
        """Raise an `InputError` for a key that is missing or out of place. It runs whenever a plan is made."""
        return

    def check(self) -> None:
        """Raise an `InputError` for a plan whose keys are each valid but cannot work together. It may be slow."""
        return

    # Deciding

    def start(self) -> Memory:
        return self.memory_type()

    def observe(self, memory: Memory, t: float, failures: int, added: int, fit: Fitted) -> Memory:
        """Take in `added` failures, which bring the count at `t` to `failures`."""
        return memory

    def observe_streak(
        self, memory: Memory, times: list[float], failures: int, rates: Iterable[float | None]
    ) -> tuple[Memory, int]:
        """A quicker `observe` for single failures after so many, in a rule that `needs_only_rate`.

        It stops well short of either boundary, and says how many it took. The memory is the same to the last bit.
        """
        return memory, 0

    def after_fix(self, memory: Memory, t: float, failures: int) -> Memory:
        """The memory after a fix, in a rule that `stakes_on_fixes`. The evidence at `t` must stay as it is."""
        return memory

    def winner(self, memory: Memory, t: float, failures: int) -> Side | None:
        """The side whose boundary is met, just after `observe`. Where both are, reject."""
        accept, reject = self.evidence(memory, t, failures)
        return "reject" if reject >= CROSSED else "accept" if accept >= CROSSED else None

    @abstractmethod
    def evidence(self, memory: Memory, t: float, failures: int) -> Sides:
        """The share of the way to each boundary: 0 at the start, 1 on the boundary."""

    @abstractmethod
    def bounds(self, memory: Memory, t: float, failures: int) -> Sides | None:
        """The counts at `t` at or below which it accepts, and at or above which it rejects."""

    @abstractmethod
    def crossing(self, memory: Memory, t: float, failures: int) -> Crossing | None:
        """The first boundary met after `t` if nothing more fails."""

    @abstractmethod
    def claimed_rate(self, memory: Memory, t: float) -> float:
        """The failure rate that an accept at `t` says the component is below. It is watched from then on."""

    # Explaining

    @property
    def scatter(self) -> str:
        """The assumptions on which the risks rest."""
        said = "failures come independently, and not in bursts"
        if self.plan.burstiness != 1:
            said = f"bursts scatter the counts at most {self.plan.burstiness:g} times as much as independent failures"
        return ", that ".join([*self.plan.wear.assumptions(), said])

    @abstractmethod
    def claim(self, side: Side) -> str:
        """What an accept or a reject shows, and at what risk."""

    def late_claim(self, side: Side) -> str:
        """The same, when a counted stretch has run past the deadline of a rule that `decides_at_end`."""
        return self.claim(side)

    @abstractmethod
    def describe(self) -> str:
        """The plan and its assumptions in plain words."""

    def warning(self) -> str | None:
        """Where it falls short of what the plan asks."""
        return None

    def obstacle(self, fit: ModelEstimate | None) -> str | None:
        """Why the rule cannot judge at present."""
        return None

    # Planning

    def schedule(self, failures: int) -> Deadlines:
        """A rule with `fixed_boundaries` defines it."""
        raise NotImplementedError

    def planned_mtbf(self, t: float) -> float | None:
        """The least MTBF that the plan allows at `t`, if it plans for growth."""
        return None

    def width(self) -> float:
        """About how many failures lie between the two boundaries."""
        good, bad = self.plan.good_mtbf, self.plan.bad_mtbf
        return (self.log_a - self.log_b) / log(good / bad) if good and bad else 6.0

    def most_failures(self) -> float:
        """How many failures a simulated run is given to reach its verdict."""
        return 200 + 20 * self.width() ** 2 / self.plan.burstiness

    def truths(self) -> list[Truth]:
        good, bad = self.plan.good_mtbf, self.plan.bad_mtbf
        if good is None or bad is None:
            cause = f'rule "{self.plan.rule}" has no targets of its own; give --good-mtbf to simulate it against'
            raise InputError(cause)
        roles: dict[float, Literal["good", "bad"]] = {bad: "bad", good: "good"}
        words = self.plan.wording
        return [
            Truth(f"{words.noun} {words.figure(mtbf)}", constant_rate(mtbf), mtbf, roles.get(mtbf))
            for mtbf in (bad / 2, bad, sqrt(good * bad), good, 2 * good)
        ]
