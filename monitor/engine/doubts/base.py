"""What the check for each doubt offers."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from monitor.core.results import DoubtCode, Verdict
from monitor.engine.entries import Entry
from monitor.engine.exposure import Stretch

if TYPE_CHECKING:
    from monitor.engine.run import Run


@dataclass
class Surroundings:
    """What a campaign knows of a run, beyond the run's own entries."""

    component: str
    verdict: Verdict
    lookalikes: Collection[str] = ()  # the components with data whose names fold as this one's does
    sources: Collection[str] = ()  # those of an accepted run
    earlier_sources: Collection[str] = ()  # those of the runs before it
    overturned: bool = False  # its reject was undone by hand, with no reason given
    unmatched: bool = False  # it was polled while its selector of failures had never matched
    set_aside: bool = False  # input that may hold its failures has not been dealt with


@dataclass
class Check:
    """The search for one doubt. Its fields are its state, which is stored with the run's.

    Each text says what was seen and, after a semicolon, what to do.
    """

    code: ClassVar[DoubtCode]

    def see_stretch(self, run: "Run", entry: Entry, stretch: Stretch, count: int) -> None:
        """Called for each entry that is no void or fix, before the rule sees it and its `count` failures."""

    def see_failures(self, run: "Run", stretch: Stretch, count: int) -> None:
        """Called for each entry with failures that count, after the rule has seen it."""

    def see_fix(self, run: "Run", t: float) -> None:
        """Called when a rule that stakes on fixes hears of one at `t`."""

    def in_run(self, run: "Run") -> Iterator[str]:
        """The doubt's text, if the run's own entries raise it."""
        return iter(())

    @classmethod
    def around(cls, known: Surroundings) -> Iterator[str]:
        """The doubt's text, if what lies around the run raises it."""
        return iter(())
