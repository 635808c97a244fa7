"""Which tool wrote a report, as its content tells. It loads no parser, since every file is asked."""

import re

from monitor.core.errors import InputError

XML, TAP, GO = "XML", "TAP", "go test -json"
_READABLE = "JUnit XML, TRX, NUnit, xUnit.net, TAP, `go test -json` or Robot's output.xml"
_GO_LINE = r'(?m)^\{("(Time|ImportPath)": ?"[^"]*", ?)*"Action": ?"(start|run|output|pass|fail|skip|build-\w+)"'

# Reports that are not read. In JSON, each is known by keys that it has together.
_BY_KEYS = {
    "mocha": ("stats", "passes"),
    "RSpec": ("examples", "example_count|full_description|run_time"),
    "Jest or Vitest": ("numTotalTests|numFailedTests|assertionResults",),
    "Cucumber": ("elements|gherkinDocument", "keyword"),
    "Playwright": ("config", "rootDir|suites", "projects|specs"),
    "pytest": (r"exitcode|\$report_type", "collectors|nodeid|pytest_version"),
    "CTRF": ("results", "tool", "summary", "tests"),
    "Allure": ("uuid", "historyId|testCaseId", "status"),
    "Dart": ("protocolVersion", "runnerVersion"),
    "Robot Framework": ("generator", "rpa"),
}
_IN_JSON = {
    "Rust": r'\A\{\s*"type":\s*"suite",\s*"event"',
    "mocha": r'\A\["start",\s*\{"total"',
    "go test": r'(?s)\A(?=.*?"Package"\s*:).*?"Action"\s*:\s*"output"',  # no longer one event to a line
    "some test runner": r'(?is)\A(?=.*?"(tests|test_?cases|specs|suites)"\s*:\s*\[\s*\{)'
    r'.*?"(status|state|outcome|result)"\s*:\s*"(pass|passed|success|ok)"',
}
_IN_TEXT = {
    "pytest": r"^=+ test session starts =+$",
    "go test": r"^(=== RUN   |--- (PASS|FAIL): |ok  \t\S+\t)",
    "CTest": r"^(Test project [/A-Z]|\d+% tests passed, \d+ tests failed)",
    "unittest": r"^Ran \d+ tests? in [\d.]+s$",
    "Rust": r"^test result: (ok|FAILED)\. \d+ passed",
    "GoogleTest": r"^\[==========\] Running \d+ test",
    "Surefire": r"^(\[\w+\] )?Tests run: \d+, Failures: \d+",
    "TeamCity": r"^##teamcity\[test",
}
_BY_ROOT = {
    "testng-results": "TestNG",
    "Site": "CTest",
    "Catch": "Catch2",
    "Catch2TestRun": "Catch2",
    "doctest": "doctest",
    "TestLog": "Boost.Test",
    "TestResult": "Boost.Test",
    "TestCase": "Qt Test",
    "testResults": "JMeter",
    "testExecutions": "SonarQube",
    "CUNIT_TEST_RUN_REPORT": "CUnit",
}


def kind_of(start: str) -> str | None:
    """XML, TAP or GO; or the tool that wrote a report that is not read; or None if it is no report."""
    if re.match(r"<(\?xml|!|[\w:-]+[\s>/])", start):
        return XML
    if re.search(_GO_LINE, start) and re.search(r'"(Package|Test|ImportPath)": ?"', start):
        return GO
    if re.match(r'\{\s*"|\[\s*[{"]', start):
        for tool, keys in _BY_KEYS.items():
            if all(re.search(rf'"({key})"\s*:', start) for key in keys):
                return tool
        return next((tool for tool, pattern in _IN_JSON.items() if re.match(pattern, start)), None)
    begins = re.match(r"(#.*\n\s*)*(1\.\.\d+ *(#.*)?$|(not )?ok 1( \D|$)|Bail out!)", start, re.MULTILINE)
    # A plan at the end may be cut off, or lie beyond the start, so a second point will do instead.
    has_points = re.search(r"(?m)^(not )?ok\b", start) and re.search(r"(?m)^(1\.\.\d+$|(not )?ok 2( \D|$))", start)
    if begins or has_points or re.search(r"(?m)^TAP version \d+$", start):
        return TAP
    # When nothing builds, older Go writes no JSON at all.
    otherwise = GO if re.search(r"(?m)^FAIL\s+\S+ \[(build|setup) failed\]", start) else None
    return next((tool for tool, pattern in _IN_TEXT.items() if re.search(pattern, start, re.MULTILINE)), otherwise)


def not_read(tool: str) -> InputError:
    return InputError(f"is a test report from {tool}, in a format that is not read; have the tool write {_READABLE}")


def unknown_root(tag: str) -> InputError:
    if tag in _BY_ROOT:
        return not_read(_BY_ROOT[tag])
    return InputError(f"is XML, but no JUnit report or other test report that is read: it starts with <{tag[:40]}>")
