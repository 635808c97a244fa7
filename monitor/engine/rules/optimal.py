"""A table designed for the plan: the shortest test within both risks that always ends by its deadline."""

import math

from monitor.core import limits
from monitor.core.errors import InputError
from monitor.core.results import Side
from monitor.engine.plan import RUNS, Plan
from monitor.engine.rules.table import TableRule
from monitor.engine.rules.wald import TwoRates
from monitor.engine.tables.rows import Rows, Schedule

DEFAULT_DEADLINE = 1.25  # times the fixed-length test
_LONGEST = 4  # times that test; a later deadline would shorten the mean by next to nothing
_SMALLEST_RISK = 1e-9


class Optimal(TableRule):
    @classmethod
    def check_keys(cls, plan: Plan) -> None:
        if min(plan.alpha / plan.among, plan.beta) < _SMALLEST_RISK:
            raise InputError(f'rule "optimal" takes no risk below {_SMALLEST_RISK:g}; rule "wald" does', "rule")
        cls._check_table(plan)

    @classmethod
    def design(cls, plan: Plan) -> Rows:
        from monitor.engine.tables.design import DesignProblem, design
        from monitor.engine.tables.fixed import earliest_ending, shortest_fixed

        assert plan.good_mtbf and plan.bad_mtbf
        whole_runs, alpha = plan.unit in RUNS, plan.alpha / plan.among
        unit = 1.0 if whole_runs else plan.bad_mtbf
        targets = plan.good_mtbf / unit, plan.bad_mtbf / unit, alpha, plan.beta
        fixed = shortest_fixed(*targets, whole_runs)
        if fixed is None or DEFAULT_DEADLINE * fixed.failures > limits.TABLE_ROWS - 100:
            cause = f"is so close to the other target that a table would pass the limit of {limits.TABLE_ROWS:,} rows"
            raise InputError(f'{cause}; move them apart, or use rule "wald"', "good_mtbf")
        deadline = plan.max_time / unit / plan.burstiness if plan.max_time else DEFAULT_DEADLINE * fixed.time
        fallback = fixed.schedule() if whole_runs else earliest_ending(*targets, fixed)
        if deadline < fallback.deadline * (1 - 1e-12):
            shortest = plan.exposure_text(_rounded_up(fallback.deadline * unit * plan.burstiness))
            advice = "or allow more risk, or a higher good_mtbf"
            raise InputError(
                f"is too short for these risks; the shortest that works is {shortest}, {advice}", "max_time"
            )
        deadline = min(deadline, fixed.time * min(_LONGEST, (limits.TABLE_ROWS - 100) / (fixed.failures + 1)))
        deadline = max(fallback.deadline, math.floor(deadline) if whole_runs else deadline)
        found = design(
            DesignProblem(unit / plan.good_mtbf, unit / plan.bad_mtbf, alpha, plan.beta, deadline, whole_runs), fallback
        )
        accept_at, reject_by = ([float(f"{t * unit:.9g}") for t in ts] for ts in (found.accept_at, found.reject_by))
        return (found if whole_runs else Schedule(accept_at, reject_by)).rows()

    def check(self) -> None:
        """A table that comes with the plan, as in an export, must be one for this plan."""
        if self.true_risks.accept > 1.001 * self.plan.beta or self.true_risks.reject > 1.001 * self.alpha:
            raise InputError('does not keep the risks of this plan; leave it out, or use rule "table"', "table")

    def _accepts_late(self, t: float, failures: int) -> bool:
        """The last corner's likelihood ratio, carried on to the end of the stretch."""
        return failures <= self.most + (t - self.deadline) * self.drift / self.log_ratio

    def _risk(self, side: Side) -> float:
        return TwoRates._risk(self, side)

    def late_claim(self, side: Side) -> str:
        return f"{self.claim(side)}, judged at the end of a count that ran past the deadline"

    def _name(self) -> str:
        return "The shortest test for these risks. "


def _rounded_up(value: float) -> float:
    """The value, rounded up to the digits that `amount` shows."""
    step = min(1.0, 10.0 ** (math.floor(math.log10(value)) - 3))
    return math.ceil(value / step) * step
