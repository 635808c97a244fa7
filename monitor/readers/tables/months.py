"""Dates with their months in other languages, put into English."""

import re
import unicodedata
from typing import Any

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
