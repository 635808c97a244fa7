import pytest
from pytest import approx
from sqlalchemy import text

from monitor import Event, InputError
from monitor.core.errors import ConflictError, LimitError, NotFoundError
from monitor.engine.records import parse_record
from monitor.engine.requests import Change, Restarting, Voiding
from monitor.engine.run import Run
from tests.support import failure, progress


def status(campaign, name="api"):
    return campaign.statuses([name])[0]


def counts(campaign, name="api"):
    return status(campaign, name)["failures"], status(campaign, name)["t"]


def by(dt, kind="progress", **more):
    return Event(component="api", kind=kind, dt=dt, **more)


def test_a_repeat_is_acknowledged_and_not_counted(campaign):
    assert campaign.ingest([failure(5, id="a"), failure(5, id="a")]) == {"stored": 1, "duplicates": 1, "decisions": []}
    assert campaign.ingest([failure(5, id="a", count=1), failure(5, "db", id="a")])["duplicates"] == 1
    assert counts(campaign) == counts(campaign, "db") == (1, 5)


@pytest.mark.parametrize(
    ("bad", "error"),
    [(failure(6, id="a"), ConflictError), (by(1), InputError), (Event(component="new", kind="start"), InputError)],
)
def test_a_batch_is_all_or_nothing(campaign, bad, error):
    campaign.ingest([failure(5, id="a")])
    with pytest.raises(error) as caught:
        campaign.ingest([progress(900), failure(1, "db"), bad])
    assert caught.value.index == 2
    assert [(s["component"], s["t"]) for s in campaign.statuses()] == [("api", 5)]
    assert campaign.decisions() == []


def test_a_verdict_stands_while_counts_go_on(campaign):
    first = campaign.ingest([progress(500)])["decisions"]
    assert campaign.ingest([failure(501, count=50)])["decisions"] == []
    assert (status(campaign)["verdict"], counts(campaign), campaign.decisions()) == ("accept", (50, 501), first)


def test_a_late_event_supersedes_and_edits_nothing(campaign):
    first = campaign.ingest([progress(500)])["decisions"][0]
    second = campaign.ingest([failure(100)])["decisions"][0]
    third = campaign.ingest([progress(600)])["decisions"][0]
    assert campaign.decisions() == [first, second, third]
    assert [(d["verdict"], d["supersedes"]) for d in (second, third)] == [("continue", 1), ("accept", 2)]
    assert third["t"] == approx(578.074, abs=1e-3)


def test_a_late_event_that_only_moves_the_crossing_is_noted(campaign):
    campaign.ingest([progress(900)])
    assert campaign.ingest([failure(100)])["decisions"] == []
    assert "accepted at 578.1 h after 1 failure" in status(campaign)["notes"][0]


def test_a_batch_announces_no_verdict_that_it_takes_back(campaign):
    assert campaign.ingest([progress(500), failure(100)])["decisions"] == []


def test_resuming_and_lateness_do_not_replay_the_log(open_campaign, monkeypatch):
    open_campaign(good_mtbf=1.4).ingest([failure(t) for t in range(3000)])
    applied, apply = [], Run.apply
    monkeypatch.setattr(Run, "apply", lambda run, entry: applied.append(entry) or apply(run, entry))
    reopened = open_campaign()
    reopened.ingest([failure(3000)])
    assert len(applied) == 1
    reopened.ingest([failure(2900.5)])
    assert 100 < len(applied) < 140
    assert reopened.verify()["ok"]


def test_two_openers_never_act_on_stale_state(open_campaign):
    one, other = (open_campaign(rule="wald", good_mtbf=200) for _ in range(2))
    made = [each.ingest([by(100)])["decisions"] for each in (one, other) * 3]
    assert [len(decisions) for decisions in made] == [0, 0, 0, 0, 1, 0]
    assert counts(one) == counts(other) == (0, 600)


@pytest.mark.parametrize(("keep_time", "t", "verdict"), [(False, 100, "continue"), (True, 500, "accept")])
def test_void(campaign, keep_time, t, verdict):
    campaign.ingest([by(400, "failure", id="x"), by(100)])
    record = Voiding(component="api", id="x", keep_time=keep_time, reason="rig fault")
    assert campaign.void(record)["status"]["verdict"] == verdict
    assert campaign.void(record)["decisions"] == []
    assert campaign.ingest([by(400, "failure", id="x")])["duplicates"] == 1
    assert counts(campaign) == (0, t)
    assert next(campaign.history("api"))["void_reason"] == "rig fault"
    assert campaign.verify()["ok"]


def test_an_event_sent_without_an_id_can_be_voided(campaign):
    campaign.ingest([failure(1)] * 4)
    last = list(campaign.history("api", last=1))
    decision = campaign.void(Voiding(component="api", id=last[0]["id"]))["decisions"][0]
    assert (len(last), decision["verdict"], decision["supersedes"], counts(campaign)) == (1, "continue", 1, (3, 1))


def test_restart_begins_from_zero_and_keeps_the_old_run(campaign):
    campaign.ingest([failure(1, id=str(i)) for i in range(40)])
    fresh = campaign.restart(Restarting(component="api"))["status"]
    assert (fresh["run"], fresh["verdict"], fresh["failures"], fresh["decision"]) == (2, "continue", 0, None)
    assert campaign.ingest([failure(1, id="0"), by(500)])["decisions"][0]["supersedes"] is None
    assert len(list(campaign.history("api", run=1))) == 40
    with pytest.raises(ConflictError, match="run 1"):
        campaign.void(Voiding(component="api", id="0"))
    assert campaign.verify()["ok"]


