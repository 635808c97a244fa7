import pytest
from pytest import approx

from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.core.units import instant
from monitor.display.pages.figures import report_html
from monitor.engine.requests import Restarting, Terms, Voiding
from tests.benchmarks import compare as simulated
from tests.support import WALD, failure, lines, progress, sprtmon, sprtmon_json


def windows(name, dt, counts, first=0, **more):
    return [
        Event(component=name, kind="progress", dt=dt, count=n, at=instant(1.7e9 + 60 * i), **more)
        for i, n in enumerate(counts, first)
    ]


@pytest.fixture
def ask(open_campaign):
    def ask(*events, names=("old", "new"), **plan):
        (campaign := open_campaign(**plan)).ingest(events)
        return campaign.compare(*names, Terms())

    return ask


@pytest.mark.parametrize("undated", [0, 0.5])
@pytest.mark.parametrize(("ratio", "share"), [(1, 0.5), (2, 0.5), (1, 0.05), (2, 0.05)])
def test_the_risks_hold_under_a_swinging_load(ratio, share, undated):
    accepts, rejects, _ = simulated.verdicts(ratio, share, True, 150, undated)
    assert 0 < (rejects if ratio == 1 else accepts) < 0.14


def test_good_enough_keeps_the_risk_where_both_its_claims_are_just_false():
    assert 0 < simulated.verdicts(2, 0.5, False, 200, 0.3, good_enough="1")[0] < 0.14  # two standard errors over 10%


@pytest.mark.parametrize(("burstiness", "needed"), [(1, 6), (2, 12)])  # 1.5**6 is the first power above 10
def test_the_verdict_is_the_first_crossing(ask, burstiness, needed):
    events = [failure(t, "old") for t in range(1, 21)] + [failure(20 + t / 100, "new") for t in range(1, 60)]
    result = ask(*events, progress(30, "old"), burstiness=burstiness)
    assert result["verdict"] == "accept" and f"after {needed} failures" in result["reason"]
    assert result["ratio"] == approx(59 / 20) and "regressed" in [doubt["code"] for doubt in result["doubts"]]


def test_shares_come_from_each_window(ask):
    result = ask(*windows("old", 95, [19] * 41), *windows("new", 5, [1] * 41))
    assert (result["verdict"], result["paired_by"], result["ratio"]) == ("accept", "calendar", approx(1, abs=1e-3))
    assert (result["new"]["failures"], result["new"]["unused_failures"]) == (41, 0)


@pytest.mark.parametrize("back", [[], windows("new", 5, [0], first=50)])
def test_a_silent_canary_earns_nothing(ask, back):
    result = ask(*windows("old", 5, [0] * 3 + [50] * 46 + [0] * 2), *windows("new", 5, [0] * 3), *back)
    assert (result["verdict"], result["old"]["failures"]) == ("continue", 0)


def test_failures_with_stale_exposure_do_not_flatter_the_other_side(ask):
    stale = [Event(component="old", dt=0, at=instant(1.7e9 + 200 + i)) for i in range(50)]
    result = ask(*windows("old", 5, [0] * 3), *stale, *windows("new", 5, [0] * 20))
    assert (result["verdict"], result["old"]["unused_failures"]) == ("continue", 50)


def test_unpaired_failures_of_the_new_run_are_a_doubt(ask):
    result = ask(*windows("old", 5, [2] * 6), *windows("new", 5, [0] * 6 + [40]))
    assert result["verdict"] == "accept" and "unconfirmed" in [doubt["code"] for doubt in result["doubts"]]


def test_on_own_exposure_stale_failures_wait_and_those_at_zero_count(ask):
    stale = [Event(component="old", dt=5.0, kind="progress"), *[Event(component="old", dt=0.0)] * 30]
    result = ask(*stale, failure(0, "new", count=9), progress(9, "new"))
    assert (result["verdict"], result["old"]["failures"], result["new"]["failures"]) == ("reject", 0, 9)


def test_a_long_count_is_weighed_whole(ask):
    result = ask(*(failure(t, "old") for t in range(1, 21)), progress(20, "new", count=80))
    assert (result["verdict"], result["ratio"]) == ("reject", approx(4))


def test_runs_units_and_names(open_campaign):
    campaign = open_campaign(**(plan := {"rule": "wald", "good_mtbf": 200}))
    campaign.ingest([failure(1, id="a"), failure(2), progress(3), progress(1, "x@1")])
    campaign.void(Voiding(component="api", id="a"))
    campaign.restart(Restarting(component="api", plan=plan | {"unit": "min"}))
    campaign.ingest([failure(30), progress(120)])
    result = campaign.compare("api@1", "api", Terms())
    assert (result["ratio"], result["new"]["t"], result["old"]["unused_t"]) == (approx(1), approx(2), approx(1))
    assert campaign.compare("api", "x@1", Terms())["new"]["component"] == "x@1"
    assert "Too early to say" in report_html(campaign, ["api"])
    campaign.ingest([progress(1, "x")])
    for names, said in (
        (("api", "api@2"), "both sides"),
        (("api", "x@1"), "both a component"),
        (("api@3", "x"), "no run"),
    ):
        with pytest.raises(InputError, match=said):
            campaign.compare(*names, Terms())


def test_the_gate_its_token_and_the_command(serve, tmp_path):
    service = serve(*WALD, env={"SPRTMON_TOKEN": "main-secret", "SPRTMON_GATE_TOKEN": "gate-secret"})
    http, body = service.http, {"name": "api", "metadata": {"token": "gate-secret"}}
    events = [
        *windows("old", 5, [2] * 9),
        *windows("new", 5, [0] * 9),
        *windows("late", 5, [0] * 9 + [30] * 9),
        *windows("steady", 5, [2] * 18),
        progress(500),
        progress(500, "b"),
        progress(1, "B"),
    ]
    http.post("/v1/events", content=lines(events), headers={"authorization": "Bearer main-secret"})
    codes = {"component=api": 200, "component=api&want=reject": 412, "component=b": 412, "component=nope": 404}
    codes |= {"old=old&new=new": 200, "old=new&new=old": 412, "old=new&new=old&want=reject": 200}
    codes |= {"old=steady&new=late": 412, "old=steady&new=late&want=reject": 200, "old=old&new=new&want=reject": 412}
    codes |= {"": 422, "component=api&wnat=reject": 422, "old=old&new=new&margin=1": 422}
    assert {query: http.post(f"/v1/gate?{query}", json=body).status_code for query in codes} == codes
    for wrong in ({}, [], {"metadata": {"token": 1}}, {"metadata": {"token": "main-secret"}}):
        assert http.post("/v1/gate?component=api", json=wrong).status_code == 401
    misplaced = {"metadata": {"token": "gate-secret", "want": "reject"}}
    assert http.post("/v1/gate?component=api", json=misplaced).status_code == 422
    assert http.post("/v1/restart", json=body).status_code == 401
    assert http.get("/v1/components", headers={"authorization": "Bearer gate-secret"}).status_code == 401
    assert http.get("/v1/gate?component=api").status_code == 401
    assert "secret" not in service.output()
    remote = sprtmon_json("compare", "old", "new", "--wait", "--url", service.url, env={"SPRTMON_TOKEN": "main-secret"})
    (tmp_path / "e.jsonl").write_text(lines(events))
    assert sprtmon_json("compare", "old", "new", "--file", "e.jsonl") == remote
    assert sprtmon("compare", "new", "old", code=3).stdout.startswith("Worse")
