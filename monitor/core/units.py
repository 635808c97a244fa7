"""Units of exposure, durations that carry one, and instants."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from monitor.core import limits
from monitor.core.errors import InputError

SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0, "w": 604800.0}
RUNS = ("runs", "run")  # the units that count runs

_SPELLINGS = {
    "ms": "ms msec msecs millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
    "w": "w wk wks week weeks",
}
TIME_WORDS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_DATE_FIRST, _NONE = re.compile(r"\d{4}-\d\d-\d\d"), timedelta()
_DURATION = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


def canonical(unit: str) -> str:
    """`hours` is `h`; a label that is no unit of time stays as it is."""
    return TIME_WORDS.get(unit.strip().lower(), unit.strip())


def convert(value: float, source: str, target: str, field: str | None = None) -> float:
    if source.lower() == target.lower():
        return value
    if source not in SECONDS or target not in SECONDS:
        raise InputError(f"{source!r} cannot be converted to {target!r}, the unit in use (see --unit)", field)
    return value * SECONDS[source] / SECONDS[target]


def duration(text: str, unit: str, field: str) -> float:
    """A number with an optional unit of its own, in `unit`. An error names `field`.

    >>> duration("90min", "h", "max_time")
    1.5
    """
    if text.strip().lower() in ("inf", "infinite", "infinity"):
        return float("inf")
    match = _DURATION.fullmatch(text[:100])
    if not match:
        raise InputError(f"{text[:60]!r} is not a duration such as 200 or 90min", field)
    return convert(float(match[1]), canonical(match[2]) or unit, unit, field)


def positive_duration(text: str | None, unit: str, field: str) -> float | None:
    value = None if text is None else duration(text, unit, field)
    if value is not None and not 1 / limits.EXPOSURE <= value <= limits.EXPOSURE:
        raise InputError("should be above 0, and finite", field)
    return value


def instant(seconds: float) -> str:
    """Unix time as RFC 3339, in UTC."""
    return datetime.fromtimestamp(seconds, UTC).isoformat().replace("+00:00", "Z")


def unix_time(text: str) -> float:
    """The inverse of `instant`."""
    return datetime.fromisoformat(text).timestamp()


def has_zone(text: str) -> bool:
    return bool(re.search(r":\d\d(\.\d+)?([Zz]|[-+]\d\d:?\d\d)$", text))


def local_instant(text: str, field: str, zone: tzinfo | None = None) -> datetime:
    """A date and time as a person writes it. With no zone of its own it is in `zone`, or else in this machine's."""
    try:
        if not _DATE_FIRST.match(text.strip()):
            raise ValueError
        given = datetime.fromisoformat(text.strip().upper())
        if given.tzinfo:
            return given
        first, second = (given.replace(tzinfo=zone, fold=fold).astimezone(zone) for fold in (0, 1))
    except (ValueError, OverflowError, OSError):
        raise InputError(f"{text[:60]!r} is not a time such as '2026-10-26 09:30'", field) from None
    if first.utcoffset() != second.utcoffset():
        ways = " or ".join(
            given.replace(tzinfo=timezone(each.utcoffset() or _NONE)).isoformat() for each in (first, second)
        )
        raise InputError(f"the clocks changed at about {text.strip()}, so give its offset too: {ways}", field)
    return first
