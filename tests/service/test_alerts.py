import json
import time
from pathlib import Path

import pytest
from standardwebhooks import Webhook

from monitor import InputError
from monitor.alerts import senders
from monitor.alerts.dispatch import Courier, backoff, drain
from monitor.alerts.errors import DeliveryError
from monitor.alerts.senders import sender_for
from monitor.campaign.config import Alert
from monitor.engine.requests import Amending, Change, Confirming, Renaming, Restarting, Retiring, Voiding
from tests.support import WALD, Receiver, eventually, failure, progress, sprtmon, sprtmon_json

SECRET = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"


@pytest.fixture
def alerting(open_campaign, receiver, clock):
    def make(**keys):
        campaign = open_campaign({"alerts": [{"url": receiver.url, **keys}]}, rule="wald", good_mtbf=200)
        courier = Courier(campaign.store, campaign.config.file.alerts[0], clock)

        def deliver(after=0):
            clock.now += after
            while courier.deliver():
                pass
            return [(m["data"]["component"], m["data"].get("verdict")) for m in receiver.delivered()]

        return campaign, deliver

    return make


def configure(*urls):
    Path("sprtmon.toml").write_text("".join(f'[[alerts]]\nurl = "{url}"\n' for url in urls))


def test_a_signed_webhook_keeps_its_id_through_retries(alerting, receiver, monkeypatch):
    monkeypatch.setenv("HOOK_SECRET", SECRET)
    campaign, deliver = alerting(secret_env="HOOK_SECRET")
    receiver.answers = [(500, {})]
    (decision,) = campaign.ingest([progress(500, "é")])["decisions"]
    assert deliver() == [] and campaign.statuses()[0]["undelivered"] == 1
    assert deliver(after=1) and campaign.alerts() == []
    messages = [Webhook(SECRET).verify(request["body"], request["headers"]) for request in receiver.requests]
    assert messages == [{"type": "decision", "timestamp": decision["at"], "data": decision}] * 2
    assert len({request["headers"]["webhook-id"] for request in receiver.requests}) == 1


def test_order_holds_per_component_and_others_pass(alerting, receiver):
    campaign, deliver = alerting()
    receiver.answers = [(503, {})]
    campaign.ingest([failure(1, count=9, id="f")])
    campaign.void(Voiding(component="api", id="f"))
    campaign.ingest([progress(500, "db")])
    assert deliver() == [("db", "accept")]
    assert deliver(after=1) == [("db", "accept"), ("api", "reject"), ("api", "continue")]


def test_retry_after_quiets_the_whole_destination(alerting, receiver):
    campaign, deliver = alerting()
    receiver.answers = [(429, {"retry-after": "120"})]
    campaign.ingest([progress(500), progress(500, "db")])
    assert deliver() == deliver(after=119) == [] and len(receiver.requests) == 1
    assert alerting()[1]() == []  # another command, or the service after a restart
    assert len(deliver(after=2)) == 2


