"""From a file to its `Report`. A new format is a parser, and a line here."""

import hashlib
from collections.abc import Callable
from dataclasses import replace

from monitor.core.errors import InputError
from monitor.readers.input_file import InputFile
from monitor.readers.reports import dotnet, junit, kinds
from monitor.readers.reports.gotest import go_test
from monitor.readers.reports.robot import robot
from monitor.readers.reports.shape import Report
from monitor.readers.reports.tap import tap
from monitor.readers.reports.tree import Node, parse_xml

_BY_ROOT: dict[str, Callable[[Node], Report]] = {
    "testsuites": junit.junit,
    "testsuite": junit.junit,
    "failsafe-summary": junit.failsafe_summary,
    "TestRun": dotnet.trx,
    "test-results": dotnet.nunit,
    "test-run": dotnet.nunit,
    "assemblies": dotnet.xunit,
    "assembly": dotnet.xunit,
    "robot": robot,
}
_BY_LINES = {kinds.TAP: tap, kinds.GO: go_test}


def _check_root(tag: str) -> None:
    if tag not in _BY_ROOT:
        raise kinds.unknown_root(tag)


def parse(source: InputFile) -> Report:
    source = replace(source)  # so that the text it caches is let go
    try:
        kind = kinds.kind_of(source.start) or "some test runner"
        if kind == kinds.XML:
            root, digest = parse_xml(source, _check_root)
            if root.tag == "TestRun" and root.each("Statistics"):
                raise kinds.not_read("CppUnit")
            report = _BY_ROOT[root.tag](root)
        elif kind in _BY_LINES:
            report = _BY_LINES[kind](source.text.lines())
            with source.path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        else:
            raise kinds.not_read(kind)
    except InputError as error:
        raise error.at(error.place or source.label) from None
    report.digest = digest[:16]
    return report
