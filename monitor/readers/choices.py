"""A reading as people meet it: shown, offered as one of several, or saved."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from monitor.core.errors import InputError
from monitor.core.text import amount, plural
from monitor.readers.options import Options


class ShownColumn(NamedTuple):
    name: str
    role: str
    samples: list[str]


class Shown(NamedTuple):
    """How one table was read."""

    label: str
    options: Options  # that spell it out
    columns: list[ShownColumn]
    states: list[str]  # all the words in its column of states, if it has one


class Saved(NamedTuple):
    """What the table was like when its reading was saved."""

    path: str
    headers: list[str]
    states: list[str]
    size: int | None  # of the file, if the reading ends at a row's number: a longer file would lose its new rows


class Choice(NamedTuple):
    options: Options  # that spell it out
    flags: list[str]  # those that are enough to pick it
    failures: int
    t: float
    unit: str
    text: str

    @property
    def totals(self) -> str:
        return f"{plural(self.failures, 'failure')} in {amount(self.t, self.unit)}"


class AmbiguousError(InputError):
    """Several readings are plausible, and they disagree. Each of the choices has been tried."""

    def __init__(self, doubts: Sequence[str], choices: Sequence[Choice], columns: Sequence[ShownColumn]) -> None:
        self.choices, self.columns, self.doubts = choices, columns, "; ".join(doubts)
        super().__init__(f"{self.doubts}. Which is right?")

    def lines(self) -> list[str]:
        lines = super().lines()
        for number, choice in enumerate(self.choices, 1):
            lines += [f"{number:3}. {choice.totals}: {choice.text}", f"     {shlex.join(choice.flags)}"]
        return lines
