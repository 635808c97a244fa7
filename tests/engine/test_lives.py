"""Requirements as a reliability or a life, and accelerated tests."""

import math
import random

import pytest
from pytest import approx

from monitor import Plan, replay
from monitor.campaign.config import Config, File, amended
from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.core.units import instant, unix_time
from monitor.engine.requests import Change, Confirming, Restarting, Terms
from tests.benchmarks import lives
from tests.support import failure, progress

B10 = {"require_reliability": "90%", "over": "100h"}
OVEN = {"ev": 0.7, "use_c": 55, "test_c": 125}


def hour(number):
    return instant(1.7e9 + 3600 * number)


def start(t, source, **more):
    return Event(component="api", kind="start", t=t, source=source, **more)


def status_of(events, **plan):
    return replay(events, Plan.parse(plan))[0]


def codes(status):
    return [doubt["code"] for doubt in status["doubts"]]


@pytest.mark.parametrize(
    ("law", "factor"),
    [({"ev": 1.2, "use_c": 60, "test_c": 100}, 88.29575), (OVEN, 77.645), ("ev=0.6, use_c=55, test_c=125", 41.696)],
)
def test_published_accelerations(law, factor):
    status = status_of([progress(1)], acceleration=law)
    assert (status["t"], status["tested"]) == (approx(factor, abs=5e-4), 1)


@pytest.mark.parametrize(("runs", "verdict"), [(2994, "continue"), (2995, "accept")])
def test_the_success_run_of_the_handbooks(runs, verdict):
    status = status_of([progress(runs)], require_reliability=99.9, unit="runs", confidence=95, allow_failures=0)
    assert (status["verdict"], status["unit"], status["plan"]["require_mtbf"]) == (verdict, "runs", 1000)


@pytest.mark.parametrize(
    ("devices", "hours", "verdict"),
    [(20, 126.433, "continue"), (20, 126.435, "accept"), (85, 48, "continue"), (86, 48, "accept")],
)
def test_the_life_test_of_reliawiki(devices, hours, verdict):
    events = [progress(hours, source=f"unit-{i}") for i in range(devices)]
    status = status_of(events, **B10, shape=1.5, confidence=95, allow_failures=0)
    assert (status["verdict"], status["tested"], status["doubts"]) == (verdict, approx(devices * hours), [])
    said = "at least 90% survive 100 h, with 95% confidence, assuming that the Weibull shape is 1.5"
    assert verdict == "continue" or status["decision"]["reason"].endswith(said)


def test_a_reliability_has_the_defaults_of_an_mtbf():
    mine, theirs = Plan.parse(B10).fields(), Plan(require_mtbf=-100 / math.log(0.9)).fields()
    assert mine == approx(theirs | {"require_reliability": 0.9, "over": 100})
    assert Plan.parse(mine) == Plan.parse(B10) == Plan.parse(B10 | {"shape": 1, "acceleration": 1})


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"require_reliability": "100%"}, "below 100%"),
        ({"require_reliability": 1}, "below 100%"),
        ({"require_reliability": "10%", "over": 5}, "B10"),
        ({"require_reliability": "0.9%"}, "from 50%"),
        ({"require_reliability": "99%", "unit": "h"}, "over: is missing"),
        (B10 | {"require_mtbf": 5}, "one of the two"),
        (B10 | {"over": 0}, "above 0"),
        (B10 | {"over": [1]}, "above 0"),
        (B10 | {"shape": 0}, "shape"),
        ({"require_mtbf": 5, "shape": 2}, "shape needs it"),
        ({"require_mtbf": 5, "over": 2}, "over needs it"),
        ({"acceleration": OVEN | {"test_c": 25}}, "cooler than use"),
        ({"acceleration": {"hot": OVEN | {"test_c": 25}}}, "acceleration.hot: the test is cooler"),
        ({"acceleration": {"ev": 0.7, "use": 55, "test_c": 125}}, "nothing else"),
        ({"acceleration": OVEN | {"ev": 70}}, "electronvolts"),
        *(({"acceleration": each}, "acceleration") for each in (0.5, "nan", "fast", True, [2], 1e300)),
        ({"require_reliability": "99%", "acceleration": 2}, "each run counts once"),
        ({"require_mtbf": 1000, "acceleration": 100, "merge_within": 2}, "at most 1 h"),
    ],
)
def test_what_cannot_be_meant_is_refused(keys, said):
    with pytest.raises(InputError, match=said):
        Plan.parse(keys)


def test_layers_and_amendments_leave_no_stale_target():
    config = Config(File(defaults=B10 | {"shape": 2}, components={"a": {"require_mtbf": 5}, "b": {"over": 200}}))
    assert config.plan_for("a") == Plan(require_mtbf=5)
    assert config.plan_for("b") == amended(config.plan_for("c"), {"over": 200})
    assert config.plan_for("b").good_mtbf == approx(-400 / math.log(0.9))
    assert amended(Plan(require_mtbf=5), B10) == amended(Plan(), B10) == Plan.parse(B10)
    assert amended(Plan(unit="runs"), {"require_reliability": "99%"}).unit == "runs"
    with pytest.raises(InputError, match="over: is missing"):
        amended(Plan(), {"require_reliability": "99%"})
    assert Config(File(defaults=B10), runs := {"require_reliability": "99%", "unit": "runs"}).plan_for(
        "a"
    ) == Plan.parse(runs)
    assert amended(Plan.parse(B10), {"unit": "min"}).over == 6000


