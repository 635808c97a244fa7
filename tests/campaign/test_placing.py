"""A failure lies where it happened, however and whenever it was entered."""

import json
import math
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from monitor import Event, Plan, replay
from monitor.core.units import instant
from monitor.engine.exposure import placing
from monitor.engine.records import parse_record
from monitor.engine.requests import Restarting, Voiding
from monitor.engine.run import Run
from storage import pooling
from tests.support import progress

BEGAN, HOUR = 1.7e9, 3600
WALD = {"rule": "wald", "good_mtbf": 200}
names = (f"c{i}" for i in count())


def at(hours):
    return instant(BEGAN + HOUR * hours)


def event(source, kind="progress", hours=None, **more):
    return Event(
        **{"component": "api", "source": source, "kind": kind, "at": None if hours is None else at(hours)} | more
    )


def places(events, **plan):
    return [step["t"] for step in replay(events, Plan(**plan), trace=True)[0]["trace"] if step["count"]]


def outcome(status):
    crossing = status["crossing"] or {}
    return [status["verdict"], status["t"], status["failures"], crossing.get("t"), crossing.get("failures")]


@pytest.mark.parametrize(
    ("name", "verdict", "crossing", "doubts"),
    [
        ("typed-late", "reject", 1020, []),
        ("typed-late-undated", "reject", 1106, []),  # seven rounds of 144 h, then four rigs' 24 h, and 2 h
        ("read-weekly", "continue", None, []),
        ("worn-out", "accept", 1927.6, ["contradicted"]),
        ("slipped-digit", "accept", 1927.6, ["unconfirmed"]),
        ("slipped-digit-undated", "accept", 1927.6, ["unconfirmed"]),
        ("clock-as-hours", "accept", 1927.6, ["unconfirmed"]),
        ("sent-twice", "accept", 1927.6, ["unconfirmed"]),
        ("respelt-source", "accept", 1927.6, ["similar-name"]),
    ],
)
def test_ordinary_slips(open_campaign, name, verdict, crossing, doubts):
    events = [json.loads(line) for line in (Path(__file__).parent / "mistakes" / f"{name}.jsonl").open()]
    campaign = open_campaign(require_mtbf=500)
    for each in events:
        campaign.ingest([Event(**each)])
    (replayed,) = replay(events, Plan(require_mtbf=500))
    assert (replayed["decision"] and replayed["decision"]["t"]) == approx(crossing, abs=0.1)
    for status in (campaign.detail("pump"), replayed):
        assert (status["verdict"], [doubt["code"] for doubt in status["doubts"]]) == (verdict, doubts)
    assert campaign.verify()["problems"] == []


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        # b runs half the time, so by hour 10 it has added 5.
        ([event("b", "start", 0, t=0), event("a", "failure", 10, t=10), event("b", hours=40, t=20)], [15]),
        # With no start, b is carried back at its own pace; with one reading, with the calendar.
        ([event("a", "failure", 10, t=10), event("b", hours=40, t=20), event("b", hours=60, t=30)], [15]),
        ([event("a", "failure", 30, t=30), event("b", hours=40, t=20)], [40]),
        # It is flat after its last reading.
        ([event("b", "start", 0, t=0), event("b", hours=4, t=4), event("a", "failure", 10, t=10)], [14]),
        # A failure with no date lies where its meter passed its reading, whether it came before or after the next.
        (
            [
                *(event(s, "start", 0, t=0) for s in "ab"),
                event("a", "failure", t=6),
                *(event(s, hours=24, t=24) for s in "ab"),
            ],
            [12],
        ),
        (
            [
                *(event(s, "start", 0, t=0) for s in "ab"),
                *(event(s, hours=24, t=24) for s in "ab"),
                event("a", "failure", t=6),
            ],
            [12],
        ),
        # So does one that is dated when it was typed.
        (
            [
                *(event(s, "start", 0, t=0) for s in "ab"),
                *(event(s, hours=24, t=24) for s in "ab"),
                event("a", "failure", 99, t=6),
            ],
            [12],
        ),
        # With dt, a failure that adds nothing does not bend its own source's line.
        (
            [
                *(event(s, hours=0, dt=0) for s in "ab"),
                event("a", "failure", 6, dt=0),
                *(event(s, hours=24, dt=24) for s in "ab"),
            ],
            [12],
        ),
        # Rigs that give no source and report together share the stretch.
        (
            [
                event(None, hours=0, dt=0),
                *(event(None, hours=24, dt=24) for _ in "abc"),
                event(None, "failure", 6, dt=0),
            ],
            [18],
        ),
        # With neither a date nor a reading, it lies where it arrived.
        ([event("a", dt=5), event("b", "failure", dt=1), event("a", dt=5)], [6]),
        # Events that the client stamped at one instant keep their order.
        (
            [
                event(s, kind, 0, t=t, id=f"sprtmon:sent:{s}")
                for s, kind, t in (("a", "failure", 5), ("b", "progress", 900))
            ],
            [5],
        ),
    ],
)
def test_where_a_failure_lies(events, expected):
    assert places(events) == approx(expected)


