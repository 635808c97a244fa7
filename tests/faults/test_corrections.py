"""Corrections are made whole and once, wherever the service is killed."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx

from tests.faults.test_kills import Restarted
from tests.servers import free_port
from tests.support import STRESS, WALD, sprtmon_json


def story(name):
    """Requests that leave a retired component on run 2, with 2 failures in 24 h."""

    def event(day, component=name, **fields):
        return {"component": component, "id": f"d{day}", "at": f"2026-03-{day:02}T00:00:00Z", "t": 24 * day} | fields

    why = {"component": name, "reason": "checked"}
    yield "events", [event(day, kind="progress", source="rig") for day in range(1, 20)]
    yield "events", [event(20, source="rgi", t=4800), event(21, f"{name}-typo", source="rig", t=480)]
    yield "amend", why | {"id": "d20", "t": 470}
    yield "rename", why | {"source": "rgi", "to": "rig"}
    yield "rename", why | {"component": f"{name}-typo", "to": name}
    yield "restart", why | {"at": "2026-03-19T00:00:00Z"}
    yield "retire", {"components": [name], "reason": "done"}


def test_corrections_survive_kills(database, request):
    url, enough, rng = f"http://127.0.0.1:{free_port()}", threading.Event(), random.Random(2)
    service = Restarted(*WALD, "--db", database, "--port", url.rpartition(":")[2])
    request.addfinalizer(service.kill)
    service.start()

    def send(client, route, body):
        for attempt in range(100_000):
            try:
                reply = client.post(f"{url}/v1/{route}", json=body)
            except httpx.TransportError:
                time.sleep(0.02)
                continue
            # A restart whose answer was lost is refused the second time.
            assert reply.status_code == 200 or (attempt and route == "restart" and "run 2 began" in reply.text), (
                reply.text
            )
            return
        raise AssertionError("never acknowledged")

    def sender():
        with httpx.Client(trust_env=False, timeout=60) as client:
            done = 0
            while not enough.is_set():
                for route, body in story(f"c{(done := done + 1)}"):
                    send(client, route, body)
        return done

    with ThreadPoolExecutor(1) as pool:
        stories = pool.submit(sender)
        try:
            for _ in range(100 if STRESS else 8):
                time.sleep(rng.uniform(0.05, 0.4))
                service.kill()
                service.start()
        finally:
            enough.set()
    statuses = [s for s in sprtmon_json("status", "--all", "--db", database) if "typo" not in s["component"]]
    assert [(s["run"], s["failures"], s["t"], s["retired"]) for s in statuses] == [(2, 2, 24, True)] * stories.result()
    assert sprtmon_json("verify", "--db", database)["events"] == 21 * stories.result()
    log = httpx.get(f"{url}/v1/log", trust_env=False, timeout=60).text
    assert [log.count(f'"kind":"{kind}"') / stories.result() for kind in ("amend", "rename", "retire")] == [1, 3, 1]
