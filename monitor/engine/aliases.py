"""Sources that were renamed, and the meter readings that go with them from run to run."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from monitor.core.results import Json


class Alias(NamedTuple):
    """From this run on, the source `old` is called `new`."""

    run: int
    old: str
    new: str


def aliases_in(changes: Iterable[Json]) -> list[Alias]:
    return [Alias(c["run"], c["source"], c["to"]) for c in changes if c["kind"] == "rename" and c.get("source")]


def with_successor(successors: Mapping[str, str], old: str, new: str) -> dict[str, str]:
    """What each former name stands for, once `old` has become `new`.

    >>> with_successor({"a": "b"}, "b", "c"), with_successor({"a": "b"}, "b", "a")
    ({'a': 'c', 'b': 'c'}, {'b': 'a'})
    """
    return {name: new if now == old else now for name, now in successors.items() if name != new} | {old: new}


def successors_of(aliases: Iterable[Alias]) -> dict[str, str]:
    successors: dict[str, str] = {}
    for _, old, new in aliases:
        successors = with_successor(successors, old, new)
    return successors


def hand_over(carried: dict[str, float], aliases: Iterable[Alias], run: int) -> None:
    """Move the readings that a run inherits to the names that it uses. Of two, the higher counts less exposure."""
    for number, old, new in aliases:
        if number == run and old in carried:
            carried[new] = max(carried.pop(old), carried.get(new, 0.0))
