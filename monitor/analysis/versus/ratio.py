"""The ratio of two failure rates, from whose failure each one was."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.analysis.versus.cells import Shares
from monitor.analysis.versus.portions import Floats

_FAR = 40.0  # a log ratio beyond any data
_MIXED = np.linspace(-6, 6, 241)
_LOG_WEIGHTS = -((_MIXED / 1.5) ** 2) / 2
_LOG_WEIGHTS -= np.logaddexp.reduce(_LOG_WEIGHTS)
_BINS = 25  # for each unit of log odds


def paired(shares: Shares) -> Shares:
    """The same cells, with those emptied in which a side has no exposure."""
    is_paired = (shares.old_exposure > 0) & (shares.new_exposure > 0)
    return Shares(*(column * is_paired for column in shares))


def new_share(shares: Shares) -> Floats:
    both = shares.old_exposure + shares.new_exposure
    return np.divide(shares.new_exposure, both, out=np.zeros(len(both)), where=both > 0)


def evidence(shares: Shares, margin: float) -> Floats:
    """Each paired cell's log likelihood ratio of equal rates to the margin."""
    count = shares.old_failures + shares.new_failures
    return count * np.log1p((margin - 1) * new_share(shares)) - shares.new_failures * math.log(margin)


class RatioEstimate(NamedTuple):
    """The likeliest ratio, and its interval. Each is None where the data set no bound."""

    ratio: float | None = None
    low: float | None = None
    high: float | None = None


def _edge(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    for _ in range(36):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return outside


@dataclass(frozen=True)
class Odds:
    """Paired failures, gathered by the log odds of the new run's share where they came."""

    odds: Floats = field(default_factory=lambda: np.empty(0))  # the mean of each bin
    counts: Floats = field(default_factory=lambda: np.empty(0))

    def including(self, shares: Shares) -> "Odds":
        counts = shares.old_failures + shares.new_failures
        some = counts > 0
        odds = np.append(self.odds, np.log(shares.new_exposure[some]) - np.log(shares.old_exposure[some]))
        counts, bins = np.append(self.counts, counts[some]), np.unique(np.round(odds * _BINS), return_inverse=True)[1]
        totals = np.bincount(bins, counts).astype(float)
        return Odds(np.bincount(bins, counts * odds) / totals, totals)

    def estimate(self, old: float, new: float, burstiness: float, risk: float) -> RatioEstimate:
        """`old` and `new` say how many of the failures were each side's."""
        odds, counts = self.odds, self.counts
        if not len(odds):
            return RatioEstimate()

        def fit(x: float) -> float:
            return float(new * x - counts @ np.logaddexp(0, x + odds)) / burstiness

        def rises(x: float) -> bool:
            return bool(counts @ (1 + np.tanh((x + odds) / 2)) < 2 * new)

        best = _edge(rises, -_FAR, _FAR) if old and new else _FAR if new else -_FAR
        fits = (new * _MIXED - np.logaddexp(0, _MIXED[:, None] + odds) @ counts) / burstiness
        level = float(np.logaddexp.reduce(fits + _LOG_WEIGHTS)) + math.log(risk)
        low, high = (math.exp(_edge(lambda x: fit(x) >= level, best, end)) for end in (-_FAR, _FAR))
        return RatioEstimate(
            (math.exp(best) if new else 0.0) if old else None, low if new else 0.0, high if old else None
        )
