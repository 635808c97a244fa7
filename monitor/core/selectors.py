"""What a Prometheus source is told to read: counter selectors, and the template of a component's name."""

import re
from collections.abc import Mapping

from monitor.core.errors import InputError
from monitor.core.limits import NAME_CHARACTERS
from monitor.core.units import TIME_WORDS

_QUOTED = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`"""
_TERM = rf"\s*(?:([A-Za-z_]\w*|{_QUOTED})\s*(=~|!~|!=|=)\s*)?({_QUOTED})\s*"  # a matcher, or a name in quotes
_SELECTOR = re.compile(rf"([A-Za-z_:][\w:]*)?\s*(?:\{{((?:{_TERM},)*(?:{_TERM}|\s*))\}})?", re.A)
_SUFFIX = re.compile(r"[_.](total|count|sum)$")
_LABEL = re.compile(r"\{([A-Za-z_][\w./-]*)\}", re.A)


def _parts(selector: str) -> tuple[str, set[tuple[str, str, str]]]:
    """The metric's name, and each matcher's label, operator and value."""
    if found := _SELECTOR.fullmatch(selector):
        terms = [(label.strip("\"'`"), how, text[1:-1]) for label, how, text in re.findall(_TERM, found[2] or "")]
        names = [name for name in (found[1], *(text for _, how, text in terms if not how)) if name]
        if len(names) == 1:
            return names[0], {term for term in terms if term[1]}
    raise InputError(
        'should select a counter by its name, such as jobs_total{result="failed"}, with no function, range or offset'
    )


def checked_selector(text: str) -> str:
    """Refuse what can be told from the text alone to be no count of things that happened."""
    name, matchers = _parts(text.strip())
    if ":" in name and not _SUFFIX.search(name):
        raise InputError("should select a counter, and a name with a colon is a recording rule; name what it reads")
    if name.endswith("_bucket") and not any(matcher[:2] == ("le", "=") for matcher in matchers):
        raise InputError("should select a counter, and a histogram's buckets overlap; use its _count, or one `le`")
    return text.strip()


def metric_of(selector: str) -> str:
    return _parts(selector)[0]


def is_named_as_counter(selector: str) -> bool:
    return bool(_SUFFIX.search(metric_of(selector)))


def outcome_labels(failures: str, exposure: str) -> set[str]:
    """The labels that tell a failure from a success, such as `code`: those that only `failures` narrows so."""
    narrowed = {label for label, _, _ in _parts(failures)[1] - _parts(exposure)[1]}
    return narrowed - {"job", "instance", "pod"}


def time_unit(selector: str) -> str | None:
    """The unit of time that a counter's name ends in, if any."""
    word = re.split(r"[_.]", re.sub(r"[_.](total|sum)$", "", metric_of(selector)))[-1]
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
