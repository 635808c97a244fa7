"""JUnit XML, as pytest, Surefire, Ant and many others write it."""

import re
from collections import Counter
from collections.abc import Iterator

from monitor.readers.reports import writers
from monitor.readers.reports.shape import Case, Report, moment, qualified, seconds
from monitor.readers.reports.tree import Node

_FAILED = ("failure", "error")
_FAILED_AGAIN = ("flakyFailure", "flakyError", "rerunFailure", "rerunError", "rerun")
_NOT_RUN = ("notrun", "disabled", "skipped", "todo", "pending")
_SETUP, _TEARDOWN = "failed on setup", "failed on teardown"  # pytest's words
_ITERATION = re.compile(r"@stress-\d+$")  # nextest writes a suite anew for each round of a stress run


def junit(root: Node) -> Report:
    report, suites = Report(is_junit=True, is_one_suite=root.tag == "testsuite"), list(_suites(root))
    for suite in suites:
        suite.attributes["name"] = _ITERATION.sub("", suite["name"])
    report.started = moment(next((suite["timestamp"] for suite in suites if "timestamp" in suite.attributes), None))
    _read(root, report, any(suite["name"] in ("pytest", "pytest tests") for suite in suites))
    if writers.playwright_ran_nothing(root):
        report.remarks.append("a Playwright report with no tests is taken for a run that failed to start")
        report.broke(root["name"])
    report.may_sum_up = root.tag == "testsuites" and len(suites) == 1 and all(case.is_total for case in report.cases)
    report.remarks += writers.what_is_hidden(root)
    return report


def failsafe_summary(root: Node) -> Report:
    failures = sum(_number(node.text) for node in root.each("errors", "failures"))
    return Report(sums_up=failures + (root["timeout"] == "true"))


def _suites(suite: Node) -> Iterator[Node]:
    yield suite
    for inner in suite.below("testsuite"):
        yield from _suites(inner)


def _number(text: str) -> int:
    return int(text) if text.strip().isdecimal() and len(text.strip()) < 20 else 0


def _read(suite: Node, report: Report, from_pytest: bool) -> bool:
    """Returns whether anything in it gives a time."""
    first, name = len(report.cases), suite["name"]
    report.stamps.setdefault(name, (suite["timestamp"], suite["hostname"]))
    below = list(suite.below("testsuite", "testcase"))
    tests, inner = ([node for node in below if node.tag == tag] for tag in ("testcase", "testsuite"))
    may_rerun = from_pytest or (suite["tests"] != str(len(tests)) and "hostname" in suite.attributes)
    attempts = dict(_attempts(suite, tests, may_rerun, report))
    for node in suite.below("testsuite", "testcase", *_FAILED):
        if id(node) in attempts:
            report.cases.append(attempts[id(node)])
        elif node.tag in _FAILED and suite.tag == "testsuite":  # the suite itself broke
            report.cases.append(Case(name, name, failures=1))
    if not inner and not suite.each(*_FAILED):
        report.cases += _unlisted(suite, tests, report)
    if any(writers.gtest_never_started(test, suite) for test in tests):
        report.remarks.append("a GoogleTest suite whose tests never started is taken to have failed in set-up")
        report.broke(name, first)
    if any(map(writers.ctest_could_not_run, tests)):
        report.remarks.append("a test that ctest could not start counts as failed")
    timed = [_read(each, report, from_pytest) for each in inner]
    if any(timed) or any(test["time"] for test in tests):
        return True
    cases = report.cases[first:]
    if suite["time"] and (runs := sum(case.runs for case in cases)):
        for case in cases:
            case.seconds, case.shares_time = seconds(suite["time"], name) * case.runs / runs, len(cases) > 1
    return bool(suite["time"])


def _unlisted(suite: Node, tests: list[Node], report: Report) -> Iterator[Case]:
    """What only the suite's totals tell of."""
    failures = _number(suite["failures"]) + _number(suite["errors"])
    ran = _number(suite["tests"]) - sum(_number(suite[key]) for key in ("skipped", "skips", "disabled"))
    runs = max(0, failures - len(tests)) if tests else max(ran, failures)
    if (runs or failures) and not any(test.each(*_FAILED, *_FAILED_AGAIN) for test in tests):
        report.remarks.append("a suite's totals stand in for tests that it does not list")
        yield Case(suite["name"], "", failures=failures, runs=runs, is_total=True)


def _name(test: Node) -> str:
    return qualified(test["classname"], test["name"])


def _ending(test: Node) -> str | None:
    """failure, error or skipped. A test that is still to do is expected to fail."""
    if test.each("todo") or "todo" in (test["status"], test.at("skipped")["type"]):
        return "skipped"
    if failed := test.each(*_FAILED):
        return failed[-1].tag
    if test["status"] in ("fail", "failed") or writers.ctest_could_not_run(test):
        return "failure"
    return "skipped" if test.each("skipped") or test["status"] in _NOT_RUN or test["result"] == "skipped" else None


def _teardowns(tests: list[Node]) -> set[int]:
    """pytest writes a second case for a test that fails, and then fails in teardown."""
    failed, found = set(), set()
    for place, test in enumerate(tests):
        if (ending := _ending(test)) == "failure":
            failed.add(_name(test))
        elif ending == "error" and _name(test) in failed and not test.at("error")["message"].startswith(_SETUP):
            found.add(place)
    return found


def _reruns(suite: Node, tests: list[Node], doubles: set[int], report: Report) -> set[int]:
    """A failed attempt that pytest ran again looks like a pass, but is left out of the suite's total."""
    names = [_name(test) for test in tests]
    later, blank = Counter(names), []
    for place, name in enumerate(names):
        later[name] -= 1
        if later[name] and not _ending(tests[place]):
            blank.append(place)
    # A pass that fails in teardown is one case, and two in the total.
    twice = sum(t.at("error")["message"].startswith(_TEARDOWN) for p, t in enumerate(tests) if p not in doubles)
    left_out = len(tests) - len(doubles) + twice - _number(suite["tests"])
    if left_out == 0 or (left_out > 0 and not twice):  # otherwise the total settles nothing, and all count
        if len(blank) > left_out:
            report.remarks.append("repeated test cases that the suite's total includes are read as passes")
        blank = sorted(blank, key=lambda place: names[place + 1] != names[place])[:left_out]
    if blank:
        report.remarks.append("repeated test cases that the suite's total leaves out are read as failed and rerun")
    return set(blank)


def _attempts(suite: Node, tests: list[Node], may_rerun: bool, report: Report) -> Iterator[tuple[int, Case]]:
    doubles = _teardowns(tests) if may_rerun else set()
    reruns = _reruns(suite, tests, doubles, report) if may_rerun else set()
    for place, test in enumerate(tests):
        name, ending, again = _name(test), _ending(test), test.each(*_FAILED_AGAIN)
        runs = len(again) + (ending != "skipped")
        if runs and place not in doubles:
            time = sum(seconds(node["time"], name) for node in (test, *again))
            failures = len(again) + (ending in _FAILED or place in reruns)
            error = test.at("error")["message"] if ending == "error" else ""
            yield id(test), Case(suite["name"], name, time, failures, runs, error, error.startswith(_SETUP))
