"""Markdown in which users' text stays text, for the plugin's report and the campaign's."""

import re
from collections.abc import Iterable, Sequence

_MARKUP = re.compile(r"[\\`*\[\]<>&~$@#!]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")


def visible(text: str) -> str:
    """The text on one line, with what a terminal would obey spelt out."""
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)


def code(text: str) -> str:
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    pad = " " if "`" in text or text != text.strip() else ""
    return f"{fence}{pad}{visible(text)}{pad}{fence}"


def prose(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", visible(text))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The cells are Markdown already. A header that starts with > sets its column to the right."""
    lines = [[name.removeprefix(">") for name in header], ["--:" if name[0] == ">" else "---" for name in header]]
    lines += ([cell.replace("|", "\\|") for cell in row] for row in rows)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
