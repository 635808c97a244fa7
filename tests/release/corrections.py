"""Recorded results that were wrong, and that a later release puts right. Nothing else may differ."""

from typing import NamedTuple


class Correction(NamedTuple):
    """`case` and `path` are as a failing test prints them, and may hold `*`. A path covers all that lies under it.

    For example: Correction("stored-*/status", "json/*:collapsed/verdict", "why the release was wrong")
    """

    case: str
    path: str
    why: str


CORRECTIONS: list[Correction] = []
