"""Test reports. Those in reports/written come from the real tools, as do the counts expected of them."""

import hashlib
import json
import random
import shutil
from pathlib import Path

import pytest

from monitor.campaign.config import Config
from monitor.campaign.memory.replaying import MemoryCampaign
from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.engine.doubts.always_fails import AlwaysFails
from tests.readers.helpers import records, total, totals, write
from tests.support import PUBLIC, needs_public, sprtmon, sprtmon_json

HERE = Path(__file__).parent / "reports"
PLAN = ("--unit", "runs", "--rule", "wald", "--good-mtbf", "200", "--bad-mtbf", "100")


def in_runs(content, **options):
    return total(content, unit="runs", component="all", **options)


def events(*paths, **options):
    return [record for record in records(*paths, unit="runs", **options) if isinstance(record, Event)]


def reading(*paths, **options):
    records(*paths, said=(said := []), **options)
    return "\n".join(said)


def suite(cases, name="press", day=1):
    return f'<testsuite name="{name}" timestamp="2026-05-{day:02}T10:00:00">{"".join(cases)}</testsuite>'


def case(name, inside=""):
    return f'<testcase classname="m" name="{name}" time="1">{inside}</testcase>'


def builds(fails, count=9, tests=300):
    Path("ci").mkdir()
    for day in range(1, count + 1):
        write(suite((case(f"t{i}", "<failure/>" * fails(day, i)) for i in range(tests)), day=day), f"ci/{day}.xml")
    return Path("ci")


def judged(taken):
    campaign = MemoryCampaign(Config(flags={"unit": "runs", "rule": "wald", "good_mtbf": 200, "bad_mtbf": 100}))
    campaign.ingest_all(("", event) for event in taken)
    (status,) = campaign.statuses()
    return status["verdict"], [doubt["text"] for doubt in status["doubts"] if doubt["code"] == "always-fails"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("repeated-passes.xml", (0, 10)),
        ("totals-only", (12, 60)),
        ("ant", (1, 2)),
        ("failsafe-reports", (1, 2)),
        ("negative-time.xml", (1, 2)),
        ("nanoseconds.xml", (1, 2)),
        ("kiln.tap", (1, 3)),
        ("written/flakefinder.xml", (2, 12)),
        ("written/duplicates.xml", (1, 6)),
        ("written/repeat.xml", (1, 6)),
        ("written/reruns.xml", (1, 3)),
        ("written/both.xml", (1, 5)),
        ("written/reruns-bad.xml", (9, 9)),  # three tests, each failing three times
        ("written/teardown.xml", (3, 3)),
        ("written/outage.xml", (1, 2)),
        ("written/node.xml", (1, 3)),
        ("written/node.tap", (1, 3)),
        ("written/perl.tap", (1, 3)),
    ],
)
def test_failures_in_runs(name, expected):
    assert in_runs(HERE / name) == expected


@needs_public
@pytest.mark.parametrize(
    ("name", "expected"), [("golang-json.json", (6, 11)), ("dotnet-trx.trx", (5, 10)), ("dotnet-nunit.xml", (5, 8))]
)
def test_public_reports(name, expected):
    assert in_runs(PUBLIC / "reports" / name) == expected


@needs_public
@pytest.mark.parametrize("tool", ["mocha", "RSpec"])
def test_public_reports_that_are_not_read(tool):
    with pytest.raises(InputError, match=f"test report from {tool}"):
        totals(PUBLIC / "reports" / f"{tool.lower()}-json.json")


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("nanoseconds.xml", {"unit": "h"}, "47 years.*--unit runs"),
        ("all-skipped.xml", {"unit": "runs", "component": "all"}, "no test ran"),
        ("rspec.json", {}, "test report from RSpec"),
        ("mocha.json", {}, "test report from mocha"),
        ("failsafe-reports/failsafe-summary.xml", {}, "only sums up"),
        ("suite-time-only.xml", {"per_test": True}, "only the suite has a time"),
        ("totals-only", {"per_test": True}, "does not list"),
        ("kiln.tap", {"per_report": True, "unit": "h"}, "--unit runs"),
        ("kiln.tap", {"per_report": True, "per_test": True}, "does not apply"),
    ],
)
def test_refusals(name, options, cause):
    with pytest.raises(InputError, match=cause):
        totals(HERE / name, **options)


