"""What holds for every way of measuring exposure. A new one needs an example here."""

import pytest
from pytest import approx

from monitor import Event, Plan, replay
from monitor.core.units import instant
from monitor.engine.exposure import MEASURES
from monitor.engine.requests import Voiding

# For each: its plan keys, and the fields that say that the test has gone on from `before` to `hours`.
EXAMPLES = {
    "t": ({}, lambda before, hours: {"t": hours}),
    "dt": ({}, lambda before, hours: {"dt": hours - before}),
    "meters": ({}, lambda before, hours: {"t": hours, "source": "rig"}),
    "wall": ({"clock": "wall", "max_silence": "inf"}, lambda before, hours: {"at": instant(3600 * hours)}),
}
HOURS = [*range(0, 901, 10)]
FAILS_AT = (50, 210)


@pytest.fixture(params=[name for name in MEASURES if name])
def example(request):
    keys, fields = EXAMPLES[request.param]
    events = [
        Event(
            component="api", id=str(hours), kind="failure" if hours in FAILS_AT else "progress", **fields(before, hours)
        )
        for before, hours in zip([0, *HOURS], HOURS, strict=False)
    ]
    return {"rule": "wald", "good_mtbf": 200} | keys, events


def test_it_gives_walds_crossing_live_and_replayed(example, open_campaign):
    plan, events = example
    campaign = open_campaign(**plan)
    for event in events:
        campaign.ingest([event])
    for status in (campaign.detail("api"), *replay(events, Plan(**plan))):
        # (ln 9 + 2 ln 2) / (1/100 − 1/200)
        assert (status["t"], status["failures"], status["decision"]["t"]) == (approx(900), 2, approx(716.704))
    assert [step["t"] for step in campaign.history("api")] == approx(HOURS)
    assert campaign.verify()["problems"] == []


def test_a_void_can_keep_the_exposure(example, open_campaign):
    plan, events = example
    (campaign := open_campaign(**plan)).ingest(events)
    status = campaign.void(Voiding(component="api", id="50", keep_time=True))["status"]
    assert (status["t"], status["failures"], campaign.verify()["problems"]) == (approx(900), 1, [])


def test_among_meters_a_fixs_t_is_only_a_reading():
    def crossing(reading):
        events = [Event(component="api", source="rig", t=t) for t in (1, 2, 3)]
        events += [
            Event(component="api", kind="fix", t=reading),
            Event(component="api", kind="progress", source="rig", t=20),
        ]
        return replay(events, Plan(require_mtbf=10, start_mtbf=1, grow_until=100))[0]["accept_at"]

    assert crossing(4) == crossing(4.5) == crossing(None)  # the fix is the fourth event
