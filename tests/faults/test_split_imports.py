"""`ingest --url` in several requests, killed between them."""

import json
import signal
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import pytest

from tests import forking
from tests.support import SPRTMON, WALD, environment, eventually, lines, progress, sprtmon


class Proxy:
    """It takes requests of a few rows, so that a small import is split, and can stop after some of them."""

    def __init__(self, service):
        self.passes, self.stalled, self.drops_query = -1, threading.Event(), False
        self.reply_is_lost = False
        proxy = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.answer(service.http.get(self.path))

            def do_POST(self):
                body = self.rfile.read(int(self.headers["content-length"]))
                if body.count(b'"component"') > 5:
                    self.answer(httpx.Response(413))
                    return
                path, stalls = self.path.partition("?")[0] if proxy.drops_query else self.path, proxy.passes == 0
                proxy.passes -= 1
                reply = service.http.post(path, content=body) if proxy.reply_is_lost or not stalls else None
                if stalls:
                    proxy.stalled.set()
                    self.rfile.read()  # until the sender is gone
                else:
                    self.answer(reply)

            def answer(self, reply):
                self.send_response(reply.status_code)
                self.send_header("content-length", str(len(reply.content)))
                self.end_headers()
                self.wfile.write(reply.content)

            def log_message(self, *args):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server.server_address[1]}"
        threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()

    @contextmanager
    def stalling(self, parts, *args):
        """An import that has got this many parts through, and is killed when the block ends."""
        self.passes = parts
        self.stalled.clear()
        with forking.popen([*SPRTMON, "ingest", *args, "--url", self.url], env=environment()) as sender:
            try:
                eventually(lambda: self.stalled.is_set() or sender.poll() is not None, 60)
                yield
            finally:
                sender.kill()
        assert sender.returncode == -signal.SIGKILL

    def kill_after(self, parts, *args):
        with self.stalling(parts, *args):
            pass


@pytest.fixture
def service(serve, database, receiver):
    Path("sprtmon.toml").write_text(f'[[alerts]]\nurl = "{receiver.url}"')
    return serve(*WALD, "--db", database)


@pytest.fixture
def proxy(service):
    proxy = Proxy(service)
    yield proxy
    proxy.server.shutdown()
    proxy.server.server_close()


def write_log(failures, name="log.jsonl"):
    """Ten reports, of which the first five accept, and then failures that came before them."""
    events = [{"component": "api", "kind": "progress", "t": 100 * i} for i in range(1, 11)]
    Path(name).write_text(lines([*events, *({"component": "api", "t": t} for t in failures)]))


def standing(service, name="api"):
    status, gate = service.status(name), service.http.get("/v1/gate", params={"component": name})
    return status["verdict"], [doubt["code"] for doubt in status["doubts"]], gate.status_code


IN_DOUBT, CLEAN = ("accept", ["set-aside"], 412), ("accept", [], 200)


def test_no_accept_gets_out_from_part_of_an_import(service, proxy, receiver):
    write_log(range(1, 11))
    with proxy.stalling(1, "log.jsonl"):
        assert standing(service) == IN_DOUBT
    eventually(lambda: [alert["state"] for alert in service.http.get("/v1/alerts").json()] == ["held"])
    assert standing(service) == IN_DOUBT and "run the same" in service.status()["doubts"][0]["text"]
    sprtmon("status", "--check", "--strict", "--url", service.url, code=4)

    sprtmon("ingest", "log.jsonl", "--url", proxy.url)
    status = service.status()
    assert (status["verdict"], status["failures"], status["t"]) == ("reject", 10, 1000)
    assert service.http.get("/v1/set-aside").json() == []
    assert [alert["data"]["verdict"] for alert in eventually(receiver.delivered)] == ["reject"]


@pytest.mark.parametrize("again", ["in parts", "whole"])
def test_the_same_import_lifts_the_doubt_and_counts_nothing_twice(service, proxy, receiver, again):
    Path("log.jsonl").write_text(lines([{"component": "api", "kind": "progress", "dt": 100}] * 20))
    proxy.reply_is_lost = True
    proxy.kill_after(0, "log.jsonl")
    assert (standing(service), service.status()["t"]) == (IN_DOUBT, 500)
    proxy.kill_after(1, "log.jsonl")
    assert (standing(service), service.status()["t"]) == (IN_DOUBT, 1000)

    done = sprtmon("ingest", "log.jsonl", "--url", proxy.url if again == "in parts" else service.url)
    assert "10 already stored" in done.stderr
    assert (standing(service), service.status()["t"]) == (CLEAN, 2000)
    assert service.http.get("/v1/verify").json()["ok"]
    if again == "whole":  # the held alert is looked at every ten seconds
        (alert,) = eventually(receiver.delivered)
        assert alert["data"]["verdict"] == "accept" and "doubts" not in alert