@pytest.mark.parametrize(
    ("tool", "content"),
    [
        ("Jest", '{"numFailedTests":1,"testResults":[]}'),
        ("Cucumber", '[{"keyword":"Feature","elements":[{"line":3}]}]'),
        ("CTest", '<?xml version="1.0"?><Site><Testing/></Site>'),
        ("CTest", "Test project /build\n 1/1 Test #1: a ... Passed 0.1 sec\n"),
        ("go test", '[{"Action":"output","Package":"p","Elapsed":1}]'),
        ("TestNG", '<testng-results total="1"/>'),
        ("some test runner", '{"tests":[{"time":3,"status":"passed"}]}'),
    ],
)
def test_other_reports_are_never_tables(tool, content):
    with pytest.raises(InputError, match=f"test report from {tool}"):
        total(content)


def test_times():
    assert total(HERE / "suite-time-only.xml", unit="h") == (1, 10)
    assert total(HERE / "negative-time.xml", unit="s") == (1, 1)
    assert total(HERE / "written/node.tap", unit="s") == (1, 0.001279)  # the three tests, not their suite


def test_which_names_are_one_test():
    found = totals(HERE / "same-name", unit="runs", per_test=True)
    assert found == {f"widget{n}.test.renders": (3 * (n == 1), 3) for n in range(3)}
    found = totals(HERE / "written/repeat.xml", unit="runs", per_test=True)
    assert found == {"test_kiln.test_heats": (0, 3), "test_kiln.test_cools": (1, 3)}
    assert len(totals(write(suite([case("adds[1-2]"), case("adds[2-3]")])), per_test=True)) == 2


@pytest.mark.parametrize(("name", "kiln"), [("robot6", (1, 2)), ("robot7", (1, 2)), ("robot-merged", (2, 3))])
def test_robot(name, kiln):
    path = HERE / f"written/{name}.xml"
    found = totals(path, unit="runs")
    assert (found["Plant.Kiln"], found["Plant.Gas"], found["Plant.Door"][0]) == (kiln, (1, 1), 1)
    assert totals(path, unit="s")["Plant.Kiln"][1] >= 0.01  # it sleeps


def go(*actions):
    return "\n".join(json.dumps({"Action": action, "Package": "p"} | rest) for action, rest in actions)


GO_PASS = [("run", {"Test": "A"}), ("pass", {"Test": "A", "Elapsed": 2})]
GO_END = ("pass", {})
NUNIT_2 = """<test-results date="2026-05-01" time="10:00:00"><test-suite type="TestFixture" name="K" result="Failure">
<results><test-case name="N.K.a" executed="True" result="Success" time="2"/>
<test-case name="N.K.b" executed="True" result="Error" time="3"/><test-case name="N.K.c" executed="False"/>
</results></test-suite></test-results>"""
XUNIT = """<assemblies><assembly><errors><error name="K"/></errors><collection>
<test name="K.a" type="K" result="Pass" time="2"/><test name="K.b" type="K" result="Fail" time="3"/>
<test name="K.c" type="K" result="Skip" time="0"/></collection></assembly></assemblies>"""
CRASHED_TRX = """<TestRun><Results><UnitTestResult testName="a" outcome="Passed" duration="01:00:01.5"/></Results>
<ResultSummary outcome="Failed"/></TestRun>"""


@pytest.mark.parametrize(
    ("content", "failures", "runs", "seconds"),
    [
        (NUNIT_2, 1, 2, 5),
        (XUNIT, 2, 3, 5),
        (CRASHED_TRX, 1, 2, 3601.5),
        (go(*GO_PASS, ("run", {"Test": "B"}), ("fail", {})), 1, 2, 2),
        (go(*GO_PASS, ("fail", {})), 1, 2, 2),
        (go(("pass", {"Test": "A/b", "Elapsed": 2}), ("pass", {"Test": "A", "Elapsed": 3}), GO_END), 0, 2, 3),
        ("1..5\nok 1\nok 2\n", 1, 3, 0),
        ("ok 1 - a\nBail out! no power\n1..1\n", 1, 2, 0),
        ("1..1\nok 1\n  ---\n  log: |\n    not ok 1\n  duration_ms: 1500\n  ...\n", 0, 1, 1.5),
        ('<testsuite name="s" tests="2" failures="1"><testcase name="a"/><testcase name="b"/></testsuite>', 1, 2, 0),
    ],
)
def test_formats_and_crashes(content, failures, runs, seconds):
    assert (in_runs(content), total(content, unit="s")) == ((failures, runs), (failures, seconds))


def test_cached_go_results_are_no_exposure():
    with pytest.raises(InputError, match="no test ran; cached"):
        total(go(*GO_PASS, ("output", {"Output": "ok  \tp\t(cached)\n"}), GO_END))


