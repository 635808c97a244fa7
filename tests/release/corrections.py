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

_REQUIREMENT = "hints and examples lead with require_mtbf"

CORRECTIONS = [
    Correction("python/api", "replay no plan/returns/*/notes", _REQUIREMENT),
    Correction("files/replay tracker", "json/*/notes", _REQUIREMENT),
    Correction("stored-*/status", "json/*:no-plan/notes", _REQUIREMENT),
    Correction("files/fit", "json/*:times/conclusion", "frechet is one more model that the best cannot be told from"),
    Correction("files/init", "stderr", _REQUIREMENT),
    Correction("files/init", "file", _REQUIREMENT),
    Correction("files/demo", "json/*:ds1", _REQUIREMENT),
    Correction("files/demo", "json/*:ds3", _REQUIREMENT),
    Correction("help/help void", "arguments/2", "void takes several ids, or none beside --mode or --source"),
    Correction("routes/metrics", "metrics/sprtmon_set_aside", "a failure that was refused over HTTP is set aside too"),
    Correction("files/plan wald", "json/description", "it names the assumption that failures come in no bursts"),
    Correction("files/plan from", "json/description", "it names the assumption that failures come in no bursts"),
    Correction("stored-*/status", "json/*:collapsed/mtbf", _LIFETIME),
    Correction("stored-*/history collapsed", "*/mtbf", _LIFETIME),
    Correction("files/replay junit", "stderr", "the reading says what a run is"),
]