def test_no_accept_falls_inside_a_stretch_that_another_source_counted_failures_in():
    events = [event(s, "start", 0, t=0) for s in "ab"] + [
        event("a", hours=300, t=300),
        event("b", hours=400, t=400, count=3),
    ]
    assert replay(events[:3], Plan(**WALD))[0]["verdict"] == replay(events, Plan(**WALD))[0]["verdict"] == "continue"
    assert replay([*events[:3], event("b", hours=400, t=400)], Plan(**WALD))[0]["verdict"] == "accept"


@pytest.mark.parametrize("reading", [{"dt": 0}, {"t": 24}])
def test_failures_that_are_hours_apart_are_not_merged_for_sharing_a_stale_reading(reading):
    first = {"dt": 24} if "dt" in reading else reading
    events = [event("a", hours=24, **first), *(event("a", "failure", hours, **reading) for hours in (25, 25.1, 31, 37))]
    assert replay(events, Plan(merge_within=0.5))[0]["counts"]["counted"] == 3


# An oracle that knows the true calendar


def walds_test(failures, total):
    """Wald's test of 100 against 200 at risks of 10%, on failures' pooled exposures."""
    for n, t in enumerate([*failures, math.inf]):
        accept_at = 200 * (math.log(9) + n * math.log(2))
        if accept_at <= min(t, total):
            return ["accept", total, len(failures), accept_at, n]
        if (n + 1) * math.log(2) - t / 200 >= math.log(9):
            return ["reject", total, len(failures), t, n + 1]
    return ["continue", total, len(failures), None, None]


def true_campaign(rng, name, measure, first_hour, meters):
    """Rigs that each run at a steady pace between readings. `meters` has where their meters stand, and is moved on."""
    events, lines, failures = [], [], []
    for rig in rng.sample("abcde", rng.randint(1, 5)):
        hour, run = first_hour + rng.uniform(0, 30), 0.0
        its = {"component": name, "source": rig}
        if measure == "t" and (rig not in meters or rng.random() < 0.3):  # a new or a swapped device
            meters[rig] = rng.choice([0, rng.uniform(1000, 9000)])
            events.append(its | {"kind": "start", "t": meters[rig], "at": at(hour)})
        else:
            events.append(its | {"kind": "progress", "at": at(hour), measure: meters[rig] if measure == "t" else 0})
        line, mtbf = [(hour, 0.0)], rng.choice([40, 150, 600])
        for _ in range(rng.randint(1, 14)):
            gap, pace, done = rng.choice([8, 24, 24, 168]), rng.choice([0, 0.3, 1, 1]), 0.0
            while pace and (done := done + rng.expovariate(pace / mtbf)) < gap and len(failures) < 40:
                given = {"t": meters[rig] + run + pace * done} if measure == "t" else {"dt": 0}
                events.append(its | {"kind": "failure", "at": at(hour + done), **given})
                failures.append((events[-1], hour + done))
            hour, run = hour + gap, run + pace * gap
            given = {"t": meters[rig] + run} if measure == "t" else {"dt": pace * gap}
            events.append(its | {"kind": "progress", "at": at(hour), **given})
            line.append((hour, run))
        lines.append(line)
        meters[rig] = meters.get(rig, 0) + run
    for each in events:
        each["id"] = f"{first_hour}-{rng.random()}"

    def pooled(hour):
        return sum(float(np.interp(hour, *zip(*line, strict=True))) for line in lines)

    return events, [(each["id"], pooled(hour)) for each, hour in failures], pooled(math.inf)


