"""Under a shape, an accept must not hang on the order in which undated events were sent."""

import random

import pytest
from pytest import approx

from monitor import Plan, replay
from monitor.core.events import Event
from monitor.core.ids import STAMPED
from monitor.engine.requests import Confirming
from tests.engine.test_lives import B10, codes, hour
from tests.support import failure, progress

WEAR_OUT = B10 | {"shape": 2}


def survivors(t, count=7, **more):
    return [progress(t, source=f"s{i}", **more) for i in range(count)]


def failures(t, count=2, **more):
    return [failure(t, source=f"f{i}", **more) for i in range(count)]


@pytest.fixture
def judged(open_campaign):
    """The verdict and the doubts, on which a stored run and its replay agree."""

    def judge(events, plan=WEAR_OUT):
        campaign = open_campaign(**plan)
        for event in events:
            campaign.ingest([event])
        stored, (replayed,) = campaign.detail("api"), replay(events, Plan.parse(plan))
        assert (stored["verdict"], codes(stored)) == (replayed["verdict"], codes(replayed))
        return stored["verdict"], codes(stored)

    return judge


def test_failures_that_are_sent_after_older_survivors(open_campaign):
    campaign = open_campaign(**WEAR_OUT)
    campaign.ingest([*survivors(240), *failures(150)])
    status = campaign.detail("api")
    assert (status["decision"]["t"], status["decision"]["failures"]) == (approx(3659, abs=1), 0)
    assert codes(status) == ["unconfirmed"] and "2 failures with no date counted after" in status["doubts"][0]["text"]
    assert not campaign.confirm(Confirming(component="api", code="unconfirmed", reason="so it was"))["status"]["doubts"]
    campaign.ingest([failure(150, source="f2")])
    assert "unconfirmed" in codes(campaign.detail("api"))


def test_in_order_of_age_they_lie_at_2025_and_the_test_goes_on():
    events = [*survivors(150), progress(150, source="f1"), *failures(150), *survivors(240)]
    (status,) = replay(events, Plan.parse(WEAR_OUT), trace=True)
    assert status["verdict"] == "continue"
    assert [step["t"] for step in status["trace"] if step["count"]] == approx([2025, 2025])


def stamped(events):
    return [each.model_copy(update={"at": hour(300 + i), "id": f"{STAMPED}{i}"}) for i, each in enumerate(events)]


def by_dt(events):
    return [each.model_copy(update={"t": None, "dt": each.t}) for each in events]


def later(kind, t):
    """From devices that went on test when the survivors had left it."""
    return [kind(t, source=f"f{i}", at=hour(300 + t)) for i in range(2)]


def counted(t):
    return [Event(component="api", kind="progress", t=t, count=1, source=f"f{i}") for i in range(2)]


@pytest.mark.parametrize(
    ("events", "doubts"),
    [
        ([*survivors(240), *failures(150)], ["unconfirmed"]),
        (by_dt([*survivors(240), *failures(150)]), ["unconfirmed"]),
        (stamped([*survivors(240), *failures(150)]), ["unconfirmed"]),
        ([*survivors(240), progress(9, source="f0", at=hour(150)), *failures(150, 1, at=hour(300))], ["unconfirmed"]),
        ([*survivors(240), *counted(240)], ["unconfirmed"]),
        ([*survivors(240), *failures(239)], []),  # at their age the accept had been earned
        ([*survivors(240), *failures(150), *survivors(320)], []),  # testing on has earned it
        ([*survivors(240, at=hour(240)), *later(progress, 150), *later(failure, 150)], []),
    ],
)
def test_only_an_accept_that_needs_the_order_is_in_doubt(judged, events, doubts):
    assert judged(events) == ("accept", doubts)


def test_a_plan_with_no_shape_goes_by_arrival(judged):
    assert judged([*survivors(600), *failures(150)], B10) == ("accept", [])


@pytest.mark.parametrize("shape", [0.7, 2, 3])
def test_no_order_of_sending_gives_a_clean_accept_that_the_ages_do_not(shape):
    rng, plan, doubted = random.Random(1), Plan.parse(B10 | {"shape": shape, "acceleration": {"u1*": 2}}), 0
    for _ in range(60):
        end = 100 * (rng.uniform(35, 70) / 30) ** (1 / shape)
        ages = {f"u{i}": rng.uniform(0.2, 1) * end if rng.random() < 0.15 else end for i in range(20)}
        events = [(failure if age < end else progress)(age, source=name) for name, age in ages.items()]
        together = []
        for last in sorted(events, key=lambda event: event.t):
            together += [*(progress(last.t, source=name) for name, age in ages.items() if age >= last.t), last]
        (sent,), (true,) = (
            replay(sorted(events, key=lambda event: event.kind == "failure"), plan),
            replay(together, plan),
        )
        by_order = any("aged together" in doubt["text"] for doubt in sent["doubts"])
        assert by_order == (sent["verdict"] == "accept" != true["verdict"])
        assert not any("aged together" in doubt["text"] for doubt in true["doubts"])
        doubted += by_order
    assert doubted > 3
