"""What each release printed, returned and stored is still there."""

import pytest

from tests.release.correcting import Sides, filed, problems
from tests.release.corrections import CORRECTIONS
from tests.release.releases import SCENARIOS
from tests.release.running import Bench


@pytest.mark.parametrize("whole", SCENARIOS)
def test_the_results_contain_the_recorded_ones(whole, tmp_path, serve, request):
    release, name = SCENARIOS[whole]
    scenario, expected, values = release.scenarios[name], release.recorded(name), filed()
    assert [case.name for case in scenario.cases] == list(expected)
    postgres = request.getfixturevalue("postgres") if scenario.stored == "postgres" else None
    results, found = Bench(tmp_path, serve, postgres).play(release, scenario), []
    for case in scenario.cases:
        sides = Sides.of(release, name, case, expected[case.name], results[case.name])
        found += problems(sides, CORRECTIONS, values.get(sides.name, {}))
    if found:
        pytest.fail("\n".join(found), pytrace=False)
