"""The general rules behind a verdict that can be trusted: contradicted, provisional, unconfirmed and their answers."""

import subprocess
from pathlib import Path

import pytest
from scipy.stats import poisson

import sprtmon as client
from monitor import Event, InputError, Plan, replay
from monitor.core.units import instant
from monitor.engine.requests import Confirming, Restarting, Voiding
from tests.benchmarks import mistakes
from tests.support import SPRTMON, WALD, environment, failure, lines, progress, sprtmon, sprtmon_json

PLAN = {"rule": "wald", "good_mtbf": 200}  # it accepts at 439.4 h, and 138.6 h later for each failure


def at(hours):
    return instant(1.7e9 + 3600 * hours)


def codes(status):
    return [doubt["code"] for doubt in status["doubts"]]


def judged(events, **plan):
    (status,) = replay(events, Plan(**plan or PLAN))
    return status["verdict"], codes(status)


def standing(campaign):
    status = campaign.detail("api")
    return status["verdict"], codes(status)


def confirm(campaign, code):
    return campaign.confirm(Confirming(component="api", code=code, reason="checked"))


# Contradicted


@pytest.mark.parametrize(("failures", "doubts"), [(12, []), (13, ["contradicted"])])
def test_an_accept_whose_totals_fall_below_the_requirement(failures, doubts):
    events = [*(failure(440 + 60 * i) for i in range(1, failures + 1)), progress(1250)]
    assert "contradicted" not in judged(events, good_mtbf=200, scheme=2)[1]  # it claims only the latest rate
    verdict, found = judged(events)
    assert (verdict, [code for code in found if code != "bursts"]) == ("accept", doubts)


@pytest.mark.parametrize("failures", [3, 4, 6])
@pytest.mark.parametrize("margin", [0.98, 1.02])
def test_failures_too_close_together_after_an_accept(failures, margin):
    span = 100 * {3: 0.191, 4: 0.429, 6: 1.107}[failures] * margin
    events = [failure(5000 + span * i / failures) for i in range(failures + 1)]
    assert ("contradicted" in judged(events)[1]) == (poisson.sf(failures - 1, span / 100) < 0.001) == (margin < 1)


@pytest.mark.parametrize(("quiet", "doubts"), [(270, ["contradicted"]), (280, [])])
def test_a_cluster_is_forgiven_once_the_watch_is_back_at_zero(quiet, doubts):
    # Four failures in 3 h leave 4 ln 2 − 0.03, which takes 274 h to run out.
    assert judged([*(failure(5000 + i) for i in range(4)), progress(5003 + quiet)]) == ("accept", doubts)


@pytest.mark.parametrize("plan", [PLAN, {"require_mtbf": 100}, {"good_mtbf": 200}])
def test_a_reject_whose_totals_would_be_accepted(plan):
    early, fix = [failure(t) for t in range(1, 6)], Event(component="api", kind="fix")
    assert judged([*early, progress(300)], **plan) == ("reject", [])
    assert judged([*early, progress(3000)], **plan) == ("reject", ["contradicted"])
    assert judged([*early, fix, progress(3000)], **plan) == ("reject", [])


# Provisional


@pytest.mark.parametrize("source", [None, "rig"])
def test_an_accept_waits_as_long_as_failures_have_been_late(campaign, source):
    for event in (progress(100, source=source), progress(300, source=source), failure(100, source=source)):
        campaign.ingest([event])
    for t, doubts in ((580, ["provisional"]), (778, ["provisional"]), (779, [])):  # it crosses at 578.1 h
        campaign.ingest([progress(t, source=source)])
        assert standing(campaign) == ("accept", doubts)
    for reading, doubts in ((450, ["provisional"]), (900, [])):  # in the next run too, and no further
        campaign.restart(Restarting(component="api", reason="a new build"))
        campaign.ingest([progress(779 + reading if source else 450, source=source)])
        assert standing(campaign) == ("accept", doubts)
    assert campaign.verify()["problems"] == []


