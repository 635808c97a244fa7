"""The client against a real service, and against a stand-in for what a service seldom does."""

import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from sprtmon import Client, Error, _http
from tests.support import ROOT, Service, environment, eventually, sprtmon


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """It runs under PYTHONPATH=. in a project whose modules have the monitor's names."""
    folder = tmp_path_factory.mktemp("project")
    for name in ("monitor", "storage"):
        (folder / f"{name}.py").write_text("MINE = True\n")
    running = Service(folder, env={"PYTHONPATH": "."})
    yield running
    running.stop()


@pytest.fixture
def stub():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            events = json.loads(self.rfile.read(int(self.headers["content-length"])))
            status, headers = server.answers.pop(0) if server.answers else (413 if len(events) > 2 else 200, {})
            server.seen.append((status, self.path, self.headers["authorization"], events))
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(b"<html>" if headers else json.dumps({"stored": len(events), "duplicates": 0}).encode())

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answers, server.seen, server.url = [], [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.real_command
def test_nothing_is_lost_or_doubled_across_a_kill(service):
    restarting = threading.Event()

    def rig(_):
        for n in range(40):
            if n == 30:
                restarting.wait(60)
            client.progress("restart", dt=1)
            client.failure("restart", dt=0.5)

    with Client(service.url) as client, ThreadPoolExecutor(3) as pool:
        rigs = pool.map(rig, range(3))
        eventually(lambda: service.status("restart").get("failures"))
        service.kill()
        restarting.set()
        service.start()
        list(rigs)
        status = client.status("restart")
    assert (status.t, status.failures) == (180, 120)


def test_a_refused_event_is_raised_and_the_rest_are_stored(service):
    client = Client(service.url, source="rig")
    with pytest.raises(Error, match="422") as caught:
        client.send(*({"component": "a/b ?", "t": t} for t in (1, -2, 3)))
    assert [event["t"] for event in caught.value.unsent] == [-2]
    assert client.status("a/b ?").failures == 2


def test_odd_notes_and_repeated_ids_lose_and_double_nothing(service):
    with Client(service.url) as client:
        for note in ("\udcff", ValueError("x")):
            client.failure("odd", dt=1, note=note)
        for _ in range(2):
            client.failure("odd", dt=1, id="BUG-1")
        assert client.status("odd").failures == 3


def test_progress_goes_by_itself(service):
    Client(service.url).progress("alone", t=7)
    assert eventually(lambda: service.status("alone"))["t"] == 7


def test_exit_flushes_with_the_standard_library_alone_beside_a_projects_modules(service):
    script = f"""import monitor, os, storage, sys, sprtmon
client = sprtmon.Client({service.url!r})
client.progress("exit", dt=5)
if os.fork():
    os.wait()
else:
    client.progress("exit", dt=2)
assert monitor.MINE and storage.MINE"""
    env = environment(PYTHONPATH=str(ROOT))
    subprocess.run([sys.executable, "-S", "-c", script], cwd=service.folder, env=env, check=True, timeout=60)
    assert service.status("exit")["t"] == 7


def test_soak_leaves_its_command_the_projects_modules(service, monkeypatch):
    monkeypatch.chdir(service.folder)
    check = "import monitor, os; assert monitor.MINE and os.environ['PYTHONPATH'] == '.'"
    plan = ("--unit", "runs", "--require-mtbf", 2, "--db", "soak.db")
    sprtmon("soak", *plan, "--", sys.executable, "-SPc", check, env={"PYTHONPATH": "."})


def test_retries_and_splits_keep_order_ids_token_and_prefix(stub, monkeypatch):
    waits = []
    monkeypatch.setattr(_http.time, "sleep", waits.append)
    monkeypatch.setenv("SPRTMON_TOKEN", "secret")
    monkeypatch.setenv("http_proxy", stub.url)  # a proxy would be sent the whole URL as the path
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    stub.answers.append((503, {"retry-after": "7"}))
    Client(stub.url + "/under/").send(*({"component": "a", "t": t} for t in range(5)))
    assert waits == [7]
    assert [event for status, *_, events in stub.seen if status == 200 for event in events] == stub.seen[0][3]
    assert {seen[1:3] for seen in stub.seen} == {("/under/v1/events", "Bearer secret")}


@pytest.mark.parametrize("status", [200, 302, 401, 503])
def test_a_failure_without_a_receipt_is_raised_and_stays_ahead_of_progress(stub, status):
    stub.answers.append((status, {"location": stub.url + "/elsewhere"}))
    with Client(stub.url, retry_for=0) as client:
        with pytest.raises(Error) as caught:
            client.failure("a", t=1)
        client.progress("a", t=2)
    failure, progress = [event for *_, events in stub.seen[1:] for event in events]
    assert caught.value.unsent == [failure] and progress["t"] == 2
