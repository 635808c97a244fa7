"""A gate answers for this rollout, as it is now."""

import math
import random
import subprocess
import time

import pytest

from monitor.campaign import gating
from monitor.campaign.read.surroundings import UNMATCHED
from monitor.core.errors import InputError, NotFoundError
from monitor.core.events import Event
from monitor.core.units import instant
from monitor.engine.requests import Confirming, Restarting, Terms
from tests.benchmarks.compare import compared
from tests.campaign.test_compare import windows
from tests.support import SPRTMON, WALD, environment, eventually, failure, lines, progress, sprtmon, sprtmon_json

START = 1.7e9


def minute(number):
    return instant(START + 60 * number)


def codes(answer):
    return [doubt["code"] for doubt in answer["doubts"]]


@pytest.fixture
def gate():
    def gate(campaign, want="accept", old="old", checksum="", **terms):
        return gating.answer(campaign, gating.Asking("new", old, Terms(**terms), want, checksum))

    return gate


@pytest.mark.parametrize("undated", [{"dt": 0.0, "id": "BUG-1"}, {"dt": 0.5}, {"dt": 5.0, "kind": "progress"}])
def test_one_undated_event_keeps_the_calendar(open_campaign, gate, undated):
    # The old build had a bad day before the canary began, which its own exposure would pair the canary with.
    campaign = open_campaign()
    campaign.ingest([*windows("old", 5, [20] * 30 + [1] * 30), *windows("new", 5, [4] * 30, first=30)])
    campaign.ingest([Event(component="new", **undated)])
    answer = gate(campaign)
    assert (answer["open"], answer["verdict"]) == (False, "reject")
    assert answer["notes"] == campaign.compare("old", "new", Terms())["notes"]
    assert "calendar time" in answer["notes"][0]


def test_a_silent_canary_is_stale_until_it_reports_exposure(open_campaign, gate, clock):
    campaign, clock.now = open_campaign(), START + 60 * 150
    campaign.ingest([*windows("old", 5, [2] * 13), *windows("new", 5, [0] * 10)])
    assert gate(campaign)["open"]
    campaign.ingest(windows("old", 5, [2] * 137, first=13))
    assert codes(answer := gate(campaign)) == ["stale"] and "for 140 min" in answer["doubts"][0]["text"]
    assert not answer["open"] and not gate(campaign, "reject")["open"]
    assert codes(campaign.compare("old", "new", Terms())) == ["stale"]
    clock.now += 86400
    assert codes(campaign.compare("old", "new", Terms())) == []  # both ended long ago, so it is a finished record
    clock.now -= 86400
    campaign.ingest([Event(component="new", dt=0.0, at=minute(149)), *windows("new", 0, [0], first=148)])
    assert codes(gate(campaign)) == ["stale"]
    with pytest.raises(InputError, match="lifts once"):
        Confirming.parse({"component": "new", "code": "stale", "reason": "fine"})
    campaign.ingest(windows("new", 5, [0], first=149))
    assert gate(campaign)["open"]


def test_with_no_dates_staleness_goes_by_arrival(open_campaign, gate, clock):
    campaign = open_campaign()
    campaign.ingest([*(failure(t, "old") for t in range(1, 21)), progress(20, "new")])
    assert gate(campaign)["open"]
    clock.now += 140 * 60
    campaign.ingest([progress(21, "old"), failure(20, "new"), progress(20, "new")])
    assert codes(gate(campaign)) == codes(campaign.compare("old", "new", Terms())) == ["stale"]
    campaign.ingest([progress(21, "new")])
    assert gate(campaign)["open"]


@pytest.mark.parametrize(
    "crash",
    [
        {"kind": "progress", "dt": 0.1, "count": 1},
        {"dt": 0.1},
        {"t": 0.1},
        {"dt": 0.0},
        {"kind": "progress", "dt": 0.0, "count": 1},
    ],
)
@pytest.mark.parametrize("has_source", [True, False])
def test_a_crash_loop_rolls_back(open_campaign, gate, crash, has_source):
    campaign = open_campaign()
    campaign.ingest(windows("old", 50, [1] * 20))
    pods = [{"source": f"pod-{i}" if has_source else None, "at": minute(5.3 + i)} for i in range(12)]
    campaign.ingest([Event(component="new", **crash, **pod) for pod in pods])
    answer = gate(campaign, "reject")
    assert (answer["open"], answer["verdict"]) == (True, "reject")


