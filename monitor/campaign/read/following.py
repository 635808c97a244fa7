"""Stored runs as comparisons last saw them, so that the next look reads only what has come since."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from monitor.analysis.versus.own_test import OwnTest
from monitor.analysis.versus.pairing import Axis, Pairing
from monitor.analysis.versus.scoring import Thresholds
from monitor.analysis.versus.trail import Cutoff, Log, Trail
from monitor.campaign.read.stored_run import EarlierRun, StoredRun
from monitor.engine.run import Run
from storage import correcting

_MOST_RUNS, _MOST_PORTIONS, _MOST_PAIRINGS = 200, 5_000_000, 400  # a portion takes 48 bytes


class _Which(NamedTuple):
    component: int
    number: int
    is_new: bool
    cutoff: Cutoff


@dataclass(eq=False)
class Followed:
    basis: object  # all but its events; a trail can follow only what is added to the log
    trail: Trail
    run: Run
    length: int = -1
    own_test: OwnTest = field(default_factory=OwnTest)


class Following:
    """One look at a time may use it, and that look must have begun after the one before."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs: OrderedDict[_Which, Followed] = OrderedDict()
        self._pairings: OrderedDict[tuple[Followed, Followed, object], Pairing] = OrderedDict()

    @contextmanager
    def alone(self) -> Iterator[None]:
        with self._lock:
            yield
            while len(self._runs) > _MOST_RUNS or (
                len(self._runs) > 2 and sum(each.trail.size for each in self._runs.values()) > _MOST_PORTIONS
            ):
                self._drop(next(iter(self._runs)))

    def _drop(self, which: _Which) -> None:
        gone = self._runs.pop(which)
        for key in [key for key in self._pairings if gone in key]:
            del self._pairings[key]

    def follow(
        self, present: StoredRun, number: int | None, is_new: bool, cutoff: Cutoff
    ) -> tuple[StoredRun, Followed]:
        """One of a component's runs, by default its present one, with its trail brought up to date."""
        row = present.row
        which = _Which(row.id, row.run if number is None else number, is_new, cutoff)
        basis = (row.run, row.plan, row.beginning, row.moved, correcting.last_change(present.tx, row.id))
        if which in self._runs and self._runs[which].basis != basis:
            self._drop(which)
        if (known := self._runs.get(which)) and which.number != row.run:
            stored: StoredRun = EarlierRun(present.tx, row, which.number, known.run)
        else:
            stored = present.numbered(number)
        followed = self._runs[which] = known or Followed(basis, Trail(stored.run.setting, is_new, cutoff), stored.run)
        self._runs.move_to_end(which)
        if followed.length != stored.length:
            try:
                self._catch_up(followed, stored)
            except BaseException:
                self._drop(which)
                raise
        return stored, followed

    def _catch_up(self, followed: Followed, stored: StoredRun) -> None:
        change = followed.trail.follow(Log(stored.run, stored.length, stored.after))
        followed.length = stored.length
        followed.own_test.rewind(change)
        for (old, new, _), pairing in self._pairings.items():
            if followed in (old, new):
                pairing.rewind(change, followed is new)

    def pairing(
        self, old: Followed, new: Followed, axis: Axis, thresholds: Thresholds, scale: float, vouched: float
    ) -> Pairing:
        key = (old, new, (axis, thresholds, vouched))
        self._pairings[key] = found = self._pairings.pop(key, None) or Pairing(axis, thresholds, scale, vouched)
        if len(self._pairings) > _MOST_PAIRINGS:
            self._pairings.popitem(last=False)
        return found
