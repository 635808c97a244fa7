"""Sources with meters or clocks of their own, incidents, severities, and corrections at a lab's scale."""

import random
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from sqlalchemy import text

from monitor import Event, InputError, Plan, replay
from monitor.campaign.write.timer import Timer
from monitor.core import limits
from monitor.core.units import instant
from monitor.engine.records import parse_record
from monitor.engine.requests import Change, Restarting, Voiding
from storage import pooling
from tests.benchmarks import fleets
from tests.benchmarks.labs import Lab
from tests.support import WALD, failure, lines, progress, sprtmon, sprtmon_json

names = (f"c{i}" for i in count())


def reading(source, t=None, kind="progress", **more):
    return Event(**{"component": "api", "source": source, "kind": kind, "t": t} | more)


def totals(status):
    return {each["source"]: (approx(each["t"]), each["failures"]) for each in status["sources"]}


def codes(status):
    return [doubt["code"] for doubt in status["doubts"]]


@pytest.fixture
def lab(open_campaign):
    """Sends events one at a time. At the end, every campaign must verify and equal its export's replay."""
    used = []

    def send(*events, campaign=None, **plan):
        if campaign is None:
            used.append(campaign := open_campaign(**{"rule": "wald", "good_mtbf": 2000} | plan))
        for event in events:
            campaign.ingest([event])
        return campaign

    yield send
    for campaign in used:
        assert campaign.verify()["problems"] == []
        for replayed in replay(campaign.log(), Plan()):
            live = campaign.detail(replayed["component"])
            assert all(live[key] == replayed[key] for key in ("verdict", "t", "counts", "clock", "silent"))


def test_meters_add_up(lab):
    events = [reading("a", 100), reading("b", 1200, "start"), reading("b", 1248), reading("b", 1231.5, "failure")]
    status = lab(*events, reading("a", 90), reading("c", 7, "failure")).detail("api")
    assert (status["t"], totals(status)) == (155, {"a": (100, 0), "b": (48, 1), "c": (7, 1)})


@pytest.mark.parametrize("new_meter", [0, 300, 9000])
def test_a_meter_that_is_reset_or_swapped(lab, new_meter):
    events = [reading("a", 24), reading("a", 500), reading("a", new_meter, "start"), reading("a", new_meter + 50)]
    assert lab(*events).detail("api")["t"] == 550


def test_after_a_restart_a_meter_counts_from_its_last_reading(lab):
    campaign = lab(reading("a", 100), reading("b", 300), reading("c", 50))
    for _ in range(2):
        campaign.restart(Restarting(component="api"))
    status = lab(reading("a", 130), reading("b", 20), reading("new", 5), campaign=campaign).detail("api")
    assert totals(status) == {"a": (30, 0), "b": (0, 0), "new": (5, 0)} and "such as 'b'" in status["notes"][0]
    assert totals(campaign.detail("api", run=1)) == {"a": (100, 0), "b": (300, 0), "c": (50, 0)}


def test_a_voided_reading_takes_only_its_own_hours(lab):
    campaign = lab(reading("a", 24), reading("a", 4800, id="typo"), reading("a", 72), reading("b", 10))
    result = campaign.void(Voiding(component="api", id="typo"))
    assert (result["status"]["t"], result["exposure"], result["status"]["verdict"]) == (82, 4728, "continue")


def test_a_voided_device_goes_on_from_its_last_reading(lab):
    campaign = lab(reading("a", 1500, "start"), reading("a", 1600, "failure"), reading("b", 400))
    assert campaign.void(Voiding(component="api", source="a"))["exposure"] == 100
    assert totals(lab(reading("a", 1610), campaign=campaign).detail("api")) == {"a": (10, 0), "b": (400, 0)}


@pytest.mark.parametrize("chosen", [{"source": "a"}, {"mode": "jam"}])
def test_voided_hours_do_not_pass_to_the_next_run(lab, chosen):
    campaign = lab(reading("a", 100), reading("a", 500, "failure", mode="jam"))
    campaign.void(Voiding(component="api", **chosen))
    campaign.restart(Restarting(component="api"))
    assert lab(reading("a", 510), campaign=campaign).detail("api")["t"] == 10


