import pytest
from pydantic import ValidationError

from monitor import Event, InputError, Plan
from monitor.core.errors import LimitError
from monitor.core.messages import parse_message


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"t": -1}, "t: should be greater than or equal to 0"),
        ({"t": float("nan")}, "t: "),
        ({"dt": float("inf")}, "dt: "),
        ({"t": "12"}, "t: should be a valid number"),
        ({"t": True}, "t: should be a valid number"),
        ({"t": 1, "dt": 1}, "dt: give t or dt"),
        ({"count": 1.5}, "count: should be a valid integer"),
        ({"count": 0}, "count: a failure counts at least 1"),
        ({"count": 10**9 + 1}, "count: is above the limit of 1,000,000,000"),
        ({"kind": "stop", "count": 1}, "count: a stop carries no failures"),
        ({"kind": "crash"}, "kind: should be 'failure'"),
        ({"cuont": 1}, "cuont: unknown field; did you mean 'count'"),
        ({"at": "2026-03-01T10:00:00"}, "at: .* with a zone"),
        ({"at": "0001-01-01T00:00:00+10:00"}, "at: "),
        ({"component": " "}, "component: should be printable"),
        ({"component": "a\x1b[2J"}, "component: should be printable"),
        ({"component": "a\n"}, "component: should be printable"),
        ({"id": "x" * 201}, "id: is longer than the limit of 200"),
        ({"note": "x" * 4001}, "note: is longer than the limit of 4,000"),
    ],
)
def test_a_bad_field_is_named(fields, message):
    with pytest.raises(InputError, match=message):
        Event.parse({"component": "api"} | fields)


def test_ordinary_spellings_are_normalised():
    event = Event.parse({"component": "a/b ü", "count": 2.0, "id": 17, "at": "2026-03-01 10:00:00+02:00"})
    assert (event.count, event.id, event.at) == (2, "17", "2026-03-01T08:00:00Z")


@pytest.mark.parametrize(
    ("body", "count"),
    [
        (b'{"component": "a"}', 1),
        (b'{\n "component": "a"\n}\n', 1),
        (b'\xef\xbb\xbf[{"component": "a"}, {"component": "b"}]', 2),
        (b'{"component": "a"}\r\n\r\n{"component": "b"}', 2),
        (b"[" + b",".join([b'{"component": "a", "note": "' + b"," * 4000 + b'"}'] * 200) + b"]", 200),
    ],
    ids=["object", "pretty", "array", "lines", "commas in text"],
)
def test_the_forms_of_a_message(body, count):
    assert len(parse_message(body, Event.parse)) == count


@pytest.mark.parametrize(
    "body",
    [
        b"{}\n" * 50_001,
        b"[" + b"{}," * 50_000 + b"{}]",
        b"[" + b"0," * 8_000_000 + b"0]",
        b'{"note": "%s"}' % (b"x" * 2**20),
    ],
    ids=["lines", "array", "tiny values", "one line"],
)
def test_a_message_past_a_limit(body):
    with pytest.raises(LimitError, match="limit"):
        parse_message(body, Event.parse)


@pytest.mark.parametrize("caught", [InputError, ValidationError, ValueError])
@pytest.mark.parametrize(
    ("kind", "fields", "field"),
    [(Event, {"component": "a", "t": -1}, "t"), (Plan, {"good_mtbf": 1, "bad_mtbf": 2}, "bad_mtbf")],
)
def test_bad_arguments_can_be_caught_either_way(caught, kind, fields, field):
    with pytest.raises(caught) as raised:
        kind(**fields)
    assert (raised.value.field, raised.value.error_count()) == (field, 1)
