"""Failures that a report tells of in a roundabout way, or not at all.

The files in reports/misread and the reports spelt out here are synthetic. Those in reports/written come from
ctest 3.25, GoogleTest 1.12, nextest 0.9, Playwright 1.66, Robot 7.5 (less its source path) and Go.
"""

from pathlib import Path

import pytest

from monitor.core.errors import InputError
from tests.readers.helpers import total, totals, write
from tests.readers.test_reports import GO_END, GO_PASS, HERE, events, go, in_runs, reading
from tests.support import sprtmon

WRITTEN = HERE / "written"


@pytest.mark.parametrize(
    "name", ["hash-in-name.tap", "go-build-failed.json", "go-cut-short.json", "ctest-not-built.xml"]
)
def test_a_failed_build_is_a_failed_run(name):
    assert in_runs(HERE / "misread" / name, per_report=True) == (1, 1)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ctest.xml", (7, 8)),  # "7 tests failed out of 10", of which two were skipped
        ("gtest-setup.xml", (1, 2)),  # one passed, and "1 FAILED TEST SUITE"
        ("gtest-environment.xml", (1, 1)),  # exit code 1, and no test ran
        ("playwright-retries.xml", (2, 4)),  # one passed, and one passed on its second retry
        ("playwright-unloaded.xml", (1, 1)),  # exit code 1
        ("robot-long.xml", (3, 5)),  # four runs were merged, with exit codes 1, 1, 1 and 0
        ("go1.19-unbuilt.json", (1, 2)),  # exit code 2
        ("go1.27-unbuilt.json", (1, 2)),  # exit code 1
        ("go1.19-passed.json", (0, 2)),  # exit code 0, with -count=2
        ("go1.27-passed.json", (0, 1)),  # exit code 0
    ],
)
def test_counts_are_the_tools_own(name, expected):
    assert in_runs(WRITTEN / name) == expected


def test_the_rounds_of_a_stress_run_are_runs_of_one_test():
    assert totals(HERE / "misread/nextest-stress.xml", unit="runs", per_test=True) == {"k.t": (2, 10)}
    found = totals(WRITTEN / "nextest.xml", unit="runs", per_test=True)  # "3/3 stress run iterations: ... 1 failed"
    assert found == {"kiln.heats": (0, 3), "kiln.cools": (1, 3), "kiln::door.heats": (0, 3)}
    assert totals(WRITTEN / "nextest.xml", unit="runs") == {"kiln": (1, 6), "kiln::door": (0, 3)}


@pytest.mark.parametrize(
    ("point", "expected"),
    [
        # prove and TAP 14 both excuse these.
        ("not ok 2 a # TODO later", (0, 1)),
        ("not ok 2 a #todo", (0, 1)),
        ("not ok 2 # ToDo: later", (0, 1)),
        (r"not ok 2 a \# b # TODO", (0, 1)),
        (r"not ok 2 a \\# TODO", (0, 1)),
        # prove exits 1.
        (r"not ok 2 a \# TODO", (1, 2)),
        (r"not ok 2 a \\\# TODO", (1, 2)),
        ("not ok 2 a #todos", (1, 2)),
        ("not ok 2 a # todos", (1, 2)),
        ("not ok 2 a # b # TODO", (1, 2)),
        ("not ok 2 a # SKIP", (1, 2)),
        ("ok 1", (1, 3)),
        ("ok 3", (1, 3)),
        # As TAP 14 has it.
        ("not ok 2 /app#todo", (1, 2)),
        ("ok 2 /app#skip", (0, 2)),
        (r"ok 2 a \# SKIP", (0, 2)),
        ("ok 2 # Skipped: no rig", (0, 1)),
        ("ok 2\nBAIL OUT!", (1, 3)),
        ("    not ok 1\n    1..1\nnot ok 2 /app#todos", (1, 2)),
    ],
)
def test_tap_directives_and_numbers(point, expected):
    assert in_runs(f"1..2\nok 1\n{point}\n") == expected


def test_tap_whose_plan_is_far_down_is_found_in_a_folder():
    write("starting\n" + "".join(f"ok {n} heats\n" for n in range(1, 9000)) + "not ok 9000\n1..9000\n", "long.log")
    assert in_runs(Path()) == (1, 9000)


