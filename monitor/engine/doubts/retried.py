"""A test that went badly was tried again, and nothing on record says what had changed."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from monitor.core.results import DoubtCode, Json
from monitor.core.text import plural
from monitor.engine.doubts.base import Check, Finding, Surroundings, digest
from monitor.engine.exposure.source import UNNAMED, SourceState
from monitor.engine.plan.wear import Wear

if TYPE_CHECKING:
    from monitor.engine.run import Run


@dataclass
class TriedAgain(Check):
    code: ClassVar[DoubtCode] = "retried"

    def in_run(self, run: "Run") -> Iterator[Finding]:
        if run.beginning.retried and run.state.fixed_after is None and run.verdict in ("accept", "continue"):
            yield Finding(
                f"run {run.beginning.retried} was rejected or abandoned, and nothing on record says what has changed; "
                "each try is another chance for a wrong accept, so record the fix, if there was one",
                "restart",
            )

    @classmethod
    def around(cls, known: Surroundings) -> Iterator[Finding]:
        if known.overturned:
            yield Finding(
                "this run was rejected, and then replanned or had events corrected with no reason given; "
                "record the fix, or restart with --reason",
                "reject",
                known.overturned,
            )
        elif known.needed_corrections:
            yield Finding(
                f"this run would not be accepted without {plural(known.needed_corrections, 'correction')} that gave "
                "no reason; say why the events were voided or amended, with `sprtmon confirm`",
                "voids",
                known.needed_corrections,
            )
        if known.raised:
            yield Finding(
                "a replan with no reason made the shape or acceleration more generous, which can make any test "
                "pass; say where the new value comes from, with `sprtmon confirm`",
                digest(known.raised),
            )


def raised_assumptions(changes: Iterable[Json], sources: Callable[[], Mapping[str, SourceState]]) -> str:
    """A run's assumptions, if they are more generous than the first ones or than the last that came with a reason."""
    explained, present = None, dict[str, Any]()
    for change in sorted((each for each in changes if each["kind"] == "plan"), key=lambda each: each["revision"]):
        before, present = present, {key: change["plan"].get(key) for key in ("shape", "acceleration")}
        if explained is None or (present != before and (change["reason"] or "").strip()):
            explained = present
        over = change["plan"].get("over")
    if explained in (None, present):
        return ""
    assert explained
    old, new = (Wear.of(each["shape"], over, each["acceleration"]) for each in (explained, present))
    states = sources()
    # A lower shape is the more generous one for devices that are short of the mission.
    was, now = (sum(wear.credit(name, its.age, its.exposure) for name, its in states.items()) for wear in (old, new))
    is_raised = new.shape > old.shape or any(new.factor(name) > old.factor(name) for name in states or [UNNAMED])
    return repr(sorted(present.items())) if is_raised or now > was * (1 + 1e-9) else ""
