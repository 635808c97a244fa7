"""SIGKILL at random moments, with a sender that retries."""

import json
import math
import random
import re
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import httpx

from monitor import Event, Plan, replay
from tests.forking import Forked
from tests.servers import free_port
from tests.service.test_prometheus import Endpoint
from tests.support import (
    SPRTMON,
    STRESS,
    WALD,
    environment,
    eventually,
    failure,
    lines,
    progress,
    sprtmon,
    sprtmon_json,
)


def campaign_events(label, rng):
    """Components one after another, without end. Most reach a verdict."""
    for number in count():
        t, mtbf = 0.0, rng.choice([50, 400])
        for i in range(40):
            t += rng.expovariate(1 / mtbf)
            yield (failure if i % 5 else progress)(t, f"{label}-{number}", id=str(i))


def fleet_events(label, rng):
    """The same, from three used devices with a meter each."""
    for number in count():
        name, meters, mtbf = f"{label}-{number}", {"x": 100.0, "y": 200.0, "z": 300.0}, rng.choice([50, 400])
        yield from (Event(component=name, kind="start", source=s, t=t, id=s) for s, t in list(meters.items()))
        for i in range(37):
            source = rng.choice("xyz")
            meters[source] += rng.expovariate(1 / mtbf)
            yield (failure if i % 5 else progress)(meters[source], name, id=str(i), source=source, mode=f"m{i % 2}")


class Counters:
    """Prometheus's query API, for a service that gains a request every 0.1 s and fails every seventh."""

    def __init__(self):
        self.first = self.last = math.inf  # in tenths of a second
        self.endpoint = Endpoint(self._answer)

    def _answer(self, path):
        query = {key: value for key, (value,) in parse_qs(urlsplit(path).query).items()}
        name, seconds = re.fullmatch(r"(\w+)\[(\d+)s\]", query["query"]).groups()
        end, every = math.floor(float(query["time"]) * 10), 7 if name == "bad_total" else 1
        ticks = range(end - 10 * int(seconds), end + 1)
        values = [[tick / 10, str(self.served(tick) // every)] for tick in ticks]
        result = [{"metric": {"job": "j", "instance": "a"}, "values": values}]
        return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})

    def served(self, tick):
        return min(tick, self.last) - self.first if tick > self.first else 0


class Restarted:
    """A service that is forked, so that it is back in a moment after each of many kills."""

    def __init__(self, *args):
        self.command, self.log, self.process = [*SPRTMON, "serve", *args], Path("forked.log"), None

    def start(self):
        with self.log.open("w") as log:
            self.process = Forked(self.command, env=environment(), stdout=log, stderr=log)
        eventually(lambda: "serving at" in self.log.read_text(), 60)

    def kill(self):
        self.process.kill()
        assert self.process.wait() == -signal.SIGKILL
        assert "Traceback" not in self.log.read_text()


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


def assert_as_replay(database, sent, receiver, polled=0):
    """`polled` counts the events of a component of that name, which has no plan."""

    def facts(statuses):
        return {
            s["component"]: (s["failures"], s["t"], s["decision"] and s["decision"]["reason"])
            for s in statuses
            if s["component"] != "polled"
        }

    expected = replay(sent, Plan(rule="wald", good_mtbf=200))
    assert facts(sprtmon_json("status", "--db", database)) == facts(expected)
    decisions = sprtmon_json("decisions", "--db", database)
    assert sorted(d["component"] for d in decisions) == [s["component"] for s in expected if s["decision"]] != []

    def announced():  # a long run has the odd alert of a regression too
        bodies = ((json.loads(request["body"]), request["headers"]) for request in list(receiver.requests))
        return {(body["data"]["id"], headers["webhook-id"]) for body, headers in bodies if body["type"] == "decision"}

    def held():  # an accept that came into doubt before it could be sent
        alerts = sprtmon_json("alerts", "list", "--db", database)
        return {alert["message"]["data"]["id"] for alert in alerts if alert["state"] == "held"}

    def owed():
        return {each["id"] for each in decisions} ^ ({number for number, _ in announced()} | held())

    # The backlog grows with the kills, so the limit is on a stall and not on the whole delivery.
    while left := len(owed()):
        eventually(lambda left=left: len(owed()) < left, 120)
    sent_once = announced()
    assert len(sent_once) == len(dict(sent_once)) == len({message for _, message in sent_once})
    checked = sprtmon_json("verify", "--db", database)
    assert checked["events"] == len(sent) + polled


def test_nothing_acknowledged_or_polled_is_lost_or_counted_twice(database, receiver, request):
    counters, url, enough, rng = Counters(), f"http://127.0.0.1:{free_port()}", threading.Event(), random.Random(1)
    request.addfinalizer(counters.endpoint.close)
    Path("sprtmon.toml").write_text(f"""
        [components."?-*"]
        rule = "wald"
        good_mtbf = 200
        [components.polled]
        unit = "requests"
        [[alerts]]
        url = "{receiver.url}"
        [[prometheus]]
        url = "http://{counters.endpoint.address}"
        failures = "bad_total"
        exposure = "all_total"
        component = "polled"
        delay = 1
    """)
    service = Restarted("--db", database, "--port", url.rpartition(":")[2])
    request.addfinalizer(service.kill)
    service.start()
    eventually(lambda: len(counters.endpoint.headers) > 2)  # it has noted where the counters stood
    counters.first = math.ceil(time.time() * 10)

    def sender(label):
        rng, sent = random.Random(label), []
        events = (campaign_events if label == "a" else fleet_events)(label, rng)
        with httpx.Client(trust_env=False, timeout=60) as client:
            while not enough.is_set():
                batch = [next(events) for _ in range(rng.choice([1, 1, 7, 50]))]
                receipt = send_until_acknowledged([url], batch, client)
                assert receipt["stored"] in (0, len(batch))  # all of it or none, even across a kill
                sent += batch
        return sent

    with ThreadPoolExecutor(3) as pool:
        senders = [pool.submit(sender, label) for label in "abc"]
        try:
            for _ in range(12 if not STRESS else 200 if "://" in database else 1000):
                time.sleep(rng.uniform(0.02, 0.25))
                service.kill()
                service.start()
        finally:
            enough.set()
    counters.last = math.ceil(time.time() * 10)
    served = counters.served(counters.last)
    with httpx.Client(base_url=url, params={"component": "polled"}, trust_env=False, timeout=60) as client:
        eventually(lambda: (reply := client.get("/v1/components")).is_success and reply.json()[0]["t"] >= served, 60)
        time.sleep(1)  # anything counted twice would come now
        (polled,), windows = client.get("/v1/components").json(), len(client.get("/v1/history").json())
    assert (polled["t"], polled["failures"]) == (served, served // 7)
    assert_as_replay(database, [event for each in senders for event in each.result()], receiver, windows)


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
