"""What a sender is told of the records that it sent."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from monitor.campaign.intake import Fate
from monitor.core import limits
from monitor.core.events import Event
from monitor.core.results import Decision, Receipt
from monitor.core.text import plural
from monitor.engine.records import Record
from monitor.engine.status import predating_note


class Caution(NamedTuple):
    component: str
    text: str

    def __str__(self) -> str:
        return f"{self.component}: {self.text}"


def not_counted(event: Event) -> str:
    return f"the failure {event.id!r} was not counted, since an earlier run has that id; give it a new one"


def _not_changed(latest: Event, repeats: int) -> str:
    more = f" and {plural(repeats - 1, 'other event')} came" if repeats > 1 else " came"
    return (
        f"{latest.id!r}{more} again with another mode, severity or note; that changes nothing, so use `sprtmon amend`"
    )


class Fates:
    """What became of some records: those of one request, or of a whole batch."""

    def __init__(self) -> None:
        self._stored = self._duplicates = 0
        self._predating = Counter[str]()
        self._differing: dict[str, tuple[Event, int]] = {}  # each component's latest, and how many
        self.missed: dict[str, list[Event]] = {}  # as many as can be set aside
        self.missed_unlisted = Counter[str]()

    def add(self, records: Sequence[Record], fates: Sequence[Fate | None]) -> None:
        stored, repeats = fates.count("stored"), fates.count("repeat")
        self._stored, self._duplicates = self._stored + stored, self._duplicates + repeats
        if stored + repeats == len(fates):
            return
        for record, fate in zip(records, fates, strict=True):
            if fate in ("stored", "repeat") or not isinstance(record, Event):
                continue
            name = record.component
            if fate == "predates":
                self._stored += 1
                self._predating[name] += 1
                continue
            self._duplicates += 1
            if fate == "differs":
                self._differing[name] = record, self._differing.get(name, (record, 0))[1] + 1
            elif len(missed := self.missed.setdefault(name, [])) < limits.REFUSED_EACH:
                missed.append(record)
            else:
                self.missed_unlisted[name] += 1

    def cautions(self) -> Iterator[Caution]:
        yield from (Caution(name, predating_note(count)) for name, count in self._predating.items())
        yield from (Caution(name, _not_changed(*its)) for name, its in self._differing.items())
        for name, missed in self.missed.items():
            others = len(missed) - 1 + self.missed_unlisted[name]
            more = f"; `sprtmon set-aside` has it and {plural(others, 'other')}" if others else ""
            yield Caution(name, not_counted(missed[-1]) + more)

    def receipt(self, decisions: list[Decision], cautions: Sequence[Caution]) -> Receipt:
        """The receipt for these records, with the decisions and the cautions about whole components."""
        made: Receipt = {"stored": self._stored, "duplicates": self._duplicates, "decisions": decisions}
        if warnings := [*self.cautions(), *cautions]:
            made["warnings"] = list(map(str, warnings))
        return made
