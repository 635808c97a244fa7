from contextlib import closing

import numpy as np

from monitor import Event
from monitor.core.shelf import Shelf
from monitor.engine.records import parse_record
from tests.support import failure


def test_a_shelf_gives_back_what_was_put_on_it_again_and_again():
    labels = dict.fromkeys(("id", "note", "source", "mode", "severity", "by", "file"), "é 1")
    full = failure(np.float64(0.1) + 0.2, count=2, at="2026-03-01T14:30:00+01:00", live=True, **labels)
    placed = [("a", full), ("b", parse_record({"component": "api", "kind": "void", "id": "1"})), ("c", failure(2))]
    with closing(Shelf()) as shelf:
        for chunk in (placed[:2], [], placed[2:]):
            shelf.put(chunk)
        assert list(zip(shelf, shelf, strict=True)) == list(zip(placed, placed, strict=True))
        *_, (_, event) = shelf
    assert type(event.t) is float
    assert event.model_copy(update={"t": 3.0}) == failure(3)
    assert Event.parse(event.model_dump(exclude_none=True)) == event
