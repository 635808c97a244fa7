"""Numbers, durations and dates as people write them."""

import math
import re
import warnings
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from monitor.core.errors import InputError
from monitor.readers.tables.headers import UNITS

_NUMBER = re.compile(r"([-+−]?[.,]?\d(?:[\d.,'’ \u00a0\u202f\u2009]*\d)?\.?)([eE][-+]?\d+)?\s*([^\W\d]*)\.?")
_SPACES = re.compile("['’ \u00a0\u202f\u2009]")
_THOUSANDS = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[,_]\d{2,3})*[,_]\d{3}(?:\.[\d_]*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[._]\d{3})+(?:,[\d_]*)?"),
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_NUMERIC_DATE = re.compile(r"(?:[^\W\d]+,? )?(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)\b")
_LOOKS_DATED = re.compile(
    r"\d{1,4}([-/.]) ?\d{1,2}\1 ?\d{1,4}(?:\b|(?=T\d))(?!\.\d{3})|\d{8}T|\d.*\b(?:19|20)\d\d\b|\d\d?[-/ ]\w{3}[-/ ]\d"
)
_MONTH = re.compile(r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b", re.IGNORECASE)
# Only abbreviations with one meaning in the trackers that write them.
_ZONES = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "CET": 1, "CEST": 2}
_ZONES |= {"EET": 2, "EEST": 3, "BST": 1, "JST": 9, "UTC": 0, "GMT": 0, "Z": 0}
_EXCEL_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)


def text_of(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _bad(cell: Any, what: str) -> InputError:
    return InputError(f"is empty; it should be {what}" if cell == "" else f"{text_of(cell)[:60]!r} is not {what}")


def is_date(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, date)
    cell = cell[:60]
    if _NUMBER.fullmatch(cell) and not re.fullmatch(r"\d\d?\.\d\d?\.(\d\d){1,2}", cell):
        return False
    found = _LOOKS_DATED.search(cell)
    return bool(found and (found[1] or _MONTH.search(cell) or re.match(r"\d{8}T", cell)))


def is_value(cell: Any) -> bool:
    """Whether it could be a time, a count or a date, and so is no header."""
    if not isinstance(cell, str):
        return True
    found = _NUMBER.fullmatch(cell[:60])
    return bool(found or is_date(cell) or re.fullmatch(r"\d+(:\d\d)+([.,]\d+)?( ?[AP]M)?", cell[:60]))


def decimal_mark(cell: Any) -> str | None:
    """The decimal mark that a cell proves; "?." or "?," where that mark could be either kind."""
    if not isinstance(cell, str) or cell.isdigit() or not (found := _NUMBER.fullmatch(cell[:400])):
        return None
    digits = found[1]
    marks = [character for character in digits if character in ".,"]
    if not marks:
        return None
    if _EITHER.fullmatch(digits) and not found[2]:
        return f"?{marks[0]}"
    if len(marks) > 1 and len(set(marks)) == 1:
        return "." if marks[0] == "," else ","
    return marks[-1]


def quantity(cell: Any, mark: str) -> tuple[float, str | None]:
    """A number that is not negative, and the unit written beside it."""
    unit = None
    if type(cell) is str:
        try:
            if (mark == "," and "." in cell) or "_" in cell:
                raise ValueError
            value = float(cell)
        except ValueError:
            value, unit = _written(cell, mark)
    elif isinstance(cell, timedelta):
        value, unit = cell.total_seconds(), "s"
    elif isinstance(cell, time):
        value, unit = cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6, "s"
    elif type(cell) in (int, float) and cell < 1e300:
        value = float(cell)
    else:
        raise _bad(cell, "a number")
    if not 0 <= value < math.inf:
        raise _bad(cell, "a number of 0 or more")
    return value, unit


def without_prefix(cell: Any) -> Any:
    """The number in a period's name, such as `Week 3`."""
    return re.sub(r"^[^\W\d]+\.? ?(?=\d)", "", cell) if isinstance(cell, str) else cell


def _written(cell: str, mark: str) -> tuple[float, str | None]:
    cell = cell.replace("．", ".")
    if clock := _CLOCK.fullmatch(cell):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", ".")), "s"
    found = _NUMBER.fullmatch(cell) if len(cell) < 400 else None
    if not found or (found[3] and found[3].lower() not in UNITS):
        raise _bad(cell, "a number" if not found else "a number with a known unit")
    digits = _SPACES.sub("_", found[1]).replace("−", "-")
    if _THOUSANDS[mark].fullmatch(digits):
        digits = digits.replace("_", "").replace("," if mark == "." else ".", "")
    if not re.fullmatch(rf"[-+]?\d*[{mark}]?\d*", digits):
        raise _bad(cell, f"a number with a decimal {'point' if mark == '.' else 'comma'} like the others (--decimal)")
    return float(digits.replace(",", ".") + (found[2] or "")), UNITS.get(found[3].lower())


def whole(cell: Any, mark: str) -> int:
    if decimal_mark(cell) == "?," or (mark == "," and decimal_mark(cell) == "?." and not cell.endswith("000")):
        cell = cell if mark == "," and cell.endswith(",000") else re.sub("[.,]", "", cell)  # a count has no fraction
    value, unit = quantity(cell, mark) if cell != "" else (0.5, None)
    if unit or not value.is_integer():
        raise _bad(cell, "a whole number (0 if nothing failed)")
    return int(value)


def date_order(cell: Any) -> str | None:
    """The order that a date proves, or "?" for one such as 01/02/2024."""
    found = _NUMERIC_DATE.match(cell) if isinstance(cell, str) else None
    if not found or found[1] == found[3]:
        return None
    return "dmy" if int(found[1]) > 12 or found[2] == "." else "mdy" if int(found[3]) > 12 else "?"


def moment(cell: Any, order: str | None) -> datetime:
    """With a zone if the cell has one. Numbers are Unix time, or a spreadsheet's days."""
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, date):
        return datetime(cell.year, cell.month, cell.day)
    text = text_of(cell)
    try:
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):
            return (_EXCEL_EPOCH + timedelta(seconds=round(86400 * float(text.replace(",", "."))))).replace(tzinfo=None)
        if found := re.fullmatch(r"(\d{9,10})(\d{3}|\d{6}|\d{9})?(?:[.,](\d+))?", text):
            return datetime.fromtimestamp(float(f"{found[1]}.{found[2] or ''}{found[3] or 0}"), UTC)
        return datetime.fromisoformat(text) if re.match(r"\d{4}-\d\d-\d\d|\d{8}(T|$)", text) else _spelt(text, order)
    except (ValueError, OverflowError):
        try:
            return _spelt(text, order)
        except (ValueError, OverflowError, ArithmeticError, Warning):
            raise _bad(cell, "a date, with a zone that is known if it has one") from None