def test_a_log_that_is_sent_newest_first_is_not_late():
    assert judged([progress(900), failure(800), failure(600), failure(300)]) == ("accept", [])


def test_voiding_a_mistyped_reading_takes_back_the_lateness_that_it_made(campaign):
    campaign.ingest([progress(5000, source="a", id="typo"), failure(100, source="a"), progress(600, source="a")])
    campaign.void(Voiding(component="api", id="typo"))
    assert standing(campaign) == ("accept", [])


@pytest.mark.parametrize("dated", [True, False])
def test_a_reject_waits_for_the_other_rigs_readings(open_campaign, dated):
    campaign = open_campaign({"alerts": [{"url": "http://127.0.0.1:9/x"}]}, **PLAN)
    campaign.ingest([Event(component="api", kind="start", source=rig, t=0, at=at(0)) for rig in "abcde"])
    receipt = campaign.ingest([failure(t, source="a", at=at(t) if dated else None) for t in (30, 40, 50, 60)])
    assert (
        standing(campaign) == ("reject", ["provisional"])
        and "readings are still to come from" in receipt["warnings"][0]
    )
    assert codes(campaign.alerts()[0]["message"]) == codes(replay(campaign.log(), Plan())[0]) == ["provisional"]
    (decision,) = campaign.ingest([progress(70, source=rig, at=at(70)) for rig in "abcde"])["decisions"]
    assert standing(campaign) == ("continue", []) and "replaces decision 1 after more readings" in decision["reason"]


def test_a_reject_that_no_reading_could_undo_is_final():
    starts = [Event(component="api", kind="start", source=rig, t=0, at=at(0)) for rig in "ab"]
    assert judged([*starts, *(failure(t, source="a", at=at(t)) for t in (3, 4, 5, 6))]) == ("reject", [])


def test_a_reject_does_not_wait_for_a_rig_that_has_left_the_test():
    days = [progress(day, source=rig, at=at(24 * day)) for day in range(40) for rig in "ab" if rig == "a" or day < 3]
    gone = [progress(24 * day, source="c", at=at(24 * day)) for day in range(2)]
    failures = [failure(39 + i / 100, source="a", at=at(24 * 39 + i / 5)) for i in range(1, 5)]
    assert judged([*days, *gone, *failures]) == ("reject", [])


# Unconfirmed


def readings(values, source, hours=None):
    dates = map(at, hours) if hours else [None] * len(values)
    return [progress(t, source=source, at=date) for t, date in zip(values, dates, strict=True)]


@pytest.mark.parametrize("source", [None, "rig"])
@pytest.mark.parametrize(
    ("values", "hours", "is_doubted"),
    [
        ([10, 20, 30, 500], None, True),
        ([10, 20, 500], None, False),  # too few to be out of step with
        ([10, 20, 30, 500, 510], None, False),  # borne out
        ([10, 20, 30, 500, 40], None, True),
        ([10, 20, 30, 500], [10, 20, 30, 500], False),  # a long gap at the usual pace
        ([60, 120, 180, 500], [600, 1200, 1800, 1801], True),  # a usual step at far above the usual pace
        ([100, 200, 300, 450, 400], None, True),  # a later reading falls short of it
        ([100, 200, 300, 450, 400, 500], None, False),
        ([5, 10, 15, 115, 215, 315, 415, 515], None, False),  # read less often from then on
        ([5, 10, 15, 1200, 1500, 1800, 2100], None, True),  # in minutes from then on
        ([1.79e9, 1.79e9 + 3600, 1.79e9 + 7200], None, True),
        ([1.79e12], None, True),
    ],
)
def test_one_test_serves_totals_and_meters(source, values, hours, is_doubted):
    assert judged(readings(values, source, hours)) == ("accept", ["unconfirmed"] * is_doubted)


@pytest.mark.parametrize(
    ("steps", "is_doubted"),
    [([10, 10, 10, 450, 10], True), ([10, 10, 10, 200, 200, 200], False), ([1, 1, 1, *[60] * 20], True)],
)
def test_and_increments(steps, is_doubted):
    events = [Event(component="api", kind="progress", dt=dt) for dt in steps]
    assert judged(events) == ("accept", ["unconfirmed"] * is_doubted)


