"""Columns that would be left unused, though they change the failures or the exposure."""

import pytest

from monitor import InputError
from tests.readers.helpers import total

OUTAGES = "Incident,Start,End,Duration (min)\n" + "".join(
    f"I{day},2026-03-0{day} 00:00,2026-03-0{day} 00:{minutes},{minutes}\n"
    for day, minutes in ((1, 30), (3, 10), (5, 40))
)
DRIVES = "date,serial_number,failure\n" + "".join(
    f"2026-01-0{day},{drive},{failed}\n"
    for day, drive, failed in ((1, "Z1", 0), (1, "Z2", 0), (2, "Z1", 0), (2, "Z2", 1))
)
LOGBOOK = "Cumulative hours,Notes\n0,Test started\n120,Fan\n250,Check - no failures\n310,PSU\n500,Test completed\n"


@pytest.mark.parametrize("options", [{}, {"times": "cumulative"}])
@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("Start hours,End hours,Failures\n1000,1100,1\n1100,1180,0\n1180,1250,2\n", "Start hours"),
        ("Hours,State,Qty\n200,F,1\n300,F,2\n1000,S,10\n", "Qty"),
        ("Units on test,Hours per unit,Failures\n10,24,1\n10,20,0\n8,20,3\n", "Units on test"),
    ],
)
def test_rows_that_stand_for_more_or_less(content, column, options):
    with pytest.raises(InputError, match=f"`{column}` may change"):
        total(content, **options)


@pytest.mark.parametrize(
    ("content", "option", "answer", "expected"),
    [
        (DRIVES, "--source-column serial_number", {"source_column": "serial_number"}, (1, 96)),
        (LOGBOOK, "--count-column Notes=fan", {"count_column": "Notes=fan,psu", "source_column": "none"}, (2, 500)),
    ],
)
def test_a_question_and_its_answer(content, option, answer, expected):
    with pytest.raises(InputError, match=option):
        total(content)
    assert total(content, **answer) == expected


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (OUTAGES, (3, 96)),
        ("Start hours,End hours,Failures\n0,100,1\n100,180,0\n", (1, 180)),
        ("Serial,Hours,Failed?\nA,350,TRUE\nB,1000,FALSE\nC,200,TRUE\n", (2, 1550)),
    ],
)
def test_plain_tables_need_no_answer(content, expected):
    assert total(content) == expected


def test_of_two_unknown_states_both_are_offered():
    with pytest.raises(InputError, match=r"--count-column Status=marche(?s:.*)--count-column Status=panne"):
        total("Cumulative hours,Status\n10,panne\n20,marche\n35,marche\n50,panne\n")
