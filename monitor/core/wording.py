"""A failure rate in the terms of a plan's requirement: as an MTBF, or as a chance of success."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

from monitor.core.text import amount
from monitor.core.units import RUNS

WEIGHED = "The exposure here is converted from what the meters read"


def share_text(reliability: float, rounded: Callable[[float], int] = round) -> str:
    """As a percentage, with three digits of the share that fails. It is never rounded to 100%."""
    decimals = min(9, 2 - math.floor(math.log10(max(100 - 100 * reliability, 1e-9))))
    steps = min(rounded(round(100 * reliability * 10**decimals, 4)), 100 * 10**decimals - 1)
    return f"{steps / 10**decimals:.12g}%"


def assuming(claim: str, assumed: Sequence[str]) -> str:
    """The claim, followed by the clauses that it rests on."""
    return f"{claim}, assuming that {' and that '.join(assumed)}" if assumed else claim


def exposure_unit(plan: Mapping[str, Any]) -> str:
    """The unit of a plan's exposure, marked where that is not what the meters read."""
    unit: str = plan.get("unit", "")
    return f"weighted {unit}" if plan.get("shape") else f"{unit} of use" if plan.get("acceleration") else unit


class Wording(NamedTuple):
    """
    >>> life = Wording("h", True, 100.0)
    >>> life.above(life.mtbf_for(0.9)), life.of(2 * life.mtbf_for(0.9))
    ('at least 90% survive 100 h', 'a reliability of 94.87% over 100 h')
    >>> Wording("runs", True).above(1000), Wording("h").above(1000)
    ('at least 99.9% of runs succeed', 'the MTBF is above 1,000 h')
    """

    unit: str
    is_reliability: bool = False
    over: float | None = None  # None: for one run

    @classmethod
    def of_plan(cls, fields: Mapping[str, Any]) -> Self:
        return cls(fields.get("unit", ""), bool(fields.get("require_reliability")), fields.get("over"))

    @property
    def noun(self) -> str:
        return "reliability" if self.is_reliability else "MTBF"

    @property
    def _is_counted(self) -> bool:
        """Whether the mission is a number of tries, each of which fails at most once."""
        return self.over is None or self.unit in RUNS

    def mtbf_for(self, reliability: float) -> float:
        rate = -math.log(reliability) / (self.over or 1.0)
        return float(f"{1 / (-math.expm1(-rate) if self._is_counted else rate):.12g}")

    def reliability_at(self, mtbf: float) -> float:
        if self._is_counted:
            return float((1 - 1 / mtbf) ** (self.over or 1.0)) if mtbf > 1 else 0.0
        return math.exp(-(self.over or 1.0) / mtbf) if mtbf else 0.0

    def figure(self, mtbf: float | None, rounded: Callable[[float], int] = round) -> str:
        if not self.is_reliability or mtbf is None or not math.isfinite(mtbf):
            return amount(mtbf, self.unit)
        return share_text(self.reliability_at(mtbf), rounded)

    @property
    def mission(self) -> str:
        return f" over {amount(self.over, self.unit)}" if self.over else ""

    def of(self, mtbf: float | None) -> str:
        return (
            f"a reliability of {self.figure(mtbf)}{self.mission}"
            if self.is_reliability
            else f"an MTBF of {self.figure(mtbf)}"
        )

    def required(self, mtbf: float) -> str:
        return f"the required {self.noun} of {self.figure(mtbf)}{self.mission}"

    def _succeed(self, share: str) -> str:
        return f"{share} survive {amount(self.over, self.unit)}" if self.over else f"{share} of {self.unit} succeed"

    def above(self, mtbf: float) -> str:
        if self.is_reliability:
            return f"at least {self._succeed(self.figure(mtbf, math.floor))}"
        return f"the MTBF is above {self.figure(mtbf)}"

    def below(self, mtbf: float) -> str:
        if self.is_reliability:
            return f"fewer than {self._succeed(self.figure(mtbf, math.ceil))}"
        return f"the MTBF is below {self.figure(mtbf)}"