def test_retry_after_as_a_date_is_in_gmt_and_a_retry_by_hand_ends_it(alerting, receiver):
    campaign, deliver = alerting()
    receiver.answers = [(503, {"retry-after": time.asctime(time.gmtime(time.time() + 600))})]
    campaign.ingest([progress(500)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "UTC-9")
        time.tzset()
        deliver()
    time.tzset()
    assert deliver(after=500) == []
    campaign.retry_alerts()
    assert deliver() == [("api", "accept")]


def test_backoff_runs_from_a_second_to_five_minutes():
    assert 0.8 <= backoff(0) <= 1 and 6 <= backoff(3) <= 8 and 240 <= backoff(10_000) <= 300


@pytest.mark.parametrize("status", [307, 404])
def test_what_failed_for_good_is_kept_and_a_retry_ends_on_the_latest(alerting, receiver, status):
    campaign, deliver = alerting()
    receiver.answers = [(status, {"location": f"{receiver.url}/elsewhere"})]
    campaign.ingest([failure(1, count=9, id="f")])
    campaign.void(Voiding(component="api", id="f"))
    assert deliver() == deliver(after=3600) == [("api", "continue")]
    assert [(a["state"], a["error"][:8]) for a in campaign.alerts()] == [("failed", f"HTTP {status}")]
    campaign.retry_alerts()
    assert deliver()[1:] == [("api", "reject"), ("api", "continue")]
    assert {request["path"] for request in receiver.requests} == {"/hook/T0KEN"}
    first, later, *again = [request["headers"]["webhook-id"] for request in receiver.requests]
    assert again[0] == first and again[1] not in (first, later)  # or a receiver would drop the latest as a repeat


def test_a_retry_during_a_delivery_still_ends_on_the_latest(alerting, receiver, monkeypatch):
    campaign, deliver = alerting()
    receiver.answers = [(404, {})]
    campaign.ingest([failure(1, count=9, id="f")])
    deliver()
    campaign.void(Voiding(component="api", id="f"))
    send = senders.Webhook.send

    def overtaken(*args):
        monkeypatch.setattr(senders.Webhook, "send", send)
        send(*args)
        campaign.retry_alerts()

    monkeypatch.setattr(senders.Webhook, "send", overtaken)
    assert [verdict for _, verdict in deliver()] == ["continue", "reject", "continue"]


def states(campaign):
    return [(alert["message"]["data"].get("verdict"), alert["state"]) for alert in campaign.alerts(everything=True)]


WITHDRAWALS = {
    "late failures": (lambda campaign: campaign.ingest([failure(1, count=9)]), ["reject"]),
    "void": (lambda campaign: campaign.void(Voiding(component="api", id="p")), ["continue"]),
    "amend": (lambda campaign: campaign.amend(Amending(component="api", id="p", t=5)), ["continue"]),
    "replan": (lambda campaign: campaign.replan(Change(component="api", plan={"good_mtbf": 9000})), ["continue"]),
    "restart": (lambda campaign: campaign.restart(Restarting(component="api")), []),
    "retire": (lambda campaign: campaign.retire(Retiring(components=["api"], reason="dropped")), []),
}


@pytest.mark.parametrize("status", [404, 503])
@pytest.mark.parametrize("cause", WITHDRAWALS)
def test_a_withdrawn_accept_is_never_sent_and_its_withdrawal_is(alerting, receiver, cause, status):
    (campaign, deliver), (withdraw, later) = alerting(), WITHDRAWALS[cause]
    receiver.answers = [(status, {})]
    campaign.ingest([progress(500, id="p")])
    deliver()
    withdraw(campaign)
    assert [verdict for _, verdict in deliver(after=1)] == later
    campaign.retry_alerts()
    assert [verdict for _, verdict in deliver(after=3600)] == later
    assert states(campaign) == [("accept", "superseded"), *((verdict, "delivered") for verdict in later)]
    assert campaign.alerts() == []


def test_a_retry_does_not_repeat_a_delivered_accept_that_has_been_withdrawn(alerting, receiver):
    campaign, deliver = alerting()
    receiver.answers = [(404, {})]
    campaign.ingest([failure(1, count=9, id="f")])
    campaign.ingest([progress(500)])
    campaign.void(Voiding(component="api", id="f", reason="the rig's fault"))
    assert deliver() == [("api", "accept")]
    campaign.ingest([failure(2, count=9)])
    campaign.retry_alerts()
    assert deliver()[1:] == [("api", "reject"), ("api", "reject")]


def test_an_accept_is_judged_just_before_it_goes(alerting, monkeypatch):
    campaign, deliver = alerting()
    campaign.ingest([progress(500), progress(500, "db")])
    send = senders.Webhook.send

    def slow(*args):
        campaign.ingest([failure(1, "db", count=9, id="f")])
        send(*args)

    monkeypatch.setattr(senders.Webhook, "send", slow)
    assert deliver() == [("api", "accept"), ("db", "reject")]


def test_an_accept_that_has_come_into_doubt_waits_for_the_answer(alerting):
    campaign, deliver = alerting(components=["api"])
    campaign.ingest([progress(500)])
    campaign.ingest([progress(1, "API")])
    assert deliver() == []
    campaign.retry_alerts()
    assert deliver() == deliver(after=3600) == []
    assert [(alert["state"], alert["error"][-12:]) for alert in campaign.alerts()] == [("held", "similar-name")]
    campaign.confirm(Confirming(component="api", code="similar-name", reason="two products"))
    assert deliver(after=10) == [("api", "accept")]


def test_a_held_accept_does_not_hold_up_the_regression(alerting, receiver):
    campaign, deliver = alerting()
    campaign.ingest([progress(500)])
    campaign.ingest([failure(501 + n / 10) for n in range(60)])
    assert deliver() == [("api", None)] and receiver.delivered()[0]["type"] == "regressed"
    assert states(campaign) == [("accept", "held"), (None, "delivered")]


def test_an_accept_outlives_a_rename_and_its_withdrawal_follows_it_past_the_filter(alerting):
    campaign, deliver = alerting(components=["api"])
    campaign.ingest([progress(500)])
    campaign.rename(Renaming(component="api", to="gateway", reason="its real name"))
    assert deliver() == [("api", "accept")]
    campaign.ingest([failure(100)])
    assert deliver()[1:] == [("gateway", "continue")]


def test_a_destination_that_takes_over_gets_only_standing_accepts_and_hears_of_their_end(alerting, open_campaign):
    old = open_campaign({"alerts": [{"url": "http://127.0.0.1:9/typo"}]}, rule="wald", good_mtbf=200)
    old.ingest([progress(500), progress(500, "db")])
    old.ingest([failure(1, "db", count=9)])
    campaign, deliver = alerting(name="ci", verdicts=["reject"])
    campaign.retry_alerts(to="ci")
    assert deliver() == [("api", "accept"), ("db", "reject")]
    campaign.ingest([failure(100)])
    assert deliver()[2:] == [("api", "continue")]


@pytest.mark.parametrize("scheme", ["http", "json"])
def test_the_commands_say_what_became_of_a_superseded_accept(receiver, scheme):
    configure(receiver.url.replace("http", scheme))
    receiver.answers = [(404, {})] * 9
    sprtmon("record", "api", "progress", "--t", 500, *WALD)
    Path("sprtmon.toml").rename("later.toml")
    sprtmon("restart", "api")
    Path("later.toml").rename("sprtmon.toml")
    receiver.answers = []
    assert "a restart has closed its run" in sprtmon("alerts", "retry").stderr
    assert receiver.delivered() == [] and "superseded" in sprtmon("alerts", "list", "--all").stdout


def test_a_410_stops_the_destination_until_a_retry(alerting, receiver):
    campaign, deliver = alerting()
    receiver.answers = [(410, {})]
    campaign.ingest([progress(500), progress(500, "db")])
    assert deliver() == alerting()[1](after=3600) == [] and len(receiver.requests) == 1
    assert [alert["state"] for alert in campaign.alerts()] == ["failed", "pending"]
    campaign.retry_alerts()
    assert len(deliver()) == 2


def test_a_slow_receiver_gets_the_advised_time_and_loses_nothing(alerting, receiver, monkeypatch, clock):
    assert 15 <= senders.TIMEOUT <= 30
    monkeypatch.setattr(senders, "TIMEOUT", 0.3)
    campaign, _ = alerting()
    receiver.gate.clear()
    campaign.ingest([progress(500)])
    drain([Courier(campaign.store, campaign.config.file.alerts[0], clock)], 0.01)  # a command that gives up waiting
    assert [alert["state"] for alert in campaign.alerts()] == ["pending"]
    assert eventually(lambda: campaign.alerts()[0]["error"]) == "no answer within 0.3 s"
    assert campaign.alerts()[0]["state"] == "pending"


@pytest.mark.parametrize(
    ("url", "kind"),
    [
        ("https://hooks.slack.com/services/T0000/B0000/T0KEN", senders.Notification),
        (f"https://discord.com/api/webhooks/{'1' * 18}/T0KEN", senders.Notification),
        (f"https://ptb.discord.com/api/v10/webhooks/{'1' * 18}/T0KEN", senders.Notification),
        ("https://hooks.slack.com.example.org/services/T0KEN", senders.Webhook),
    ],
)
def test_a_pasted_chat_url_is_routed(url, kind):
    assert isinstance(sender_for(Alert(url=url)), kind)


def test_a_workflow_stays_a_webhook_with_a_warning(monkeypatch):
    said = []
    monkeypatch.setattr("monitor.alerts.chat.log.warning", lambda text, *args: said.append(text % args))
    url = "https://prod-1.westus.logic.azure.com:443/workflows/1/triggers/manual/paths/invoke?sig=T0KEN"
    assert isinstance(sender_for(Alert(url=url)), senders.Webhook)
    assert "workflows://" in said[0] and "T0KEN" not in said[0]


def test_filters_still_let_a_withdrawal_through(alerting):
    campaign, deliver = alerting(verdicts=["accept"], components=["a*"])
    campaign.ingest([progress(500), progress(500, "db"), failure(1, "auth", count=9)])
    deliver()
    campaign.ingest([failure(100)])
    assert deliver() == [("api", "accept"), ("api", "continue")]


def test_a_writer_without_the_config_still_alerts(alerting, open_campaign):
    campaign, deliver = alerting()
    campaign.start_serving()
    open_campaign(rule="wald", good_mtbf=200).ingest([progress(500)])
    assert deliver() == [("api", "accept")]


def test_a_new_destination_can_take_over_from_a_removed_one(alerting, open_campaign):
    open_campaign({"alerts": [{"url": "http://127.0.0.1:9/typo"}]}, good_mtbf=1).ingest([progress(500)])
    campaign, deliver = alerting(name="ci")
    assert deliver() == [] and "not configured" in campaign.alerts()[0]["error"]
    campaign.retry_alerts(to="ci")
    assert deliver() == [("api", "accept")]


def test_apprise_reports_success_and_failure(receiver):
    sender = sender_for(Alert(url=receiver.url.replace("http", "json")))
    body = json.dumps({"data": {"component": "@all", "verdict": "accept", "reason": "accepted"}})
    receiver.answers = [(500, {}), (307, {"location": f"{receiver.url}/elsewhere"})]
    for _ in range(2):
        with pytest.raises(DeliveryError):
            sender.send("id", body)
    sender.send("id", body)
    assert [message["message"] for message in receiver.delivered()] == ["@\u200ball: accepted"]


def test_a_chat_message_gives_exposure_over_failures(receiver):
    decision = {"component": "api", "verdict": "accept", "reason": "accepted", "t": 4752, "failures": 4, "unit": "h"}
    sender_for(Alert(url=receiver.url.replace("http", "json"))).send("id", json.dumps({"data": decision}))
    assert receiver.delivered()[0]["message"].splitlines() == ["api: accepted", "Exposure over failures: 1,188 h"]


@pytest.mark.parametrize(
    "keys",
    [
        {"url": "nonsense://T0KEN"},
        {"url": "https://acme.webhook.office.com/webhookb2/T0KEN"},
        {"url": "http:///T0KEN"},
        {"url": "http://localhost/T0KEN", "secret_env": "UNSET"},
    ],
)
def test_a_bad_destination_is_refused_without_its_secret(keys):
    with pytest.raises(InputError) as caught:
        sender_for(Alert(**keys))
    assert "T0KEN" not in str(caught.value)


@pytest.mark.real_command
def test_a_decision_made_while_the_receiver_is_down_arrives_after_a_kill(serve, receiver, database):
    configure(receiver.url)
    receiver.stop()
    service = serve(*WALD, "--db", database)
    decisions = service.send(progress(500))["decisions"]
    eventually(lambda: service.http.get("/v1/alerts").json()[0]["attempts"])
    assert "1 alert undelivered" in sprtmon("status", "--db", database).stdout
    service.kill()
    receiver.start()
    service.start()
    assert [message["data"] for message in eventually(receiver.delivered)] == decisions
    eventually(lambda: service.status()["undelivered"] == 0)
    stored = [path for path in Path().iterdir() if path.is_file() and path.suffix != ".toml"]
    assert not [path for path in stored if b"T0KEN" in path.read_bytes()]


def test_a_hanging_destination_delays_nothing_else(serve, receiver):
    hanging = Receiver()
    hanging.gate.clear()
    configure(hanging.url, receiver.url)
    service = serve(*WALD)
    for name in "abc":
        service.send(progress(500, name))
    eventually(lambda: len(receiver.delivered()) == 3)
    assert hanging.requests == []
    hanging.stop()


def test_a_command_delivers_before_it_exits_and_leaves_the_rest(receiver):
    configure(receiver.url)
    sprtmon("record", "api", "progress", "--t", 500, *WALD)
    assert len(receiver.delivered()) == 1
    receiver.stop()
    assert "1 alert still queued" in sprtmon("record", "db", "progress", "--t", 500, *WALD).stderr
    assert [alert["component"] for alert in sprtmon_json("alerts", "list")] == ["db"]
    sprtmon("alerts", "test", code=1)
    receiver.start()
    assert sprtmon_json("alerts", "retry") == {"queued": 1, "undelivered": 0}
    sprtmon("alerts", "test")
    assert [message["type"] for message in receiver.delivered()] == ["decision", "decision", "test"]
