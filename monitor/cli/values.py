"""Times and durations as people type them into options."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from monitor.cli.output.printing import say
from monitor.core.errors import InputError
from monitor.core.units import duration, has_zone, local_instant


def typed_time(text: str | None, needs_hour: bool = False) -> str | None:
    """`--at` in RFC 3339. One with no zone is local time, and what was made of it is printed."""
    if not text or has_zone(text):
        return text
    when = local_instant(text, "at")
    if needs_hour and ":" not in text:
        raise InputError(f"needs the time of day too, such as '{when:%Y-%m-%d} 09:30'", "at")
    utc = when.astimezone(UTC).isoformat().replace("+00:00", "Z")
    if when > datetime.now(UTC) + timedelta(minutes=5):
        raise InputError(f"{when:%Y-%m-%d %H:%M} {when.tzname()} is in the future", "at")
    say(f"took --at as local time: {when:%A %Y-%m-%d %H:%M} {when.tzname()}, which is {utc}")
    return utc


def typed_exposure(text: str, field: str, unit: Callable[[], str]) -> float:
    """A number in the plan's unit, which is asked for only if the text has one of its own."""
    try:
        return float(text)
    except ValueError:
        return duration(text, unit(), field)
