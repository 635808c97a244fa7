"""What must not change a verdict."""

from itertools import accumulate, count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from monitor import Plan, replay
from tests.support import failure, progress

PLANS = {
    "adaptive": {"good_mtbf": 4, "start_mtbf": 1, "grow_until": 60},
    "mmle": {"good_mtbf": 4, "estimator": "mmle", "max_time": 150},
    "optimal": {"require_mtbf": 2},
    "wald": {"rule": "wald", "good_mtbf": 4},
    "curves": {"rule": "curves", "good": {"a": 60, "b": 0.004}, "bad": {"a": 60, "b": 0.012}},
    "plugin": {"rule": "plugin"},
    "power-law": {"good_mtbf": 4, "model": "power-law"},
}
each_plan = pytest.mark.parametrize("plan", PLANS.values(), ids=PLANS)
names = (f"c{i}" for i in count())


@st.composite
def histories(draw, kinds=("failure", "failure", "progress", "counted")):
    rng, length = draw(st.randoms(use_true_random=True)), draw(st.integers(1, 90))
    times = accumulate(0 if rng.random() < 0.2 else rng.expovariate(0.3) for _ in range(length))
    name, events = next(names), []
    for i, t in enumerate(times):
        kind, number = rng.choice(kinds), rng.choice([1, 1, 1, 2])
        make = failure if kind == "failure" else progress
        events.append(make(t, name, id=str(i), count=0 if kind == "progress" else number))
    # At one instant the engine takes counted stretches first; sent otherwise, one would be a late event.
    return sorted(events, key=lambda e: (e.t, e.count if e.kind == "failure" else -e.count)), rng


def outcome(status):
    return status["decision"] and [status["decision"][key] for key in ("verdict", "t", "failures", "reason")]


def in_batches(events, rng):
    while events:
        size = rng.choice([1, 3, 20])
        yield events[:size]
        events = events[size:]


@each_plan
@settings(max_examples=20)
@given(history=histories())
def test_batching_repeats_and_restarts(open_campaign, plan, history):
    (events, rng), sent, decisions = history, [], []
    for batch in in_batches(events, rng):
        campaign = open_campaign(**plan)
        decisions += campaign.ingest([*batch, *rng.sample(sent, min(2, len(sent)))])["decisions"]
        sent += batch
        campaign.close()
    live, expected = open_campaign().statuses([events[0].component])[0], replay(events, Plan(**plan))[0]
    assert decisions == [live["decision"]] * bool(expected["decision"])
    assert outcome(live) == outcome(expected)
    assert all(live[key] == expected[key] for key in ("t", "failures", "accept_at", "estimate"))


@each_plan
def test_arrival_order(open_campaign, plan):
    campaign = open_campaign(**plan)

    @settings(max_examples=15)
    @given(history=histories())
    def check(history):
        events, rng = history
        for batch in in_batches(rng.sample(events, len(events)), rng):
            campaign.ingest(batch)
        live, expected = campaign.statuses([events[0].component])[0], replay(events, Plan(**plan))[0]
        assert all(live[key] == expected[key] for key in ("verdict", "t", "failures", "accept_at", "estimate"))

    check()
    assert campaign.verify()["problems"] == []


@pytest.mark.parametrize("name", [name for name in PLANS if name != "plugin"])  # plugin judges at events
@given(history=histories(kinds=("failure",)))
def test_extra_progress_reports(name, history):
    (events, rng), plan = history, Plan(**PLANS[name])
    extra = [progress(rng.uniform(0, events[-1].t), events[0].component) for _ in range(30)]
    assert outcome(replay([*events, *extra], plan)[0]) == outcome(replay(events, plan)[0])


@each_plan
@settings(max_examples=30)
@given(history=histories(), scale=st.sampled_from([1 / 168, 60, 3.6e6]))
def test_another_time_unit(plan, history, scale):
    scaled = {k: v * scale if k.endswith(("mtbf", "until", "time")) else v for k, v in plan.items()}
    scaled |= {k: {"a": plan[k]["a"], "b": plan[k]["b"] / scale} for k in ("good", "bad") if k in plan}
    before = outcome(replay(history[0], Plan(**plan))[0])
    after = outcome(replay([e.model_copy(update={"t": e.t * scale}) for e in history[0]], Plan(**scaled))[0])
    assert (after and after[:3]) == (before and [before[0], approx(before[1] * scale), before[2]])
