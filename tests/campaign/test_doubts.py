"""Each doubt: when it is raised, that it follows from the log, and that a clean run has none."""

import math
import random
from pathlib import Path
from statistics import fmean

import pytest
from pytest import approx

from monitor import Event, Plan, replay
from monitor.analysis import history
from monitor.campaign.write.pulled import Message, ingest_messages
from monitor.core.errors import InputError
from monitor.engine.requests import Change, Restarting, Voiding
from tests.benchmarks import bursts
from tests.support import WALD, data_of, eventually, failure, lines, needs_public, progress, sprtmon, sprtmon_json

COLLAPSE = [progress(700), *(failure(700 + i / 20, id=f"f{i}") for i in range(1, 61))]


def codes(status):
    return [doubt["code"] for doubt in status["doubts"]]


def doubts(campaign, name="api"):
    return codes(campaign.statuses([name])[0])


def test_a_clean_accept_has_none(campaign):
    receipt = campaign.ingest([failure(90), failure(310), progress(900)])
    assert (receipt["decisions"][0]["verdict"], "warnings" in receipt, doubts(campaign)) == ("accept", False, [])


def test_a_collapse_after_the_accept(open_campaign):
    campaign = open_campaign({"alerts": [{"url": "http://127.0.0.1:9/x", "verdicts": ["accept"]}]}, good_mtbf=200)
    for event in COLLAPSE:
        campaign.ingest([event])
    status = campaign.detail("api")
    assert (status["verdict"], codes(status)) == ("accept", ["regressed", "contradicted", "worsening"])
    assert [status["mtbf"], status["prediction"]["mtbf"]] == approx([3 / 60] * 2)
    accept, regressed = (alert["message"] for alert in campaign.alerts())
    # Each failure adds ln 2, less 0.0005, so the ninth passes 6.
    assert (accept["type"], regressed["type"], regressed["data"]["failures"]) == ("decision", "regressed", 9)


def test_a_regression_follows_the_log_through_lateness_and_voids(open_campaign):
    campaign = open_campaign(good_mtbf=200, on_regression="reject")
    for event in [progress(5000), *reversed(COLLAPSE[:10])]:
        open_campaign().ingest([event]) if campaign.statuses() else campaign.ingest([event])
    first, second = campaign.decisions()
    assert (second["verdict"], second["supersedes"], second["t"]) == ("reject", first["id"], 700.45)
    assert "regressed after its accept at 588.9 h" in second["reason"]
    changed = campaign.void(Voiding(component="api", id="f3", reason="the rig's fault"))
    assert (changed["status"]["verdict"], codes(changed["status"])) == ("accept", [])
    assert campaign.verify()["problems"] == []


@pytest.mark.parametrize(("length", "regressed"), [(3, True), (3500, True), (3600, False)])
def test_a_counted_stretch_regresses_by_its_rate(length, regressed):
    (status,) = replay([progress(700), progress(700 + length, count=60)], Plan(good_mtbf=200))
    assert ("regressed" in codes(status)) == regressed == (60 * math.log(2) - length / 100 >= 6)


@pytest.mark.parametrize(("rate", "failures"), [(2, 27), (20, 10)])
def test_how_soon_the_watch_gives_its_alarm(rate, failures):
    rng = random.Random(1)
    assert fmean(bursts.until_regressed(rate, rng)[1] for _ in range(1000)) == approx(failures, rel=0.06)


def test_how_rarely_it_does_at_the_bad_rate():
    rng = random.Random(1)
    assert fmean(bursts.until_regressed(1, rng)[0] for _ in range(150)) == approx(1700, rel=0.25)


@pytest.mark.parametrize(("count", "burstiness", "raised"), [(7, 1, False), (8, 1, True), (8, 3, False)])
def test_worsening(count, burstiness, raised):
    events = [*(failure(85 + i) for i in range(count)), progress(100)]  # Laplace: 3.5 and 3.8
    (status,) = replay(events, Plan(good_mtbf=20, burstiness=burstiness))
    # An hour apart is also too close for an MTBF of 10 h, unless failures come in bursts.
    assert codes(status) == ["contradicted"] * (burstiness == 1) + ["worsening"] * raised
    assert (status["mtbf"] < 5) == raised


@pytest.mark.parametrize("kind", bursts.INDEPENDENT)
def test_independent_failures_are_seldom_called_bursts(kind):
    assert bursts.false_alarms(kind, 60, 600) <= 0.03


@pytest.mark.parametrize("process", [bursts.gamma_gaps, bursts.geometric_clusters])
def test_bursts_are_noticed_and_can_be_allowed_for(process):
    times = process(random.Random(1), 1, 3)
    series = [bursts.entry(next(times)) for _ in range(200)]
    assert ("bursts" in bursts.doubts(series), "bursts" in bursts.doubts(series, 3.0)) == (True, False)
    for rule in bursts.RULES:
        assert min(bursts.risks_under(process, 3, bursts.plan(rule), 500)) > 0.15
        assert max(bursts.risks_under(process, 3, bursts.plan(rule, 3.0), 500)) <= 0.12


