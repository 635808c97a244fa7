"""Input that may hold failures was not counted."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from monitor.core.results import DoubtCode
from monitor.engine.doubts.base import Check, Finding, Surroundings

UNFINISHED = (
    "an import has stored only part of its events, and the rest may hold failures; "
    "if it has stopped, run the same `sprtmon ingest` again, or `sprtmon confirm` that nothing is missing"
)


@dataclass
class LostInput(Check):
    code: ClassVar[DoubtCode] = "set-aside"

    @classmethod
    def around(cls, known: Surroundings) -> Iterator[Finding]:
        if known.set_aside is not None:
            more = f", and {known.unlisted:,} more that it does not show" if known.unlisted else ""
            yield Finding(
                "input that may hold its failures was not counted; "
                f"send again what `sprtmon set-aside` lists{more}, and then add --dismiss",
                extent=known.set_aside,
            )
        if known.importing is not None:
            yield Finding(UNFINISHED, "import", known.importing)
