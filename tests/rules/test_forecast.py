from pytest import approx

from monitor import Event, Plan
from monitor.core.units import instant, unix_time
from tests.benchmarks.tables import coverage
from tests.support import failure, progress


def test_its_range_covers_as_often_as_it_says():
    assert 0.75 <= coverage(Plan(require_mtbf=1), [0.5, 1, 1.4, 2, 4], 300, draws=60) <= 0.85


def test_a_success_run_has_a_closed_form(open_campaign):
    campaign = open_campaign(require_mtbf=100, allow_failures=0)
    campaign.ingest([progress(200)])
    forecast, prior = campaign.detail("api")["forecast"], 2 * 100 * 2**0.5
    assert forecast["accept_chance"] == approx(((200 + prior) / (230.26 + prior)) ** 2, abs=0.04)
    assert (forecast["remaining"][1], forecast["dates"]) == (approx(30.26, abs=0.01), None)
    campaign.ingest([failure(201)])
    assert campaign.detail("api")["forecast"] is None


def test_dates_follow_the_pace(open_campaign, clock):
    campaign = open_campaign({"components": {"kiosk": {"clock": "wall"}}}, require_mtbf=100)
    campaign.ingest([progress(8 * day, at=instant(clock.now - 86_400 * (9 - day))) for day in range(10)])
    campaign.ingest([Event(component="kiosk", kind="start")])
    for name, seconds in (("api", 86_400 / 8), ("kiosk", 3600)):
        forecast = campaign.detail(name)["forecast"]
        waits = [(unix_time(date) - clock.now) / seconds for date in forecast["dates"]]
        assert waits == approx(forecast["remaining"], abs=1e-3)