@pytest.mark.parametrize("name", ["go1.19-passed.json", "go1.27-passed.json", "go1.27-unbuilt.json"])
def test_a_go_stream_fails_wherever_it_is_cut_inside_a_package(name):
    first, *rest = (WRITTEN / name).read_text().splitlines(keepends=True)
    for line in rest:
        if '"build-fail"' in first or '"Package"' in first:
            is_between_packages = '"Elapsed"' in (last := first.splitlines()[-1]) and '"Test"' not in last
            assert is_between_packages or in_runs(first, per_report=True) == (1, 1), first
        assert in_runs(first + line[:30], per_report=True) == (1, 1), first
        first += line


PASSED = go(*GO_PASS, GO_END) + "\n"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (PASSED + "FAIL\tq [setup failed]\n", (1, 2)),
        (PASSED + "FAIL\tq\t0.1s\n", (1, 2)),
        (PASSED + "FAIL\n", (1, 2)),
        (PASSED + '{"ImportPath":"q [q.test]","Action":"build-fail"}', (1, 2)),
        (PASSED + "go: downloading FAIL v1\n", (0, 1)),
        (go(*GO_PASS, ("output", {"Output": "FAIL\tq [build failed]\n"}), GO_END), (1, 2)),
        (go(("start", {}), *GO_PASS, ("start", {}), *GO_PASS, GO_END), (1, 3)),  # the first run was killed
        (go(("fail", {}), ("fail", {})), (2, 2)),
    ],
)
def test_each_sign_of_failure_in_a_go_stream_counts(content, expected):
    assert in_runs(content) == expected


def test_a_go_report_with_no_json_is_found_in_a_folder():
    write(PASSED, "1.json"), write("FAIL\tp [setup failed]\n", "2.json")
    assert totals(Path(), unit="runs") == {"p": (1, 2)}


def test_a_go_stream_damaged_in_the_middle_is_refused():
    with pytest.raises(InputError, match="line 4 is not valid JSON"):
        total(PASSED + '{"Action":"fa\n' + PASSED)


def test_long_errors_that_differ_at_the_end_are_not_one_outage():
    def failed_in_setup(endings):
        case = '<test-case name="t{}" result="Failed"><failure><message>OneTimeSetUp:{}</message></failure></test-case>'
        return f"<test-run>{''.join(case.format(n, 'x' * 9000 + end) for n, end in enumerate(endings))}</test-run>"

    assert in_runs(failed_in_setup("abc")) == (3, 3)
    assert in_runs(failed_in_setup("aaabbb")) == (2, 2)
    (event,) = events(write(failed_in_setup("aaa")))
    assert event.mode.endswith("xxx... b07d70af")  # as release 1.1 stored it


def test_a_padded_total_is_read():
    write('<testsuite name="s"><testcase name="a"/></testsuite>', "a.xml")
    write(f"<failsafe-summary><failures>{'1':^40}</failures></failsafe-summary>", "b.xml")
    with pytest.raises(InputError, match="failures which none of the given reports shows"):
        totals(Path())


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("playwright.xml", "PLAYWRIGHT_JUNIT_INCLUDE_RETRIES=1"),
        ("gtest-repeat.xml", "one report for each run and check its exit code"),
        ("ctest.xml", "--repeat, so write one report for each run"),
    ],
)
def test_the_reading_says_what_a_tool_hides(name, remedy):
    for command in ("read", "replay", "ingest"):
        done = sprtmon(command, str(WRITTEN / name), "--unit", "runs")
        assert remedy in done.stdout + done.stderr


@pytest.mark.parametrize("name", ["playwright-retries.xml", "node.xml", "nextest.xml", "reruns.xml"])
def test_other_reports_get_no_such_remark(name):
    assert "hides" not in reading(WRITTEN / name)


def test_what_is_left_of_a_crashed_run_is_not_dropped_from_a_folder_in_silence():
    Path("reports").mkdir()
    for name, text in {"run-1.log": "1..1\nok 1\n", "run-2.log": "", "notes.log": "rig moved"}.items():
        Path("reports", name).write_text(text)
    said = sprtmon("read", "reports", "--unit", "runs").stderr
    assert "left out reports/run-2.log" in said and "notes.log" not in said
