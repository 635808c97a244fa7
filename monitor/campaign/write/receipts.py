"""What a sender is told of the records that it sent."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from monitor.campaign.intake import STORED, Fate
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


def _and_others(latest: Event, count: int) -> str:
    return repr(latest.id) + (f" and {plural(count - 1, 'other')}" if count > 1 else "")


# What to say of the latest event with a fate, and of how many had it.
_WARNINGS: dict[Fate | None, Callable[[Event, int], str]] = {
    "predates": lambda _, count: predating_note(count),
    "postdates": lambda latest, count: (
        f"{plural(count, 'event')} dated in the future, such as {latest.at}; "
        "amend the date, since a wrong one can hide a wrong reading"
    ),
    "differs": lambda *its: (
        f"{_and_others(*its)} came again with another mode, severity or note; "
        "that changes nothing, so use `sprtmon amend`"
    ),
    "void": lambda *its: f"{_and_others(*its)} came again after a void; to count, a failure needs a new id",
    "missed": lambda latest, count: (
        not_counted(latest) + (f"; `sprtmon set-aside` has it and {plural(count - 1, 'other')}" if count > 1 else "")
    ),
}


class Fates:
    """What became of some records: those of one request, or of a whole batch."""

    def __init__(self) -> None:
        self._stored = self._duplicates = 0
        self._unusual: dict[tuple[Fate | None, str], tuple[Event, int]] = {}  # by component: the latest, and how many
        self.missed: dict[str, list[Event]] = {}  # as many as can be set aside
        self.missed_unlisted = Counter[str]()

    def add(self, records: Sequence[Record], fates: Sequence[Fate | None]) -> None:
        stored, repeats = fates.count("stored"), fates.count("repeat")
        self._stored, self._duplicates = self._stored + stored, self._duplicates + repeats
        if stored + repeats == len(fates):
            return
        for record, fate in zip(records, fates, strict=True):
            if fate not in _WARNINGS or not isinstance(record, Event):
                continue
            self._stored, self._duplicates = self._stored + (fate in STORED), self._duplicates + (fate not in STORED)
            key = fate, record.component
            self._unusual[key] = record, self._unusual.get(key, (record, 0))[1] + 1
            if fate != "missed":
                continue
            if len(missed := self.missed.setdefault(record.component, [])) < limits.REFUSED_EACH:
                missed.append(record)
            else:
                self.missed_unlisted[record.component] += 1

    def cautions(self) -> Iterator[Caution]:
        return (Caution(name, _WARNINGS[fate](*its)) for (fate, name), its in self._unusual.items())

    def receipt(self, decisions: list[Decision], cautions: Sequence[Caution]) -> Receipt:
        """The receipt for these records, with the decisions and the cautions about whole components."""
        made: Receipt = {"stored": self._stored, "duplicates": self._duplicates, "decisions": decisions}
        if warnings := [*self.cautions(), *cautions]:
            made["warnings"] = list(map(str, warnings))
        return made