def test_a_folder_of_several_formats():
    shutil.copy(HERE / "kiln.tap", ".")
    shutil.copy(HERE / "mocha.json", ".")
    write(CRASHED_TRX, "a.trx"), write(go(*GO_PASS, GO_END), "go.json"), write('{"t": 1}', "other.json")
    write(suite([case("A")]), "the same as go.xml")
    assert in_runs(Path()) == (2, 6)
    assert "left out mocha.json" in (said := reading(Path())) and "left out go.json" in said


def test_the_reading_says_what_a_run_is_and_what_was_left_out():
    paths = [write(suite([case("a")]), name) for name in ("1.xml", "2.xml")]
    said = reading(*paths, unit="runs")
    assert "over 1 run" in said and "one test's execution" in said and "1 report identical" in said
    assert "a run is one report" in reading(*paths, per_report=True)
    assert "TESTS-TestSuites.xml repeats" in reading(HERE / "ant")
    with pytest.raises(InputError, match="different tests"):
        reading(paths[0], write(suite([case("b")])), per_report=True)


def test_bare_totals_that_match_the_other_reports_are_a_summary():
    write(suite([case("a"), case("b", "<failure/>")]), "a.xml")
    write('<testsuites tests="2" failures="1"/>', "b.xml")
    assert in_runs(Path()) == (1, 2)
    write('<testsuites tests="5" failures="1"/>', "b.xml")
    assert in_runs(Path()) == (2, 7)


def test_an_outage_is_one_incident():
    down = '<error message="failed on setup with &quot;no database&quot;"/>'
    path = write(suite([*(case(f"t{i}", down) for i in range(300)), case("a"), case("b", "<failure/>")]))
    assert [(e.count, e.dt, e.mode) for e in events(path)] == [
        (1, 1, 'failed on setup with "no database"'),
        (1, 2, None),
    ]
    assert in_runs(path, per_report=True) == (1, 1)
    assert in_runs(suite(case(f"t{i}", down * (i % 10 == 0)) for i in range(300))) == (30, 300)
    assert in_runs(suite(case(f"t[{i}-5]", down) for i in range(1, 6))) == (5, 5)


def test_events_are_as_the_first_release_stored_them():
    text = suite([case("a[1-2]", "<failure/>"), case("b"), case("c", "<error/>"), "<error/>"])
    (event,) = events(write(text))
    digest = hashlib.sha256(text.encode()).hexdigest()[:16]
    assert (event.id, event.dt, event.count, event.note) == (f"junit:{digest}", 4, 3, "m.a[1-2], m.c, press")


def test_nine_builds_with_the_same_failing_test():
    folder = builds(lambda day, test: test == 7)
    verdict, (doubt,) = judged(events(folder))
    assert verdict == "accept" and "'m.t7' failed in 9 of the last 9 reports" in doubt
    assert totals(folder, per_report=True) == {"press": (9, 9)}
    assert judged(events(folder, per_report=True)) == ("reject", [])


@pytest.mark.parametrize(
    ("fails", "doubt"),
    [
        (lambda day, test: False, None),
        (lambda day, test: test == 7 and day in (3, 19), None),
        (lambda day, test: test == day, "28 of 28 reports"),
        (lambda day, test: test == 7 and (day == 1 or day > 24), "4 of the last 4"),
    ],
)
def test_what_raises_the_doubt(fails, doubt):
    verdict, found = judged(events(builds(fails, 28)))
    assert verdict == "accept" and [doubt in text for text in found] == ([True] if doubt else [])


def test_its_state_is_bounded_and_finds_a_test_among_many():
    rng, seen = random.Random(1), AlwaysFails()
    for build in range(200):
        names = [f"t{rng.random()}" for _ in range(5)] + ["broken[a, b]"] * (build >= 190)
        seen.add(True, ", ".join(names))
    assert len(seen.tests) <= 16 and seen.worst_test(0.05) == ("broken[a, b]", 10, 10)


def test_the_doubt_is_stored_exported_and_voided():
    folder = builds(lambda day, test: test == 7)
    sprtmon("ingest", str(folder), *PLAN)
    sprtmon("status", "--check", "--strict", code=4)
    sprtmon("replay", str(write(sprtmon("export").stdout, "log.jsonl")), "--check", "--strict", code=4)
    sprtmon("void", "press", *(event.id for event in events(folder)[1:]), "--keep-time", "--reason", "rig")
    assert sprtmon_json("status")[0]["doubts"] == []
