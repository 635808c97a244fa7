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
_SURGE = 3.0  # times the old run's rate so far


class Thresholds(NamedTuple):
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

    thresholds: Thresholds
    verdict: Literal["continue", "accept", "reject"] = "continue"
    decided_after: float = 0.0  # paired failures
    paired: Paired = field(default_factory=Paired)
    odds: ratio.Odds = field(default_factory=ratio.Odds)
    waiting: float = 0.0  # failures of the new run since it last had exposure
    stranded: float = 0.0  # those of them that are to be paired once it has
    old_totals: tuple[float, float] = (0.0, 0.0)  # its exposure and failures, paired or not
    surges: int = 0  # paired cells in which the old run failed far beyond its own rate
    exposed_stranded: float = 0.0  # the same, of `Cells.exposed`
    against_old: Way = field(default_factory=Way)  # by those failures, which are all that a reject may rest on
    whole: float = 0.0  # the evidence of the whole shares and of the wary ones; an accept needs both
    wary: float = 0.0
    alone: Way = field(default_factory=Way)
    alone_exposure: float = 0.0  # that is sure
    alone_failures: float = 0.0

    def following(self, cells: Cells) -> "Score":
        """The score after these cells too."""
        if not len(cells.ends):
            return self
        thresholds, has_old = self.thresholds, cells.whole.old_exposure > 0
        failures, stranded = _carried_on(cells.whole, has_old, self.stranded)
        exposed, exposed_stranded = _carried_on(
            cells.whole._replace(new_failures=cells.exposed), has_old, self.exposed_stranded
        )
        whole, lenient = (ratio.paired(cells.whole._replace(new_failures=each)) for each in (failures, exposed))
        # They may be old failures that came without their exposure, so such a cell cannot speak for the new run.
        is_surge = self._surges(cells.whole) & (whole.new_exposure > 0) & cells.are_dated
        whole_steps, wary_steps, steps = (
            np.minimum(
                ratio.evidence(each, thresholds.margin) / thresholds.burstiness, np.where(is_surge, 0.0, math.inf)
            )
            for each in (whole, ratio.paired(cells.wary), lenient)
        )
        evidence, wary = self.whole + np.cumsum(whole_steps), self.wary + np.cumsum(wary_steps)
        accepts = np.minimum(evidence, wary) >= -math.log(thresholds.accept_risk)
        rejects = self.against_old.evidence + np.cumsum(steps) <= math.log(thresholds.alpha)
        expected = whole.old_failures / np.maximum(1 - ratio.new_share(whole), 0.01)
        against_old = self.against_old.following(steps, expected, accepts, thresholds.alpha)
        now = replace(
            self,
            paired=Paired(*(before + float(more.sum()) for before, more in zip(self.paired, whole, strict=True))),
            odds=self.odds.including(whole),
            waiting=_carried_on(cells.whole, True, self.waiting)[1],
            stranded=stranded,
            old_totals=(
                self.old_totals[0] + float(cells.whole.old_exposure.sum()),
                self.old_totals[1] + float(cells.whole.old_failures.sum()),
            ),
            surges=self.surges + int(is_surge.sum()),
            against_old=against_old._replace(has_fallen=against_old.has_fallen or bool(rejects.any())),
            exposed_stranded=exposed_stranded,
            whole=float(evidence[-1]),
            wary=float(wary[-1]),
        )
        if thresholds.good_enough:
            now, is_good_enough = now._alone(cells, thresholds.good_enough)
            accepts = accepts | is_good_enough
        if self.verdict != "continue":
            return now
        crossings = np.flatnonzero(accepts | rejects)
        end = crossings[0] + 1 if len(crossings) else len(accepts)
        after = self.decided_after + float((whole.old_failures + whole.new_failures)[:end].sum())
        if len(crossings):
            return replace(now, verdict="accept" if accepts[end - 1] else "reject", decided_after=after)
        return replace(now, decided_after=after)

    def _surges(self, shares: Shares) -> NDArray[np.bool_]:
        """The cells in which the old run's failures are far more than its rate until then explains."""
        exposure, failures = (
            before + np.append(0.0, np.cumsum(more)[:-1]) for before, more in zip(self.old_totals, shares, strict=False)
        )
        expected = np.divide(
            (failures + 1) * shares.old_exposure, exposure, out=np.zeros(len(exposure)), where=exposure > 0
        )
        return np.asarray((exposure > 0) & (shares.old_failures > _SURGE * expected + 4 * np.sqrt(expected) + 4))

    def _alone(self, cells: Cells, mtbf: float) -> tuple["Score", NDArray[np.bool_]]:
        """The score with the new run's own test carried on, and the cells at whose ends that accepts."""
        thresholds, allowed = self.thresholds, cells.whole.new_exposure / mtbf
        exposure = self.alone_exposure + np.cumsum(cells.wary.new_exposure)
        failures = self.alone_failures + np.cumsum(cells.early)
        bets = (np.outer(exposure / mtbf, 1 - _BETTER) + np.outer(failures, np.log(_BETTER))) / thresholds.burstiness
        accepts = np.logaddexp.reduce(bets, axis=1) >= math.log(len(_BETTER) / thresholds.accept_risk)
        steps = (allowed - cells.early * math.log(2)) / thresholds.burstiness  # of the allowed rate, against twice that
        alone = self.alone.following(steps, allowed, accepts, thresholds.alpha)
        return replace(
            self, alone=alone, alone_exposure=float(exposure[-1]), alone_failures=float(failures[-1])
        ), accepts

    def with_unexposed(self, failures: float) -> "Score":
        """The score with failures of the new run whose exposure never came. They count as on a share of nothing."""
        thresholds, way = self.thresholds, self.against_old
        step = -failures * math.log(thresholds.margin) / thresholds.burstiness
        way = way.following(np.array([step]), np.zeros(1), np.zeros(1, bool), thresholds.alpha)
        is_worse = way.evidence <= math.log(thresholds.alpha)
        now = replace(self, against_old=way._replace(has_fallen=way.has_fallen or is_worse))
        if is_worse and self.verdict == "continue":
            return replace(now, verdict="reject", decided_after=self.decided_after + failures)
        return now


def _carried_on(shares: Shares, where: NDArray[np.bool_] | bool, waiting: float) -> tuple[Floats, float]:
    """The new run's failures, each in the next cell where it has exposure, and how many still wait for one."""
    is_exposed = shares.new_exposure > 0
    so_far = waiting + np.cumsum(shares.new_failures * (~is_exposed & where))
    taken = np.maximum.accumulate(so_far * is_exposed)
    return shares.new_failures * is_exposed + np.diff(taken, prepend=0.0), float(so_far[-1] - taken[-1])
