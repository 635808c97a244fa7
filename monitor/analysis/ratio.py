"""The ratio of two failure rates, from whose failure each one was. See docs/methods.md."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Literal

import numpy as np

from monitor.analysis.pairing import Cell
from monitor.engine.requests import Terms

_FAR = 40.0  # a log ratio beyond any data
_MIXED = np.linspace(-6, 6, 241)
_LOG_WEIGHTS = -((_MIXED / 1.5) ** 2) / 2
_LOG_WEIGHTS -= np.logaddexp.reduce(_LOG_WEIGHTS)


def _edge(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    for _ in range(36):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return outside


class RatioTest:
    def __init__(self, terms: Terms, burstiness: float = 1.0) -> None:
        self._terms, self._burstiness = terms, burstiness
        self.verdict: Literal["continue", "accept", "reject"] = "continue"
        self.paired = Cell(0.0, 0.0, 0.0, 0.0)
        self.decided_after = 0.0  # failures
        self.regressed = False
        self._evidence = self._best = 0.0  # the log likelihood ratio of 1 to the margin
        self._by_odds: dict[float, float] = defaultdict(float)  # failures, by the log odds of the new one's share

    @property
    def failures(self) -> float:
        return self.paired.old_failures + self.paired.new_failures

    def add(self, cell: Cell) -> None:
        if not (cell.old_exposure > 0 and cell.new_exposure > 0):
            return
        self.paired = Cell(*map(sum, zip(self.paired, cell, strict=True)))
        if not (count := cell.old_failures + cell.new_failures):
            return
        terms, share = self._terms, cell.new_exposure / (cell.old_exposure + cell.new_exposure)
        self._by_odds[round(math.log(cell.new_exposure) - math.log(cell.old_exposure), 3)] += count
        step = count * math.log1p((terms.margin - 1) * share) - cell.new_failures * math.log(terms.margin)
        self._evidence += step / self._burstiness
        self._best = max(self._best, self._evidence)
        if self.verdict == "continue":
            self.decided_after = self.failures
            if self._evidence >= -math.log(terms.beta):
                self.verdict = "accept"
            elif self._evidence <= math.log(terms.alpha):
                self.verdict = "reject"
        elif self.verdict == "accept":
            allowed = math.log(10 * (self.failures - self.decided_after + 1) ** 1.5 / terms.alpha)
            self.regressed |= self._best - self._evidence > allowed or self._evidence <= math.log(terms.alpha)

    def estimate(self) -> tuple[float | None, float | None, float | None]:
        """The likeliest ratio, and its interval. None where the data set no bound."""
        if not self._by_odds:
            return None, None, None
        odds, counts = np.array(list(self._by_odds.items())).T
        old, new = self.paired.old_failures, self.paired.new_failures

        def fit(x: float) -> float:
            return float(new * x - counts @ np.logaddexp(0, x + odds)) / self._burstiness

        def rises(x: float) -> bool:
            return bool(counts @ (1 + np.tanh((x + odds) / 2)) < 2 * new)

        best = _edge(rises, -_FAR, _FAR) if old and new else _FAR if new else -_FAR
        fits = (new * _MIXED - np.logaddexp(0, _MIXED[:, None] + odds) @ counts) / self._burstiness
        level = float(np.logaddexp.reduce(fits + _LOG_WEIGHTS)) + math.log(self._terms.beta)
        low, high = (math.exp(_edge(lambda x: fit(x) >= level, best, end)) for end in (-_FAR, _FAR))
        return (math.exp(best) if new else 0.0) if old else None, low if new else 0.0, high if old else None
