"""A correction changes what is expected, and exempts nothing."""

from fnmatch import fnmatchcase

import pytest

from tests.release.compare import GONE
from tests.release.correcting import FILED, Correction, Sides, filed, problems, to_file
from tests.release.corrections import CORRECTIONS
from tests.release.releases import RELEASES, SCENARIOS

CASE = "1.0/stored-sqlite/status"
API = {"component": "api", "t": 100.0, "ids": [1, 2], "plan": {"rule": "wald", "unit": "h"}}
DB = API | {"component": "db"}


def sides(api, db=DB):
    return Sides(CASE, [API, DB], [api, db])


def correction(path, now, case="1.0/stored-*/status"):
    return Correction(case, path, "it was wrong", now)


def check(result, *corrections, kept=()):
    return [problem.removeprefix(f"{CASE}: ") for problem in problems(result, corrections, kept)]


def test_the_new_value_is_checked_by_the_same_rules():
    fix = correction("*:api/t", 50.0)
    assert check(sides(API | {"t": 50.00001, "new": 1}), fix) == []
    assert check(sides(API | {"t": 51.0}), fix) == ["0:api/t was 50.0, is 51.0"]


def test_a_correction_covers_only_its_case_and_path():
    now = sides(API | {"t": 1.0, "ids": [1, 3, 4]})
    assert check(now, correction("*:api/ids", [1, 3, 4])) == ["0:api/t was 100.0, is 1.0"]
    assert len(check(now, correction("*:api/ids", [1, 3, 4], "1.1/stored-*/status"))) == 3


def test_a_pattern_gives_the_value_to_every_place_that_it_matches():
    assert check(sides(API | {"t": 1.0}, DB | {"t": 1.0}), correction("*/t", 1.0)) == []
    assert check(sides(API | {"t": 1.0}), correction("*/t", 1.0)) == ["1:db/t was 1.0, is 100.0"]


@pytest.mark.parametrize("fix", [correction("0:api/t", 100.0), correction("0:api/t", FILED), correction("typo", 1)])
def test_a_correction_that_covers_no_difference_fails(fix):
    assert check(sides(API), fix) == [f"the correction of {fix.path} covers no difference"]


def test_a_key_is_not_exempted_by_leaving_it_out():
    fix = correction("0:api/plan", {"rule": "optimal"})
    assert check(sides(API | {"plan": {"rule": "optimal"}}), fix) == []
    assert check(sides(API | {"plan": {"rule": "optimal", "unit": "d"}}), fix) == [
        "0:api/plan/unit was '<gone>', is 'd'"
    ]


def test_a_key_may_be_corrected_away():
    fix = correction("0:api/plan/unit", GONE)
    assert check(sides(API | {"plan": {"rule": "wald"}}), fix) == []
    assert check(sides(API | {"plan": {"rule": "wald", "unit": "d"}}), fix)


def test_corrections_may_not_overlap():
    now = API | {"t": 1.0}
    found = check(sides(now), correction("0:api", now), correction("0:api/t", 2.0))
    assert found == ["the correction of 0:api/t overlaps another"]


def test_only_what_has_changed_is_filed_and_it_is_then_checked():
    fix, now = correction("*:api/*", FILED), API | {"t": 1.0, "ids": [3]}
    kept = to_file(sides(now, DB | {"t": 7.0}), [fix], {})
    assert kept == {"0:api/t": 1.0, "0:api/ids": [3]}
    assert len(check(sides(now), fix)) == 3
    assert check(sides(now), fix, kept=kept) == []
    assert check(sides(now | {"ids": [4]}), fix, kept=kept) == ["0:api/ids/0 was 3, is 4"]
    assert check(sides(now | {"t": 100.0}), fix, kept=kept) == ["the value filed for 0:api/t corrects nothing"]
    assert to_file(sides(now | {"t": 1.00000001, "ids": [4]}), [fix], kept) == {"0:api/t": 1.0, "0:api/ids": [4]}


def test_a_whole_result_may_be_filed():
    fix, now = correction("", FILED), Sides(CASE, [API, DB], [DB])
    assert (kept := to_file(now, [fix], {})) == {"": [DB]}
    assert check(now, fix, kept=kept) == []
    assert check(Sides(CASE, [API, DB], [DB, DB]), fix, kept=kept) == ["length was 1, is 2"]


def test_a_change_to_the_contract_is_corrected_by_what_became_of_it():
    then, now = (RELEASES["1.0"].recorded("routes")["openapi"] for _ in range(2))
    del now["paths"]["/v1/void"]
    changed = Sides.of_contract(CASE, then, now)
    assert check(changed) == ["POST /v1/void was 'as released', is 'is gone'"]
    assert check(changed, correction("POST /v1/void", "is gone")) == []
    assert check(changed, correction("POST /v1/void", "is newly required"))


def test_each_correction_has_a_reason_and_a_case():
    cases = [f"{whole}/{case.name}" for whole, (r, name) in SCENARIOS.items() for case in r.scenarios[name].cases]
    assert [each for each in CORRECTIONS if not (each.why and any(fnmatchcase(c, each.case) for c in cases))] == []
    assert filed().keys() <= set(cases)
