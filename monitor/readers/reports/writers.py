"""The tools whose JUnit XML leaves failures out, and the traces of them that it does hold."""

import re

from monitor.readers.reports.tree import Node

_PLAYWRIGHT = "Playwright hides failed attempts before a retry unless PLAYWRIGHT_JUNIT_INCLUDE_RETRIES=1 is set"
_GTEST = (
    "GoogleTest hides all but the last --gtest_repeat and may hide a suite's failed set-up or tear-down, "
    "so write one report for each run and check its exit code"
)
_CTEST = "ctest hides all but the last attempt of --repeat, so write one report for each run"


def what_is_hidden(root: Node) -> list[str]:
    """What the tool that wrote this may have left out, with the remedy."""
    tests = list(root.below("testcase"))
    if "id" in root.attributes and any(re.search(r"\.[cm]?[jt]sx?$", each["name"]) for each in root.each("testsuite")):
        lists_retries = any(child.tag.startswith(("flaky", "rerun")) for test in tests for child in test.children)
        return [] if lists_retries else [_PLAYWRIGHT]
    if root["name"] == "AllTests" and any(test["status"] in ("run", "notrun") for test in tests):
        return [_GTEST]
    return [_CTEST] if tests and all(map(_from_ctest, tests)) else []


def playwright_ran_nothing(root: Node) -> bool:
    """When a test file does not load, Playwright fails and writes only its root element."""
    has_its_attributes = set(root.attributes) == {"id", "name", "tests", "failures", "skipped", "errors", "time"}
    return root.tag == "testsuites" and has_its_attributes and root["tests"] == "0" and not root.children


def _from_ctest(test: Node) -> bool:
    return test["classname"] == test["name"] and test["status"] in ("run", "fail", "notrun", "disabled")


def ctest_could_not_run(test: Node) -> bool:
    """ctest writes a test that it could not start as skipped, and fails unless the test asked for the skip."""
    skipped = test.at("skipped")
    is_unasked = "message" in skipped.attributes and not skipped["message"].startswith(("SKIP_", "Disabled"))
    return _from_ctest(test) and test["status"] == "notrun" and is_unasked


def gtest_never_started(test: Node, suite: Node) -> bool:
    """After a failed SetUpTestSuite, GoogleTest skips the suite's tests, and their start stays at Unix time 0."""
    is_unset = test["timestamp"].startswith(("1969-12-31", "1970-01-01")) and test["timestamp"] < suite["timestamp"]
    return test["result"] == "skipped" and is_unset
