"""JUnit XML from pytest and Surefire. Each report gives one counted stretch for each component."""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from monitor.core import limits
from monitor.core.errors import InputError, LimitError
from monitor.core.text import as_name, plural
from monitor.engine.plan import RUNS
from monitor.engine.records import Placed
from monitor.readers.cells import unix_time
from monitor.readers.context import Context, Output
from monitor.readers.options import LABEL_COLUMNS
from monitor.readers.source import Source
from monitor.readers.text import Text

_FAILED = ("failure", "error")
_FAILED_AGAIN = ("flakyFailure", "flakyError", "rerunFailure", "rerunError", "rerun")
_DEEPEST = 100


@dataclass(slots=True)
class Case:
    name: str
    seconds: float
    runs: int = 1
    failures: int = 0
    ending: str | None = None  # failure, error or skipped


@dataclass
class Suite:
    name: str
    attributes: dict[str, str]
    cases: list[Case] = field(default_factory=list)


def _seconds(attributes: dict[str, str]) -> float:
    text = attributes.get("time") or "0"
    # Surefire has written both 1,234.5 and, in some locales, 0,5.
    grouped = "." in text or re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text)
    try:
        value = float(text.replace(",", "" if grouped else "."))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"{text[:40]!r} of {attributes.get('name', '')[:80]!r} is not a number of seconds", "time")
    return value


class Report:
    """The parser's target. It keeps no text, so captured output of any size costs nothing."""

    def __init__(self) -> None:
        self.suites: list[Suite] = []
        self.from_pytest = False
        self.inferred = 0  # failures that are known only from a repeated test case
        self._tags: list[str] = []
        self._open: list[Suite] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, parent = tag.rpartition("}")[2], self._tags[-1] if self._tags else None
        if parent is None and tag not in ("testsuites", "testsuite"):
            raise InputError(f"is XML, but no JUnit report: it starts with <{tag[:40]}>")
        if len(self._tags) >= _DEEPEST:
            raise LimitError(f"is nested deeper than the limit of {_DEEPEST}")
        self._tags.append(tag)
        name = attributes.get("name", "")
        if tag == "testsuite" or parent is None:
            self.from_pytest = self.from_pytest or name in ("pytest", "pytest tests")
            self._open.append(Suite(name, attributes))
            self.suites.append(self._open[-1])
        elif tag == "testcase":
            full_name = ".".join(filter(None, [attributes.get("classname"), name]))
            not_run = attributes.get("status") in ("notrun", "disabled", "skipped")
            self._open[-1].cases.append(Case(full_name, _seconds(attributes), ending="skipped" if not_run else None))
        elif parent == "testsuite" and tag in _FAILED:  # the suite itself broke
            self._open[-1].cases.append(Case(self._open[-1].name, 0.0, ending=tag))
        elif parent == "testcase" and self._open[-1].cases:
            case = self._open[-1].cases[-1]
            if tag in _FAILED_AGAIN:
                case.runs, case.failures, case.seconds = (
                    case.runs + 1,
                    case.failures + 1,
                    case.seconds + _seconds(attributes),
                )
            elif tag in _FAILED or (tag == "skipped" and not case.ending):
                case.ending = tag

    def end(self, tag: str) -> None:
        if self._tags.pop() == "testsuite":
            self._open.pop()

    def attempts(self, suite: Suite) -> Iterator[Case]:
        """The cases that ran, with each failed attempt counted."""
        declared = suite.attributes.get("tests")
        reruns = self.from_pytest or (declared != str(len(suite.cases)) and "hostname" in suite.attributes)
        later, failed = Counter(case.name for case in suite.cases), set()
        for case in suite.cases:
            later[case.name] -= 1
            if case.ending == "skipped":
                case.runs -= 1
            elif reruns and case.ending == "error" and case.name in failed:  # the same attempt, failing in teardown
                case.runs = 0
            elif case.ending or (reruns and later[case.name]):  # pytest's reruns look like passes
                case.failures += 1
                self.inferred += not case.ending
            if case.ending == "failure":
                failed.add(case.name)
            if case.runs:
                yield case


