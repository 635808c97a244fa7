"""What stands against a verdict. A new doubt is a module here, a field of `Checks`, and its `RunDoubtCode`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, get_type_hints

from monitor.core.results import Doubt, DoubtCode, Json
from monitor.engine.doubts.always_fails import AlwaysFails
from monitor.engine.doubts.base import Check, Finding
from monitor.engine.doubts.base import Surroundings as Surroundings
from monitor.engine.doubts.bursts import Bursts
from monitor.engine.doubts.contradicted import Contradicted
from monitor.engine.doubts.provisional import Provisional
from monitor.engine.doubts.regressed import Regressed
from monitor.engine.doubts.retried import TriedAgain
from monitor.engine.doubts.set_aside import LostInput
from monitor.engine.doubts.similar_name import SimilarName
from monitor.engine.doubts.unconfirmed import Unconfirmed
from monitor.engine.doubts.worsening import Worsening

if TYPE_CHECKING:
    from monitor.engine.run import Run

_SAME = 1 + 1e-12  # an extent that is summed again may differ in its last digits
Watchers = list[Callable[..., None]]


@dataclass
class Checks:
    """A run's checks, in the order that their doubts are listed in."""

    regressed: Regressed = field(default_factory=Regressed)
    contradicted: Contradicted = field(default_factory=Contradicted)
    provisional: Provisional = field(default_factory=Provisional)
    unconfirmed: Unconfirmed = field(default_factory=Unconfirmed)
    worsening: Worsening = field(default_factory=Worsening)
    bursts: Bursts = field(default_factory=Bursts)
    always_fails: AlwaysFails = field(default_factory=AlwaysFails)
    similar_name: SimilarName = field(default_factory=SimilarName)
    retried: TriedAgain = field(default_factory=TriedAgain)
    set_aside: LostInput = field(default_factory=LostInput)

    def __iter__(self) -> Iterator[Check]:
        return iter(vars(self).values())

    def watchers(self) -> tuple[Watchers, Watchers, Watchers]:
        """The `see_stretch`, the `see_failures` and the `see_from_verdict` of those that define them."""
        mine = vars(self)
        return (
            [mine[name].see_stretch for name in _SEE_STRETCH],
            [mine[name].see_failures for name in _SEE_FAILURES],
            [mine[name].see_from_verdict for name in _SEE_FROM_VERDICT],
        )

    def allow_streak(self, run: "Run") -> bool:
        return all(getattr(self, name).allows_streak(run) for name in _LIMIT_STREAKS)

    def see_streak(self, run: "Run", times: list[float]) -> None:
        for name in _SEE_FAILURES:
            getattr(self, name).see_streak(run, times)


CHECKS: dict[str, type[Check]] = get_type_hints(Checks)
AGAINST_REJECTS = [check.code for check in CHECKS.values() if check.questions_rejects]


def _defining(method: str) -> list[str]:
    return [name for name, check in CHECKS.items() if getattr(check, method) is not getattr(Check, method)]


_IN_RUN = _defining("in_run")
_IN_OPEN_RUN = [name for name in _IN_RUN if not CHECKS[name].needs_verdict]
_SEE_STRETCH, _SEE_FAILURES = _defining("see_stretch"), _defining("see_failures")
_SEE_FROM_VERDICT, _LIMIT_STREAKS = _defining("see_from_verdict"), _defining("allows_streak")


class Raised(NamedTuple):
    code: DoubtCode
    finding: Finding

    def shown(self) -> Doubt:
        return {"code": self.code, "text": self.finding.text}


def raised_in(run: "Run") -> list[Raised]:
    """The doubts that the run's own entries raise."""
    checks, names = vars(run.state.checks), _IN_RUN if run.state.trial.outcome else _IN_OPEN_RUN
    return [Raised(checks[name].code, finding) for name in names for finding in checks[name].in_run(run)]


def raised_around(known: Surroundings) -> list[Raised]:
    return [Raised(check.code, finding) for check in CHECKS.values() for finding in check.around(known)]


def can_be_confirmed(code: str) -> bool:
    return any(check.code == code and check.can_be_confirmed for check in CHECKS.values())


def still_open(raised: Iterable[Raised], confirmations: Sequence[Json]) -> list[Doubt]:
    """The doubts that nobody has confirmed for their present cause. `confirmations` are as the record has them."""

    def is_covered(code: str, finding: Finding) -> bool:
        causes = (cause for each in confirmations if each["code"] == code for cause in each["causes"])
        return any(its["subject"] == finding.subject and its["extent"] * _SAME >= finding.extent for its in causes)

    return [each.shown() for each in raised if not (confirmations and is_covered(*each))]


def against_verdict(run: "Run", around: Iterable[Raised], confirmations: Sequence[Json]) -> list[Doubt]:
    """The open doubts to announce with a run's verdict."""
    doubts = still_open([*raised_in(run), *around], confirmations)
    return [doubt for doubt in doubts if run.verdict == "accept" or doubt["code"] in AGAINST_REJECTS]