@pytest.mark.parametrize("source", [None, "rig"])
@pytest.mark.parametrize("fails_at", [1190, 1210, 1490])
def test_a_failure_close_to_a_wrong_reading_does_not_bear_it_out(source, fails_at):
    events = sorted([*readings([5, 10, 15, 1200, 1500], source), failure(fails_at, source=source)], key=lambda e: e.t)
    assert judged(events) == ("accept", ["unconfirmed"])


def test_it_lifts_once_the_rest_would_be_accepted_alone():
    steps = [10, 10, 10, 450, *[10] * 40]
    events = [Event(component="api", kind="progress", dt=dt) for dt in [*steps, 10]]
    assert (judged(events[:-1]), judged(events)) == (("accept", ["unconfirmed"]), ("accept", []))


def test_a_first_reading_is_held_against_the_rest_of_the_run():
    others = [event for rig in "abc" for event in readings([10, 20], rig)]
    assert judged([*others, *readings([400], "used")]) == ("accept", ["unconfirmed"])
    assert judged(readings([430, 440, 450], "used")) == ("accept", ["unconfirmed"])
    assert judged([Event(component="api", kind="start", source="new", t=0), *readings([430, 440], "new")]) == (
        "accept",
        [],
    )


def test_a_mistyped_start_is_not_borne_out_by_the_readings_after_it():
    others, start = (
        [e for rig in "abc" for e in readings([10, 20], rig)],
        Event(component="api", kind="start", source="d", t=100),
    )
    assert judged([*others, start, *readings([1010, 1020, 1030], "d")]) == ("accept", ["unconfirmed"])


@pytest.mark.parametrize(
    ("early", "late"),
    [
        ([Event(component="api", dt=0, at=at(9000))], []),  # dated a year ahead
        ([failure(1600)], []),  # for 160
        ([], [failure(500, at=at(160))]),  # its true date, and the total of the day that it was typed
    ],
)
def test_an_accept_that_needs_a_failure_to_lie_later_than_it_may(early, late):
    def reports(days):
        by_dt = early and early[0].dt is not None
        fields = [{"dt": 100} if by_dt else {"t": 100 * day} for day in days]
        return [
            Event(component="api", kind="progress", at=at(100 * day), **its)
            for day, its in zip(days, fields, strict=True)
        ]

    events = [*reports([1]), *early, *reports([2, 3, 4, 5]), *late]
    assert judged(events) == ("accept", ["unconfirmed"])
    assert judged([*events, *reports([6])]) == ("accept", [])  # 578.1 h would do, wherever it lies


@pytest.mark.parametrize("reports", [[50], [25, 50]])
def test_a_failure_with_a_digit_too_many_before_there_is_a_usual_step(reports):
    events = [*readings(reports, None), failure(510)]  # for 51
    assert judged(events) == ("accept", ["unconfirmed"])
    assert judged([*events, *readings([75], None)]) == ("accept", ["unconfirmed"])
    assert judged([*events, *readings([520], None)]) == ("accept", [])
    assert judged([*readings([100], None), failure(510)]) == ("accept", [])


@pytest.mark.parametrize("first", [400, 480, 640])
def test_a_total_that_goes_on_at_its_usual_pace_after_a_restart(campaign, first):
    campaign.ingest(readings([80, 160, 240, 320, 400], None))
    campaign.restart(Restarting(component="api", reason="a new build"))
    campaign.ingest(readings([first, 720], None))
    assert standing(campaign) == ("accept", ["unconfirmed"])


def test_a_file_of_hours_that_is_imported_twice():
    text = lines(
        {"component": "api", "kind": "progress", "source": "a", "dt": 24, "at": at(24 * day)} for day in range(10)
    )
    for name in ("week.jsonl", "week (1).jsonl"):
        Path(name).write_text(text)
        sprtmon("ingest", name, *WALD)
    assert [(status["verdict"], codes(status)) for status in sprtmon_json("status")] == [("accept", ["unconfirmed"])]