def test_failures_below_a_meters_start_are_not_one_incident(lab):
    events = [reading("a", 1000, "start"), *(reading("a", t, "failure") for t in (10, 50, 90))]
    status = lab(*events, merge_within=0.5).detail("api")
    assert totals(status) == {"a": (0, 3)} and "such as 'a'" in status["notes"][0]


def test_a_start_that_is_sent_again_is_no_reset(lab):
    events = [reading("a", 1000, "start"), reading("a", 2000), reading("a", 1000, "start"), reading("a", 2010)]
    assert lab(*events).detail("api")["t"] == 1010


@pytest.mark.parametrize(("last", "doubts"), [(2990, ["unconfirmed"]), (3010, ["unconfirmed"]), (1400, [])])
def test_a_meter_that_leaps_back_after_its_reset(lab, last, doubts):
    events = [reading("a", 3000), reading("a", 0, "start"), reading("a", 10), reading("a", last)]
    status = lab(*events).detail("api")
    assert (status["verdict"], codes(status)) == ("accept", doubts)


@pytest.mark.parametrize("restart", [False, True])
def test_one_device_under_two_names(lab, restart):
    campaign = lab(reading("rig-1", 2500), reading("rig-2", 100))
    if restart:
        campaign.restart(Restarting(component="api", reason="a new build"))
    lab(reading("Rig-1", 2510), reading("rig-2", 2400), campaign=campaign)
    for status in (campaign.detail("api"), *campaign.statuses(), *replay(campaign.log(), Plan())):
        assert (status["verdict"], codes(status)) == ("accept", ["similar-name"])
    with campaign.view() as view:
        assert view.doubted_accepts() == 1


def test_a_used_device_is_in_doubt_until_its_start_is_sent(lab):
    campaign = lab(reading("a", 5000))
    assert (campaign.detail("api")["verdict"], codes(campaign.detail("api"))) == ("accept", ["unconfirmed"])
    status = lab(reading("a", 4976, "start"), campaign=campaign).detail("api")
    assert (status["verdict"], status["t"]) == ("continue", 24)


@pytest.mark.parametrize(("hours", "doubts"), [(24, ["unconfirmed"]), (5000, [])])
def test_a_meter_that_outruns_the_calendar(lab, hours, doubts):
    status = lab(reading("a", 10, at=instant(0)), reading("a", 5010, at=instant(3600 * hours))).detail("api")
    assert (status["verdict"], codes(status)) == ("accept", doubts)


@pytest.mark.parametrize("events", [(reading("a", 5), progress(9)), (progress(9), reading("a", 5))])
def test_a_total_and_a_meter_do_not_mix(campaign, events):
    with pytest.raises(InputError, match="source: "):
        campaign.ingest(events)


def test_totals_do_not_depend_on_the_order_of_arrival(lab):
    campaign = lab(merge_within=3, ignore_severity=["minor"])

    @settings(max_examples=25)
    @given(rng=st.randoms(use_true_random=True), dated=st.booleans())
    def check(rng, dated):
        name, events, expected = next(names), [], {}
        for source in "abc":
            age, incidents, began = 0, 0, {}
            for life in range(rng.randint(1, 3) if dated else 1):  # with no dates, only arrival says which came first
                t = rng.choice([0, 700 + life]) if dated else 700
                for step in range(rng.randint(2, 8)):
                    kind, gain = (rng.choice(["failure", "progress"]), rng.randint(1, 4)) if step else ("start", 0)
                    t, age, labels = (
                        t + gain,
                        age + gain,
                        {"mode": rng.choice("xy"), "severity": rng.choice(["MINOR", "major", None])},
                    )
                    events.append(
                        reading(
                            source, t, kind, component=name, at=instant(3600 * age + life) if dated else None, **labels
                        )
                    )
                    if kind == "failure" and labels["severity"] != "MINOR" and age - began.get(labels["mode"], -9) > 3:
                        incidents, began[labels["mode"]] = incidents + 1, age
            expected[source] = (age, incidents)
        shuffled = rng.sample(events, len(events))
        while shuffled:
            campaign.ingest(shuffled[: (size := rng.choice([1, 7]))])
            shuffled = shuffled[size:]
        assert totals(campaign.detail(name)) == totals(replay(events, campaign.config.plan_for(name))[0]) == expected
        assert campaign.detail(name)["t"] == sum(age for age, _ in expected.values())

    check()