def test_undated_crashes_roll_back_once_their_exposure_is_overdue(open_campaign, gate, clock):
    campaign = open_campaign()
    for minutes in range(7):
        campaign.ingest([*windows("old", 50, [1], first=minutes), Event(component="new", dt=0.0)])
        assert gate(campaign, "reject")["open"] == (minutes > 5)
        clock.now += 60


@pytest.mark.parametrize(("old_pods", "new_pods", "spread"), [(3, 3, 1), (10, 2, 2), (2, 10, 2), (3, 3, 60)])
def test_pods_that_name_no_source_are_weighed_fairly(old_pods, new_pods, spread):
    rng, events = random.Random(1), []
    for name, pods in (("old", old_pods), ("new", new_pods)):
        for offset in [rng.uniform(0, spread) for _ in range(pods)]:
            for at in (START + offset + 60 * i for i in range(60)):
                events += [
                    Event(component=name, dt=0.0, at=instant(at - rng.uniform(0, 60))) for _ in range(30 // pods)
                ]
                events.append(Event(component=name, kind="progress", dt=3000 / pods, at=instant(at)))
    result = compared(events)
    assert result["verdict"] == "accept" and result["ratio"] == pytest.approx(1, abs=0.1)


def test_prompt_failures_of_staggered_pods_roll_nothing_back_and_keep_no_gate_shut(open_campaign, gate):
    campaign, answers = open_campaign(unit="requests"), []
    for turn in range(
        32
    ):  # four pods a side report in turn, each for the minute before; all fail alike, and say so at once
        for name in ("old", "new"):
            at, pods = minute(turn / 4), [f"pod-{i}" for i in range(4)]
            campaign.ingest([Event(component=name, dt=0.0, count=5, source=pod, at=at) for pod in pods])
            campaign.ingest(
                [Event(component=name, kind="progress", dt=50.0, source=pods[turn % 4], at=at)] if turn > 3 else []
            )
        answers.append(gate(campaign))
    assert "reject" not in [each["verdict"] for each in answers]
    # Five at a time are bursts, to each build's own test.
    assert {(each["verdict"], *set(codes(each))) for each in answers[-8:]} == {("accept", "bursts")}


def test_old_failures_that_come_without_their_exposure_earn_no_accept(open_campaign, gate):
    campaign = open_campaign()
    campaign.ingest([*windows("old", 1000, [1] * 5 + [1000] + [1] * 9), *windows("new", 1000, [4] * 11, first=4)])
    answer = gate(campaign)
    assert answer["verdict"] == "reject" and any("far beyond its own rate" in note for note in answer["notes"])


def test_a_canary_whose_clock_is_hours_ahead_is_doubted(open_campaign, gate, clock):
    campaign, clock.now = open_campaign(), START + 60 * 60
    campaign.ingest([*windows("old", 5, [9] * 10), *windows("new", 5, [3] * 10, first=170)])
    assert codes(answer := gate(campaign)) == ["unconfirmed"] and "time zone" in answer["doubts"][0]["text"]


def test_an_old_build_that_has_regressed_does_not_block_its_cure(open_campaign, gate):
    campaign = open_campaign(require_mtbf=10)
    campaign.ingest([*windows("old", 5, [0] * 20 + [3] * 40), *windows("new", 5, [0] * 20, first=40)])
    assert "regressed" in codes(campaign.statuses(["old"])[0])
    assert (answer := gate(campaign))["open"] and any("old@1: after the accept" in note for note in answer["notes"])


def test_a_checksum_is_remembered_before_its_canary_has_reported(open_campaign, gate, clock):
    campaign = open_campaign(rule="wald", good_mtbf=200)
    with pytest.raises(NotFoundError):
        gate(campaign, old=None, checksum="a")
    campaign.ingest([progress(500, "new")])
    assert gate(campaign, old=None, checksum="a")["open"] and not gate(campaign, old=None, checksum="b")["open"]


def test_failures_wait_for_their_exposure_while_it_is_not_overdue(open_campaign, gate):
    campaign = open_campaign()
    prompt = [Event(component="new", dt=0.0, at=minute(2 + i / 60)) for i in range(1, 11)]
    campaign.ingest([*windows("old", 5, [10] * 4), *windows("new", 5, [10] * 2, first=1), *prompt])
    assert gate(campaign, "reject")["verdict"] == "continue"
    campaign.ingest(windows("new", 5, [0], first=3))
    assert campaign.compare("old", "new", Terms())["ratio"] == pytest.approx(1)


def test_a_first_report_alone_earns_no_accept(open_campaign, gate):
    campaign = open_campaign()
    campaign.ingest([*windows("old", 5, [9] * 5), *windows("new", 1e6, [0], first=3)])
    answer = gate(campaign)
    assert answer["verdict"] == "continue" and "first report" in answer["notes"][-1]


@pytest.mark.parametrize(("old_failures", "is_worse"), [(0, True), (9, False)])
def test_a_reject_by_its_own_plan_rolls_back_unless_the_old_build_has_one_too(
    open_campaign, gate, old_failures, is_worse
):
    campaign = open_campaign(require_mtbf=100)
    campaign.ingest([progress(1, "old", count=old_failures), failure(0, "new", count=5)])
    campaign.ingest([progress(0.001, "new")] if is_worse else [])
    answer = gate(campaign, "reject", margin=1.01)
    assert (answer["open"], answer["verdict"]) == (is_worse, "continue")


def test_an_accept_of_a_build_that_its_own_plan_rejects_is_contradicted(open_campaign, gate):
    campaign = open_campaign({"components": {"new": {"require_mtbf": 100}}})
    campaign.ingest([*windows("old", 5, [2] * 40), *windows("new", 5, [1] * 40)])
    assert codes(answer := gate(campaign)) == ["contradicted"] and answer["verdict"] == "accept"


def test_doubled_exposure_shuts_the_gate_though_both_plans_reject(open_campaign, gate):
    campaign = open_campaign(require_mtbf=100)
    campaign.ingest([*windows("old", 5, [2] * 40), *windows("new", 5, [1] * 40)])
    assert gate(campaign)["open"]
    with campaign.store.write() as tx:
        tx.set_mark(UNMATCHED, {"table/twins": {"new": 1}})
    assert codes(gate(campaign)) == ["unconfirmed"]


@pytest.mark.parametrize("is_dated", [True, False])
def test_good_enough_accepts_two_flawless_builds(open_campaign, gate, is_dated):
    # With no failure, the mean of the four bets is that of exp(x (1 - b)), and it must reach 1 / 5%.
    def wealth(x):
        return sum(math.exp(x * (1 - b)) for b in (1 / 2, 1 / 4, 1 / 8, 1 / 32)) / 4

    assert wealth(3.6) < 20 < wealth(3.7)
    campaign = open_campaign()
    for first, count, verdict in ((-is_dated, 36 + is_dated, "continue"), (36, 1, "accept")):  # a dated first is unsure
        events = [each for name in ("old", "new") for each in windows(name, 1, [0] * count, first=first)]
        campaign.ingest([each.model_copy(update={} if is_dated else {"at": None}) for each in events])
        assert gate(campaign, good_enough="600min")["verdict"] == verdict
    assert gate(campaign, good_enough="10")["reason"] == "the new MTBF is above 10 h (10% risk)"
    assert gate(campaign, good_enough="10")["open"] and gate(campaign)["verdict"] == "continue"
    campaign.ingest([Event(component="new", dt=1.0, count=5, kind="progress", at=minute(37) if is_dated else None)])
    assert codes(gate(campaign, good_enough="10"))[0] == "regressed"
    assert gate(campaign, "reject", good_enough="10")["open"]


def test_good_enough_halves_the_risk_of_the_other_way(open_campaign):
    campaign = open_campaign()
    campaign.ingest([*(failure(t, "old") for t in range(1, 21)), progress(20, "new")])
    result = campaign.compare("old", "new", Terms(good_enough="1000"))
    assert result["reason"].startswith("after 8 failures") and not result["is_good_enough"]  # 1.5**8 first passes 20


@pytest.mark.parametrize("old", ["old", None])
@pytest.mark.parametrize("first", [0, 9])
def test_a_new_checksum_is_judged_on_what_came_after_it(open_campaign, gate, clock, old, first):
    campaign = open_campaign({"components": {"new": {"require_mtbf": 5}}})
    campaign.ingest([*windows("old", 5, [2] * 10), *windows("new", 5, [first] * 10)])
    digest = campaign.verify()["digest"]

    def both(checksum):
        return tuple(gate(campaign, want, old, checksum)["open"] for want in ("accept", "reject"))

    assert both("a") == both("a") == (not first, bool(first))
    clock.now = START + 60 * 20.5
    assert both("b") == (False, False) and campaign.verify()["digest"] == digest
    # These come late, as polled counts do, and are still the first build's.
    campaign.ingest([*windows("old", 5, [2] * 12, first=10), *windows("new", 5, [first] * 12, first=10)])
    assert both("b") == (False, False)
    campaign.ingest([*windows("old", 5, [2] * 10, first=22), *windows("new", 5, [9 - first] * 10, first=22)])
    assert both("b") == (bool(first), not first)
    assert gate(campaign, old=old, checksum="b")["notes"][0].startswith(f"only what came after {minute(20.5)}")
    clock.now += 3600
    assert both("a") == (False, False)  # a revision that comes back is a new rollout
    campaign.restart(Restarting(component="new"))
    assert not any("only what" in note for note in gate(campaign, old=old, checksum="c")["notes"])


@pytest.mark.parametrize("idle", [4, 1440])
def test_the_time_between_two_rollouts_is_no_part_of_the_second(open_campaign, gate, clock, idle):
    campaign, begins = open_campaign(), 10 + idle
    campaign.ingest([*windows("old", 5, [9] * begins), *windows("new", 5, [0] * 10)])
    gate(campaign, checksum="a")
    clock.now = START + 60 * (begins - 0.5)
    gate(campaign, checksum="b")
    campaign.ingest([*windows("old", 5, [2] * 12, first=begins), *windows("new", 5, [2] * 12, first=begins)])
    assert gate(campaign, checksum="b")["reason"].startswith("after 40 failures, the")  # 1.125 ** 20 passes 10
    campaign.ingest(windows("old", 5, [2] * 6, first=begins + 12))
    assert codes(gate(campaign, checksum="b"))[-1] == "stale"


def test_a_log_of_failures_alone_earns_exposure_under_a_new_checksum(open_campaign, gate, clock):
    campaign = open_campaign(rule="wald", good_mtbf=200)
    campaign.ingest([failure(1, "new", at=minute(0))])
    gate(campaign, old=None, checksum="a")
    clock.now = START + 60
    gate(campaign, old=None, checksum="b")
    campaign.ingest([failure(t, "new", at=minute(t)) for t in (300, 600, 900, 1200, 1500)])
    assert gate(campaign, old=None, checksum="b")["reason"].startswith("accepted at 855.3 h after 3 failures")


@pytest.mark.parametrize("source", [None, "pod"])
def test_with_no_dates_a_new_checksum_counts_from_the_last_reading(open_campaign, gate, source):
    campaign = open_campaign(rule="wald", good_mtbf=200)  # accepts at 439.4 h with no failure
    campaign.ingest([progress(t, "new", source=source) for t in range(100, 600, 100)])
    assert gate(campaign, old=None, checksum="a")["open"] and not gate(campaign, old=None, checksum="b")["open"]
    campaign.ingest([progress(t, "new", source=source) for t in (600, 700, 800, 900, 939)])
    assert not gate(campaign, old=None, checksum="b")["open"]
    campaign.ingest([progress(940, "new", source=source)])
    assert gate(campaign, old=None, checksum="b")["reason"].startswith("accepted at 439.4 h after 0 failures")


@pytest.mark.real_command
def test_a_checksum_over_http_outlives_the_service_and_changes_no_run(serve):
    env = {"SPRTMON_TOKEN": "main-secret", "SPRTMON_GATE_TOKEN": "gate-secret", "SPRTMON_VIEW_TOKEN": "view-secret"}
    service, full, view = (
        serve(*WALD, env=env),
        *({"authorization": f"Bearer {each}-secret"} for each in ("main", "view")),
    )
    service.http.post("/v1/events", content=lines([progress(500)]), headers=full)
    log = service.http.get("/v1/log", headers=full).text

    def hook(checksum, headers=None):
        body = {"name": "api", "namespace": "test", "phase": "Progressing", "checksum": checksum}
        body |= {} if headers else {"metadata": {"token": "gate-secret"}}
        return service.http.post("/v1/gate?component=api", json=body, headers=headers).status_code

    assert [hook("85d557f47b"), hook("85d557f47b", view), hook("other", view), hook(7)] == [200, 200, 403, 422]
    for unclear in ('{"checksum": ""}', '{"checksum": "b",}', "checksum=b", '{"metadata": {"checksum": "b"}}'):
        assert service.http.post("/v1/gate?component=api", content=unclear, headers=full).status_code == 422
    assert hook("6c8d9f7b54") == 412
    service.kill()
    service.start()
    assert hook("6c8d9f7b54") == 412
    assert service.http.get("/v1/gate?component=api", headers=full).status_code == 200
    assert service.http.get("/v1/log", headers=full).text == log


@pytest.mark.parametrize("command", [["compare", "old", "new", "--wait"], ["wait", "new"]])
def test_waiting_for_a_canary_that_has_not_reported_yet(serve, command, tmp_path):
    service = serve(*WALD)
    service.send(*(failure(t, "old") for t in range(1, 21)))
    command = [*command, "--url", service.url]
    assert "there is no component 'new'" in sprtmon(*command, code=2).stderr
    began = time.monotonic()
    assert "there is no component 'new'" in sprtmon(*command, "--timeout", "1", code=2).stderr.splitlines()[-1]
    assert time.monotonic() - began >= 1
    with (
        open(said := tmp_path / "said", "w") as errors,
        subprocess.Popen([*SPRTMON, *command, "--timeout", "60"], env=environment(), stderr=errors) as waiting,
    ):
        eventually(lambda: "waits for it" in said.read_text())
        service.send(progress(500, "new"))
    assert waiting.returncode == 0


def test_a_reject_ends_a_wait_for_a_component_that_has_not_reported():
    sprtmon("ingest", "-", *WALD, stdin=lines([failure(1, count=9)]))
    sprtmon("wait", "api", "later", "--timeout", "100", code=3)


def test_a_strict_wait_outlasts_a_stale_accept_and_good_enough_goes_over_http(serve):
    service, first = serve(), int((time.time() - START) / 60) - 30
    service.send(*windows("old", 5, [0] * 30, first), *windows("new", 5, [0] * 10, first))
    command = ["compare", "old", "new", "--good-enough", "10h", "--url", service.url]
    assert sprtmon(*command).stdout.startswith("Good enough, but in doubt")
    assert "not yet final" in sprtmon(*command, "--wait", "--timeout", "1", "--strict", code=4).stderr
    service.send(*windows("new", 5, [0], first + 29))
    assert sprtmon_json(*command, "--strict")["is_good_enough"]
    assert service.http.get("/v1/gate?old=old&new=new&good_enough=10").status_code == 200
    for wrong in ("good_enough=0", "good_enough=5km"):
        assert "good_enough" in service.http.get(f"/v1/gate?old=old&new=new&{wrong}").json()["error"]
