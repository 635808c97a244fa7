"""The formats that can be read. A new one is a function that yields records, and a line here."""

import re
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from monitor.readers.input_file import InputFile
from monitor.readers.reports.kinds import kind_of


class Format(NamedTuple):
    recognises: Callable[[InputFile], object]  # by content alone
    module: str  # loaded on first use, since some need heavy libraries
    function: str  # takes a source, or all of its sources if `together`, and the context
    together: bool = False  # its files are put in order among themselves, and so are read last
    has_sheets: bool = False

    def reader(self) -> Any:
        return getattr(import_module(f"monitor.readers.{self.module}"), self.function)


def _starts(pattern: str) -> Callable[[InputFile], object]:
    return lambda source: re.match(pattern, source.start)


# The first that recognises a file reads it.
FORMATS = (
    Format(
        lambda source: source.magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
        "formats.workbooks",
        "read_workbook",
        has_sheets=True,
    ),
    Format(lambda source: kind_of(source.start), "reports.conversion", "read_reports", together=True),
    Format(_starts(r'\{\s*["}]|\[\s*([\[{"\]]|-?[\d.eE+-]+\s*[,\]])'), "formats.jsonfile", "read_json"),
    Format(lambda _: True, "formats.delimited", "read_delimited"),
)