def test_a_run_keeps_its_plan_until_a_replan(campaign, open_campaign):
    campaign.ingest([progress(300)])
    edited = open_campaign(rule="wald", good_mtbf=100)
    assert edited.ingest([progress(301)])["decisions"] == []
    assert "good_mtbf 200.0 (now 100.0)" in status(edited)["notes"][0]
    assert edited.replan(Change(component="api"))["decisions"][0]["t"] == approx(219.722, abs=1e-3)
    assert campaign.replan(Change(component="api"))["decisions"][0]["verdict"] == "continue"
    with pytest.raises(ConflictError, match="unit"):
        campaign.replan(Change(component="api", plan={"unit": "min"}))
    assert campaign.verify()["ok"]


def test_with_no_config_flags_amend_the_runs_own_plan(campaign, open_campaign):
    campaign.ingest([progress(1)])
    plan = open_campaign().replan(Change(component="api", plan={"good_mtbf": 50}))["status"]["plan"]
    assert (plan["rule"], plan["bad_mtbf"]) == ("wald", 25)


def test_no_plan_is_counted_and_takes_the_first_plan(open_campaign):
    bare = open_campaign()
    bare.ingest([progress(500), progress(500, "db")])
    assert status(bare)["verdict"] == "no-plan"
    planned = open_campaign(rule="wald", good_mtbf=200)
    assert planned.ingest([progress(501)])["decisions"][0]["t"] == approx(439.445, abs=1e-3)
    planned.start_serving()
    assert status(bare, "db")["verdict"] == "accept"
    assert bare.verify()["ok"]


def test_a_missing_component_gets_a_hint_and_is_not_created(campaign):
    campaign.ingest([failure(1, "payments")])
    for ask in (lambda: campaign.statuses(["payment"]), lambda: campaign.restart(Restarting(component="payment"))):
        with pytest.raises(NotFoundError, match="did you mean 'payments'"):
            ask()
    assert len(campaign.statuses()) == 1


def test_the_limit_on_components(open_campaign):
    campaign = open_campaign({"limits": {"components": 2}})
    campaign.ingest([failure(1, "a")])
    with pytest.raises(LimitError, match="limit of 2 components"):
        campaign.ingest([failure(1, "b"), failure(1, "c")])
    assert campaign.ingest([failure(1, "b"), failure(2, "a")])["stored"] == 2


def test_a_fit_that_breaks_down_blocks_nothing(open_campaign):
    campaign = open_campaign(good_mtbf=1e-17, model="weibull")
    campaign.ingest([*(failure(t * 5e-324) for t in range(1, 5)), failure(1, "db")])
    assert status(campaign)["estimate"]["state"] != "ok"
    assert (counts(campaign)[0], counts(campaign, "db")[0]) == (4, 1)


def test_an_export_rebuilds_the_campaign(campaign, open_campaign, tmp_path):
    campaign.ingest([failure(1, count=5), failure(9, "db", id="x", note="é\n"), progress(300, "db")])
    campaign.restart(Restarting(component="api", reason="build 2"))
    campaign.ingest([by(450)])
    campaign.void(Voiding(component="db", id="x"))
    campaign.replan(Change(component="db", plan={"good_mtbf": 100}))
    log, copy = [parse_record(line) for line in campaign.log()], open_campaign(location=str(tmp_path / "copy.db"))
    assert copy.ingest(log)["stored"] == 4
    assert copy.ingest(log)["stored"] == 0
    assert [(s["run"], s["verdict"], s["failures"]) for s in copy.statuses()] == [(2, "accept", 0), (1, "accept", 0)]
    assert copy.verify() == campaign.verify()
    with pytest.raises(ConflictError, match="belongs to run 1"):
        copy.ingest([log[0], by(900)])


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM events WHERE t = 30",
        "UPDATE events SET t = 30.5 WHERE t = 30",
        "UPDATE events SET void = 1 WHERE t = 30",
        "UPDATE components SET failures = 7",
        "UPDATE components SET verdict = 'accept'",
        "UPDATE components SET state = '{}'",
        "UPDATE decisions SET verdict = 'accept'",
        "DELETE FROM decisions",
        "DELETE FROM snapshots",
    ],
)
def test_verify_finds_damage(campaign, damage):
    campaign.ingest([failure(t) for t in range(50)])
    assert campaign.verify()["ok"]
    with campaign.store.write() as tx:
        tx.connection.execute(text(damage))
    result = campaign.verify()
    assert not result["ok"] and result["problems"][0].startswith("api: ")


@pytest.mark.parametrize("measure", ["t", "dt"])
def test_a_fix_adds_no_exposure_and_keeps_its_place(campaign, open_campaign, measure):
    fix = Event(component="api", kind="fix")
    events = (
        [fix, failure(5), fix, progress(9, count=1)] if measure == "t" else [fix, by(5, "failure"), fix, by(4, count=1)]
    )
    for event in events:
        campaign.ingest([event])
    if measure == "t":
        campaign.ingest([Event(component="api", kind="fix", t=9000)])
    copy = open_campaign(location="copy.db")
    copy.ingest([parse_record(line) for line in campaign.log()])
    assert [step["kind"] for step in copy.history("api")][:4] == [event.kind for event in events]
    assert (counts(campaign), status(campaign)["verdict"], copy.verify()) == ((2, 9), "continue", campaign.verify())
