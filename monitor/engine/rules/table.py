"""A test that is a table: for each count, a time at which it accepts, and one up to which it rejects."""

import math
from bisect import bisect_left, bisect_right
from functools import cached_property

from monitor.core.errors import InputError, MissingError
from monitor.core.results import Side
from monitor.core.text import amount, percent, plural
from monitor.engine.plan import RUNS, Plan
from monitor.engine.rules.base import CROSSED, Crossing, Deadlines, NoMemory, Sides
from monitor.engine.rules.wald import TwoRates
from monitor.engine.tables.rows import Rows, Schedule, check_rows


class TableRule(TwoRates[NoMemory]):
    memory_type = NoMemory
    exact_risks = decides_at_end = True

    @classmethod
    def check_keys(cls, plan: Plan) -> None:
        if plan.allow_failures is not None and plan.standard:
            raise InputError("give it or standard, not both", "allow_failures")
        if plan.allow_failures is None and not plan.standard and plan.table is None:
            raise MissingError('is missing; rule "table" needs it, or allow_failures, or standard', "table")
        if not plan.decides:
            raise MissingError("is missing; a table needs the MTBF that it is to show", "require_mtbf")
        if plan.max_time:
            raise InputError("a table has a deadline of its own; leave it out", "max_time")
        if plan.among > 1:
            raise InputError('a table fixes its own risks; rule "optimal" can share them', "among")
        cls._check_table(plan)

    @staticmethod
    def _check_table(plan: Plan) -> None:
        plan.check_single_failures()
        if plan.table:
            check_rows(plan.table)

    @classmethod
    def design(cls, plan: Plan) -> Rows:
        from monitor.engine.tables import fixed

        assert plan.bad_mtbf
        if plan.standard:
            return fixed.standard(plan.standard, plan.bad_mtbf).rows()
        return fixed.allowing(plan.allow_failures or 0, plan.bad_mtbf, plan.beta, plan.unit in RUNS).schedule().rows()

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.table
        self.whole_runs, self._plain = plan.unit in RUNS, Schedule.of(plan.table)
        self.times = self._plain.stretched(plan.burstiness)
        if self.whole_runs:
            self._plain, self.times = self._plain.in_whole_runs(), self.times.in_whole_runs()
        self.deadline, self.most = self.times.deadline, len(self.times.accept_at) - 1

    @cached_property
    def true_risks(self) -> Sides:
        """The chances of a wrong accept and a wrong reject, for independent failures that are timed exactly."""
        from monitor.engine.tables.exact import chances

        bad, good = (chances(self._plain, rate, whole_runs=self.whole_runs) for rate in (self.bad_rate, self.good_rate))
        return Sides(bad.accept, good.reject)

    def schedule(self, failures: int) -> Deadlines:
        return self.times(failures)

    def _accepts_late(self, t: float, failures: int) -> bool:
        """With no times, every failure may have come before the deadline."""
        return failures <= self.most

    def winner(self, memory: NoMemory, t: float, failures: int) -> Side | None:
        if t > self.deadline:
            return "accept" if self._accepts_late(t, failures) else "reject"
        accept_at, reject_by = self.times(failures)
        if reject_by and t * CROSSED <= reject_by:
            return "reject"
        return "accept" if accept_at and t >= accept_at * CROSSED else None

    def crossing(self, memory: NoMemory, t: float, failures: int) -> Crossing | None:
        accept_at = self.times(failures).accept_at
        return Crossing(accept_at, "accept") if accept_at else None

    def bounds(self, memory: NoMemory, t: float, failures: int) -> Sides:
        return Sides(bisect_right(self.times.accept_at, t) - 1, bisect_left(self.times.reject_by, max(t, 1e-300)))

    def evidence(self, memory: NoMemory, t: float, failures: int) -> Sides:
        accept_at = self.times(failures).accept_at or math.inf
        return Sides(t / accept_at, failures / self.bounds(memory, t, failures).reject)

    def _risk(self, side: Side) -> float:
        return self.true_risks.accept if side == "accept" else self.true_risks.reject

    def late_claim(self, side: Side) -> str:
        if side == "accept":
            return self.claim(side)
        deadline = amount(self.deadline, self.plan.unit)
        return f"one report of failures spans the deadline of {deadline}, and they all count as before it"

    def warning(self) -> str | None:
        if self.plan.derives_table or self.true_risks.accept <= 1.3 * self.plan.beta:
            return None
        risk = percent(self._risk("accept"))
        return f"its table accepts a bad component {risk} of the time, not {percent(self.plan.beta)}"

    def _name(self) -> str:
        if self.plan.standard:
            return (
                f"MIL-HDBK-{self.plan.standard}, from a second-hand copy: compare its schedule with your contract's. "
            )
        if self.plan.allow_failures is not None:
            return f"A test of fixed length that accepts up to {plural(self.most, 'failure')}. "
        return "The plan's own table. "

    def describe(self) -> str:
        alpha, beta = percent(self._risk("reject")), percent(self._risk("accept"))
        return (
            f"{self._name()}A component with {self.words.of(self.plan.good_mtbf)} is rejected {alpha} of the "
            f"time, and one with {self.bad_text} is accepted {beta} of the time. There is a verdict "
            f"by {self.plan.exposure_text(self.deadline)}. It assumes that {self.scatter}, and that the build does "
            "not change."
        )

    def width(self) -> float:
        return 0.0  # its table bounds the work

    def most_failures(self) -> float:
        return self.most + 2
