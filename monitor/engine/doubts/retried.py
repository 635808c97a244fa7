"""A test that went badly was tried again, and nothing on record says what had changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from monitor.core.results import DoubtCode
from monitor.core.text import plural
from monitor.engine.doubts.base import Check, Finding, Surroundings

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
                f"it would not be accepted without {plural(known.needed_corrections, 'correction')} that gave no "
                "reason; say why the events were voided or amended, with `sprtmon confirm`",
                "voids",
                known.needed_corrections,
            )
