"""The comparison is only as good as the recordings, so these check what they cover and what they say."""

import re

import pytest

from tests.release import campaign_1_1, cases_1_0, cases_1_1
from tests.release.releases import RELEASES
from tests.release.running import Command, Help, Pytest, Python, Request, Serve, load_lines

V1_0, V1_1 = RELEASES["1.0"], RELEASES["1.1"]
PAGE_ROUTES = {"GET /", "GET /page/charts", "GET /page/comparison", "POST /login"}  # which OpenAPI leaves out
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)
each_database = pytest.mark.parametrize("name", ["stored-sqlite", "stored-postgres"])


def cases(kind, *releases):
    return [case for r in releases for each in r.scenarios.values() for case in each.cases if isinstance(case, kind)]


def expressions(*releases):
    return "\n".join(text for case in cases(Python, *releases) for text in case.expressions.values())


def flags(release):
    return {flag for shown in release.recorded("help").values() for flag in shown.get("flags", ())}


@each_release
def test_every_command_and_route_has_a_case(release):
    helps = release.recorded("help")
    listed = {*helps["help"]["commands"], *(f"alerts {name}" for name in helps["help alerts"]["commands"])}
    assert listed | {""} == {case.command for case in cases(Help, release)}
    assert [command for command in listed if "--help" not in helps[f"help {command}"]["flags"]] == []
    typed = ["serve" if isinstance(case, Serve) else case.line for case in cases(Command | Serve, release)]
    assert [command for command in listed if not any(f"{line} ".startswith(f"{command} ") for line in typed)] == []
    asked = {case.line.partition("?")[0] for case in cases(Request, release)}
    assert PAGE_ROUTES - asked == set()
    for route, methods in release.recorded("routes")["openapi"]["paths"].items():
        assert {f"{method.upper()} {route.replace('{component}', 'nothing')}" for method in methods} <= asked


def test_every_flag_that_1_1_added_is_used():
    typed = {word for case in cases(Command | Serve, V1_1) for word in case.line.split()}
    # These two belong to Typer, and the first writes to the home folder.
    assert flags(V1_1) - flags(V1_0) - typed == {"--install-completion", "--show-completion"}


def test_every_pytest_option_has_a_case():
    typed = {word for case in cases(Pytest, V1_1) for word in case.line.split()}
    assert V1_1.recorded("pytest")["help"]["options"].keys() == {"--sprt"} <= typed


def test_every_public_name_has_a_case():
    results = V1_1.recorded("token")["client"], V1_1.recorded("python")["api"]
    for package in results:
        for name in package["names"]["returns"]:
            assert package.get(f"{name} signature", package.get(f"{name} fields"))["returns"], name
    written = expressions(V1_1)
    assert [name for name in results[0]["Client methods"]["returns"] if f"client.{name}(" not in written] == []


@pytest.mark.parametrize("model", ["Event", "Plan"])
def test_every_field_is_given_in_some_case(model):
    given = set(re.findall(r"(\w+) ?=", expressions(V1_0, V1_1) + campaign_1_1.CONFIG))
    assert V1_1.recorded("python")["api"][f"{model} fields"]["returns"].keys() - given == set()


@each_database
@pytest.mark.parametrize(("release", "counts"), [(V1_0, [3, 8, 3]), (V1_1, [2, 12, 2])], ids=RELEASES)
def test_the_stored_campaign_verifies_before_and_after_more_events(release, counts, name):
    results = release.recorded(name)
    assert {status["component"] for status in results["status"]["json"]} == set(release.stored)
    for case in ("verify", "verify after"):
        assert (results[case]["json"]["ok"], results[case]["json"]["problems"]) == (True, [])
    assert [results[case]["json"]["stored"] for case in ("late events", "further events", "heartbeats")] == counts


@pytest.mark.parametrize(("release", "keys"), [(V1_0, cases_1_0.STANDING), (V1_1, cases_1_1.STANDING)], ids=RELEASES)
def test_the_export_is_the_stored_campaign_and_imports_to_the_same_verdicts(release, keys):
    stored, imported = release.recorded("stored-sqlite"), release.recorded("import")
    assert stored["export"]["json"] == load_lines((release.folder / "log.jsonl").read_text())
    assert imported["status"]["json"] == imported["replay"]["json"]
    before, after = ([{key: status[key] for key in keys} for status in r["status"]["json"]] for r in (stored, imported))
    assert before == after
    assert imported["verify"]["json"]["ok"]


@each_database
def test_the_campaign_of_1_1_holds_every_doubt_and_kind_of_input(name):
    results, schemas = V1_1.recorded(name), V1_1.recorded("routes")["openapi"]["components"]["schemas"]
    statuses = {status["component"]: status for status in results["status"]["json"]}
    raised = {doubt["code"] for status in statuses.values() for doubt in status["doubts"]}
    assert raised == set(schemas["Doubt"]["properties"]["code"]["enum"])
    assert {record.get("id", "").partition(":")[0] for record in results["export"]["json"]} > {"junit", "report", "row"}
    assert {bool(message["dismissed"]) for message in results["set aside"]["json"]} == {True, False}
    assert (statuses["polled-shop"]["t"], statuses["polled-shop"]["failures"]) == (850, 2)
    assert [statuses[each]["verdict"] for each in cases_1_1.MISPLACED] == ["reject", "accept", "accept"]
