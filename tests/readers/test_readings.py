"""Tables that were misread, shapes that need options of their own, and what is asked."""

from pathlib import Path

import openpyxl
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


HOURS = "Test hours,Failures"


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        (
            f"Month,{HOURS}\nWeek 1,100,1\nWeek 2,120,0\nQ1,220,1\nWeek 3,80,1\nWeek 4,70,3\nQ2,150,4\n2026,370,5",
            (5, 370),
        ),
        (f"Rig,{HOURS}\nA,100,1\nB,120,0\nC,90,2\n,310,3\nAverage,103.3,1", (3, 310)),
        (f"Rig,{HOURS}\nR1,100,1\nR2,80,0\nR3,90,2\nAll rigs,270,3", (3, 270)),
        (f"Fault,{HOURS}\nSeal leak,130,1\nTotal loss of pressure,90,1\nBearing,120,1", (3, 340)),
        (f"Fault,{HOURS}\nSeal leak,130,1\nBearing,90,1\nTotal for both,220,2", (2, 220)),
        ("t;count\n5;1\n9;1\n12,5;2", (4, 12.5)),
        ("Mode,TBF\nseal,5\nbelt,7\n,12", (3, 24)),
        ("Date,Title,Cost\n2026-03-01,fan,5\n2026-03-02 12:00,belt,5", (2, 36)),
        (f"Week,{HOURS}\n1,20,1\n2,20,1\n3,40,2\n4,10,0", (4, 90)),
        (f"Shift,{HOURS}\nday,20,1\nlate night,20,1\nday,40,2\nday,10,0", (4, 90)),
        ("Metric,2026-01,2026-02,2026-03\nOperating hours,700,650,720\nFailures,1,0,2", (3, 2070)),
        ("Week,1,2,3,4,Total\nTest hours,40,35,50,45,170\nFailures,3,1,0,2,6", (6, 170)),
    ],
)
def test_a_row_is_a_total_only_if_it_adds_up_and_is_unlike_the_rest(text, truth):
    assert total(text) == truth


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("Date,Hour meter,Failures\n2026-03-01,12000,0\n2026-03-08,12150,1\n2026-03-22,12460,1", (2, 460)),
        ("Cumulative hours,Failures\n9000,0\n9100,1\n9200,0\n9300,0", (1, 300)),
        ("Date;Heures de marche;Pannes\n15/01/2026;20;1\n15/02/2026;22;6\n15/11/2026;18;9", (16, 60)),
        ("Tarih;Saat;Arıza\n2026-01-15;20;0\n2026-02-15;22;6\n2026-11-15;18;9", (15, 60)),
        ("Start,End,Result\n2026-03-01 08:00,2026-03-01 16:00,Pass\n2026-03-08 08:00,2026-03-08 12:00,Fail", (1, 12)),
        ("Date,Operating hours,Failure description\n2026-03-01,20,\n2026-03-02,24,leak\n2026-03-03,18,", (1, 62)),
        ("Unit,Hours,Failure mode\nU1,1000,\nU2,450,seal\nU3,1000,\nU4,820,bearing", (2, 3270)),
        ("Cumulative hours,Mode\n100,none\n250,seal\n400,n/a", (1, 400)),
        (f"Week,{HOURS}\n1,40,\n2,30,2\n3,50,", (2, 120)),
        ("t,x\n94.5,5\n15.5,1\n63,4", (10, 173)),
        ("Week,Test hours,Critical,Major,Minor\n1,100,1,0,2\n2,120,0,1,1\n3,90,0,0,3", (8, 310)),
    ],
)
def test_what_would_be_a_wrong_total_is_asked(text, truth):
    with pytest.raises(AmbiguousError):
        total(text)
    assert truth in outcomes(text)


@pytest.mark.parametrize(
    ("text", "options", "truth"),
    [
        (SERVICE, {"unit": "d"}, (3, 30 + 10 + 5)),
        ("Serial,Ship date,Return date\nS1,2026-01-01,2026-01-11\nS2,2026-01-06,", {"unit": "d"}, (1, 15)),
        ("Date,Uptime,Incidents\n2026-03-01,99.9,1\n2026-03-02,100,0\n2026-03-03,98.5,2", {}, (3, 72)),
        ("imported_at,when\n2026-06-01 02:00:01,2026-03-01\n2026-06-01 02:00:02,2026-03-11", {}, (2, 240)),
        ("Meter (h)\n5100\n5300", {"start": "5000", "end": "5500"}, (2, 500)),
        ("t,Mode,Fixed\n120,seal,yes\n480,belt,no\n900,seal,yes\n1650,seal,no", {}, (4, 1650)),
        ("t,Mode,Urgent\n120,seal,yes\n480,belt,no\n900,seal,yes\n1650,seal,no", {}, (4, 1650)),
        ("9,12,11,4,7", {}, (5, 43)),
        ("start,end\n1792654500,1792654561\n1792661700,1792661800", {}, (2, 2)),
        ("seen\n1792654500\n1792661700", {"time_column": "seen"}, (2, 2)),
        ("t,Retest result\n120,pass\n480,fail\n900,pass", {}, (3, 900)),
        ("Date,Cumulative hours,Mode\n2026-03-01,5,seal\n2026-03-02,9,", {}, (2, 9)),
        ("t,Mode\n5,seal\n9,\n12,belt", {}, (3, 12)),
    ],
)
def test_more_that_needs_no_answer(text, options, truth):
    assert total(text, **options) == truth


def test_options_from_a_file_with_no_failure_do_not_hide_the_first():
    options = spelt_out(write("t,Result\n5,pass\n9,pass"))
    assert total("t,Result\n5,pass\n9,pass\n12,fail", **options) == (1, 12)


FAULTS = "Date,Machine,Fault\n2026-01-05,M1,leak\n2026-02-07,M2,jam\n"
METERS = "Date,Machine,Hour meter\n2026-01-01,M1,5000\n2026-01-01,M2,900\n2026-03-01,M1,5900\n2026-03-01,M2,1300"


@pytest.mark.parametrize(
    ("hours", "options", "truth"),
    [
        (METERS, {}, (2, 1300)),
        (METERS, {"start": "0"}, (2, 7200)),
        ("Machine,Hours\nM1,600\nM2,400\nAll machines,1000", {}, (2, 1000)),
        ("Machine,Hours\nM1,600\nM2,400\nM3,100\nM4,1100", {}, (2, 1100)),
        ("Machine,Hours\nM1,600\nM2,400", {"where": ["Machine=M1"]}, (1, 600)),
        ("Machine,Hours\nM1,600\nM2,400", {"where": ["Fault=leak"]}, (1, 1000)),
    ],
)
def test_a_table_of_hours_is_read_with_the_same_care(hours, options, truth):
    assert total(FAULTS, exposure=str(write(hours, "hours.csv")), **options) == truth


def test_hours_on_another_sheet():
    book = openpyxl.Workbook()
    for name, text in (("Failures", FAULTS), ("Hours", "Machine,Hours\nM1,600\nM2,400")):
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save("book.xlsx")
    with pytest.raises(AmbiguousError, match="--sheet Failures --exposure book"):
        total(Path("book.xlsx"))
    assert outcomes(Path("book.xlsx"))[0] == (2, 1000)
