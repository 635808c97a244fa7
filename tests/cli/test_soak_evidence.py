"""`soak` counts only runs that could have failed."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from monitor.cli.soak.counting import RunSeries
from monitor.cli.soak.run_result import Criteria
from monitor.cli.soak.runner import Runner
from tests.client.projects import command, need_plugins, surroundings
from tests.support import require, sprtmon, sprtmon_json

SOAK = ("soak", "--component", "job", "--unit", "runs", "--require-mtbf", 5, "--strict")
GO_EVENT = '{"Time":"2026-01-05T10:00:00Z","Action":"output","Package":"kiln/a","Output":"ok  \\tkiln/a\\t%s\\n"}'
NO_GO_TESTS = "?   \tkiln/b\t[no test files]"
CARGO = "test result: ok. {} passed; 0 failed; 1 ignored; 0 measured; 2 filtered out; finished in 0.00s"
CTEST = "1/2 Test #2: fan .............................{}    0.00 sec"
# The runners printed these lines for small suites, but Maven's, Gradle's, Bazel's and dotnet's follow public logs.
LINES = {
    "passed": [
        "========= 1 passed, 2 skipped, 1 xfailed in 0.12s =========",
        "ssss [ 50%]\ns.s.  [100%]",
        "Ran 2 tests in 0.000s\n\nOK (skipped=1)",
        "Ran 11 tests in 0.000s\n\nOK (skipped=1)",
        f"ok  \tkiln/a\t0.003s\n{NO_GO_TESTS}\nok  \tkiln/c\t(cached) [no tests to run]",
        "--- SKIP: TestFan (0.00s)\n--- PASS: TestPump (0.00s)\nok  \tkiln/a\t0.003s",
        GO_EVENT % "0.003s",
        "DONE 2 tests, 1 skipped in 0.330s",
        f"{CTEST.format('***Skipped')}\n{CTEST.format('   Passed')}",
        f"{CARGO.format(1)}\n{CARGO.format(0)}",
        "[  PASSED  ] 1 test.\n[  SKIPPED ] 1 test, listed below:",
        "     Summary [   0.008s] 1 test run: 1 passed, 2 skipped",
        "Tests:       2 skipped, 1 passed, 3 total",
        "      Tests  1 passed | 1 skipped (2)",
        "  10 passing (3ms)",
        "# pass 1\n# fail 0",
        "Running 2 tests using 1 worker\n  1 skipped\n  1 passed (1.0s)",
        "2 examples, 0 failures, 1 pending",
        "[WARNING] Tests run: 1, Failures: 0, Errors: 0, Skipped: 1\nTests run: 12, Failures: 0, Errors: 0, Skipped: 1",
        "> Task :compileTestJava UP-TO-DATE\n> Task :testClasses UP-TO-DATE\n> Task :a:test NO-SOURCE\n> Task :b:test",
        "Skipped! - Failed: 0, Passed: 0, Skipped: 4\nPassed!  - Failed:     0, Passed:    15",
        "loaded 3 pages (cached)\n0 failed in 1.5s\nNo tests were found in the old folder\n2 retried",
    ],
    "empty": [
        "\x1b[33m1 skipped\x1b[0m\x1b[33m in 0.01s\x1b[0m",
        "===== 3 deselected, 1 xpassed, 1 warning in 61.20s (0:01:01) =====",
        "ss                    [100%]",
        "===== 1/5 tests collected (4 deselected) in 0.01s =====",
        "PASS kiln/a (cached)\nDONE 1 tests in 0.142s",
        "Ran 0 tests in 0.000s\n\nOK",
        "Ran 12 tests in 0.000s\r\n\r\nOK (skipped=12)",
        "ok  \tkiln/a\t(cached)\nok  \tkiln/c\t0.003s",
        "ok  \tkiln/a\t(cached)\tcoverage: 50.0% of statements",
        f"ok  \tkiln/a\t0.003s [no tests to run]\n{NO_GO_TESTS}",
        "--- SKIP: TestFan (0.00s)\nPASS\nok  \tkiln/a\t0.002s",
        GO_EVENT % "(cached)",
        "✓  a (cached)\nDONE 1 tests in 0.142s",
        "DONE 1 tests, 1 skipped in 0.363s",
        "No tests were found!!!",
        CTEST.format("***Skipped") + "\n100% tests passed, 0 tests failed out of 1",
        CARGO.format(0),
        "[  PASSED  ] 0 tests.",
        "Tests:       3 skipped, 3 total",
        "No test files found, exiting with code 0",
        "  0 passing (3ms)\n  1 pending",
        "# pass 0\n# fail 0",
        "Running 1 test using 1 worker\n  1 skipped",
        "1 example, 0 failures, 1 pending",
        "[INFO] Tests are skipped.",
        "[WARNING] Tests run: 2, Failures: 0, Errors: 0, Skipped: 2",
        "> Task :app:testDebugUnitTest FROM-CACHE",
        "> Task :test UP-TO-DATE",
        "//kiln:fan_test        (cached) PASSED in 0.3s",
        "No test matches the given testcase filter `Fan` in Kiln.dll",
    ],
    "failed": [
        "========= 1 passed, 1 rerun in 0.03s =========",
        "1 passed, 4 deselected, 1 retried in 1.26s",
        "1 failed, 1 skipped in 0.10s",
        "test_fan failed (1 runs remaining out of 2).\n1 passed in 1.46s",
        "R.                    [100%]",
        "FAIL\tkiln/a\t0.003s\nok  \tkiln/c\t(cached)",
        "DONE 2 runs, 4 tests, 1 skipped, 1 failure in 0.754s",
        f"{CTEST.format('***Failed')}\n{CTEST.format('   Passed')}",
        "     Summary [   0.127s] 2 tests run: 2 passed (1 flaky), 1 skipped",
        "      Tests  1 failed | 1 passed (2)",
        "  1 passing (5ms)\n  1 failing",
        "  1 flaky\n  1 passed (1.9s)",
        "[WARNING] Tests run: 5, Failures: 0, Errors: 0, Skipped: 0, Flakes: 1",
        "4 tests completed, 1 failed",
        "//kiln:fan_test        FLAKY, failed in 1 out of 2 in 0.1s",
    ],
}


def kind_of(text, code=0, piece=65536):
    criteria, data = Criteria(), text.encode()
    output = criteria.transcript()
    for start in range(0, len(data), piece):
        output.feed(data[start : start + piece])
    output.feed(b"", last=True)
    return criteria.judge(code, 1.0, None, output).kind


@pytest.fixture(autouse=True)
def _no_logs(monkeypatch):
    monkeypatch.setattr("monitor.cli.soak.run_result.Logs.keep", lambda *_: None)


@pytest.mark.parametrize(("kind", "text"), [(kind, text) for kind, texts in LINES.items() for text in texts])
def test_closing_lines(kind, text):
    assert [kind_of(text), kind_of(f"building\n{text}\n", piece=1), kind_of(text, code=1)] == [kind, kind, "failed"]


def test_a_rerun_is_found_in_the_part_of_the_output_that_is_not_kept():
    noise = "a line of the log\n" * 100_000
    assert kind_of(f"{noise}1 passed, 1 rerun in 0.03s\n{noise}") == "failed"


def test_only_a_runners_own_code_for_no_tests_is_no_failure():
    assert [kind_of("2 deselected in 0.01s", code) for code in (5, 4)] == ["empty", "failed"]
    assert kind_of("out of paper", 5) == "failed"


@pytest.mark.parametrize("runner", ["pytest", "unittest", "ctest"])
def test_a_real_runner_that_tests_nothing_gives_no_verdict(runner):
    Path("test_it.py").write_text("import unittest\nclass T(unittest.TestCase):\n def test_it(s): s.skipTest('')")
    if runner == "ctest":
        Path("CTestTestfile.cmake").touch()
        require(shutil.which("ctest"), "ctest")
    line = {"pytest": command(), "unittest": [sys.executable, "-m", "unittest"], "ctest": ["ctest"]}[runner]
    done = sprtmon(*SOAK, "--duration", "1s", "--", *line, code=4, env=surroundings())
    assert f"run 1 is no evidence: {runner} ran no test" in done.stderr and "check the folder" in done.stderr
    assert "no run counted" in done.stderr


def test_a_real_rerun_is_a_failure():
    need_plugins()
    Path("test_it.py").write_text("tries = []\ndef test_it():\n tries.append(1); assert len(tries) > 1")
    done = sprtmon(*SOAK, "--", *command("--reruns=1", plugins=["rerunfailures"]), code=3, env=surroundings())
    assert "exit code 0, but pytest printed: 1 passed, 1 rerun" in done.stderr


def test_a_cached_result_ends_the_soak_with_its_remedy():
    script = r'[ $SPRTMON_RUN = 1 ] && printf "ok  \ta\t0.1s\n" || printf "ok  \ta\t(cached)\n"'
    done = sprtmon(*SOAK, "--", "sh", "-c", script, code=4)
    assert sprtmon_json("status", "job")["t"] == 1 and "50 runs not counted" in done.stdout
    assert "add -count=1" in done.stderr and "add -count=1" in done.stdout
    slow = f"[ $SPRTMON_RUN = 2 ] && sleep 3; {script}"  # time runs out long before 50 runs
    assert (
        "at most 90% of runs" in sprtmon("soak", "--unit=runs", "--duration=2", "--", "sh", "-c", slow, code=4).stdout
    )


def test_the_first_pass_is_shown_once_without_secrets_and_is_not_stored():
    script = r'seq 100; printf "the end \033[2J $API_TOKEN\n"'
    said = sprtmon(*SOAK, "--", "sh", "-c", script, env={"API_TOKEN": "hunter22"}).stderr
    assert said.count("the end") == 1 and "| 100\n" in said and "| 50\n" not in said
    assert "hunter22" not in said and "\x1b" not in said and "the end" not in sprtmon("export").stdout


def test_each_run_has_a_number_that_a_resumed_soak_does_not_use_again():
    script = "mkdir job$SPRTMON_JOB && echo $SPRTMON_RUN $SPRTMON_JOB >> seen && rmdir job$SPRTMON_JOB"
    line = ("soak", "--json", "--unit", "runs", "--duration", 0.2, "--jobs", 3, "--", "sh", "-c", script)
    first, second = (json.loads(sprtmon(*line).stdout)["t"] for _ in range(2))
    numbers, jobs = zip(*(map(int, row.split()) for row in Path("seen").read_text().splitlines()), strict=True)
    assert first < second and sorted(numbers) == list(range(1, int(second) + 1)) and set(jobs) == {1, 2, 3}
    sprtmon("restart", json.loads(sprtmon(*line).stdout)["component"])
    assert "run 1 passed" in sprtmon(*line).stderr


def test_the_duration_is_not_spent_on_designing_the_plan(monkeypatch):
    clock = [0.0]

    class SlowToStart:
        def take(self, event):
            clock[0] += 1 if clock[0] else 1000
            return False

        def status(self):
            return None

        def runs_on_record(self):
            return 0

    monkeypatch.setattr("monitor.cli.soak.runner.time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("monitor.cli.soak.runner.sys", type("System", (), {"platform": "", "byteorder": sys.byteorder}))
    series, runner = RunSeries(SlowToStart(), "job", "runs"), Runner(["true"], float("inf"), 1, Criteria(), 5)
    series.run(runner)
    runner.close()
    assert series.counts["passed"] == 6
