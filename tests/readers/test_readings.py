"""Tables that were misread, shapes that need options of their own, and what is asked."""

from pathlib import Path

import pytest

from monitor import InputError
from monitor.readers.choices import AmbiguousError
from tests.readers.helpers import as_options, loaded, outcomes, spelt_out, total, totals, write

MISREAD = Path(__file__).parent / "misread"


@pytest.mark.parametrize(
    ("name", "flags", "truth"),
    [
        ("downtime-as-exposure.csv", "", (6, 2000)),
        ("named-date-refused.csv", "--time-column downtime_start", (6, 2000)),
        ("import-stamp.csv", "", (6, 2000)),
        ("flag-as-component.csv", "--count-column FaultMsg=true", (2, 2000)),
        ("workflow-state-question.csv", "", (6, 2000)),
        ("year-week.csv", "", (10, 16)),
        ("split-date.csv", "", (4, 1200)),
        ("wrapped.txt", "", (8, 260)),
        ("headerless.csv", "--time-column 2", (6, 2000)),
        ("components-key.jsonl", "--component-column none --time-column started_at", (6, 2000)),
        ("data-row-as-header.csv", "", (6, 2000)),
        ("index-as-unit.txt", "--time-column 2 --times cumulative", (4, 20)),
        ("named-total.csv", "", (5, 300)),
    ],
)
def test_read_with_no_question(name, flags, truth):
    options = as_options(flags.split())
    assert total(MISREAD / name, **options) == truth
    assert total(MISREAD / name, **spelt_out(MISREAD / name, **options)) == truth


@pytest.mark.parametrize(
    ("names", "truth"),
    [
        (["planned-rows-counted.csv"], (5, 1160)),
        (["transposed.csv"], (11, 96)),
        (["late-column.csv"], (250, 2600)),
        (["second-file.csv", "second-file.hours.csv"], (3, 2400)),
    ],
)
def test_asked_once_with_the_truth_among_the_choices(names, truth):
    found = outcomes(*(MISREAD / name for name in names))
    assert truth in found and len(found) > 1


@pytest.mark.parametrize(("name", "least"), [("late-column.csv", 250), ("planned-rows-counted.csv", 5)])
def test_no_choice_takes_the_survivors_or_the_planned_work_for_the_failures(name, least):
    assert {failures for failures, _ in outcomes(MISREAD / name)} <= {least, 30, 251}


def test_hours_in_a_second_file():
    (status,) = loaded(MISREAD / "second-file.csv", exposure=str(MISREAD / "second-file.hours.csv")).statuses()
    assert (status["failures"], status["t"], len(status["sources"])) == (3, 2400, 3)


def test_hours_by_component_and_period():
    write("Component,Month,Hours\napi,2026-01,300\napi,2026-02,200\ndb,2026-01,50\ndb,2026-02,20\n", "hours.csv")
    failures = write("Component,Date\napi,2026-01-20\napi,2026-02-03\napi,2026-02-25\n")
    assert totals(failures, exposure="hours.csv") == {"api": (3, 500), "db": (0, 70)}
    history = loaded(failures, exposure="hours.csv").statuses(True)[0]["trace"]
    assert [(point["t"], point["failures"]) for point in history] == [(300, 1), (500, 3)]


def test_a_failure_of_a_device_with_no_hours_is_not_dropped():
    write("machine,hours\nM1,100\n", "hours.csv")
    with pytest.raises(InputError, match=r"line 3: 'M2' has no exposure in hours.csv"):
        total("machine,date\nM1,2026-01-13\nM2,2026-01-20\n", exposure="hours.csv")


SERVICE = """Pump,Installed,Removed,Failed on
P1,2026-01-01,,2026-01-05
P1,2026-01-01,,2026-01-31
P2,2026-01-11,2026-01-21,2026-01-12
P3,2026-01-26,,
"""


def test_each_ones_own_time_in_service():
    options = {"time_column": "Failed on", "start_column": "Installed", "end_column": "Removed", "unit": "d"}
    assert total(SERVICE, source_column="Pump", **options) == (3, 30 + 10 + 5)
    assert totals(write(SERVICE), component_column="Pump", **options) == {"P1": (2, 30), "P2": (1, 10), "P3": (0, 5)}
    with pytest.raises(InputError, match=r"line 4.*before 'P2' entered service"):
        total(SERVICE.replace("2026-01-12", "2026-01-02"), source_column="Pump", **options)


@pytest.mark.parametrize(
    ("text", "options", "truth"),
    [
        ("Hours,Km\n5,100\n9,300", {"time_column": "Km", "times": "gaps"}, (2, 400)),
        ("Cumulative hours,x\n5,1\n9,1", {"times": "gaps"}, (2, 14)),
        ("t,Component\n5,2\n9,3", {"count_column": "Component"}, (5, 9)),
        ("t,Failures\n5,2\n9,3", {"count_column": "none"}, (2, 9)),
        ("t,Failures to date\n5,2\n9,3", {"count_column": "new:Failures to date"}, (5, 9)),
        ("t,Status\n5,pass\n9,fail\n12,pass", {"count_column": "Status=pass", "source_column": "none"}, (2, 12)),
        ("a,b,c,d\n2026,3,1,x\n2026,3,4,y", {"time_column": "a,b,c"}, (2, 72)),
        ("t,5,9\nFailures,2,1", {"transpose": True}, (3, 9)),
    ],
)
def test_an_option_wins_over_a_header(text, options, truth):
    assert total(text, **options) == truth


def test_failures_in_no_exposure_give_no_verdict():
    with pytest.raises(InputError, match="3 failures in no exposure at all"):
        total("Created,Title\n2026-06-20,a\n2026-06-20,b\n2026-06-20,c")


def test_a_late_row_can_still_raise_a_question():
    rows = [f"{day % 12 + 1:02}/03/2026,{day}" for day in range(6000)]
    with pytest.raises(AmbiguousError, match="day first or month first"):
        total("\n".join(["Created,Key", *rows]))
    assert total("\n".join(["Created,Key", *rows, "13/03/2026,x"])) == (6001, 12 * 24)
