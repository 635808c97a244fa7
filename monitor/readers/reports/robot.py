"""Robot Framework's output.xml."""

import re

from monitor.readers.reports.shape import MODE_LENGTH, Case, Report, moment, qualified, seconds
from monitor.readers.reports.tree import Node

# `rebot --merge` keeps a rerun's earlier attempts only in its message.
_FAILED_BEFORE = re.compile(r'Old status:(</span>)? <span class="fail">')


def robot(root: Node) -> Report:
    report = Report(started=moment(root["generated"]))
    for suite in root.each("suite"):
        _read(suite, suite["name"], report)
    return report


def _elapsed(status: Node, name: str) -> float:
    start, end = moment(status["starttime"]), moment(status["endtime"])  # before version 7
    return round(end - start, 3) if start and end else seconds(status["elapsed"], name)


def _read(suite: Node, path: str, report: Report) -> None:
    first = len(report.cases)
    for test in suite.each("test"):
        name, status = qualified(path, test["name"]), test.at("status")
        ran, before = status["status"] not in ("SKIP", "NOT RUN", "NOT_RUN"), len(_FAILED_BEFORE.findall(status.text))
        if ran or before:
            failures = before + (ran and status["status"] != "PASS")
            error = status.text if failures and status.text.startswith("Parent suite setup failed") else ""
            time, runs = _elapsed(status, name), before + ran
            report.cases.append(Case(path, name, time, failures, runs, error, bool(error), mode_length=MODE_LENGTH))
    for inner in suite.each("suite"):
        _read(inner, qualified(path, inner["name"]), report)
    if suite.at("status")["status"] == "FAIL":  # its teardown fails after the tests were written as passed
        report.broke(report.cases[-1].suite if len(report.cases) > first else path, first)
