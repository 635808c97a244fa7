"""A component or a source goes by two names."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from monitor.core.results import DoubtCode
from monitor.core.text import folded
from monitor.engine.doubts.base import Check, Finding, Surroundings, digest


@dataclass
class SimilarName(Check):
    code: ClassVar[DoubtCode] = "similar-name"

    @classmethod
    def around(cls, known: Surroundings) -> Iterator[Finding]:
        if others := [each for each in known.lookalikes if each != known.component]:
            yield Finding(
                f"{others[0]!r} looks like {known.component!r} but is counted apart, so failures may have gone to the "
                "wrong one; merge the two with `sprtmon rename`",
                subject=digest(others),
            )
        if pairs := list(_twin_sources(known)):
            one, other = pairs[0]
            yield Finding(
                f"the sources {one!r} and {other!r} look alike, so one device's exposure may count twice; "
                "merge the two with `sprtmon rename --source`",
                subject=digest(pairs),
            )


def _twin_sources(known: Surroundings) -> Iterator[tuple[str, str]]:
    before, seen = {folded(name): name for name in known.earlier_sources}, dict[str, str]()
    for name in sorted(known.sources):
        key = folded(name)
        if other := seen.get(key) or (None if name in known.earlier_sources else before.get(key)):
            yield name, other
        seen[key] = name