def test_an_import_that_ends_leaves_no_word_of_its_parts(service, proxy):
    write_log([900] * 2)
    done = sprtmon("ingest", "log.jsonl", "--url", proxy.url)
    assert "ACCEPT" in done.stdout and "stored 12 events" in done.stderr and "warning" not in done.stderr
    assert standing(service) == CLEAN


def test_another_import_does_not_lift_it_and_a_person_can(service, proxy):
    write_log(range(1, 11))
    proxy.kill_after(1, "log.jsonl")
    write_log([])  # the same name, and the same beginning
    sprtmon("ingest", "log.jsonl", "--url", proxy.url)
    assert standing(service) == IN_DOUBT
    sprtmon("confirm", "api", "set-aside", "--reason", "those failures were another build's", "--url", service.url)
    assert standing(service) == CLEAN

    write_log(range(1, 11))
    proxy.kill_after(1, "log.jsonl")
    assert standing(service) == IN_DOUBT
    sprtmon("rename", "api", "--to", "web", "--reason", "its real name", "--url", service.url)
    assert standing(service, "web") == IN_DOUBT
    sprtmon("set-aside", "--dismiss", "--url", service.url)
    assert standing(service, "web") == IN_DOUBT  # it takes no reason, and the missing part has the failures


def test_a_sync_is_in_doubt_until_it_is_run_again(service, proxy):
    write_log(range(1, 11))
    sprtmon("ingest", "log.jsonl", "--url", service.url)
    write_log(range(11, 21))  # every failure's time was wrong
    Path("log.jsonl").write_text(Path("log.jsonl").read_text().replace('"t": 1', '"mode": "m", "t": 1'))
    sync = ("log.jsonl", "--sync", "--reason", "the times were wrong")
    proxy.kill_after(2, *sync)
    assert standing(service)[0] == "accept" and "set-aside" in standing(service)[1]

    sprtmon("ingest", *sync, "--url", proxy.url)
    status = service.status()
    assert (status["verdict"], status["failures"], status["t"]) == ("reject", 10, 1000)
    assert service.http.get("/v1/set-aside").json() == [] and service.http.get("/v1/verify").json()["ok"]
    assert "0 rows added, 0 amended, 0 voided" in sprtmon("ingest", *sync, "--url", proxy.url).stderr


def test_a_plain_import_does_not_stand_in_for_a_sync(service, proxy):
    write_log([900] * 10)
    proxy.kill_after(1, "log.jsonl", "--sync")
    sprtmon("ingest", "log.jsonl", "--url", proxy.url)
    assert "set-aside" in standing(service)[1]
    sprtmon("ingest", "log.jsonl", "--sync", "--url", proxy.url)  # it has nothing left to send
    assert "set-aside" not in standing(service)[1]


@pytest.mark.parametrize("knows_parts", [True, False])
def test_an_interrupted_import_also_puts_in_doubt_what_it_had_not_begun(service, proxy, knows_parts):
    service.send(progress(900, "db"))
    events = [*(progress(100 * i) for i in range(1, 10)), {"component": "db", "t": 950}]
    Path("log.jsonl").write_text(lines(events))
    proxy.passes, proxy.drops_query = 1, not knows_parts
    with forking.popen([*SPRTMON, "ingest", "log.jsonl", "--url", proxy.url], env=environment()) as sender:
        assert proxy.stalled.wait(60)
        sender.send_signal(signal.SIGINT)
    assert sender.returncode and {standing(service, name)[2] for name in ("api", "db")} == {412}
    sprtmon("ingest", "log.jsonl", "--url", proxy.url)
    assert service.status("db")["failures"] == 1
    assert standing(service) == standing(service, "db") == (CLEAN if knows_parts else IN_DOUBT)


def test_a_part_that_is_refused_leaves_no_doubt(service):
    service.send(progress(900, id="a"))
    part = json.dumps([{"component": "api", "t": 5, "id": "a"}])
    assert service.http.post("/v1/log?import=12345678&more=true", content=part).status_code == 409
    assert service.http.post("/v1/log?more=true", content="[]").status_code == 422
    assert standing(service) == CLEAN
