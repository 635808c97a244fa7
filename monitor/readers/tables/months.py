"""Dates in other languages, and dates in several cells."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from monitor.core.errors import InputError
from monitor.readers.tables import cells

_NAMES = {
    "Jan": "januar janner janvier enero gennaio janeiro januari stycznia январь января",
    "Feb": "februar fevrier febrero febbraio fevereiro februari lutego февраль февраля",
    "Mar": "marz maerz mrz mars marzo marco maart mrt marts marca март марта",
    "Apr": "april avril abril aprile kwietnia апрель апреля",
    "May": "mai mayo maggio maio mei maj maja маи мая",
    "Jun": "juni juin junio giugno junho czerwca июнь июня",
    "Jul": "juli juillet julio luglio julho lipca июль июля",
    "Aug": "august aout agosto augustus augusti sierpnia август августа",
    "Sep": "september septembre septiembre settembre setembro wrzesnia сентябрь сентября",
    "Oct": "oktober octobre octubre ottobre outubro pazdziernika октябрь октября",
    "Nov": "november novembre noviembre novembro listopada ноябрь ноября",
    "Dec": "dezember decembre diciembre dicembre dezembro december desember grudnia декабрь декабря",
}
_SPELT = re.compile(r"(?:[^\W\d]+\.?,? )?(\d\d?)\.?[-/ ](?:de )?([^\W\d]{3,})\.?[-/ ](?:de )?(\d{4}|\d\d)\b(.*)")
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일](.*)")


def in_english(cell: Any) -> Any:
    """
    >>> in_english("3. März 2026 10:15"), in_english("2026年3月1日"), in_english("3 pumps 2026")
    ('3 Mar 2026 10:15', '2026-03-01', '3 pumps 2026')
    """
    if not isinstance(cell, str) or len(cell) > 60:
        return cell
    if found := _EAST_ASIAN.fullmatch(cell):
        return f"{found[1]}-{found[2]:0>2}-{found[3]:0>2} {found[4].strip()}".strip()
    if found := _SPELT.fullmatch(cell):
        word = "".join(c for c in unicodedata.normalize("NFD", found[2].lower()) if not unicodedata.combining(c))
        months = [month for month, names in _NAMES.items() if f" {word}" in f" {names}"]
        if len(months) == 1:
            return f"{found[1]} {months[0]} {found[3]}{found[4]}"
    return cell


def is_date(cell: Any) -> bool:
    return cells.is_date(in_english(cell))


def moment(cells_of_it: Sequence[Any], parts: Sequence[str | None], order: str | None) -> tuple[datetime, float]:
    """A date from one cell, from a date and a time of day, or from `parts` such as a year and a week.

    A week or a month is given as its end. The second value is its length in seconds, and 0 for any other date.
    """
    if parts[0] is None:
        when = cells.moment(in_english(cells_of_it[0]), order)
        return (cells.moment(f"{when.date()} {cells_of_it[1] or '?'}", None) if len(parts) > 1 else when), 0.0
    given = {part: _ordinal(cell) for part, cell in zip(parts, cells_of_it, strict=True)}
    try:
        year, month = given["year"] + 2000 * (given["year"] < 100), given.get("month", 1)
        if "week" in given and 0 <= given["week"] <= 53:
            return datetime.fromisocalendar(year, 1, 1) + timedelta(weeks=given["week"]), 7 * 86400.0
        if "day" in given:
            return datetime(year, month, given["day"], given.get("hour", 0), given.get("minute", 0)), 0.0
        end = datetime(year + month // 12, month % 12 + 1, 1)
        return end, (end - datetime(year, given["month"], 1)).total_seconds()
    except (ValueError, KeyError, OverflowError):
        raise InputError(f"{' '.join(map(cells.text_of, cells_of_it))[:60]!r} is not a date") from None


def _ordinal(cell: Any) -> int:
    """
    >>> [_ordinal(cell) for cell in ("7", "W07", "July", "７", "7E+00")]
    [7, 7, 7, 7, 7]
    """
    text = cells.text_of(cell)
    with suppress(InputError):
        return cells.whole(cells.without_prefix(text), ".")
    try:
        return cells.moment(in_english(f"1 {text} 2000"), None).month
    except InputError:
        raise InputError(f"{text[:60]!r} is not part of a date") from None
