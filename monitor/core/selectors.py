"""What a Prometheus source is told to read: counter selectors, and the template of a component's name."""

import re
from collections.abc import Mapping

from monitor.core.errors import InputError
from monitor.core.limits import NAME_CHARACTERS
from monitor.core.units import TIME_WORDS

_QUOTED = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`"""
_MATCHER = rf"\s*[A-Za-z_]\w*\s*(?:=~|!~|!=|=)\s*(?:{_QUOTED})\s*"
_SELECTOR = re.compile(rf"([A-Za-z_:][\w:]*)_(total|count|sum)\s*(?:\{{(?:{_MATCHER},)*(?:{_MATCHER}|\s*)\}})?", re.A)
_LABEL = re.compile(r"\{([A-Za-z_]\w*)\}", re.A)


def checked_selector(text: str) -> str:
    """Each fall of a gauge, a rate or a sum over series would pass for a reset, and make up exposure."""
    if not _SELECTOR.fullmatch(text.strip()):
        raise InputError(
            'should select a counter whose name ends in _total, _count or _sum, such as jobs_total{result="failed"}, '
            "with no function, range or offset"
        )
    return text.strip()


def time_unit(selector: str) -> str | None:
    """The unit of time that a counter's name ends in, if any."""
    found = _SELECTOR.fullmatch(selector)
    word = found[1].rpartition("_")[2] if found and found[2] != "count" else ""
    return TIME_WORDS.get(word) if len(word) > 1 else None


def checked_template(text: str) -> str:
    if re.search(r"[{}]", _LABEL.sub("", text)):
        raise InputError("should have only labels' names in braces, such as {service}-{version}")
    return text


def component_of(template: str, labels: Mapping[str, str]) -> str | None:
    """None if a label is missing, or the result is no name."""
    if not all(labels.get(label) for label in _LABEL.findall(template)):
        return None
    name = _LABEL.sub(lambda found: labels[found[1]], template)
    return name if name.strip() and name.isprintable() and len(name) <= NAME_CHARACTERS else None
