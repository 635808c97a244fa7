"""Scores two trails against each other, going back only as far as they have changed."""

import math
from typing import Literal, NamedTuple

import numpy as np

from monitor.analysis.versus import cells, waypoints
from monitor.analysis.versus.cells import Cells
from monitor.analysis.versus.portions import Portions
from monitor.analysis.versus.scoring import Score, Thresholds
from monitor.analysis.versus.trail import Reach, Trail

Axis = Literal["calendar", "exposure"]


def overlap(old: Trail, new: Trail) -> bool:
    """A run that has only just begun overlaps one whose next report is merely on its way."""
    if not (old.is_dated and new.is_dated):
        return False
    earlier, later = both = sorted((old.totals, new.totals), key=lambda totals: totals.first)
    if all(each.first == each.last for each in both) and any(each.opens_undated for each in both):
        return False  # all that is dated is where they ended
    return later.first < earlier.last or later.last <= earlier.last + 2 * earlier.gap


def own_failures(trail: Trail, after: float, until: float, scale: float, length: int | None = None) -> Portions:
    """A trail's failures along its own exposure. `scale` takes that to the unit of `after` and `until`."""
    offset, slack = trail.totals.left_out, 1e-9
    low = (after / scale + offset) * (1 - slack) if after > 0 else -math.inf
    found = trail.on_exposure.between(low, (until / scale + offset) * (1 + slack), length)
    return found._replace(start=(found.start - offset) * scale, end=(found.end - offset) * scale)


class _Stage(NamedTuple):
    cells: int
    edge: float
    score: Score


class Pairing:
    def __init__(self, axis: Axis, thresholds: Thresholds, scale: float, vouched: float = 1.0) -> None:
        """`scale` takes the new run's unit to the old one's, and only the share `vouched` of its exposure is taken."""
        self._axis, self._scale, self._vouched = axis, scale, vouched
        self._stages = [_Stage(0, -math.inf, Score(thresholds))]
        self._tail = (math.inf, False)  # up to when the new run had reported, and whether it was quiet
        self._open_from = math.inf  # where a count begins that runs past what is paired

    def rewind(self, change: Reach, is_new: bool) -> None:
        point = change.date if self._axis == "calendar" else change.exposure * (self._scale if is_new else 1.0)
        self._go_back(min(point, self._open_from))

    def _go_back(self, point: float) -> None:
        while len(self._stages) > 1 and self._stages[-1].edge >= point:
            self._stages.pop()

    def score(self, old: Trail, new: Trail, is_quiet: bool) -> Score:
        """The score of all that they hold. If the new run `is_quiet`, no more exposure is awaited from it."""
        stages = self._stages
        if self._axis == "calendar":
            reported = new.totals.last - new.totals.gap
            if self._tail != (reported, is_quiet):  # what lies past either is no longer weighed as it was
                self._go_back(min(reported, self._tail[0]))
                self._tail = (reported, is_quiet)
            found = self._by_date(old, new, stages[-1].edge, math.inf if is_quiet else reported)
        else:
            found = self._by_exposure(old, new, stages[-1].edge, bool(stages[-1].score.thresholds.good_enough))
        # The last cell may be cut short, so no waypoint lies at its end.
        done, left = 0, len(found.ends) - 1
        while left - done >= waypoints.STEP:
            end, last = done + max(waypoints.STEP, (left - done) // 2), stages[-1]
            score = last.score.following(found.part(slice(done, end)))
            stages.append(_Stage(last.cells + end - done, float(found.ends[end - 1]), score))
            if spare := waypoints.spare([stage.cells for stage in stages]):
                del stages[spare]
            done = end
        return stages[-1].score.following(found.part(slice(done, None)))

    def _by_date(self, old: Trail, new: Trail, after: float, reported: float) -> Cells:
        theirs, ours = old.on_calendar.between(after), new.on_calendar.between(after)
        return cells.by_date(theirs, ours, after, (new.totals.first, reported)).scaled(self._scale * self._vouched)

    def _by_exposure(self, old: Trail, new: Trail, after: float, goes_on_alone: bool) -> Cells:
        paired = min(old.exposure, new.exposure * self._scale)
        until = new.exposure * self._scale if goes_on_alone else paired
        # The old run's failures since its exposure last grew would flatter the new one.
        theirs = own_failures(old, after, paired, 1.0, old.totals.settled)
        ours = own_failures(new, after, until, self._scale)
        if paired >= after:
            self._open_from = float(np.min(ours.start[(ours.start < paired) & (paired < ours.end)], initial=math.inf))
        return cells.by_exposure(theirs, ours, after, paired, until).scaled(self._vouched)
