"""What a sender is told of the records that it sent."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from monitor.campaign.intake import Fate
from monitor.core.events import Event
from monitor.core.results import Decision, Receipt
from monitor.engine.records import Record
from monitor.engine.status import predating_note


class Caution(NamedTuple):
    component: str
    text: str

    def __str__(self) -> str:
        return f"{self.component}: {self.text}"


def not_counted(event: Event) -> str:
    return f"the failure {event.id!r} was not counted, since an earlier run has that id; give it a new one"


class Fates:
    """What became of some records: those of one request, or of a whole batch."""

    def __init__(self) -> None:
        self._stored = self._duplicates = 0
        self._predating = Counter[str]()
        self.missed: dict[str, Event] = {}  # each component's latest

    def add(self, records: Sequence[Record], fates: Sequence[Fate | None]) -> None:
        stored, repeats = fates.count("stored"), fates.count("repeat")
        self._stored, self._duplicates = self._stored + stored, self._duplicates + repeats
        if stored + repeats == len(fates):
            return
        for record, fate in zip(records, fates, strict=True):
            if fate == "predates":
                self._stored += 1
                self._predating[record.component] += 1
            elif fate == "missed" and isinstance(record, Event):
                self._duplicates += 1
                self.missed[record.component] = record

    def cautions(self) -> Iterator[Caution]:
        yield from (Caution(name, predating_note(count)) for name, count in self._predating.items())
        yield from (Caution(name, not_counted(event)) for name, event in self.missed.items())

    def receipt(self, decisions: list[Decision], cautions: Sequence[Caution]) -> Receipt:
        """The receipt for these records, with the decisions and the cautions about whole components."""
        made: Receipt = {"stored": self._stored, "duplicates": self._duplicates, "decisions": decisions}
        if warnings := [*self.cautions(), *cautions]:
            made["warnings"] = list(map(str, warnings))
        return made
