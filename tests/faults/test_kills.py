"""SIGKILL at random moments, with a sender that retries."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import httpx

from monitor import Plan, replay
from tests.support import STRESS, WALD, eventually, failure, lines, progress, sprtmon, sprtmon_json


def campaign_events(label, rng):
    """Components one after another, without end. Most reach a verdict."""
    for number in count():
        t, mtbf = 0.0, rng.choice([50, 400])
        for i in range(40):
            t += rng.expovariate(1 / mtbf)
            yield (failure if i % 5 else progress)(t, f"{label}-{number}", id=str(i))


def send_until_acknowledged(urls, events, client):
    for attempt in range(100_000):
        try:
            reply = client.post(f"{urls[attempt % len(urls)]}/v1/events", content=lines(events))
            if reply.status_code != 503:
                return reply.raise_for_status().json()
        except httpx.TransportError:
            pass
        time.sleep(0.02)
    raise AssertionError("never acknowledged")


def assert_as_replay(database, sent, receiver):
    def facts(statuses):
        return {s["component"]: (s["failures"], s["t"], s["decision"] and s["decision"]["reason"]) for s in statuses}

    expected = replay(sent, Plan(rule="wald", good_mtbf=200))
    assert facts(sprtmon_json("status", "--db", database)) == facts(expected)
    decisions = sprtmon_json("decisions", "--db", database)
    assert sorted(d["component"] for d in decisions) == [s["component"] for s in expected if s["decision"]] != []
    eventually(lambda: len({message["data"]["id"] for message in receiver.delivered()}) == len(decisions), 120)
    assert len({request["headers"]["webhook-id"] for request in receiver.requests}) == len(decisions)
    checked = sprtmon_json("verify", "--db", database)
    assert checked["events"] == len(sent)


def test_nothing_acknowledged_is_lost_or_counted_twice(serve, database, receiver):
    Path("sprtmon.toml").write_text(f'[[alerts]]\nurl = "{receiver.url}"')
    service, enough, rng = serve(*WALD, "--db", database), threading.Event(), random.Random(1)

    def sender(label):
        rng, sent = random.Random(label), []
        events = campaign_events(label, rng)
        with httpx.Client(trust_env=False, timeout=60) as client:
            while not enough.is_set():
                batch = [next(events) for _ in range(rng.choice([1, 1, 7, 50]))]
                receipt = send_until_acknowledged([service.url], batch, client)
                assert receipt["stored"] in (0, len(batch))  # all of it or none, even across a kill
                sent += batch
        return sent

    with ThreadPoolExecutor(3) as pool:
        senders = [pool.submit(sender, label) for label in "abc"]
        try:
            for _ in range(200 if STRESS else 6):
                time.sleep(rng.uniform(0.02, 0.25))
                service.kill()
                service.start()
        finally:
            enough.set()
    assert_as_replay(database, [event for each in senders for event in each.result()], receiver)


def test_a_backup_during_writes_verifies(serve, database):
    service, enough, acknowledged = serve(*WALD, "--db", database), threading.Event(), []

    def sender():
        events = campaign_events("a", random.Random(2))
        while not enough.is_set():
            acknowledged.append(service.send(*(next(events) for _ in range(10))))

    with ThreadPoolExecutor(1) as pool:
        sending, least = pool.submit(sender), {}
        try:
            eventually(lambda: len(acknowledged) > 5)
            for copy, where in (("a.db", ("--db", database)), ("b.db", ("--url", service.url))):
                least[copy] = 10 * len(acknowledged)
                sprtmon("backup", copy, *where)
        finally:
            enough.set()
        sending.result()
    for copy, events in least.items():
        stored = sprtmon_json("verify", "--db", copy)["events"]
        assert stored >= events and stored % 10 == 0
    sprtmon("record", "restored", "--t", 1, "--db", "a.db")
    assert "already exists" in sprtmon("backup", "a.db", "--db", database, code=2).stderr
