"""The plan here accepts after 439.445 s with no failure."""

import subprocess

import pytest
from pytest import approx

from monitor import Event, InputError, Plan, replay
from monitor.campaign.write.timer import Timer
from monitor.core.units import instant
from monitor.engine.records import parse_record
from monitor.engine.requests import Restarting, Voiding
from tests.support import SPRTMON, eventually, sprtmon, sprtmon_json

PLAN = {"rule": "wald", "unit": "s", "good_mtbf": 200, "clock": "wall"}


class Rig:
    def __init__(self, campaign, clock):
        self.campaign, self.clock, self.watch = campaign, clock, Timer(campaign)
        self.watch.tick()

    def send(self, kind, ago=None):
        at = None if ago is None else instant(self.clock.now - ago)
        return self.campaign.ingest([Event(component="api", kind=kind, at=at)])

    def wait(self, seconds):
        for _ in range(seconds // 4):
            self.clock.now += 4
            self.watch.tick()

    def crash(self, for_seconds):
        self.watch._presence.release()
        self.clock.now += for_seconds

    def come_back(self):
        self.watch = Timer(self.campaign)
        self.watch.tick()

    @property
    def status(self):
        return self.campaign.statuses()[0]

    @property
    def doubts(self):
        return [doubt["code"] for doubt in self.status["doubts"]]


@pytest.fixture
def rig(open_campaign, clock):
    made = []

    def make(file=None, **plan):
        made.append(Rig(open_campaign(file, **PLAN | plan), clock))
        return made[-1]

    yield make
    for each in made:
        each.watch.close()
        assert each.campaign.verify()["problems"] == []
        for live, logged in zip(each.campaign.statuses(), replay(each.campaign.log(), Plan()), strict=True):
            assert (live["verdict"], live["t"], live["clock"]) == (logged["verdict"], logged["t"], logged["clock"])


def test_exposure_is_the_time_between_start_and_stop(rig):
    rig = rig()
    for kind in ("failure", "stop", "failure", "start", "progress"):
        rig.send(kind)
        rig.wait(40)
    assert (rig.status["t"], rig.status["failures"]) == (80, 2)


def test_it_accepts_on_its_own_after_the_grace(rig):
    rig = rig()
    rig.send("start")
    rig.wait(444)
    assert rig.status["verdict"] == "continue"
    rig.wait(4)
    assert rig.status["decision"]["t"] == approx(439.445, abs=1e-3)
    assert rig.doubts == ["unconfirmed"] and rig.status["confirm_by"] == instant(rig.clock.now - 448 + 600)
    rig.wait(100)
    rig.send("progress")
    rig.wait(800)
    rig.send("progress")
    assert (rig.status["verdict"], rig.status["t"], len(rig.campaign.decisions()), rig.doubts) == ("accept", 548, 1, [])


def test_a_rig_that_dies_just_before_the_crossing(rig):
    rig = rig({"alerts": [{"url": "http://127.0.0.1:9/never-sent"}]})
    rig.send("start")
    rig.wait(400)
    rig.send("progress")
    rig.wait(800)
    assert (rig.status["verdict"], rig.status["silent"], rig.doubts) == ("accept", True, ["unconfirmed"])
    accept, silent = (alert["message"] for alert in rig.campaign.alerts())
    assert (accept["doubts"][0]["code"], silent["type"], rig.status["confirm_by"]) == ("unconfirmed", "silent", None)
    rig.send("progress")
    assert (rig.status["verdict"], rig.status["t"], rig.status["decision"]["supersedes"]) == ("continue", 400, 1)


@pytest.mark.parametrize("ago", [40 * 86_400, 1_800_000_000], ids=["40 days", "1970"])
@pytest.mark.parametrize("kind", ["start", "progress", "failure"])
@pytest.mark.parametrize("order", ["old first", "old last", "together"])
def test_an_old_date_and_a_current_one_earn_nothing(rig, ago, kind, order):
    rig = rig()
    old, current = (
        Event(component="api", kind=kind, at=instant(rig.clock.now - ago)),
        Event(component="api", kind="progress"),
    )
    for batch in {"old first": [[old], [current]], "old last": [[current], [old]], "together": [[old, current]]}[order]:
        rig.campaign.ingest(batch)
    assert (rig.status["verdict"], rig.status["t"]) == ("continue", 0)
    assert "earned nothing" in rig.status["notes"][0]


def test_with_no_limit_on_silence_such_an_accept_is_in_doubt(rig):
    rig = rig(max_silence="inf")
    rig.send("progress", ago=1_800_000_000)
    rig.send("progress")
    assert (rig.status["verdict"], rig.doubts) == ("accept", ["unconfirmed"])
    rig.wait(440)
    rig.send("progress")
    assert rig.doubts == []


def test_a_back_dated_start_or_a_voided_stop_earns_nothing(rig):
    rig = rig()
    rig.send("start")
    rig.campaign.ingest([Event(component="api", kind="stop", id="night")])
    rig.wait(2000)
    rig.send("start")
    rig.send("start", ago=1900)
    assert rig.status["t"] == 0
    rig.campaign.void(Voiding(component="api", id="night"))
    assert (rig.status["verdict"], rig.status["t"]) == ("continue", 100)  # up to the back-dated start


def test_time_before_a_restart_earns_nothing(rig):
    rig = rig()
    rig.send("start")
    rig.campaign.restart(Restarting(component="api", reason="build 2"))
    rig.wait(20)
    for ago in range(3000, -1, -100):
        rig.send("failure" if ago == 3000 else "progress", ago=ago)
    assert (rig.status["verdict"], rig.status["t"], rig.status["failures"]) == ("continue", 20, 1)


@pytest.mark.parametrize(("every", "doubts"), [(100, []), (1000, ["unconfirmed"])])
def test_a_past_log_is_taken_as_written(rig, every, doubts):
    rig = rig()
    for ago in range(9000, 6999, -every):
        rig.send("progress", ago=ago)
    assert (rig.status["verdict"], rig.status["t"], rig.doubts) == ("accept", 2000, doubts)


def test_an_accept_that_does_not_need_its_long_gap_is_in_no_doubt(rig):
    rig = rig()
    for ago, doubts in ((9000, []), (8000, ["unconfirmed"]), (7600, ["unconfirmed"]), (7500, [])):
        rig.send("progress", ago=ago)
        assert rig.doubts == doubts


def test_a_failure_reported_within_the_grace_prevents_the_accept(rig):
    rig = rig()
    rig.send("start")
    rig.wait(444)
    rig.send("failure", ago=6)
    rig.wait(20)
    assert rig.campaign.decisions() == []


def test_silence_is_not_evidence(rig):
    rig = rig({"alerts": [{"url": "http://127.0.0.1:9/never-sent"}]}, max_silence="5min")
    rig.send("start")
    rig.wait(60)
    rig.send("progress")
    rig.wait(800)
    assert (rig.status["verdict"], rig.status["silent"], rig.status["t"]) == ("continue", True, 60)
    assert [alert["message"]["type"] for alert in rig.campaign.alerts()] == ["silent"]
    for _ in range(2):
        rig.send("progress")
        rig.wait(20)
    assert (rig.status["silent"], rig.status["t"]) == (False, 80)


def test_silence_is_not_evidence_with_no_service_either(rig):
    rig = rig()
    rig.send("start")
    rig.clock.now += 7200
    rig.send("progress")
    assert (rig.status["verdict"], rig.status["t"]) == ("continue", 0)


@pytest.mark.parametrize("down", [1, 5000])
def test_downtime_never_counts(rig, down):
    rig = rig(max_silence="inf")
    rig.send("start")
    rig.wait(100)
    rig.crash(down)
    rig.come_back()
    rig.wait(20)
    rig.send("progress")
    assert rig.status["t"] == 120
    rig.wait(340)
    assert rig.status["verdict"] == "accept"


def test_downtime_does_not_count_for_a_command_or_a_frozen_service(rig):
    rig = rig(max_silence="inf")
    rig.send("start")
    rig.wait(100)
    rig.clock.now += 5000
    rig.send("progress")
    rig.watch.tick()
    rig.clock.now += 5000
    rig.watch.tick()
    assert (rig.status["verdict"], rig.status["t"]) == ("continue", 100)


def test_a_crash_within_the_grace_does_not_skip_it(rig):
    rig = rig()
    rig.send("start")
    rig.wait(444)
    rig.crash(60)
    rig.come_back()
    assert rig.status["verdict"] == "continue"


def test_a_second_workers_start_is_no_downtime(rig, open_campaign):
    rig = rig()
    rig.send("start")
    rig.wait(100)
    rig.clock.now += 3
    second = Timer(open_campaign(**PLAN))
    second.tick()
    second.close()
    rig.send("progress")
    assert rig.status["t"] == 103


def test_a_backlog_is_not_judged_before_it_has_arrived(rig):
    rig = rig(max_silence="inf")
    rig.send("start", ago=1000)
    rig.wait(4)
    assert rig.send("stop", ago=900)["decisions"] == []
    assert (rig.status["verdict"], rig.status["t"]) == ("continue", 104)


@pytest.mark.parametrize("ago", [900, 5000])
def test_a_late_failure_does_not_turn_silence_into_exposure(rig, ago):
    rig = rig(max_silence=60)
    rig.send("start")
    rig.wait(1000)
    rig.send("progress")
    rig.send("failure", ago=ago)
    assert (rig.status["verdict"], rig.status["t"], rig.status["failures"]) == ("continue", 0, 1)


@pytest.mark.parametrize("first", [1200, 100])
def test_nor_does_a_second_late_failure(rig, first):
    rig = rig(max_silence=60)
    rig.send("start")
    rig.wait(1000)
    rig.send("progress")
    rig.wait(200)
    rig.send("failure", ago=first)
    rig.send("failure", ago=1100)
    assert (rig.status["verdict"], rig.status["t"], rig.status["failures"]) == ("continue", 0, 2)


def test_a_lagging_sender_does_not_either(rig):
    rig = rig()
    rig.send("start")
    rig.clock.now += 86_400
    rig.send("failure", ago=6)
    assert (rig.status["verdict"], rig.status["t"]) == ("continue", 0)


def test_nor_does_a_restart_after_a_verdict(rig):
    rig = rig(max_silence=60)
    rig.campaign.ingest([Event(component="api", count=9)])
    rig.wait(1000)
    rig.crash(1)
    rig.come_back()
    assert rig.status["t"] == 0


def test_a_count_reaches_back_past_the_services_own_accept(rig):
    rig = rig()
    rig.send("start")
    rig.wait(500)
    rig.campaign.ingest([Event(component="api", kind="progress", count=50)])
    assert [(d["verdict"], d["supersedes"]) for d in rig.campaign.decisions()] == [("accept", None), ("reject", 1)]


def test_the_time_between_an_export_and_its_import_does_not_count(rig, open_campaign):
    source = open_campaign(location="source.db", **PLAN | {"max_silence": "inf"})
    source.ingest([Event(component="api", kind="start")])
    rig = rig()
    rig.wait(2000)
    rig.campaign.ingest([parse_record(line) for line in source.log()])
    rig.wait(20)
    rig.send("progress")
    assert (rig.status["verdict"], rig.status["t"]) == ("continue", 20)


def test_the_future_is_refused(rig):
    rig = rig()
    rig.send("start", ago=-2)
    with pytest.raises(InputError, match=r"at: .* 3,600 s in the future"):
        rig.send("failure", ago=-3600)


def test_the_real_service_accepts_unprompted_but_not_the_silent(serve, database, tmp_path):
    (tmp_path / "sprtmon.toml").write_text("[components.quiet]\nmax_silence = '0.5s'")
    service = serve("--db", database, "--clock", "wall", "--unit", "s", "--good-mtbf", 0.4, "--grace", 0.2)
    service.send({"component": "api", "kind": "start"}, {"component": "quiet", "kind": "start"})
    eventually(lambda: service.status()["verdict"] == "accept" and service.status("quiet")["silent"])
    assert (service.status("quiet")["verdict"], service.status("quiet")["t"]) == ("continue", 0)
    assert sprtmon_json("verify", "--db", database)["ok"]


def test_a_strict_wait_lets_the_next_heartbeat_confirm(serve):
    service = serve("--clock", "wall", "--unit", "s", "--good-mtbf", 0.1, "--grace", 0.1)
    service.send({"component": "api", "kind": "start"})
    sprtmon("wait", "--timeout", 60)
    sprtmon("wait", "--strict", "--timeout", 0, code=4)
    with subprocess.Popen([*SPRTMON, "wait", "--strict", "--timeout", "60"]) as waiting:
        with pytest.raises(subprocess.TimeoutExpired):
            waiting.wait(2)
        service.send({"component": "api", "kind": "progress"})
    assert waiting.returncode == 0
