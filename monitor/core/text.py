"""Numbers and users' text as they are put into sentences."""

import hashlib
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from monitor.core import limits

_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_INVISIBLE = re.compile(r"[\s\u00ad\u200b-\u200f\u2060\ufeff]")
_LEADING_ZEROS = re.compile(r"(?<![\d.])0+(?=\d)")  # those after a point are part of a value
# A dash stays where it parts two numbers or is a minus sign, since the names then differ in value.
_JOINERS = re.compile(r"-(?!\d)|(?<=[^\W\d])-")


def number(value: float) -> str:
    """Four significant digits, but never fewer than the whole part has.

    >>> number(716.704), number(91208.0), number(0.5)
    ('716.7', '91,208', '0.5')
    """
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e13 else f"{value:.4g}"


def amount(value: float | None, unit: str) -> str:
    return "-" if value is None or not math.isfinite(value) else f"{number(value)} {unit}".rstrip()


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    return f"{share * 100:.{3 if share <= 0.999 else 8}g}%"


def printable(text: str) -> str:
    """Spell out what a terminal would obey instead of show."""
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def as_name(text: str) -> str:
    """A component's name from any text. One that is too long is cut, and stays distinct."""
    name = printable(text)
    if len(name) <= limits.NAME_CHARACTERS:
        return name
    return f"{name[: limits.NAME_CHARACTERS - 12]}... {hashlib.sha256(name.encode()).hexdigest()[:8]}"


def folded(name: str) -> str:
    """The same for names that differ only in case, spaces, `-`, `_`, leading zeros, final punctuation or Unicode form.

    >>> folded("API ") == folded("ａpi.") == folded("a\u200bpi")
    True
    >>> folded("rig-04") == folded("Rig_4") == folded("rig4"), folded("1-11") == folded("11-1")
    (True, False)
    """
    plain = unicodedata.normalize("NFKC", name).casefold()
    bare = _INVISIBLE.sub("", plain).rstrip(".,;:!?。").replace("_", "-")
    return _JOINERS.sub("", _LEADING_ZEROS.sub("", bare)) or plain


def lookalikes(names: Iterable[str]) -> list[str]:
    """A misspelt name takes failures away from the real component, which is then accepted too soon."""
    first: dict[str, str] = {}
    pairs = [(first.setdefault(folded(name), name), name) for name in names]
    return [f"{one!r} and {other!r} look alike, but are counted apart" for one, other in pairs if one != other][:5]


def changes_text(old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    """The fields of an amendment, as they were and as they became.

    >>> changes_text({"t": 480.0, "mode": None}, {"t": 48.0, "mode": "leak"})
    "t 480 → 48, mode none → 'leak'"
    """

    def shown(value: Any) -> str:
        return "none" if value is None else repr(value) if isinstance(value, str) else f"{value:,.10g}"

    return ", ".join(f"{name} {shown(old.get(name))} → {shown(value)}" for name, value in new.items())
