"""Real parts for tests and benchmarks: the command, the service, a webhook receiver, and data."""

import csv
import json
import os
import re
import threading
import time
from contextlib import ExitStack
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import numpy as np
import pytest

from monitor.core.events import Event
from monitor.models.data import Data
from tests import forking

ROOT = Path(__file__).parent.parent
PUBLISHED = ROOT / "monitor" / "data"
PUBLIC = Path(os.environ.get("SPRTMON_PUBLIC_DATA", ROOT.parent / "shared" / "data" / "public"))
SPRTMON = [forking.SCRIPT]
WALD = ("--rule", "wald", "--good-mtbf", "200")
STRESS = bool(os.environ.get("SPRTMON_STRESS"))

needs_public = pytest.mark.skipif(not PUBLIC.is_dir(), reason="no third-party data; see docs/development.md")


def environment(**extra):
    # The command chooses its own number of BLAS threads, and soak must be seen to pass none on.
    return {k: v for k, v in os.environ.items() if not k.startswith(("SPRTMON_", "OPENBLAS_"))} | extra


def sprtmon(*args, code=0, stdin=None, env=None, prefix=()):
    done = forking.run(
        [*prefix, *SPRTMON, *map(str, args)],
        input=stdin or "",
        capture_output=True,
        text=True,
        env=environment(**(env or {})),
        timeout=200,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, done.stderr
    return done


def sprtmon_json(*args, **options):
    return json.loads(sprtmon(*args, "--json", **options).stdout, parse_constant=pytest.fail)


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def failure(t, component="api", **more):
    return Event(component=component, t=t, **more)


def progress(t, component="api", **more):
    return Event(component=component, kind="progress", t=t, **more)


def lines(events):
    return "".join(json.dumps(e if isinstance(e, dict) else e.model_dump(exclude_none=True)) + "\n" for e in events)


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def published(name):
    """Read without the product's readers, so that tests of the mathematics do not rest on them."""
    table = rows(PUBLISHED / f"{name}.csv")
    if "count" in table[0]:
        return [progress(float(row["t"]), name, count=int(row["count"])) for row in table]
    return [failure(float(row["t"]), name) for row in table]


def public(name, component="api"):
    events, t = [], 0.0
    for row in rows(PUBLIC / name):
        t += float(row["time"])
        exact = row.get("indicator") == "1"
        if int(row["fault"]) or not exact:
            events.append(progress(t, component, count=int(row["fault"])))
        if exact:
            events.append(failure(t, component))
    return events


def data_of(events):
    triples, before = [], 0.0
    for event in events:
        if event.kind == "failure":
            triples.append((event.t, event.t, event.count or 1))
        elif event.count:
            triples.append((before, event.t, event.count))
        before = event.t
    return replace(Data.of(triples, before), reports=np.array([event.t for event in events]))


class Service:
    """`sprtmon serve` in a process of its own."""

    def __init__(self, folder, *args, env=None, port=0, program=SPRTMON):
        self.command = [*program, "serve", *map(str, args)]
        self.folder, self.env, self.port = Path(folder), env or {}, port
        self._clients = ExitStack()  # a sender may still be using the one from before a kill
        self.start()

    def start(self):
        self.log = self.folder / f"serve-{time.monotonic_ns()}.log"
        with self.log.open("w") as log:
            command = [*self.command, "--port", str(self.port)]
            self.process = forking.popen(command, stdout=log, stderr=log, cwd=self.folder, env=environment(**self.env))

        def address():
            assert self.process.poll() is None, self.output()
            return re.search(r"serving at (http://\S+:(\d+))", self.output())

        found = eventually(address, 60)
        self.url, self.port = found[1], int(found[2])
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        self._clients.callback(self.http.close)
        self.http.get("/v1/decisions?limit=1")

    def output(self):
        return self.log.read_text()

    def send(self, *events):
        reply = self.http.post("/v1/events", content=lines(events))
        assert reply.status_code == 200, reply.text
        return reply.json()

    def status(self, name="api"):
        reply = self.http.get("/v1/components", params={"component": name})
        return reply.json()[0] if reply.status_code == 200 else {}

    def kill(self):
        assert not isinstance(self.process, forking.Forked), "mark a test that kills the service `real_command`"
        self.process.kill()
        self.process.wait()

    def stop(self):
        self._clients.close()
        self.process.terminate()
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()
            self.process.wait()


class Receiver:
    """A webhook endpoint on loopback. `answers` are (status, headers) to give before 200s."""

    def __init__(self):
        self.answers, self.requests, self.gate, self.port = [], [], threading.Event(), 0
        self.gate.set()
        self.start()
        self.url = f"http://127.0.0.1:{self.port}/hook/T0KEN"

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                length = int(self.headers["content-length"])
                body, arrived = self.rfile.read(length), time.perf_counter()
                if len(body) < length:  # the sender was killed
                    return
                receiver.gate.wait()
                status, headers = receiver.answers.pop(0) if receiver.answers else (200, {})
                request = {"headers": dict(self.headers), "body": body, "status": status, "path": self.path}
                receiver.requests.append(request | {"arrived": arrived})
                self.send_response(status)
                for name, value in {"content-length": "0", **headers}.items():
                    self.send_header(name, value)
                self.end_headers()

            def log_message(self, *args):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        self.server.handle_error = lambda *args: None
        self.port = self.server.server_address[1]
        threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()

    def delivered(self):
        return [json.loads(request["body"]) for request in self.requests if request["status"] == 200]

    def stop(self):
        self.gate.set()
        self.server.shutdown()
        self.server.server_close()


def require(found, what):
    """CI installs these programs, so there their absence is a failure."""
    if not found:
        (pytest.fail if os.environ.get("SPRTMON_TEST_EVERYTHING") else pytest.skip)(f"{what} is not installed")
    return found