def test_bursts_are_noticed_in_counts():
    rng = random.Random(1)
    assert "bursts" in bursts.doubts(bursts.entry(t, rng.choice([0, 0, 1, 15]), "progress") for t in range(1, 80))


@needs_public
@pytest.mark.parametrize(("name", "index"), list(zip(bursts.BURSTY, (3.4, 2.2, 2.9, 1.5), strict=True)))
def test_real_series(name, index):
    events = bursts.real(name)
    assert "bursts" in codes(replay(events, Plan())[0])
    assert history.dispersion(history.levelled_gaps(data_of(events))) == approx(index, rel=0.06)


def test_a_plan_from_a_bursty_history():
    times = bursts.gamma_gaps(random.Random(1), 1, 3)
    Path("old.jsonl").write_text(lines(failure(next(times)) for _ in range(1500)))
    result = sprtmon_json("plan", "--from", "old.jsonl", *WALD, "--runs", 300)
    without, with_it = result["proposal"]["risks"]
    assert 2.5 < result["plan"]["burstiness"] == result["proposal"]["burstiness"] == with_it["burstiness"] < 4.5
    assert with_it["wrong_accepts"] <= 0.12 < 0.2 < without["wrong_accepts"]
    assert result["earliest_accept"] == approx(439.445 * with_it["burstiness"])


def test_burstiness_widens_an_interval(open_campaign):
    widths = []
    for name, burstiness in (("a", 1), ("b", 4)):
        campaign = open_campaign(model="constant", burstiness=burstiness)
        campaign.ingest([failure(t, name) for t in range(1, 401)])
        low, high = campaign.detail(name)["prediction"]["mtbf_interval"]
        widths.append(math.log(high / low))
    assert widths == approx([2 * 1.645 / 20, 4 * 1.645 / 20], rel=0.06)


@pytest.mark.parametrize("other", ["API ", "api.", "a pi", "ａｐｉ"])
def test_a_similar_name(campaign, other):
    campaign.ingest([progress(500), progress(500, "apis")])
    (warning,) = campaign.ingest([failure(5, other)])["warnings"]
    assert "'api' looks like" in warning
    assert [doubts(campaign, name) for name in ("api", other, "apis")] == [["similar-name"], ["similar-name"], []]
    assert codes(replay([progress(500), failure(5, other)], Plan())[0]) == ["similar-name"]
    campaign.restart(Restarting(component=other, reason="misspelt"))
    assert doubts(campaign) == []


@pytest.mark.parametrize(
    ("first_run", "reasons", "raised"),
    [
        ([failure(1, count=9)], [None], True),
        ([failure(1)], [" "], True),
        (COLLAPSE, [None], True),
        ([failure(1, count=9)], [None, None], True),
        ([failure(1, count=9)], ["fixed the leak"], False),
        ([failure(1, count=9)], ["fixed the leak", None], False),
        ([failure(1), progress(900)], [None], False),
        ([progress(1)], [None], False),
    ],
)
def test_trying_again(campaign, first_run, reasons, raised):
    campaign.ingest(first_run)
    for reason in reasons:
        campaign.restart(Restarting(component="api", reason=reason))
    receipt = campaign.ingest([progress(500)])
    assert doubts(campaign) == codes(replay(campaign.log(), Plan())[0]) == ["retried"] * raised
    assert (len(receipt.get("warnings", [])), campaign.verify()["problems"]) == (raised, [])


@pytest.mark.parametrize(
    ("line", "doubted"),
    [
        (b'{"component": "api", "t": "5"}', ["api"]),
        (b'{"component": "api", "kind": "progress", "t": 5, "cuont": 2}', ["api"]),
        (b'{"component": "api", "kind": "progress", "t": -5}', []),
        (b'{"component": "ap', ["api", "db"]),
    ],
)
def test_input_that_was_set_aside(campaign, clock, line, doubted):
    campaign.ingest([progress(500), progress(500, "db")])
    ingest_messages(campaign, [Message("line 1", line, InputError("bad"))])
    assert [status["component"] for status in campaign.statuses() if codes(status) == ["set-aside"]] == doubted
    clock.now += 1
    assert codes(campaign.restart(Restarting(component="db"))["status"]) == []
    assert (campaign.dismiss_set_aside(), doubts(campaign), len(campaign.set_aside())) == ({"dismissed": 1}, [], 1)


@pytest.mark.parametrize(("rates", "said"), [((24, 20, 7), True), ((24,), False), ((-24,), False)])
def test_several_rigs_that_send_their_own_meters(campaign, rates, said):
    for day in range(1, 11):
        campaign.ingest([progress(day * rate % 300) for rate in rates])
    assert any("own meter" in note for note in campaign.statuses()[0]["notes"]) == said