class Parsed(NamedTuple):
    report: Report
    digest: str


def _parse(path: Path, label: str) -> Parsed:
    report, digest = Report(), hashlib.sha256()
    parser = DefusedXMLParser(target=report)
    try:
        # Decoded here, since expat knows no multi-byte encoding but UTF-8 and UTF-16.
        with path.open("rb") as raw:
            declared = re.match(rb"\s*<\?xml[^>]*encoding=.([\w-]+)", raw.read(200))
        name = declared[1].decode() if declared and not re.match(rb"(?i)utf-?(8|16)", declared[1]) else None
        with path.open(encoding=Text(path, label, name).encoding) as file:
            chunk = file.read(limits.MIB).lstrip("\ufeff \t\r\n")
            while chunk:
                digest.update(chunk.encode())
                parser.feed(chunk)
                chunk = file.read(limits.MIB)
        parser.close()
    except DefusedXmlException:
        raise LimitError("defines XML entities, which can expand without limit; no JUnit report needs them").at(
            label
        ) from None
    except InputError as error:
        raise error.at(label) from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"not valid XML: {error}").at(label) from None
    return Parsed(report, digest.hexdigest()[:16])


def _started(report: Report) -> float | None:
    try:
        stamps = [suite.attributes["timestamp"] for suite in report.suites if "timestamp" in suite.attributes]
        return unix_time(datetime.fromisoformat(stamps[0]))
    except (IndexError, ValueError, OverflowError):
        return None


def read_reports(files: Sequence[Source], context: Context) -> Iterator[Placed]:
    options = context.options
    options.refuse("JUnit reports", "times", "time_column", "count_column", "component_column", "where", "start", "end")
    options.refuse("JUnit reports", *LABEL_COLUMNS)
    output = Output(context, files[0].label if len(files) == 1 else plural(len(files), "report"))
    starts = [_started(_parse(file.path, file.label).report) for file in files] if len(files) > 1 else [0.0]
    if None in starts:
        output.remarks.append("taken in the order given, since not all have a timestamp")
    else:
        files = [file for _, file in sorted(zip(starts, files, strict=True), key=lambda pair: pair[0] or 0)]
    copies, inferred = Counter[str](), 0
    for file in files:
        label, (report, digest) = file.label, _parse(file.path, file.label)
        # With no timestamp, two runs can write the very same report.
        copies[digest] += _started(report) is None
        event_id = f"junit:{digest}" + (f":{copies[digest]}" if copies[digest] > 1 else "")
        groups: dict[str, list[Case]] = {}
        for suite in report.suites:
            for case in report.attempts(suite):
                own = as_name((case.name if options.per_test else suite.name).strip() or Path(label).stem)
                if not options.per_test or options.component in (None, own):
                    groups.setdefault(options.component or own, []).append(case)
        inferred += report.inferred
        try:
            for name, cases in groups.items():
                yield from output.emit(label, _event(name, cases, output) | {"id": event_id})
        except InputError as error:
            raise error.at(label) from None
    if not options.component:
        output.remarks.append(f"each {'test' if options.per_test else 'suite'} is a component")
    if inferred:
        output.remarks.append(f"{plural(inferred, 'repeated test case')} read as failed and rerun")
    output.finish()


def _event(name: str, cases: list[Case], output: Output) -> dict[str, Any]:
    plan = output.context.target_of(name).plan
    plan.check_single_failures()
    if (unit := plan.unit) in RUNS:
        exposure = output.in_unit(name, sum(case.runs for case in cases), unit)
    else:
        exposure = output.in_unit(name, math.fsum(case.seconds for case in cases), "s")
    failed = ", ".join(dict.fromkeys(case.name for case in cases if case.failures))
    count, note = sum(case.failures for case in cases), failed[: limits.NOTE_CHARACTERS] or None
    return {"component": name, "kind": "progress", "dt": exposure, "count": count, "note": note}
