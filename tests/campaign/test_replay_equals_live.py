"""A database and a replay take the same records the same way, whatever they hold."""

import re
from itertools import count
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from monitor import InputError, Plan, replay
from monitor.campaign.config import Config
from monitor.campaign.memory.replaying import MemoryCampaign
from monitor.engine.records import numbered, parse_record
from tests.support import lines, sprtmon, sprtmon_json

MINUTES = {"min": 1, "h": 60, "d": 1440}
names = (f"c{i}" for i in count())


@st.composite
def logs(draw):
    """Records with restarts, replans, voids, repeats, missing ids, and ids like those that a replay makes up."""
    rng, name = draw(st.randoms(use_true_random=True)), next(names)
    records, ids = [], iter(rng.sample(range(1, 200), 199))
    for run in range(1, rng.randint(2, 4)):
        unit, measure, revision, t, own = rng.choice(list(MINUTES)), rng.choice(["t", "dt"]), 0, 0, []
        for step in range(rng.randint(1, 50)):
            if not step or rng.random() < 0.03:
                revision += 1
                plan = {"unit": unit, "rule": rng.choice(["wald", "adaptive"]), "good_mtbf": 3 + revision}
                records.append({"kind": "plan", "run": run, "revision": revision, "plan": plan})
            elif own and rng.random() < 0.1:
                records.append({"kind": "void", "id": rng.choice(own)["id"], "keep_time": rng.random() < 0.5})
            elif own and rng.random() < 0.1:
                records.append(rng.choice(own))
            else:
                t += (gap := rng.expovariate(0.6))
                time = {"dt": gap} if measure == "dt" else {"t": t * rng.choice([1, 1, 1, rng.random()])}
                records.append({"kind": rng.choice(["failure", "progress"]), **time})
                if rng.random() < 0.6:
                    records[-1]["id"] = f"e{next(ids)}"
                    own.append(records[-1])
    return [record | {"component": name} for record in records], rng


def facts(status, scale=1):
    accept_at = status["accept_at"] and status["accept_at"] * scale
    return [status["run"], status["verdict"], status["failures"], status["t"] * scale, accept_at]


def test_replay_equals_live(open_campaign):
    campaign = open_campaign()

    @given(log=logs())
    def check(log):
        records, rng = log
        name, start = records[0]["component"], 0
        while batch := records[start : start + rng.choice([1, 4, 30])]:
            campaign.ingest([parse_record(record) for record in batch])
            start += len(batch)
        (live,), export = campaign.statuses([name]), list(campaign.log([name]))
        for source in (records, export):
            (replayed,) = replay(source, Plan())
            assert (facts(replayed), replayed["plan"]) == (facts(live), live["plan"])
        unit = rng.choice(list(MINUTES))
        converted = MemoryCampaign(Config(flags={"unit": unit}))
        converted.ingest_all(numbered(export))
        assert facts(converted.statuses()[0], MINUTES[unit]) == approx(facts(live, MINUTES[live["unit"]]))

    check()
    assert campaign.verify()["problems"] == []


@pytest.mark.parametrize("fixes", [[], [{"kind": "fix"}]])
@pytest.mark.parametrize("exposure", [{"dt": 500}, {"t": 500, "source": "rig"}])
def test_a_replan_that_comes_before_the_first_reading_holds(campaign, exposure, fixes):
    """An export has its lines in this order."""
    plans = [
        {"kind": "plan", "run": 1, "revision": revision, "plan": {"rule": "wald", "good_mtbf": mtbf}}
        for revision, mtbf in ((1, 10), (2, 10_000))
    ]
    records = [record | {"component": "a"} for record in (*plans, *fixes, {"kind": "progress", **exposure})]
    assert campaign.ingest(list(map(parse_record, records)))["decisions"] == []
    assert facts(campaign.statuses()[0]) == facts(replay(records, Plan())[0])
    assert campaign.verify()["problems"] == []


