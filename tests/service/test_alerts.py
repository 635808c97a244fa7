import json
from pathlib import Path

import pytest
from standardwebhooks import Webhook

from monitor import InputError
from monitor.alerts import senders
from monitor.alerts.dispatch import Courier, backoff, drain
from monitor.alerts.errors import DeliveryError
from monitor.alerts.senders import sender_for
from monitor.campaign.config import Alert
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
            return [(m["data"]["component"], m["data"]["verdict"]) for m in receiver.delivered()]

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
    for event in (progress(500), failure(100), progress(500, "db")):
        campaign.ingest([event])
    assert deliver() == [("db", "accept")]
    assert deliver(after=1) == [("db", "accept"), ("api", "accept"), ("api", "continue")]


def test_retry_after_quiets_the_whole_destination(alerting, receiver):
    campaign, deliver = alerting()
    receiver.answers = [(429, {"retry-after": "120"})]
    campaign.ingest([progress(500), progress(500, "db")])
    assert deliver() == deliver(after=119) == [] and len(receiver.requests) == 1
    assert len(deliver(after=2)) == 2


def test_backoff_runs_from_a_second_to_five_minutes():
    assert 0.8 <= backoff(0) <= 1 and 6 <= backoff(3) <= 8 and 240 <= backoff(10_000) <= 300


@pytest.mark.parametrize("status", [307, 404])
def test_what_failed_for_good_is_kept_and_a_retry_ends_on_the_latest(alerting, receiver, status):
    campaign, deliver = alerting()
    receiver.answers = [(status, {"location": f"{receiver.url}/elsewhere"})]
    campaign.ingest([progress(500)])
    campaign.ingest([failure(100)])
    assert deliver() == deliver(after=3600) == [("api", "continue")]
    assert [(a["state"], a["error"][:8]) for a in campaign.alerts()] == [("failed", f"HTTP {status}")]
    campaign.retry_alerts()
    assert deliver()[1:] == [("api", "accept"), ("api", "continue")]
    assert {request["path"] for request in receiver.requests} == {"/hook/T0KEN"}
    first, later, *again = [request["headers"]["webhook-id"] for request in receiver.requests]
    assert again[0] == first and again[1] not in (first, later)  # or a receiver would drop the latest as a repeat


def test_a_retry_during_a_delivery_still_ends_on_the_latest(alerting, receiver, monkeypatch):
    campaign, deliver = alerting()
    receiver.answers = [(404, {})]
    campaign.ingest([progress(500)])
    deliver()
    campaign.ingest([failure(100)])
    send = senders.Webhook.send

    def overtaken(*args):
        monkeypatch.setattr(senders.Webhook, "send", send)
        send(*args)
        campaign.retry_alerts()

    monkeypatch.setattr(senders.Webhook, "send", overtaken)
    assert [verdict for _, verdict in deliver()] == ["continue", "accept", "continue"]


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
