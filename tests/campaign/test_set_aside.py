"""Every refused failure is listed until it is stored."""

import pytest

from monitor import Event, InputError
from monitor.core import limits
from monitor.engine.requests import Amending, Renaming, Restarting
from tests.support import failure, progress


def refuse(campaign, *events):
    items = [each if isinstance(each, dict) else each.model_dump(exclude_none=True) for each in events]
    campaign.note_refusal(items, InputError("a bad line"))


def doubt(campaign):
    return next((each["text"] for each in campaign.statuses(["api"])[0]["doubts"] if each["code"] == "set-aside"), None)


@pytest.mark.parametrize(
    ("refused", "again"),
    [
        ([{"component": "api", "id": n, "t": "soon"} for n in (1, 2, 3)], [failure(5, id=str(n)) for n in (1, 2, 3)]),
        ([failure(t) for t in (1, 2, 3)], [failure(t, id=f"new-{t}") for t in (1, 2, 3)]),
        ([failure(5)] * 3, [failure(5)] * 3),
    ],
    ids=["by id", "by content", "three of a kind"],
)
def test_each_is_listed_until_it_is_stored(campaign, refused, again):
    campaign.ingest([progress(5000)])
    for _ in range(2):  # a retry adds nothing
        refuse(campaign, *refused)
    for left, event in zip((3, 2, 1), again, strict=True):
        assert len(campaign.set_aside()) == left and doubt(campaign)
        campaign.ingest([event, failure(4000 + left)])
    assert (campaign.set_aside(), doubt(campaign)) == ([], None)


def test_failures_whose_ids_an_earlier_run_has(campaign):
    campaign.ingest([failure(t, id=f"F{t}") for t in (1, 2, 3)])
    campaign.restart(Restarting(component="api", reason="fixed"))
    assert "and 2 others" in campaign.ingest([failure(t, id=f"F{t}") for t in (1, 2, 3)])["warnings"][0]
    campaign.ingest([failure(3, id="G3")])
    assert ["F1" in each["content"] for each in campaign.set_aside()] == [True, False]


def test_a_clash_of_ids_is_cleared_by_its_content_and_not_by_the_first(campaign):
    campaign.ingest([failure(1, id="x")])
    refuse(campaign, failure(2, id="x"))
    campaign.ingest([failure(1, id="x")])
    campaign.amend(Amending(component="api", id="x", mode="leak"))
    assert doubt(campaign)
    campaign.amend(Amending(component="api", id="x", t=2.0, mode=None))
    assert not doubt(campaign)


def test_a_routine_report_clears_nothing(campaign):
    refuse(campaign, report := Event(component="api", kind="progress", dt=8, count=1))
    refuse(campaign, report)
    campaign.ingest([report])
    assert len(campaign.set_aside()) == 2


def test_what_was_stored_before_is_not_listed_for_its_company(campaign):
    campaign.ingest([failure(1, id="x")])
    refuse(campaign, failure(1, id="x"), failure(2, id="y"))
    assert ['"y"' in each["content"] for each in campaign.set_aside()] == [True]


def test_it_follows_a_new_name(campaign):
    campaign.ingest([progress(500, "apo")])
    refuse(campaign, failure(2, "apo"))
    campaign.rename(Renaming(component="apo", to="api", reason="a typo"))
    assert doubt(campaign)
    campaign.ingest([failure(2)])
    assert not doubt(campaign)


def test_past_the_limit_the_doubt_says_how_many_are_not_shown(campaign):
    campaign.ingest([progress(5000)])
    refuse(campaign, *(events := [failure(t, id=str(t)) for t in range(limits.REFUSED_EACH + 7)]))
    assert len(campaign.set_aside()) == limits.REFUSED_EACH + 1
    campaign.ingest(events[: limits.REFUSED_EACH])
    assert len(campaign.set_aside()) == 1 and "7 more that it does not show" in doubt(campaign)


def test_when_the_whole_list_is_full_no_component_goes_undoubted(campaign, monkeypatch):
    monkeypatch.setattr(limits, "REFUSED_ALL", 5)
    monkeypatch.setattr(limits, "REFUSED_NAMES", 2)
    campaign.ingest([progress(5000)])
    refuse(campaign, *(failure(1, f"other-{n}") for n in range(9)), failure(1))
    assert len(campaign.set_aside()) == 5 + 2 + 1 and "3 more" in doubt(campaign)