def test_a_void_takes_the_users_event_and_not_one_with_a_made_up_id():
    events = [{"t": 1, "count": 3}, {"t": 2, "id": "e1"}, {"kind": "void", "id": "e1"}]
    (status,) = replay([event | {"component": "a"} for event in events], Plan(), trace=True)
    assert status["failures"] == 3
    assert [(step["id"], step["void"]) for step in status["trace"]] == [("e1'", False), ("e1", True)]


@pytest.mark.parametrize("plan", [("--good-mtbf", 3600), ()], ids=["planned", "unplanned"])
def test_an_exports_times_are_converted_and_never_relabelled(plan):
    sprtmon("record", "a", "progress", "--t", 1000, "--unit", "s", *plan)
    sprtmon("export", "--output", "log.jsonl")
    (status,) = sprtmon_json("replay", "log.jsonl", "--unit", "h", "--good-mtbf", 200)
    assert (status["verdict"], status["t"], status["unit"]) == ("continue", approx(1000 / 3600), "h")
    for source in (["log.jsonl"], ["--db", "sprtmon.db"]):
        (fit,) = sprtmon_json("fit", *source, "--unit", "min")
        assert (fit["t"], fit["unit"]) == (approx(1000 / 60), "min")
        assert "'s' cannot be converted to 'km'" in sprtmon("fit", *source, "--unit", "km", code=2).stderr


def test_an_export_does_not_join_a_run_in_another_unit():
    sprtmon("record", "a", "progress", "--t", 1000, "--unit", "s", "--good-mtbf", 3600, "--db", "seconds.db")
    sprtmon("export", "--db", "seconds.db", "--output", "log.jsonl")
    sprtmon("record", "a", "progress", "--t", 1, "--good-mtbf", 200)
    assert "these times are in 's'" in sprtmon("ingest", "log.jsonl", code=2).stderr
    assert sprtmon_json("status")[0]["t"] == 1


def test_a_table_beside_an_export_is_converted_once():
    sprtmon("record", "a", "progress", "--t", 1000, "--unit", "s", "--good-mtbf", 3600)
    sprtmon("export", "--output", "log.jsonl")
    Path("a.csv").write_text("Failure time (min)\n90\n")
    assert sprtmon_json("replay", "log.jsonl", "a.csv")[0]["t"] == 5400
    assert sprtmon_json("replay", "log.jsonl", "a.csv", "--unit", "h")[0]["t"] == 1.5
    assert "before any other" in sprtmon("replay", "a.csv", "log.jsonl", "--unit", "h", code=2).stderr


def test_curves_on_record_are_not_reused_in_another_unit():
    plan = {"rule": "curves", "good": {"a": 9, "b": 0.1}, "bad": {"a": 9, "b": 0.3}}
    campaign = MemoryCampaign(Config(flags={"unit": "s"}))
    with pytest.raises(InputError, match="good: is on record for times in 'h'"):
        campaign.ingest_all(numbered([{"component": "a", "kind": "plan", "run": 1, "revision": 1, "plan": plan}]))


@pytest.mark.parametrize(
    ("flags", "verdict"),
    [((), "accept"), (("--good-mtbf", 2000), "continue"), (("--unit", "min", "--good-mtbf", 20_000), "continue")],
)
def test_replay_and_report_agree(flags, verdict):
    sprtmon("ingest", "-", "--good-mtbf", 200, stdin=lines([{"component": "a", "kind": "progress", "t": 700}]))
    sprtmon("export", "--output", "log.jsonl")
    sprtmon("report", "log.jsonl", *flags)
    report = Path("report.html").read_text()
    assert sprtmon_json("replay", "log.jsonl", *flags)[0]["verdict"] == verdict
    assert re.search(r'class="lead"><span class="badge (\w+)', report)[1] == verdict
    assert ("other plans than those on its record" in report) == bool(flags)