@pytest.mark.parametrize("measure", ["t", "dt"])
def test_dated_events_give_the_true_verdict_in_any_order_and_batching(open_campaign, measure):
    campaign = open_campaign(**WALD)

    @settings(max_examples=25)
    @given(rng=st.randoms(use_true_random=True))
    def check(rng):
        name, meters = next(names), {}
        for run in range(rng.randint(1, 2)):
            if run:
                campaign.restart(Restarting(component=name, reason="a new build"))
            events, failures, total = true_campaign(rng, name, measure, 5000 * run, meters)
            # Events that never happened, and are voided again. A typo's reading would pass on to the next run.
            last_hour = 5000 * run + 1
            wrong = [
                e | {"id": f"wrong {e['id']}", "at": at(last_hour), "kind": "failure"} for e in rng.sample(events, 2)
            ]
            shuffled, to_void = rng.sample(events + wrong, len(events) + 2), []
            if rng.random() < 0.5:  # nearly in order, as in a real lab
                shuffled.sort(key=lambda e: e["at"] if rng.random() < 0.9 else "9")
            while shuffled or to_void:
                batch, shuffled = shuffled[: (size := rng.choice([1, 1, 4, 30]))], shuffled[size:]
                campaign.ingest([Event(**each) for each in batch])
                to_void += [each["id"] for each in batch if each in wrong]
                if to_void and rng.random() < 0.5:
                    campaign.void(Voiding(component=name, id=to_void.pop(), reason="a typo"))
            expected = walds_test(sorted(place for _, place in failures), total)
            (replayed,) = replay(campaign.log([name]), Plan())
            assert outcome(campaign.detail(name)) == approx(expected) and outcome(replayed) == approx(expected)
            found = {step["id"]: step["t"] for step in campaign.history(name) if step["count"] and not step["void"]}
            assert found == approx(dict(failures), abs=1e-6)

    check()
    assert campaign.verify()["problems"] == []


# Any log at all

PLANS = [
    WALD | {"merge_within": 3},
    {"require_mtbf": 60, "ignore_severity": ["minor"]},
    {"require_mtbf": 30, "start_mtbf": 10, "grow_until": 300, "merge_within": 2},
    {"good_mtbf": 100, "unit": "cycles", "max_time": 900},
    {"rule": "plugin"},
]


def messy_log(rng, name):
    """Late, undated, mistyped and repeated events, with counts, fixes and swaps."""
    measure, dated, events, hour = rng.choice(["t", "dt"]), rng.choice([0, 0.5, 0.9, 1]), [], 0
    meters = dict.fromkeys(rng.choice(["a", "ab", "abc"]), 0)
    for number in range(rng.randint(1, 130)):
        hour += rng.choice([0, 0.5, 1, 3, 8])
        source, kind = rng.choice(list(meters)), rng.choices(["progress", "failure", "fix", "start"], [60, 25, 4, 2])[0]
        gain = rng.choices([0, 1, 2.7, 8, 200], [15, 30, 30, 24, 1])[0]
        meters[source] = rng.choice([0, 500]) if kind == "start" else meters[source] + gain
        fields = {"component": name, "kind": kind, "id": rng.choice(["", "", "sprtmon:sent:"]) + str(number)}
        if kind != "fix" and measure == "t":
            fields |= {"source": source, "t": max(0, meters[source] - rng.choices([0, 2, 40], [85, 10, 5])[0])}
        elif kind != "fix":
            fields |= {"source": rng.choice([source, None]), "dt": gain, "kind": kind.replace("start", "progress")}
        if kind == "progress" and rng.random() < 0.1:
            fields["count"] = rng.randint(1, 3)
        if rng.random() < dated:
            fields["at"] = at(hour - rng.choices([0, 5, 100], [85, 10, 5])[0])
        events.append(Event(**fields, mode=rng.choice("xy"), severity=rng.choice(["minor", None, None])))
    return events