def test_a_back_fill_through_the_client_is_not_held_against_the_calendar(serve):
    with client.Client(serve(*WALD).url, source="rig") as sender:
        for day in range(1, 21):
            sender.progress("api", t=24 * day)
        assert (sender.status("api").verdict, sender.status("api").doubts) == ("accept", ())


# Names, voids and brief runs


@pytest.mark.parametrize(
    ("one", "other", "alike"),
    [
        *(("pay-api", "pay_api", True), ("pay-api", "payapi", True), ("rig-04", "rig4", True), ("007", "7", True)),
        *(("rig-10", "rig-1", False), ("1-11", "11-1", False), ("t[-1]", "t[1]", False), ("v1.01", "v1.1", False)),
    ],
)
def test_which_names_look_alike(one, other, alike):
    for events in ([progress(500, one), failure(1, other)], [progress(250, source=one), progress(250, source=other)]):
        assert {tuple(codes(status)) for status in replay(events, Plan(**PLAN))} == {("similar-name",) * alike}


@pytest.mark.parametrize(
    ("t", "reason", "doubts"),
    [(500, None, ["retried"]), (500, " ", ["retried"]), (500, "the rig", []), (720, None, [])],
)
def test_an_accept_that_needs_a_void_with_no_reason(campaign, t, reason, doubts):
    campaign.ingest([failure(100, mode="leak"), failure(200, mode="leak"), Event(component="api", kind="fix")])
    campaign.void(Voiding(component="api", mode="leak", reason=reason))
    campaign.ingest([progress(t)])
    assert standing(campaign) == ("accept", doubts) and codes(replay(campaign.log(), Plan())[0]) == doubts


def test_voiding_a_start_with_no_reason_is_noticed_too(campaign):
    campaign.ingest([Event(component="api", kind="start", source="a", t=300, id="used"), *readings([400, 500], "a")])
    campaign.void(Voiding(component="api", id="used"))
    assert standing(campaign) == ("accept", ["retried"])


@pytest.mark.parametrize(("devices", "hours", "noted"), [(1000, 2, True), (6, 340, False)])
def test_an_accept_on_many_brief_runs_says_what_it_assumes(devices, hours, noted):
    (status,) = replay([progress(hours, source=f"unit {i}") for i in range(devices)], Plan(require_mtbf=500))
    assert (status["verdict"], status["doubts"]) == ("accept", [])
    assert any("nothing about wear" in note for note in status["notes"]) == noted


# Confirming


def test_a_new_cause_raises_it_again(campaign):
    campaign.ingest([Event(component="api", kind="progress", dt=dt) for dt in (10, 10, 10, 450)])
    confirm(campaign, "unconfirmed")
    campaign.ingest([Event(component="api", kind="progress", dt=10)])
    assert standing(campaign) == ("accept", [])
    campaign.ingest([Event(component="api", kind="progress", dt=100)])
    assert standing(campaign) == ("accept", ["unconfirmed"]) and campaign.detail("api")["confirmed"] == []


@pytest.mark.parametrize("source", [None, "rig"])
def test_so_does_a_later_reading_that_falls_short_of_the_one_confirmed(campaign, source):
    campaign.ingest(readings([10, 20, 30, 1000], source))
    confirm(campaign, "unconfirmed")
    campaign.ingest(readings([40], source))
    assert standing(campaign) == ("accept", ["unconfirmed"])


def test_so_does_a_late_failure_after_all_were_said_to_be_in(campaign):
    campaign.ingest([progress(400), failure(100), progress(720)])
    confirm(campaign, "provisional")
    campaign.ingest([failure(500)])
    assert standing(campaign) == ("accept", ["provisional"])


