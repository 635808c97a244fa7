from pathlib import Path

import pytest
from pytest import approx

from monitor import InputError
from monitor.readers.choices import AmbiguousError
from tests.readers.helpers import loaded, outcomes, records, total, totals
from tests.support import PUBLIC, needs_public

MISREAD = Path(__file__).parent / "misread"
TRAMS = {"where": ["Fleet=tram"], "unit": "miles"}


@pytest.mark.parametrize(
    ("name", "options", "expected", "sources"),
    [
        ("monthly-miles", TRAMS | {"times": "gaps"}, (10, 241_000), 0),
        ("newest-first", {"times": "gaps"}, (36, 2410), 0),
        ("running-count", {"count_column": "total:Failure_Count"}, (6, 610), 0),
        ("daily-state", {}, (2, 120), 0),
        ("trip-times", {}, (4, 2852.416667), 0),
        ("work-orders", {}, (3, 2544), 0),
        ("hour-meters", {}, (1, 288), 3),
        ("fleet-end-rows", {}, (3, 1550), 4),
        ("fleet-ages", {}, (4, 1200), 3),
        ("fleet-ages", {"times": "cumulative"}, (4, 1200), 3),
        ("id-time-status", {}, (3, 1500), 3),
        ("censored", {}, (2, 1960), 4),
        ("true-false", {}, (2, 1160), 4),
    ],
)
def test_files_that_were_misread(name, options, expected, sources):
    (status,) = loaded(MISREAD / f"{name}.csv", **options).statuses()
    assert (status["failures"], status["t"]) == approx(expected)
    assert len(status.get("sources") or ()) == sources


def test_drive_days():
    expected = {"disk-a": (3, 90_000), "disk-b": (5, 42_000)}
    assert totals(MISREAD / "drive-days.csv", component_column="model") == expected


def test_the_newest_row_comes_last():
    events = records(MISREAD / "newest-first.csv", times="gaps")
    assert [event.count for event in events if hasattr(event, "count")] == [1, 1, 3, 7, 10, 14]


@needs_public
def test_public_fleets_need_no_column_options():
    assert total(PUBLIC / "fleets/valve-seats.csv") == (48, 25363)
    assert total(PUBLIC / "fleets/three-systems.csv", end="2000") == (34, 6000)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Anlage;Störungsbeginn;Dauer (h)\nA;3. März 2026;2\nA;5. Mai 2026;1", (2, 63 * 24)),
        ("Tripped,Duration (min)\n2026-03-01,30\n2026-03-03,5", (2, 48)),
        ("設備,発生日\nA,2026年3月1日\nA,2026年3月4日", (2, 72)),
        ("hours,status\n50,1\n20,0\n70,0", (1, 140)),
        ("rig,t,event\na,100,start\na,130,failure\na,150,end\nb,10,start\nb,40,end", (1, 80)),
        ("Date,Failures to date\n2026-03-02,5\n2026-03-01,2", (5, 48)),
        ("t,Status\n5,Open\n9,Closed\n12,Closed", (3, 12)),
        ("unit,time,status\n-,h,-\na,50,1\nb,20,0", (1, 70)),
        ("t,cause\n1,seal\n4,belt\n9,seal", (3, 9)),
    ],
)
def test_other_layouts(text, expected):
    assert total(text) == expected


def test_unused_columns_are_listed():
    said = []
    total(MISREAD / "work-orders.csv", said=said)
    assert "not used: Asset Tag, Work Order Text, Work Order Type" in said[-1]


def test_a_slip_in_the_word_for_a_failure_is_refused():
    with pytest.raises(InputError, match="no row has 'brakedown'"):
        total(MISREAD / "daily-state.csv", count_column="Condition=brakedown")


@pytest.mark.parametrize(
    ("content", "options", "truth"),
    [
        (MISREAD / "monthly-miles.csv", TRAMS, (10, 241_000)),
        (MISREAD / "running-count.csv", {}, (6, 610)),
        ("Week,Bugs\n1,2\n2,5\n3,9\n4,12\n5,14\n6,15", {"unit": "d"}, (15, 42)),
        (MISREAD / "newest-first.csv", {}, (36, 2410)),
        ("Date,Alarm mark\n2026-03-01,began\n2026-03-02,ended\n2026-03-05,began\n2026-03-06,ended", {}, (2, 120)),
        ("Test rig,Hours,Result\na,5,pass\na,9,fail\nb,4,pass\nb,7,pass", {}, (1, 16)),
        ("unit,hours,cens\na,50,0\nb,20,1\nc,70,1", {}, (1, 140)),
        ("unit,hours,cens\na,50,1\nb,20,0\nc,70,0", {}, (1, 140)),
        ("Date,Running\n2026-03-01,yes\n2026-03-02,no\n2026-03-05,yes", {}, (1, 96)),
        ("hours,status\n10,1\n20,0\n30,1\n40,0", {}, (2, 100)),
        ("Date,Failures\n2026-03-01,1\n2026-03-02,2\n2026-03-03,3", {}, (3, 72)),
        ("Date,Test hours,Failures\n2026-03-03,700,0\n2026-03-01,7,9", {}, (9, 707)),
        ("rig,t\na,5\nb,7\na,9", {}, (3, 16)),
        ("Pumpe,days,Art\nA,5,Ausfall\nA,6,Ausfall\nA,9,Ende\nB,7,Ende\nC,3,Ende", {}, (2, 19)),
    ],
)
def test_every_suggested_option_works_and_one_is_right(content, options, truth):
    with pytest.raises(AmbiguousError):
        total(content, **options)
    assert truth in outcomes(content, **options)