def test_six_rigs_keep_the_risk_of_a_wrong_accept():
    assert fleets.risks(Lab("meters", dated=False, staggered=True, required=100), 300)[0] <= 0.1


def test_six_dated_rigs_keep_both_risks_though_they_are_read_weekly():
    found = fleets.risks(Lab("meters", every=168, staggered=True, required=100), 600)
    assert found == approx([0.1, 0.1], abs=0.03)  # 2.5 standard errors


def test_with_dt_a_source_is_a_label(lab):
    status = lab(reading("a", dt=5), Event(component="api", dt=2), reading("a", kind="failure", dt=1)).detail("api")
    assert (status["t"], status["failures"], totals(status)) == (8, 2, {"a": (6, 1)})


def test_one_silent_rig_stops_only_its_own_clock(lab, clock):
    campaign = lab(file={"alerts": [{"url": "http://127.0.0.1:9/x"}]}, clock="wall", unit="s", max_silence=60)
    timer = Timer(campaign)
    for turn in range(11):
        lab(*(reading(source) for source in ("a", "b") if source == "a" or turn < 3), campaign=campaign)
        for _ in range(5):
            timer.tick()
            clock.now += 4
    status, (alert,) = campaign.detail("api"), campaign.alerts()
    assert (totals(status), status["silent"], status["clock"]) == ({"a": (200, 0), "b": (40, 0)}, True, "running")
    assert alert["message"]["data"]["source"] == "b" and alert["message"]["data"]["reason"].startswith("b is silent")
    timer.close()
    clock.now += 10
    Timer(campaign).tick(last=True)  # ten seconds of downtime
    late = reading("b", kind="failure", at=instant(clock.now - 100))
    status = lab(reading("a"), reading("b"), late, Event(component="api"), campaign=campaign).detail("api")
    assert (totals(status), status["failures"], status["silent"]) == ({"a": (220, 0), "b": (40, 1)}, 2, False)


@pytest.mark.parametrize("source", [None, "rig"])
def test_a_crash_loop_is_not_one_endless_incident(lab, source):
    crashes = [failure(10 + i, source=source, mode="loop") for i in range(12)]
    campaign = lab(*crashes, failure(22, source=source, mode="other", count=3), good_mtbf=200, merge_within=5)
    assert campaign.detail("api")["counts"] == {"reported": 15, "merged": 12, "ignored": 0, "counted": 3}
    changed = campaign.replan(Change(component="api", plan={"merge_within": 0}))["status"]
    assert (changed["failures"], changed["verdict"]) == (15, "reject")


@pytest.mark.parametrize(("t", "merged", "most_read"), [(2000, 1, 0), (1990.05, 1, 11 + 32), (1990.5, 0, 11 + 32)])
def test_merging_rereads_only_the_neighbourhood(open_campaign, monkeypatch, t, merged, most_read):
    campaign = open_campaign(merge_within=0.1)
    campaign.ingest([reading("a", hour, "failure") for hour in range(1, 2001)])
    read, of_source = [], pooling.of_source
    monkeypatch.setattr(pooling, "of_source", lambda *args: read.extend(rows := of_source(*args)) or rows)
    campaign.ingest([reading("a", t, "failure")])
    assert len(read) <= most_read and campaign.detail("api")["counts"]["merged"] == merged
    assert campaign.verify()["problems"] == []


def test_a_long_count_is_not_merged():
    (status,) = replay([progress(100, count=4), progress(101, count=4)], Plan(good_mtbf=200, merge_within=5))
    assert status["counts"] == {"reported": 8, "merged": 3, "ignored": 0, "counted": 5}
    assert "after 5 incidents" in status["decision"]["reason"]


def test_a_window_that_would_hide_failures_is_refused():
    with pytest.raises(InputError, match="at most a tenth of the bad MTBF, 10 h"):
        Plan.parse({"require_mtbf": 100, "merge_within": "11h"})


def test_only_the_named_severities_are_ignored():
    events = [failure(1, severity=severity) for severity in ("Cosmetic ", "MINOR", "minr", None, 3)]
    (status,) = replay(events, Plan(ignore_severity=["cosmetic", "minor"]))
    assert status["counts"] == {"reported": 5, "merged": 0, "ignored": 2, "counted": 3}


