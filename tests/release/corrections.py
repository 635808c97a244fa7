"""Recorded results that were wrong, and that a later release puts right. Nothing else may differ."""

from typing import NamedTuple


class Correction(NamedTuple):
    """`case` and `path` are as a failing test prints them, and may hold `*`. A path covers all that lies under it.

    For example: Correction("stored-*/status", "json/*:collapsed/verdict", "why the release was wrong")
    """

    case: str
    path: str
    why: str


_LIFETIME = "the MTBF now of a component that has collapsed is the recent one, and not the lifetime average"

CORRECTIONS = [
    Correction("files/plan wald", "json/description", "it names the assumption that failures come in no bursts"),
    Correction("files/plan from", "json/description", "it names the assumption that failures come in no bursts"),
    Correction("stored-*/status", "json/*:collapsed/mtbf", _LIFETIME),
    Correction("stored-*/history collapsed", "*/mtbf", _LIFETIME),
]