def test_a_used_device_adds_only_what_it_gains_and_a_swapped_one_begins_again():
    events = [start(100, "a"), progress(200, source="a"), start(0, "a"), failure(50, source="a")]
    status = status_of(events, **B10, shape=2, acceleration=2)
    assert (status["t"], status["tested"]) == (approx(100 * (16 - 4 + 1)), 150)
    assert status["observed_mtbf"] == status["t"] == status["sources"][0]["t"]


@pytest.mark.parametrize("given", ["dt", "wall"])
def test_increments_and_clocks_age_a_device_too(given):
    events = [
        Event(
            component="api",
            kind="progress",
            source="a",
            at=hour(i),
            **({"dt": float(bool(i))} if given == "dt" else {}),
        )
        for i in range(51)
    ]
    plan = {"clock": "wall", "max_silence": "2h"} if given == "wall" else {}
    status = status_of(events, **B10, **plan, shape=3, acceleration={"a": 4})
    assert (status["t"], status["tested"]) == (approx(800), approx(50))


@pytest.mark.parametrize(("reading", "doubts"), [(15, []), (800, ["unconfirmed"])])
def test_a_start_from_a_cooler_place_earns_no_clean_accept(reading, doubts):
    events = [start(reading, "hot"), progress(reading + 60, source="hot")]
    status = status_of(events, **B10, shape=2, acceleration=10)
    assert (status["verdict"], codes(status)) == ("accept", doubts)


def test_a_shape_needs_sources(open_campaign):
    campaign = open_campaign(**B10, shape=2)
    for event in (progress(5), Event(component="api", dt=5.0)):
        with pytest.raises(InputError, match="source: is missing; with a shape"):
            campaign.ingest([event])
    assert campaign.ingest([Event(component="api", dt=0.0)])["stored"] == 1
    (plain := open_campaign()).ingest([progress(5, "total")])
    with pytest.raises(InputError, match="no source"):
        plain.replan(Change(component="total", plan=B10 | {"shape": 2}))


def test_acceleration_by_source(open_campaign):
    campaign = open_campaign(require_mtbf=1e6, acceleration={"oven-*": 10, "oven-hot-*": OVEN, "oven-hot-2": 3})
    names = ("oven-1", "oven-hot-1", "oven-hot-2", "Oven-3", None)
    campaign.ingest([Event(component="api", kind="progress", dt=1.0, source=name) for name in names])
    (status,) = campaign.statuses()
    assert (status["t"], status["tested"]) == (approx(10 + 77.645 + 3 + 1 + 1, rel=1e-5), 5)
    assert [note.split(" ")[0] for note in status["notes"] if "no acceleration" in note] == ["exposure", "'Oven-3'"]


@pytest.mark.parametrize("source", [None, "rig"])
def test_checks_and_merging_go_by_the_real_readings(source):
    plan = {"require_mtbf": 2000, "acceleration": 100, "merge_within": 1}
    events = [progress(t, source=source, at=hour(t)) for t in range(0, 200, 10)]
    events += [failure(t, source=source, at=hour(t)) for t in (191, 191.9, 193)]
    status = status_of(events, **plan)
    assert (status["verdict"], status["failures"], codes(status)) == ("accept", 2, [])
    slip = status_of([*events[:5], progress(500, source=source, at=hour(50))], **plan)
    assert (slip["verdict"], codes(slip)) == ("accept", ["unconfirmed"])


def test_a_restart_and_a_fix_go_by_the_real_total(open_campaign):
    campaign = open_campaign(require_mtbf=100, acceleration=10)
    campaign.ingest([progress(50), Event(component="api", kind="fix"), failure(51)])
    assert [(step["kind"], step["t"]) for step in campaign.history("api")] == [
        ("progress", 500),
        ("fix", 500),
        ("failure", 510),
    ]
    campaign.restart(Restarting(component="api", reason="build 2"))
    campaign.ingest([progress(52)])
    assert codes(campaign.detail("api")) == ["unconfirmed"]


def test_an_accelerated_wall_clock_falls_due_in_real_time(open_campaign, clock):
    campaign = open_campaign(rule="wald", good_mtbf=200, acceleration=3600, clock="wall", grace=0)
    campaign.ingest([Event(component="api", kind="start")])
    with campaign.view() as view:
        assert view.component("api").row.due - clock.now == approx(439.445, abs=0.01)  # Wald's earliest accept


