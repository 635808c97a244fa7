"""A test that went badly was tried again, and nothing on record says what had changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from monitor.core.results import DoubtCode
from monitor.engine.doubts.base import Check, Surroundings

if TYPE_CHECKING:
    from monitor.engine.run import Run


@dataclass
class TriedAgain(Check):
    code: ClassVar[DoubtCode] = "retried"

    def in_run(self, run: "Run") -> Iterator[str]:
        if run.beginning.retried and run.state.fixed_after is None and run.verdict in ("accept", "continue"):
            yield (
                f"run {run.beginning.retried} was rejected or abandoned, and nothing on record says what has changed; "
                "each try is another chance for a wrong accept, so record the fix, if there was one"
            )

    @classmethod
    def around(cls, known: Surroundings) -> Iterator[str]:
        if known.overturned:
            yield (
                "this run was rejected, and then replanned or had events voided with no reason given; "
                "record the fix, or restart with --reason"
            )
