"""Events in columns are checked and kept just as single ones are."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import Event, InputError
from monitor.core.errors import LimitError
from monitor.engine.records import parse_record
from monitor.readers.columns import EventColumns
from monitor.readers.spool import Spool
from tests.support import failure


def mostly(good, *bad):
    return st.sampled_from([*good * 12, *bad])


LABELS = mostly(["a", "é 1", None], " ", "a\x00", "x" * 201, 7)
ROWS = st.fixed_dictionaries(
    {
        "component": mostly(["api", "db"], "", "\n"),
        "kind": mostly(["failure", "progress", "start"], "other"),
        "t": mostly([0, 0.5, 12.0], -1.0, 1e300, float("nan")),
    },
    optional={
        "count": mostly([1, 2, 2.0, 0], -1, 10**12),
        "at": mostly(["2026-03-01T14:30:00+01:00", None], "2026-03-01"),
        "note": mostly(["", "a\nb"], "\x00"),
        **dict.fromkeys(("id", "source", "mode", "severity", "file"), LABELS),
    },
)


@given(st.lists(ROWS, min_size=1, max_size=4))
def test_columns_take_and_refuse_what_single_events_do(rows):
    places, expected = [f"line {i}" for i in range(len(rows))], []
    for place, row in zip(places, rows, strict=True):
        try:
            expected.append((place, Event.parse(row)))
        except InputError as error:
            with pytest.raises(InputError) as caught:
                EventColumns.parse(places, rows)
            assert str(caught.value) == str(error.at(place))
            return
    assert repr(list(EventColumns.parse(places, rows).placed())) == repr(expected)


def test_a_spool_gives_back_its_records_again_and_again():
    labels = dict.fromkeys(("id", "note", "source", "mode", "severity", "by", "file"), "é 1")
    full = failure(0.1 + 0.2, count=2, at="2026-03-01T14:30:00+01:00", live=True, **labels)
    void = parse_record({"component": "db", "kind": "void", "id": "1"})
    placed = [("a", full), ("b", failure(1).model_copy(update={"id": "x"})), ("c", void), ("d", failure(2))]
    spool = Spool([*placed[:3], EventColumns.of(placed[3:])], 2)
    assert list(zip(spool, spool, strict=True)) == list(zip(placed, placed, strict=True))
    assert (spool.names, spool.length) == ({"api", "db"}, 4)
    *_, (_, event) = spool
    assert event.model_copy(update={"t": 3.0}) == failure(3)
    with pytest.raises(LimitError, match=r"^c: "):
        Spool(placed, 1)