def test_so_does_another_lookalike_or_another_void(campaign):
    campaign.ingest([failure(100, id="a"), failure(200, id="b"), progress(600), failure(1, "API")])
    for name, event_id in (("Api", "a"), ("a-pi", "b")):
        campaign.ingest([failure(1, name)])
        campaign.void(Voiding(component="api", id=event_id))
        assert standing(campaign) == ("accept", ["similar-name", "retried"])
        assert codes([confirm(campaign, code) for code in ("similar-name", "retried")][-1]["status"]) == []


def test_an_answer_cannot_be_given_beforehand_or_outlast_its_run(campaign):
    campaign.ingest([progress(10, source="a")])
    with pytest.raises(InputError, match="has no doubt unconfirmed to confirm; it has none"):
        confirm(campaign, "unconfirmed")
    for source in "bc":
        campaign.ingest([progress(5000, source=source)])
        assert standing(campaign) == ("accept", ["unconfirmed"])
        confirm(campaign, "unconfirmed")
        campaign.restart(Restarting(component="api", reason="a new build"))
    assert campaign.detail("api", run=1)["confirmed"][0]["reason"] == "checked" and campaign.verify()["problems"] == []


def test_verify_checks_the_confirmations(campaign):
    campaign.ingest([progress(5000, source="a")])
    confirm(campaign, "unconfirmed")
    with campaign.store.write() as tx:
        tx.command("DELETE FROM changes WHERE kind = 'confirm'")
    assert campaign.verify()["problems"] == ["api: its confirmations are not those on record"]


@pytest.mark.parametrize("remote", [False, True])
def test_the_command(serve, remote):
    service = serve(*WALD)
    where = ("--url", service.url) if remote else ()
    service.send(progress(5000, source="a"))
    sprtmon("status", "--strict", *where, code=4)
    assert (
        "did you mean 'unconfirmed'" in sprtmon("confirm", "api", "unconfimed", "--reason", "x", *where, code=2).stderr
    )
    assert "is blank" in sprtmon("confirm", "api", "unconfirmed", "--reason", " ", *where, code=2).stderr
    done = sprtmon("confirm", "api", "unconfirmed", "--reason", "<b>new", *where, env={"SPRTMON_BY": "the lab"})
    assert "unconfirmed was answered by the lab" in done.stdout
    sprtmon("status", "--strict", *where)
    for route in ("/?component=api", "/v1/report"):
        assert "answered by the lab" in (page := service.http.get(route).text) and "&lt;b&gt;new" in page
    assert service.http.get("/v1/gate?component=api").status_code == 200
    sprtmon("export", "--output", "log.jsonl")
    sprtmon("ingest", "log.jsonl", "--db", "copy.db")
    assert sprtmon_json("status", "--strict", "--db", "copy.db")[0]["confirmed"][0]["by"] == "the lab"


def test_a_strict_wait_outlasts_a_provisional_accept(serve):
    service = serve(*WALD)
    service.send(progress(300), failure(100), progress(600))
    assert "not yet final" in sprtmon("wait", "--strict", "--timeout", 0, code=4).stderr
    with subprocess.Popen([*SPRTMON, "wait", "--strict", "--timeout", "60"], env=environment()) as waiting:
        with pytest.raises(subprocess.TimeoutExpired):
            waiting.wait(3)
        service.send(progress(800))
        assert waiting.wait(60) == 0


def test_a_contradiction_stands_wherever_the_verdict_does(serve):
    service = serve(*WALD)
    service.send(progress(500), *(failure(500 + 20 * i) for i in range(1, 8)))
    for text in (sprtmon("status", "api").stdout, sprtmon("wait").stdout):
        assert "MTBF is above 100 h (10% risk). CONTRADICTED: " in " ".join(text.split())
    assert ">Contradicted<" in service.http.get("/").text
    for route in ("/?component=api", "/v1/report"):
        assert "Accepted, but contradicted" in service.http.get(route).text


def test_a_few_simulated_labs():
    """Release 1.1 accepted four in five of these."""
    share = mistakes.clean_accepts("failures typed in fortnightly", mistakes.METERS, 25)
    assert share <= 0.28  # 10% and three standard errors
