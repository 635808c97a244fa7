"""The sequential test of new against old. Each further failure of the new run can only lower its evidence."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.analysis.versus import ratio
from monitor.analysis.versus.cells import Cells, Shares
from monitor.analysis.versus.portions import Floats

_BETTER = np.array([1 / 2, 1 / 4, 1 / 8, 1 / 32])  # the rates that "good enough" bets on, over the one allowed


class Stakes(NamedTuple):
    margin: float
    alpha: float
    beta: float
    good_enough: float | None  # an MTBF
    burstiness: float

    @property
    def accept_risk(self) -> float:
        """The risk of each way to an accept."""
        return self.beta / 2 if self.good_enough else self.beta


class Way(NamedTuple):
    """One way to an accept, and the watch that is kept on it."""

    has_crossed: bool = False
    has_fallen: bool = False  # its evidence has fallen too far from its best
    evidence: float = 0.0
    best: float = 0.0
    expected: float = 0.0  # failures so far, by a count that the new run's do not move

    def following(self, steps: Floats, expected: Floats, crossed: NDArray[np.bool_], alpha: float) -> "Way":
        evidence, expected = self.evidence + np.cumsum(steps), self.expected + np.cumsum(expected)
        best = np.maximum.accumulate(np.maximum(evidence, self.best))
        falls = best - evidence > math.log(10 / alpha) + 1.5 * np.log1p(expected)
        has_crossed, has_fallen = self.has_crossed or bool(crossed.any()), self.has_fallen or bool(falls.any())
        return Way(has_crossed, has_fallen, float(evidence[-1]), float(best[-1]), float(expected[-1]))


class Paired(NamedTuple):
    old_exposure: float = 0.0
    old_failures: float = 0.0
    new_exposure: float = 0.0
    new_failures: float = 0.0


@dataclass(frozen=True)
class Score:
    """Where the test stands after some cells."""

    stakes: Stakes
    verdict: Literal["continue", "accept", "reject"] = "continue"
    decided_after: float = 0.0  # paired failures
    paired: Paired = field(default_factory=Paired)
    odds: ratio.Odds = field(default_factory=ratio.Odds)
    waiting: float = 0.0  # failures of the new run since it last had exposure
    against_old: Way = field(default_factory=Way)
    wary: float = 0.0  # the evidence of the wary shares, which an accept needs too
    alone: Way = field(default_factory=Way)
    alone_exposure: float = 0.0
    alone_failures: float = 0.0

    def following(self, cells: Cells) -> "Score":
        """The score after these cells too."""
        if not len(cells.ends):
            return self
        stakes, (whole, waiting) = self.stakes, _carried_on(cells.whole, self.waiting)
        whole = ratio.paired(whole)
        steps, wary_steps = (
            ratio.evidence(each, stakes.margin) / stakes.burstiness for each in (whole, ratio.paired(cells.wary))
        )
        evidence, wary = self.against_old.evidence + np.cumsum(steps), self.wary + np.cumsum(wary_steps)
        accepts = np.minimum(evidence, wary) >= -math.log(stakes.accept_risk)
        rejects = evidence <= math.log(stakes.alpha)
        expected = whole.old_failures / np.maximum(1 - ratio.new_share(whole), 0.01)
        against_old = self.against_old.following(steps, expected, accepts, stakes.alpha)
        now = replace(
            self,
            paired=Paired(*(before + float(more.sum()) for before, more in zip(self.paired, whole, strict=True))),
            odds=self.odds.including(whole),
            waiting=waiting,
            against_old=against_old._replace(has_fallen=against_old.has_fallen or bool(rejects.any())),
            wary=float(wary[-1]),
        )
        if stakes.good_enough:
            now, is_good_enough = now._alone(cells, stakes.good_enough)
            accepts = accepts | is_good_enough
        if self.verdict != "continue":
            return now
        crossings = np.flatnonzero(accepts | rejects)
        end = crossings[0] + 1 if len(crossings) else len(accepts)
        after = self.decided_after + float((whole.old_failures + whole.new_failures)[:end].sum())
        if len(crossings):
            return replace(now, verdict="accept" if accepts[end - 1] else "reject", decided_after=after)
        return replace(now, decided_after=after)

    def _alone(self, cells: Cells, mtbf: float) -> tuple["Score", NDArray[np.bool_]]:
        """The score with the new run's own test carried on, and the cells at whose ends that accepts."""
        stakes, allowed = self.stakes, cells.whole.new_exposure / mtbf
        exposure = self.alone_exposure + np.cumsum(cells.whole.new_exposure)
        failures = self.alone_failures + np.cumsum(cells.early)
        bets = (np.outer(exposure / mtbf, 1 - _BETTER) + np.outer(failures, np.log(_BETTER))) / stakes.burstiness
        accepts = np.logaddexp.reduce(bets, axis=1) >= math.log(len(_BETTER) / stakes.accept_risk)
        steps = (allowed - cells.early * math.log(2)) / stakes.burstiness  # of the allowed rate, against twice that
        alone = self.alone.following(steps, allowed, accepts, stakes.alpha)
        return replace(
            self, alone=alone, alone_exposure=float(exposure[-1]), alone_failures=float(failures[-1])
        ), accepts

    def with_unexposed(self, failures: float) -> "Score":
        """The score with failures of the new run whose exposure never came. They count as on a share of nothing."""
        stakes, way = self.stakes, self.against_old
        step = -failures * math.log(stakes.margin) / stakes.burstiness
        way = way.following(np.array([step]), np.zeros(1), np.zeros(1, bool), stakes.alpha)
        is_worse = way.evidence <= math.log(stakes.alpha)
        now = replace(self, against_old=way._replace(has_fallen=way.has_fallen or is_worse))
        if is_worse and self.verdict == "continue":
            return replace(now, verdict="reject", decided_after=self.decided_after + failures)
        return now


def _carried_on(shares: Shares, waiting: float) -> tuple[Shares, float]:
    """The shares with each failure of the new run in the next cell where it has exposure, and how many wait."""
    is_exposed = shares.new_exposure > 0
    stranded = waiting + np.cumsum(shares.new_failures * ~is_exposed)
    taken = np.maximum.accumulate(stranded * is_exposed)
    failures = shares.new_failures * is_exposed + np.diff(taken, prepend=0.0)
    return shares._replace(new_failures=failures), float(stranded[-1] - taken[-1])
