"""What holds for every doubt. A new one needs an example here."""

import re
from typing import get_args

import pytest

from monitor import Event, InputError, Plan, replay
from monitor.campaign.write.pulled import Message, ingest_messages
from monitor.cli.output.present import exit_code
from monitor.core.results import RunDoubtCode
from monitor.engine.doubts import CHECKS
from monitor.engine.records import parse_record
from monitor.engine.requests import Confirming
from monitor.engine.state import State
from tests.support import ROOT, failure, progress

PLAN = {"rule": "wald", "good_mtbf": 200}
SECOND_RUN = {"component": "api", "kind": "plan", "run": 2, "revision": 1, "plan": PLAN}
REPORT = {"component": "api", "kind": "progress", "dt": 400, "count": 1, "note": "test_login"}
# Records that leave "api" accepted with the doubt. A `Message` is one that could not be read.
EXAMPLES = {
    "regressed": [progress(5000), *(failure(5000 + i) for i in range(1, 12))],
    "contradicted": [progress(500), *(failure(500 + 20 * i) for i in range(1, 8))],
    "provisional": [progress(300, source="a"), failure(100, source="a"), progress(600, source="a")],
    "unconfirmed": [progress(5000, source="used")],
    "worsening": [*(failure(5000 + 100 * i) for i in range(9)), progress(5900)],
    "bursts": [failure(2000 * i + j / 100) for i in range(1, 9) for j in range(4)],
    "always-fails": [parse_record(REPORT | {"id": f"junit:{i:016x}"}) for i in range(9)],
    "similar-name": [progress(500), failure(1, "API")],
    "retried": [failure(1, count=9), parse_record(SECOND_RUN), progress(500)],
    "set-aside": [progress(500), Message("line 1", b'{"component": "api", "t": "5"}', InputError("bad"))],
}
NOT_IN_THE_LOG = {"set-aside"}


def doubts(status):
    return {doubt["code"]: doubt["text"] for doubt in status["doubts"]}


@pytest.fixture(params=get_args(RunDoubtCode))
def code(request):
    return request.param


@pytest.fixture
def raised(code, open_campaign):
    """Each record goes through a campaign opened anew, so that the state is stored and decoded in between."""
    for record in EXAMPLES[code]:
        campaign = open_campaign(**PLAN)
        ingest_messages(campaign, [record]) if isinstance(record, Message) else campaign.ingest([record])
        campaign.close()
    return open_campaign(**PLAN)


def test_each_code_has_one_check_in_a_module_of_its_own():
    assert sorted(check.code for check in CHECKS.values()) == sorted(get_args(RunDoubtCode))
    assert len({check.__module__ for check in CHECKS.values()}) == len(CHECKS)


def test_the_manual_explains_it(code):
    assert re.search(rf"^\| `{code}` \|", (ROOT / "docs/doubts.md").read_text(), re.MULTILINE)


def test_it_is_raised_says_what_to_do_and_stops_a_strict_check(code, raised):
    status = raised.detail("api")
    seen, _, advice = doubts(status)[code].partition("; ")
    assert status["verdict"] == "accept" and seen and advice
    assert exit_code([status], strict=True) in (3, 4)
    with raised.view() as view:
        assert code in next(each for each in view.gauges() if each.name == "api").doubts
        assert view.doubted_accepts() == 1


def test_it_follows_from_the_log(code, raised, open_campaign):
    assert raised.verify()["problems"] == []
    expected = {each: text for each, text in doubts(raised.detail("api")).items() if each not in NOT_IN_THE_LOG}
    (copy := open_campaign(location="copy.db")).ingest([parse_record(line) for line in raised.log()])
    assert doubts(copy.detail("api")) == doubts(replay(raised.log(), Plan())[-1]) == expected


def test_a_person_can_answer_it_unless_the_events_themselves_say_so(code, raised, open_campaign):
    asked = {"component": "api", "code": code, "reason": "I looked", "by": "the lab"}
    if code in ("regressed", "contradicted"):
        with pytest.raises(InputError, match="cannot be confirmed"):
            Confirming.parse(asked)
        return
    others = doubts(raised.detail("api")).keys() - {code}
    statuses = [raised.confirm(Confirming.parse(asked))["status"], replay(raised.log(), Plan())[-1]]
    for _ in range(2):
        (copy := open_campaign(location="copy.db")).ingest([parse_record(line) for line in raised.log()])
    for status in (*statuses, copy.detail("api")):
        assert doubts(status).keys() == others
        assert status["confirmed"] == [
            {"code": code, "reason": "I looked", "by": "the lab", "at": "2027-01-15T08:00:00Z"}
        ]
    assert raised.verify() == copy.verify() and raised.verify()["ok"]
    with raised.view() as view:
        assert set(next(each for each in view.gauges() if each.name == "api").doubts) == others


def test_its_state_survives_storage(raised):
    with raised.view() as view:
        run = view.component("api").run
    assert State.decode(run.state.encode(), run.rule) == run.state


def test_an_id_that_only_begins_like_a_reports_is_the_senders_own():
    events = [Event(**REPORT, id=f"report:{i}") for i in range(9)]
    (status,) = replay(events, Plan(**PLAN))
    assert (status["verdict"], status["doubts"]) == ("accept", [])
