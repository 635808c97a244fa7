import asyncio
import base64
import json
import random
import zlib
from contextlib import closing
from itertools import islice
from pathlib import Path

import nats
import nkeys
import pytest
from nats.js.api import ConsumerConfig

from monitor import InputError
from monitor.alerts.errors import DeliveryError
from monitor.alerts.senders import sender_for
from monitor.campaign.config import Alert, Broker
from monitor.service.broker import Partition
from tests.faults.test_kills import assert_as_replay, campaign_events
from tests.faults.test_workers import two_workers
from tests.servers import Nats
from tests.support import WALD, eventually, failure, lines, progress, sprtmon, sprtmon_json


@pytest.fixture
def broker(tmp_path):
    with closing(Nats(tmp_path / "nats")) as server:
        server.call(lambda _, js: js.add_stream(name="EVENTS", subjects=["events.>"]))
        yield server


def configure(broker, subjects=(), more=""):
    Path("sprtmon.toml").write_text(
        f'[nats]\nurl = "{broker.url}"\nstream = "EVENTS"\nsubjects = {list(subjects)}\n{more}'
    )


@pytest.mark.real_command
def test_two_workers_with_one_killed_and_the_broker_restarted(serve, broker, postgres, receiver):
    configure(broker, ["events.0", "events.1"], f'[[alerts]]\nurl = "{receiver.url}"')
    database, rng = postgres.new_database(), random.Random(4)
    streams = [islice(campaign_events(label, rng), 600) for label in "abcd"]
    events = [event for turn in zip(*streams, strict=True) for event in turn]
    # With no ids of their own, only stream and sequence keep a redelivery from counting twice.
    messages = [(f"events.{zlib.crc32(e.component.encode()) % 2}", e.model_dump_json(exclude={"id"})) for e in events]
    workers = two_workers(serve, *WALD, "--db", database)
    broker.publish(messages[:800])
    consuming = eventually(lambda: [worker for worker in workers if "consuming" in worker.output()])[0]
    consuming.kill()
    broker.publish(messages[800:1600])
    broker.close()
    broker.start()
    broker.publish(messages[1600:])
    survivor = next(worker for worker in workers if worker is not consuming)
    eventually(lambda: survivor.http.get("/v1/verify").json()["events"] >= len(events), 90)
    assert_as_replay(database, events, receiver)


def test_a_progress_report_cannot_overtake_a_failure_in_a_dead_workers_hands(serve, broker, campaign, database):
    configure(broker)
    dying = Partition(campaign, Broker(url=broker.url, stream="EVENTS"), 0)
    assert dying._claim.take()
    service = serve(*WALD, "--db", database)  # it stands by

    async def take_and_never_acknowledge(_, js):
        await (await js.pull_subscribe_bind("sprtmon", "EVENTS")).fetch(1)

    broker.publish([("events.a", lines([event])) for event in (failure(100), progress(500))])
    broker.call(take_and_never_acknowledge)
    dying._claim.release()
    eventually(lambda: service.status().get("failures"))
    assert (service.status()["t"], service.http.get("/v1/decisions").json()) == (500, [])


def test_bad_messages_are_set_aside_and_a_replayed_stream_counts_once(serve, broker):
    configure(broker)
    dt = {"component": "api", "kind": "progress", "dt": 1}
    broker.publish([("events.a", text) for text in (lines([dt]), "{oops", "", lines([failure(1)]), lines([dt, dt]))])
    for total in (3, 4):
        service = serve(*WALD)
        eventually(lambda service=service, total=total: service.status().get("t", 0) >= total)
        assert service.status()["t"] == total and service.stop() == 0
        broker.call(lambda _, js: js.delete_consumer("EVENTS", "sprtmon"))
        broker.publish([("events.a", lines([dt]))])
    assert [message["source"].split(":")[2] for message in sprtmon_json("set-aside")] == ["2", "3", "4"]


def test_a_consumer_with_other_settings_is_refused(broker):
    broker.call(
        lambda _, js: js.add_consumer("EVENTS", ConsumerConfig(durable_name="sprtmon", filter_subject="events.old"))
    )
    configure(broker, ["events.new"])
    assert "subjects ['events.old'], not ['events.new']" in sprtmon("serve", "--port", 0, code=2).stderr


def test_several_subjects_are_honoured_or_refused(broker, open_campaign, database):
    partition = Partition(
        open_campaign(), Broker(url=broker.url, stream="EVENTS", subjects=[["events.a", "events.b"]]), 0
    )

    async def version(client, _):
        return client.connected_server_version.major, client.connected_server_version.minor

    if broker.call(version) < (2, 10):
        with pytest.raises(InputError, match="ignores several subjects"):
            partition.check()
        assert broker.call(lambda _, js: js.consumers_info("EVENTS")) == []
    else:
        partition.check()
        assert broker.call(lambda _, js: js.consumer_info("EVENTS", "sprtmon")).config.filter_subjects


@pytest.mark.parametrize("subjects", [["a.>", "a.b.c"], ["a.*.c", "a.b.*"], ["a b"], ["a..b"]])
def test_partitions_must_be_apart(subjects):
    with pytest.raises(InputError, match=r"nats\.subjects"):
        Broker.parse({"url": "nats://localhost", "stream": "S", "subjects": subjects})


