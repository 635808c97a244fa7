"""The comparison lets additions through, and nothing else."""

import json

import pytest

from tests.release.compare import differences, openapi_differences
from tests.release.releases import RELEASES

THEN = {"component": "api", "t": 100.0, "run": 1, "silent": False, "mtbf": None, "ids": [1, 2], "notes": ["a", "b"]}


@pytest.mark.parametrize("change", [{}, {"new": 1}, {"t": 100.00001}, {"t": 100}, {"notes": ["z", "a", "y", "b"]}])
def test_additions_and_rounding_pass(change):
    assert list(differences([THEN], [THEN | change])) == []


@pytest.mark.parametrize(
    "change",
    [
        *({"t": 100.001}, {"t": None}, {"t": "100.0"}, {"t": float("nan")}, {"run": 2}, {"run": 1.0}, {"run": True}),
        *({"silent": 0}, {"mtbf": 0}, {"component": "db"}, {"ids": [2, 1]}, {"ids": [1]}, {"ids": [1, 2, 3]}),
        *({"notes": ["a"]}, {"notes": ["b", "a"]}),
    ],
)
def test_a_changed_value_fails(change):
    assert list(differences([THEN], [THEN | change]))


@pytest.mark.parametrize("key", THEN)
def test_a_dropped_key_fails(key):
    now = {name: value for name, value in THEN.items() if name != key}
    assert list(differences([THEN], [now])) == [(("0:api", key), "is gone")]


def test_a_searched_fit_has_more_room():
    assert not list(differences(THEN, THEN | {"t": 100.05}, searched={"api"}))
    assert list(differences(THEN, THEN | {"t": 100.05}, searched={"db"}))
    assert list(differences(THEN, THEN | {"t": 100.5}, searched={"api"}))


def ranking(*models):
    return {"models": [{"model": name, "rank": rank, "aic": aic} for name, rank, aic in models]}


def test_models_may_be_added_but_the_released_ones_stay_as_they_were():
    a, new, b, c = ("a", 1, 5.0), ("new", 2, 6.0), ("b", 3, 7.0), ("c", None, None)
    then = ranking(a, ("b", 2, 7.0), c)
    assert not list(differences(then, ranking(a, new, b, ("unranked", None, None), c)))
    for rows in (
        (a, new, ("b", 3, 7.5), c),
        (a, new, ("b", None, 7.0), c),
        (a, new, ("b", 4, 7.0), c),
        (("b", 1, 7.0), new, ("a", 3, 5.0), c),
        (a, new, b, ("renamed", None, None)),
        (a, new, b, b, c),
    ):
        assert list(differences(then, ranking(*rows)))


def schema(document, name):
    return document["components"]["schemas"][name]


def void(document):
    return document["paths"]["/v1/void"]["post"]["requestBody"]["content"]["application/json"]["schema"]


def history(document):
    return document["paths"]["/v1/history"]["get"]


def after(edit):
    then, now = (RELEASES["1.0"].recorded("routes")["openapi"] for _ in range(2))
    edit(now)
    return list(openapi_differences(then, now))


def test_openapi_may_be_renamed_and_may_grow():
    def edit(document):
        document |= json.loads(json.dumps(document).replace('Status"', 'Standing"'))
        schema(document, "Standing")["properties"]["new"] = {"type": "string"}
        schema(document, "Decision")["properties"]["verdict"]["enum"].append("new")
        document["components"]["schemas"]["Void"] = dict(void(document))
        void(document).clear()
        void(document)["$ref"] = "#/components/schemas/Void"
        schema(document, "Void")["properties"] |= {"new": {"type": "string"}}
        history(document)["parameters"].append({"in": "query", "name": "new", "schema": {"type": "string"}})

    assert after(edit) == []


@pytest.mark.parametrize(
    "edit",
    [
        lambda d: d["paths"].pop("/v1/void"),
        lambda d: d["paths"]["/v1/log"].pop("post"),
        lambda d: history(d)["parameters"].pop(),
        lambda d: history(d)["parameters"][-1].update(required=True),
        lambda d: history(d)["parameters"][-1].update(schema={"type": "boolean"}),
        lambda d: history(d)["responses"].pop("404"),
        lambda d: schema(d, "Estimate")["properties"].pop("limit"),
        lambda d: schema(d, "Estimate")["required"].remove("limit"),
        lambda d: schema(d, "Estimate")["properties"]["state"]["enum"].pop(),
        lambda d: schema(d, "Status")["properties"]["t"].update(type="string"),
        lambda d: schema(d, "Status")["properties"]["t"].update(type=["number", "null"]),
        lambda d: void(d)["properties"].pop("reason"),
        lambda d: void(d)["properties"]["id"].update(enum=["one"]),
        lambda d: void(d)["required"].append("reason"),
    ],
)
def test_openapi_may_not_lose_or_demand_anything(edit):
    assert after(edit)