def _spelt(text: str, order: str | None) -> datetime:
    from dateutil import parser

    if len(text) > 80 or not is_date(text):
        raise ValueError
    numeric, year_first = _NUMERIC_DATE.match(text), order == "ymd" or bool(re.match(r"\d{4}", text))
    text = re.sub(r"\b(?:GMT|UTC)(?=[-+]\d)", "", text)  # dateutil would flip the sign, as POSIX does
    # An offset says more than a name: CST is in China too.
    text = re.sub(r"(:\d\d(?:[.,]\d+)?(?: ?[AP]M)? ?[-+]\d\d(?::?\d\d)?) ?(?:\([^()]*\)|[A-Z]{2,5}\b)", r"\1", text)
    text = re.sub(r"\b(?![AP]M)[A-Z]{2,5} (?=[-+]\d\d:?\d\d\b)", "", text)
    with warnings.catch_warnings(action="error"):
        try:
            parsed = parser.parse(
                text,
                default=datetime(1, 1, 1),
                dayfirst=not year_first and (order == "dmy" or not numeric),
                yearfirst=year_first,
                tzinfos={name: hours * 3600 for name, hours in _ZONES.items()},
            )
        except Warning:
            raise ValueError from None
    # dateutil swaps day and month when the order asked for is impossible; that would be a guess.
    if parsed.year == 1 or (
        numeric and order in ("dmy", "mdy") and parsed.day != int(numeric[1 + 2 * (order == "mdy")])
    ):
        raise ValueError
    parsed.utcoffset()  # raises if it is out of range
    return parsed


def unix_time(when: datetime) -> float:
    return (when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp()
