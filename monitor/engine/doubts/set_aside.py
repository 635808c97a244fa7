"""Input that may hold failures was not counted."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from monitor.core.results import DoubtCode
from monitor.engine.doubts.base import Check, Finding, Surroundings

if TYPE_CHECKING:
    pass


@dataclass
class LostInput(Check):
    code: ClassVar[DoubtCode] = "set-aside"

    @classmethod
    def around(cls, known: Surroundings) -> Iterator[Finding]:
        if known.set_aside is not None:
            yield Finding(
                "input that may hold its failures was not counted; "
                "send again what `sprtmon set-aside` lists, and then add --dismiss",
                extent=known.set_aside,
            )
