"""What the check for each doubt offers."""

import hashlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from monitor.core.results import DoubtCode, Verdict
from monitor.engine.entries import Entry
from monitor.engine.exposure import Stretch

if TYPE_CHECKING:
    from monitor.engine.run import Run


class Finding(NamedTuple):
    """A doubt that is raised. A confirmation covers it while its subject is the same and its extent no greater."""

    text: str  # what was seen and, after a semicolon, what to do
    subject: str = ""
    extent: float = 0.0


def digest(cause: object) -> str:
    """A short subject for a cause that is made of names."""
    return hashlib.sha256(ascii(cause).encode()).hexdigest()[:16]


class Awaited(NamedTuple):
    """Readings that could undo a reject."""

    sources: list[str]
    exposure: str


@dataclass
class Surroundings:
    """What a campaign knows of a run, beyond the run's own entries."""

    component: str
    verdict: Verdict
    lookalikes: Collection[str] = ()  # the components with data whose names fold as this one's does
    sources: Collection[str] = ()  # those of an accepted run
    earlier_sources: Collection[str] = ()  # those of the runs before it
    overturned: int = 0  # changes with no reason that have followed its reject
    needed_corrections: int = 0  # events voided or amended with no reason, if it would not be accepted otherwise
    early: int = 0  # failures within the mission, if they speak against its shape
    late: int = 0  # failures that may lie too late for want of dates, if its shape makes the accept need them there
    raised: str = ""  # its assumptions, if a replan with no reason has made them more generous
    unplaced: int = 0  # failures that a merge put last for want of a date or a reading, if the totals do not accept
    recounted: int = 0  # rows that an earlier run had too, if the totals do not accept without their exposure
    awaited: Awaited | None = None
    polling: Collection[str] = ()  # why its polled counts are in doubt, as keys of POLLING_CAUSES
    set_aside: float | None = None  # when input that may hold its failures was last set aside
    unlisted: int = 0  # how much of that is past the limit of what is listed
    importing: float | None = None  # when an import that has not ended last stored some of its events


@dataclass(slots=True)
class Check:
    """The search for one doubt. Its fields are its state, which is stored with the run's."""

    code: ClassVar[DoubtCode]
    can_be_confirmed: ClassVar[bool] = True
    needs_verdict: ClassVar[bool] = False  # `in_run` finds nothing without one, and need not be asked
    questions_rejects: ClassVar[bool] = False  # it may stand against a reject, as well as an accept

    def see_stretch(self, run: "Run", entry: Entry, stretch: Stretch, count: int) -> None:
        """Called for each entry that is no void or fix, before the rule sees it and its `count` failures."""

    def see_failures(self, run: "Run", stretch: Stretch, count: int) -> None:
        """Called for each entry with failures that count, after the rule has seen it."""

    def see_from_verdict(self, run: "Run", stretch: Stretch, count: int) -> None:
        """Called next, if the trial has an outcome or had one until these failures."""

    def allows_streak(self, run: "Run") -> bool:
        """Whether it can do with `see_streak` just now, in place of the three calls above."""
        return True

    def see_streak(self, run: "Run", times: list[float]) -> None:
        """Called for single failures at these times, which the run has yet to count. See `Run.apply_all`."""

    def see_fix(self, run: "Run", t: float) -> None:
        """Called when a rule that stakes on fixes hears of one at `t`."""

    def in_run(self, run: "Run") -> Iterator[Finding]:
        """The doubt, if the run's own entries raise it."""
        return iter(())

    @classmethod
    def around(cls, known: Surroundings) -> Iterator[Finding]:
        """The doubt, if what lies around the run raises it."""
        return iter(())