def steps(history):
    return [[step[key] for key in ("id", "t", "failures", "verdict")] for step in history]


@pytest.mark.parametrize("plan", PLANS, ids=lambda plan: " ".join(plan))
def test_what_is_stored_bit_by_bit_is_what_the_whole_log_gives(open_campaign, monkeypatch, plan):
    monkeypatch.setattr(placing, "CHECKPOINT_EVERY", 5)
    campaign = open_campaign(**plan)

    @settings(max_examples=12)
    @given(rng=st.randoms(use_true_random=True))
    def check(rng):
        events, sent = messy_log(rng, name := next(names)), 0
        while batch := events[sent : (sent := sent + rng.choice([1, 1, 1, 6]))]:
            campaign.ingest(batch)
            if rng.random() < 0.02:
                campaign.void(Voiding(component=name, id=rng.choice(events[:sent]).id, keep_time=rng.random() < 0.5))
        live, (replayed,) = campaign.detail(name), replay(campaign.log([name]), Plan(), trace=True)
        for key in ("verdict", "t", "counts", "accept_at"):
            assert live[key] == approx(replayed[key])
        history, last = steps(campaign.history(name)), rng.randint(1, len(events))
        for found in (steps(replayed["trace"]), history[:-last] + steps(campaign.history(name, last=last))):
            assert found == [approx(step, abs=1e-6) for step in history]

    check()
    assert campaign.verify()["problems"] == []


def test_an_import_of_an_export_places_them_alike(open_campaign):
    campaign, copy = open_campaign(**WALD), open_campaign(location="copy.db")
    campaign.ingest([event("a", t=24), event("b", t=24), event("a", t=48), event("b", "failure", t=10)])
    copy.ingest([parse_record(line) for line in campaign.log()])
    assert [step["t"] for step in copy.history("api")] == [24, 34, 48, 72]


@pytest.mark.parametrize("damage", ['UPDATE spots SET "end" = 99', "DELETE FROM spots", "UPDATE events SET since = 0"])
def test_verify_checks_the_places(campaign, damage):
    campaign.ingest([event("a", "start", 0, t=0), event("a", "failure", 9, t=9), event("a", hours=100, t=100)])
    with campaign.store.write() as tx:
        tx.command(damage)
    assert not campaign.verify()["ok"]


def test_a_reading_touches_only_the_failures_in_its_own_stretch(open_campaign, monkeypatch):
    campaign = open_campaign(good_mtbf=1.4, alpha=1e-300, beta=1e-300)
    rigs = [f"rig {i}" for i in range(300)]
    campaign.ingest([event(rig, "start", 0, t=0) for rig in rigs])
    campaign.ingest([event("busy", "failure", hour, t=hour) for hour in range(1, 1001)])
    campaign.ingest([event(rig, hours=990, t=0.001) for rig in rigs])
    campaign.ingest([event(rig, hours=1000, t=0.002) for rig in rigs[1:]])
    applied, apply, read, spans_after = [], Run.apply, [], pooling.spans_after
    monkeypatch.setattr(Run, "apply", lambda run, entry: applied.append(entry) or apply(run, entry))
    monkeypatch.setattr(pooling, "spans_after", lambda *args: read.extend(rows := spans_after(*args)) or rows)
    campaign.ingest([event(rigs[0], hours=1000, t=0.002)])
    assert 10 <= len(applied) <= 10 + 32 and not read
    assert campaign.verify()["problems"] == []


@pytest.mark.parametrize("at_once", [True, False])
def test_a_start_with_no_date_does_not_reset_the_earlier_readings_that_follow_it(campaign, at_once):
    """As when one rig's dated sheet is imported after another's."""

    def sheet(rig):
        yield Event(component="api", kind="start", t=0, source=rig)
        yield from (progress(20 * day, source=rig, at=f"2026-01-{day:02}T00:00:00Z") for day in range(1, 29))

    events = [*sheet("a"), *sheet("b"), progress(580, source="b", at="2026-01-29T00:00:00Z")]
    for batch in [events] if at_once else ([event] for event in events):
        campaign.ingest(batch)
    (status,) = campaign.statuses()
    assert (status["t"], status["doubts"], campaign.verify()["problems"]) == (560 + 580, [], [])