def test_strict_exit_codes_and_a_real_alert(serve, receiver):
    Path("sprtmon.toml").write_text(f'[[alerts]]\nurl = "{receiver.url}"')
    service = serve(*WALD)
    service.send(progress(500))
    sprtmon("status", "--check", "--strict")
    assert "looks like" in service.send(progress(500, "API"))["warnings"][0]
    assert "in doubt" in sprtmon("status", "--check").stderr
    sprtmon("wait", "--strict", code=4)
    service.send(*COLLAPSE)
    assert eventually(lambda: receiver.delivered()[2:])[0]["type"] == "regressed"
    assert 'sprtmon_doubt{code="regressed",component="api"} 1' in service.http.get("/metrics").text
    assert "regressed" in sprtmon("status", "--check", "--strict", code=3).stdout
    sprtmon("export", "--output", "log.jsonl")
    sprtmon("replay", "log.jsonl", "--check")
    sprtmon("replay", "log.jsonl", "--check", "--strict", code=3)
    report = service.http.get("/v1/report").text
    assert "Regressed after its accept" in report and "Chart: After the accept" in report


def test_a_risk_that_was_meant_as_a_confidence():
    done = sprtmon("record", "api", "--t", 1, *WALD, "--alpha", 0.05, "--beta", 0.9)
    assert "for 90% confidence, set beta = 0.1" in done.stderr
    assert "wrong accept 90% of the time" in sprtmon("status").stdout


def test_live_can_be_sent_but_never_adds_exposure(open_campaign):
    campaign = open_campaign(good_mtbf=200, clock="wall")
    old = Event(component="api", kind="start", at="2020-01-01T00:00:00Z", live=False)
    campaign.ingest([old, Event(component="api", kind="progress", live=False)])
    assert campaign.statuses()[0]["t"] == 0


@pytest.mark.parametrize("where", ["local", "remote"])
def test_a_refused_failure_is_not_forgotten(serve, where):
    flags = WALD if where == "local" else ("--url", serve(*WALD).url)
    sent = [{"component": "a", "t": 1, "cout": 9}, {"component": "b", "kind": "progress", "t": -1}]
    sprtmon("ingest", "-", *flags, stdin=lines([*sent, *sent, *(progress(500, name) for name in "abc")]), code=2)
    sprtmon("record", "c", "--dt", 1, *flags, code=2)
    assert [codes(status) for status in sprtmon_json("status")] == [["set-aside"], [], ["set-aside"]]
    assert "leaves out what was set aside" in sprtmon("export").stderr
    assert len(sprtmon_json("set-aside", "--dismiss", *flags[:2] * (where == "remote"))) == 2
    sprtmon("status", "--strict")


def test_failures_from_a_clock_that_runs_fast(serve):
    service = serve(*WALD, "--clock", "wall")
    service.send({"component": "api", "kind": "start"})
    assert service.http.post("/v1/events", json={"component": "api", "at": "2999-01-01T00:00:00Z"}).status_code == 422
    assert codes(service.status()) == ["set-aside"]


def test_a_failure_whose_id_an_earlier_run_has(campaign):
    campaign.ingest([failure(10, count=9, id="b1")])
    campaign.restart(Restarting(component="api", reason="build 2"))
    receipt = campaign.ingest([failure(10, count=9, id="b1"), progress(700)])
    assert "an earlier run has that id" in receipt["warnings"][0] and doubts(campaign) == ["set-aside"]


def test_a_meter_that_goes_on_across_a_restart(campaign):
    campaign.ingest([progress(600)])
    campaign.restart(Restarting(component="api", reason="build 2"))
    for t, expected in ((601, ["unconfirmed"]), (1039, ["unconfirmed"]), (1040, [])):
        campaign.ingest([progress(t)])
        assert doubts(campaign) == expected


@pytest.mark.parametrize(("reason", "expected"), [(None, ["retried"]), ("the rig's fault", [])])
def test_a_reject_that_is_overturned_by_hand(campaign, reason, expected):
    campaign.ingest([event for name in "ab" for event in (failure(10, name, count=9, id="x"), progress(500, name))])
    voided = campaign.void(Voiding(component="a", id="x", reason=reason))["status"]
    campaign.ingest([failure(5, "c"), failure(6, "c"), failure(7, "c"), failure(8, "c")])
    replanned = campaign.replan(Change(component="c", plan={"good_mtbf": 1}, reason=reason))["status"]
    assert [(status["verdict"], codes(status)) for status in (voided, replanned)] == [("accept", expected)] * 2


def test_a_fix_is_a_reason(campaign):
    campaign.ingest([failure(1, name, count=9) for name in "ab"] + [Event(component="a", kind="fix")])
    for name in "ab":
        campaign.restart(Restarting(component=name))
    assert (doubts(campaign, "a"), doubts(campaign, "b")) == ([], ["retried"])
    campaign.ingest([Event(component="b", kind="fix")])
    assert (doubts(campaign, "b"), campaign.verify()["problems"]) == ([], [])


def test_a_flag_that_a_table_overrules():
    Path("sprtmon.toml").write_text("[components.api]\ngood_mtbf = 20")
    assert "--good-mtbf does not apply there" in sprtmon("record", "api", "--t", 1, "--good-mtbf", 2000).stderr