@pytest.mark.parametrize(("own", "named"), [(12, True), (4, False)])
def test_a_unit_that_fails_far_more_than_the_rest(own, named):
    events = [reading(f"rig-{i}", 100, count=1 if i else own) for i in range(6)]
    assert any("'rig-0' fails far more" in note for note in replay(events, Plan())[0]["notes"]) == named


@pytest.mark.parametrize("field", ["source", "mode"])
def test_the_limits(campaign, monkeypatch, field):
    monkeypatch.setattr(limits, f"{field.upper()}S", 2)
    events = [Event(component="api", dt=1, **{field: label}) for label in "aabc"]
    campaign.ingest(events[:3])
    for refused in (lambda: campaign.ingest(events[3:]), lambda: replay(events, Plan())):
        with pytest.raises(InputError, match=f"limit of 2 {field}s"):
            refused()


@pytest.mark.parametrize("damage", ["UPDATE events SET t = 90 WHERE t = 100", "UPDATE sources SET meter = '{}'"])
def test_verify_checks_the_meters(campaign, damage):
    campaign.ingest([reading("a", 100)])
    with campaign.store.write() as tx:
        tx.connection.execute(text(damage))
    assert not campaign.verify()["ok"]


def test_an_export_keeps_it_all(lab, open_campaign):
    events = [
        reading("a", 5, "start"),
        reading("a", 9, "failure", mode="m", severity="s"),
        reading("a", 9, "fix", mode="m"),
    ]
    campaign, copy = lab(*events, reading("a", 20)), open_campaign(location="copy.db")
    copy.ingest([parse_record(line) for line in campaign.log()])
    assert list(copy.history("api")) == list(campaign.history("api")) and copy.verify() == campaign.verify()


def test_an_event_dated_before_the_restart_is_called_out(campaign, clock):
    campaign.ingest([failure(1)])
    campaign.restart(Restarting(component="api", reason="build 2"))
    assert "old build" in campaign.ingest([failure(2, at=instant(clock.now - 60))])["warnings"][0]
    assert "1 event dated before" in campaign.detail("api")["notes"][0]


@pytest.mark.parametrize("remote", [False, True])
def test_voiding_many_and_reading_an_earlier_run(serve, remote):
    rng, where = random.Random(1), ("--url", serve().url) if remote else ()
    crashes = [Event(component="api", dt=2, source=rng.choice("ab"), mode="leak", id=f"x{i}") for i in range(12)]
    sprtmon(
        "ingest", "-", *WALD, stdin=lines([*crashes, reading("c", dt=500), reading("c", kind="failure", dt=1, id="y")])
    )
    dry = sprtmon("void", "api", "--mode", "leak", "--dry-run", *where)
    assert "would void 12 events: 12 failures and 24 h of exposure go" in dry.stderr
    assert (sprtmon_json("status", "api")["verdict"], len(sprtmon_json("decisions"))) == ("reject", 1)
    assert sprtmon_json("void", "api", "x0", "y", *where)["voided"] == ["x0", "y"]
    status = sprtmon_json("void", "api", "--mode", "leak", "--keep-time", "--reason", "a rig fault", *where)["status"]
    assert (status["verdict"], status["t"]) == ("accept", 522)
    sprtmon("void", "api", "--source", "nobody", *where, code=2)
    sprtmon("restart", "api")
    assert sprtmon_json("status", "api", "--run", 1, *where)["decision"] == status["decision"]
    assert sprtmon_json("fit", "--component", "api", "--run", 1, *where)[0]["t"] == 522
    for run, expected in ((1, "By source"), (2, "Run 1: 0 failures in 522 h; accepted")):
        sprtmon("report", "--component", "api", "--run", run, *where)
        with open("report.html") as report:
            assert expected in report.read()


def test_a_repeat_may_be_triaged_unless_that_would_hide_a_failure(lab):
    campaign = lab(
        failure(1, id="a", severity="major"), failure(2, id="b", severity="minor"), ignore_severity=["minor"]
    )
    assert campaign.ingest([failure(1, id="a", severity="minor", mode="leak")])["duplicates"] == 1
    with pytest.raises(InputError, match="first seen with severity 'minor'"):
        campaign.ingest([failure(2, id="b", severity="major")])
