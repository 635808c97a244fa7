"""TRX, NUnit 2 and 3, and xUnit.net. A class is a suite, and an outcome that is not known is a failure."""

import re
from collections.abc import Iterator

from monitor.core.errors import InputError
from monitor.readers.reports.shape import MODE_LENGTH, Case, Report, moment, qualified, seconds
from monitor.readers.reports.tree import Node

_PASSED = ("passed", "pass", "success", "warning", "completed", "passedbutrunaborted")
_NOT_RUN = ("notexecuted", "notrun", "skipped", "skip", "ignored", "inconclusive", "pending")
_SETUP = re.compile(
    r"OneTimeSetUp:|(TestFixture)?SetUp ?(:|failed)|(Class|Assembly) Initialization method|(Class|Collection) fixture"
)


def _failed(outcome: str) -> bool:
    return outcome.lower() not in (*_PASSED, *_NOT_RUN)


def _add(report: Report, suite: str, name: str, time: float, outcome: str, message: str) -> None:
    if outcome.lower() not in _NOT_RUN:
        in_setup = _failed(outcome) and bool(_SETUP.match(message))
        name = name if name.startswith(suite) else qualified(suite, name)
        failures, error = int(_failed(outcome)), message if in_setup else ""
        report.cases.append(Case(suite, name, time, failures, 1, error, in_setup, mode_length=MODE_LENGTH))


def _last_suite(report: Report) -> str:
    """A crash goes to the suite that was running, since in one of its own it would stop no accept."""
    return report.cases[-1].suite if report.cases else ""


def _duration(result: Node) -> float:
    match = re.fullmatch(r"(-)?(?:(\d+)\.)?(\d+):(\d+):(\d+(?:\.\d+)?)", result["duration"] or "0:0:0")
    if not match:
        raise InputError(f"{result['duration'][:40]!r} of {result['testName'][:80]!r} is not a duration", "duration")
    parts = zip(match.groups()[1:], (86400, 3600, 60, 1), strict=True)
    return (-1 if match[1] else 1) * sum(float(part or 0) * scale for part, scale in parts)


def _results(results: Node) -> Iterator[Node]:
    """A test with rows of data holds a result for each."""
    for result in results.children:
        inner = list(_results(result.at("InnerResults")))
        yield from inner
        if not inner or (_failed(result["outcome"]) and not any(_failed(each["outcome"]) for each in inner)):
            yield result


def trx(root: Node) -> Report:
    report = Report(started=moment(root.at("Times")["start"]))
    classes = {test["id"]: test.at("TestMethod")["className"] for test in root.at("TestDefinitions").children}
    for result in _results(root.at("Results")):
        suite, message = classes.get(result["testId"], ""), result.at("Output", "ErrorInfo", "Message").text
        _add(report, suite.partition(",")[0], result["testName"], _duration(result), result["outcome"], message)
    if _failed(root.at("ResultSummary")["outcome"] or "completed"):
        report.broke(_last_suite(report))
    return report


def nunit(root: Node) -> Report:
    report = Report(started=moment(root["start-time"] or f"{root['date']}T{root['time']}"))
    _nunit_suite(root, "", report)
    return report


def _nunit_outcome(node: Node) -> str:
    if node["result"]:
        return node["result"]
    return "skipped" if node["executed"].lower() == "false" else "failed" if node["success"] == "False" else "passed"


def _nunit_suite(node: Node, suite: str, report: Report) -> None:
    first = len(report.cases)
    if node.tag == "test-suite" and not re.match("Parameterized(Test|Method)|Theory|GenericMethod", node["type"]):
        suite = node["fullname"] or node["name"]
    for child in node.below("test-suite", "test-case"):
        if child.tag == "test-suite":
            _nunit_suite(child, suite, report)
            continue
        name, own = child["fullname"] or child["name"], child["classname"] or suite
        time, message = seconds(child["duration"] or child["time"], name), child.at("failure", "message").text
        if (start := name.find(f".{own}.")) > 0:  # NUnit 2 gives the namespace only in a test's name
            own = f"{name[:start]}.{own}"
        _add(report, own, name, time, _nunit_outcome(child), message)
    if _failed(_nunit_outcome(node)):
        report.broke(_last_suite(report) if len(report.cases) > first else suite, first)


def xunit(root: Node) -> Report:
    assemblies = root.each("assembly") or [root]
    report = Report(started=moment(f"{assemblies[0]['run-date']}T{assemblies[0]['run-time']}"))
    for assembly in assemblies:
        for test in assembly.below("test"):
            time, message = seconds(test["time"], test["name"]), test.at("failure", "message").text
            _add(report, test["type"], test["name"], time, test["result"], message)
        for error in assembly.at("errors").children:
            suite = error["name"] if any(case.suite == error["name"] for case in report.cases) else _last_suite(report)
            report.broke(suite, len(report.cases))
    return report
