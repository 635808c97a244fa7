"""What release 1.0.0 printed, returned and stored is still there."""

import pytest

from tests.release.cases import COMMANDS, SCENARIOS, SEARCHED, STANDING, STORED
from tests.release.compare import EXACT, SEARCH, differences, openapi_differences, unexplained
from tests.release.corrections import CORRECTIONS
from tests.release.running import RELEASE, Bench, Command, OpenApi, Request, Serve, load_lines, recorded


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_results_contain_the_recorded_ones(name, tmp_path, serve, request):
    scenario, expected = SCENARIOS[name], recorded(name)
    assert [case.name for case in scenario.cases] == list(expected)
    postgres = request.getfixturevalue("postgres") if scenario.stored == "postgres" else None
    results, problems = Bench(tmp_path, serve, postgres).play(scenario), []
    for case in scenario.cases:
        then, now = expected[case.name], results[case.name]
        if isinstance(case, OpenApi):
            found = openapi_differences(then, now)
        else:
            found = differences(then, now, SEARCH if case.searched else EXACT, SEARCHED)
        problems += unexplained(f"{name}/{case.name}", found, CORRECTIONS)
    if problems:
        pytest.fail("\n".join(problems), pytrace=False)


# The test above is only as good as the recordings, so these check what they say.


@pytest.mark.parametrize("name", ["stored-sqlite", "stored-postgres"])
def test_the_stored_campaign_verifies_before_and_after_more_events(name):
    results = recorded(name)
    assert {status["component"] for status in results["status"]["json"]} == set(STORED)
    for case in ("verify", "verify after"):
        assert (results[case]["json"]["ok"], results[case]["json"]["problems"]) == (True, [])
    assert [results[case]["json"]["stored"] for case in ("late events", "further events", "heartbeats")] == [3, 8, 3]


def test_the_export_is_the_stored_campaign_and_imports_to_the_same_verdicts():
    stored, imported = recorded("stored-sqlite"), recorded("import")
    assert stored["export"]["json"] == load_lines((RELEASE / "log.jsonl").read_text())
    standing = [{key: status[key] for key in STANDING} for status in stored["status"]["json"]]
    assert imported["status"]["json"] == imported["replay"]["json"] == standing
    assert imported["verify"]["json"]["ok"]


def test_every_command_and_route_has_a_case():
    cases, helps = [case for scenario in SCENARIOS.values() for case in scenario.cases], recorded("help")
    listed = {*helps["help"]["commands"], *(f"alerts {name}" for name in helps["help alerts"]["commands"])}
    assert listed == set(COMMANDS)
    typed = ["serve" if isinstance(c, Serve) else c.line for c in cases if isinstance(c, Command | Serve)]
    assert [command for command in listed if not any(line.startswith(command) for line in typed)] == []
    asked = {case.line.partition("?")[0] for case in cases if isinstance(case, Request)}
    for route, methods in recorded("routes")["openapi"]["paths"].items():
        assert {f"{method.upper()} {route.replace('{component}', 'nothing')}" for method in methods} <= asked