def test_decisions_are_published_to_a_subject(broker):
    url = f"{broker.url}/verdicts.api"
    with pytest.raises(DeliveryError, match="no stream or subscriber"):
        sender_for(Alert(url=url)).send("id", "{}")
    broker.call(lambda _, js: js.add_stream(name="VERDICTS", subjects=["verdicts.>"]))
    Path("sprtmon.toml").write_text(f'[[alerts]]\nurl = "{url}"')
    made = sprtmon_json("record", "api", "progress", "--t", 500, *WALD)["decisions"]
    assert [json.loads(broker.call(lambda _, js: js.get_msg("VERDICTS", 1)).data)["data"]] == made
    assert sprtmon_json("alerts", "list") == []


def test_an_alert_is_delivered_only_if_permissions_let_it_through(tmp_path):
    Path("users.conf").write_text("""no_auth_user: admin
        authorization { users: [
            {user: admin, password: p}
            {user: denied, password: p, permissions: {publish: {deny: ["verdicts"]}}}
            {user: narrow, password: p, permissions: {publish: ["verdicts"]}}
            {user: deaf, password: p, permissions: {subscribe: {deny: [">"]}}}
        ]}""")
    with closing(Nats(tmp_path / "nats", "--config", "users.conf")) as server:

        def send(user, message_id="id"):
            sender_for(Alert(url=f"nats://{user}:p@127.0.0.1:{server.port}/verdicts")).send(message_id, "{}")

        for user, cause in (("denied", "not permit"), ("narrow", "no stream or subscriber"), ("deaf", "_INBOX")):
            with pytest.raises(DeliveryError, match=cause):
                send(user)
        server.call(lambda _, js: js.add_stream(name="V", subjects=["verdicts"], max_msgs=1, discard="new"))
        with pytest.raises(DeliveryError, match="not permit"):
            send("denied")
        send("narrow")
        assert server.call(lambda _, js: js.get_msg("V", 1)).data == b"{}"
        with pytest.raises(DeliveryError, match="refused to store"):
            send("narrow", "another")


def require_credentials():
    """Write a server config with an operator, and the credentials file of its one user."""

    def key(number, kind):
        return nkeys.from_seed(nkeys.encode_seed(bytes([number]) * 32, kind))

    def encoded(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=").decode()

    def token(issuer, subject, **facts):
        claims = {"iss": issuer.public_key.decode(), "sub": subject.public_key.decode(), "nats": facts | {"version": 2}}
        text = ".".join(encoded(json.dumps(part).encode()) for part in ({"typ": "JWT", "alg": "ed25519-nkey"}, claims))
        return f"{text}.{encoded(issuer.sign(text.encode()))}"

    operator, user = key(1, nkeys.PREFIX_BYTE_OPERATOR), key(2, nkeys.PREFIX_BYTE_USER)
    system, account = key(3, nkeys.PREFIX_BYTE_ACCOUNT), key(4, nkeys.PREFIX_BYTE_ACCOUNT)
    free = dict.fromkeys(("subs", "data", "payload"), -1)
    accounts = {
        each.public_key.decode(): token(operator, each, type="account", limits=free | {"conn": -1})
        for each in (system, account)
    }
    Path("operator.conf").write_text(
        f"operator: {token(operator, operator, type='operator')}\nsystem_account: {system.public_key.decode()}\n"
        f"resolver: MEMORY\nresolver_preload: {json.dumps(accounts)}\n"
    )
    parts = {"NATS USER JWT": token(account, user, type="user", **free), "USER NKEY SEED": user.seed.decode()}
    Path("user.creds").write_text(
        "".join(f"-----BEGIN {name}-----\n{text}\n------END {name}------\n\n" for name, text in parts.items())
    )


def test_credentials_go_only_to_their_own_server(tmp_path):
    require_credentials()
    with closing(Nats(tmp_path / "nats", "--config", "operator.conf")) as server:

        def send(known):
            broker = Broker(url=known, stream="S", credentials="user.creds")
            sender_for(Alert(url=f"{server.url}/verdicts"), broker).send("id", "{}")

        async def listen():
            async with await nats.connect(server.url, user_credentials="user.creds") as client:
                subscription = await client.subscribe("verdicts")
                await client.flush()
                await asyncio.to_thread(send, f"nats://127.0.0.1:9,{server.url}")
                return (await subscription.next_msg(10)).data

        assert asyncio.run(listen()) == b"{}"
        with pytest.raises(DeliveryError, match="NATS: "):
            send("nats://127.0.0.1:9")


def test_consuming_resumes_after_the_consumer_or_the_stream_is_deleted(serve, broker):
    configure(broker)
    service = serve(*WALD)

    def arrives(t):
        broker.publish([("events.a", lines([progress(t)]))])
        eventually(lambda: service.status().get("t") == t)

    def reports(up):
        eventually(
            lambda: f'sprtmon_source_up{{kind="nats",source="sprtmon"}} {up}' in service.http.get("/metrics").text
        )

    arrives(1)
    broker.call(lambda _, js: js.delete_consumer("EVENTS", "sprtmon"))
    arrives(2)
    broker.call(lambda _, js: js.delete_stream("EVENTS"))
    reports(0)
    eventually(lambda: "there is no stream" in service.output())
    broker.call(lambda _, js: js.add_stream(name="EVENTS", subjects=["events.>"]))
    arrives(3)
    reports(1)
