"""What stands against a verdict. A new doubt is a module here, a field of `Checks`, and its `DoubtCode`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, get_type_hints

from monitor.core.results import Doubt
from monitor.engine.doubts.always_fails import AlwaysFails
from monitor.engine.doubts.base import Check
from monitor.engine.doubts.base import Surroundings as Surroundings
from monitor.engine.doubts.bursts import Bursts
from monitor.engine.doubts.regressed import Regressed
from monitor.engine.doubts.retried import TriedAgain
from monitor.engine.doubts.set_aside import LostInput
from monitor.engine.doubts.similar_name import SimilarName
from monitor.engine.doubts.unconfirmed import Unconfirmed
from monitor.engine.doubts.worsening import Worsening

if TYPE_CHECKING:
    from monitor.engine.run import Run

Watchers = list[Callable[..., None]]


@dataclass
class Checks:
    """One of each, in the order that their doubts are listed in."""

    regressed: Regressed = field(default_factory=Regressed)
    unconfirmed: Unconfirmed = field(default_factory=Unconfirmed)
    worsening: Worsening = field(default_factory=Worsening)
    bursts: Bursts = field(default_factory=Bursts)
    always_fails: AlwaysFails = field(default_factory=AlwaysFails)
    similar_name: SimilarName = field(default_factory=SimilarName)
    retried: TriedAgain = field(default_factory=TriedAgain)
    set_aside: LostInput = field(default_factory=LostInput)

    def __iter__(self) -> Iterator[Check]:
        return iter(vars(self).values())

    def watchers(self) -> tuple[Watchers, Watchers]:
        """The `see_stretch` and the `see_failures` of those that define them."""
        mine = vars(self)
        return [mine[name].see_stretch for name in _SEE_STRETCH], [mine[name].see_failures for name in _SEE_FAILURES]


CHECKS: dict[str, type[Check]] = get_type_hints(Checks)
_SEE_STRETCH = [name for name, check in CHECKS.items() if check.see_stretch is not Check.see_stretch]
_SEE_FAILURES = [name for name, check in CHECKS.items() if check.see_failures is not Check.see_failures]


def doubts_of(run: "Run") -> list[Doubt]:
    """Those that the run's own entries raise."""
    return [{"code": check.code, "text": text} for check in run.state.checks for text in check.in_run(run)]


def doubts_around(known: Surroundings) -> list[Doubt]:
    return [{"code": check.code, "text": text} for check in CHECKS.values() for text in check.around(known)]