@pytest.mark.parametrize("shape", [0.7, 1.5, 3])
@pytest.mark.parametrize("read_every", [100.0, 1e9])
def test_each_failure_lies_where_the_true_calendar_puts_it(shape, read_every):
    events, devices = lives.fleet(random.Random(1), shape, 0.9, read_every=read_every)
    (status,) = replay(events, lives.plan_for(shape), trace=True)
    failures = [step for step in status["trace"] if step["count"]]
    assert status["t"] == approx(lives.counted_by(math.inf, devices, shape)) and len(failures) > 20
    assert status["tested"] == approx(sum(end - began for began, end, *_ in devices))
    for step in failures:
        true = lives.counted_by((unix_time(step["at"]) - lives.START) / 3600, devices, shape)
        assert step["t"] == approx(true, rel=0.005)


@pytest.mark.parametrize("shape", [0.7, 1.5, 3])
def test_weibull_lives_keep_both_risks(shape):
    (bad, _), (good, _) = (lives.outcomes(shape, reliability, 100, 1e9) for reliability in (0.9, 0.9**0.5))
    assert 0 < bad < 0.17 and 0 < 1 - good < 0.17  # two standard errors, and a little, over 10%


@pytest.mark.parametrize("shape", [0.7, 3])
@pytest.mark.parametrize("undated", [0, 0.3])
def test_a_stored_run_equals_its_replay_however_the_events_arrive(open_campaign, shape, undated):
    rng, plan = random.Random(2), lives.plan_for(shape)
    events = lives.fleet(rng, shape, 0.9, places=9, read_every=100.0)[0][:150]
    events = [each.model_copy(update={"at": None}) if rng.random() < undated else each for each in events]
    events = [
        each for _, each in sorted((i + rng.expovariate(0.2) * (not undated), each) for i, each in enumerate(events))
    ]
    campaign = open_campaign(**plan.fields())
    for first in range(0, len(events), 7):
        campaign.ingest(events[first : first + 7])
    stored, (replayed,) = campaign.detail("unit"), replay(events, plan, trace=True)
    assert campaign.verify()["problems"] == []
    assert [stored[key] for key in ("t", "tested")] == approx([replayed[key] for key in ("t", "tested")])
    assert (stored["verdict"], codes(stored)) == (replayed["verdict"], codes(replayed))
    assert [step["t"] for step in campaign.history("unit", last=40)] == approx(
        [s["t"] for s in replayed["trace"][-40:]]
    )
    campaign.ingest([progress(1, "other", source="a")])
    old = campaign.compare("unit", "other", Terms())["old"]
    assert old["t"] + old["unused_t"] == approx(stored["t"])


def test_an_undated_failure_lies_at_its_own_age():
    events = [progress(100, source="a"), failure(50, source="a")]
    (status,) = replay(events, Plan.parse(B10 | {"shape": 3}), trace=True)
    assert [step["t"] for step in status["trace"]] == approx([12.5, 100])


@pytest.mark.parametrize(
    ("age", "before", "after", "is_doubted"),
    [
        (150, {}, {"acceleration": 50}, True),
        (150, {"acceleration": {"x": 50}}, {"acceleration": {"unit-*": 50}}, True),
        (150, {"shape": 1.5}, {"shape": 3}, True),
        (50, {"shape": 3}, {"shape": 1}, True),  # short of the mission, a lower shape counts for more
        (300, {"shape": 3}, {"shape": 2}, False),
        (150, {"acceleration": 50}, {"acceleration": 20}, False),
    ],
)
def test_a_more_generous_assumption_needs_a_reason(open_campaign, age, before, after, is_doubted):
    campaign = open_campaign({"defaults": B10 | before | {"allow_failures": 0}})
    for name in ("silent", "explained"):
        events = [[start(0, f"unit-{i}"), progress(age, source=f"unit-{i}")] for i in range(50)]
        campaign.ingest([event.model_copy(update={"component": name}) for pair in events for event in pair])
    silent = campaign.replan(Change(component="silent", plan=after))["status"]
    explained = campaign.replan(Change(component="explained", plan=after, reason="per the vendor's data"))["status"]
    assert (silent["verdict"], codes(silent), codes(explained)) == ("accept", ["retried"] * is_doubted, [])
    if is_doubted:
        assert not campaign.confirm(Confirming(component="silent", code="retried", reason="ok"))["status"]["doubts"]


@pytest.mark.parametrize("shape", [1, 2])
def test_the_forecast_allows_for_shape_and_acceleration(open_campaign, clock, shape):
    campaign, clock.now = open_campaign(**B10, shape=shape, acceleration=4, allow_failures=0), unix_time(hour(5))
    campaign.ingest([progress(t, source=f"unit-{i}", at=hour(t)) for t in range(6) for i in range(10)])
    status = campaign.detail("api")
    # Ten devices reach the success run's ln(0.1) / ln(0.9) missions at this age.
    end, forecast = 25 * (math.log(0.1) / math.log(0.9) / 10) ** (1 / shape), status["forecast"]
    assert unix_time(forecast["dates"][2]) == approx(unix_time(hour(end)), abs=10)
    assert forecast["to_test"][2] == approx(10 * (end - 5), rel=1e-4)
