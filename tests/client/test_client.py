"""The client against a real service, and against a stand-in for what a service seldom does."""

import json
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from sprtmon import Client, Error, _http
from tests.servers import free_port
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
            server.on_request()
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
        server.on_request = lambda: None
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def waits(monkeypatch):
    """The pauses between requests, which pass at once."""
    slept = []
    clock = SimpleNamespace(sleep=slept.append, monotonic=lambda: sum(slept), time=time.time)
    monkeypatch.setattr(_http, "time", clock)
    return slept


def python(*args):
    env = environment(PYTHONPATH=str(ROOT))
    return subprocess.run([sys.executable, *map(str, args)], env=env, capture_output=True, text=True, timeout=60)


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


def test_retries_and_splits_keep_order_ids_token_and_prefix(stub, waits, monkeypatch):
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


@pytest.mark.parametrize(
    ("scene", "action"),
    [*(("lines", action) for action in ("send", "flush", "close", "raise")), ("threads", "close")],
)
def test_a_signal_anywhere_loses_and_doubles_nothing(service, scene, action):
    done = python("-m", "tests.client.signalled", service.url, scene, action)
    assert (done.returncode, done.stderr) == (0, "")
    assert service.status(f"{scene}-{action}")["t"] == int(done.stdout) > 100


@pytest.fixture
def on_signal(stub):
    """Has a handler called while the first request awaits its answer."""

    def arrange(handler):
        def interrupt():
            stub.on_request = lambda: None
            signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)

        signal.signal(signal.SIGUSR1, lambda *_: handler())
        stub.on_request = interrupt

    before = signal.getsignal(signal.SIGUSR1)
    yield arrange
    signal.signal(signal.SIGUSR1, before)


@pytest.mark.parametrize("status", [422, 503])
def test_a_call_raises_for_its_event_though_a_handler_has_swallowed_the_error(stub, on_signal, status):
    client = Client(stub.url, retry_for=0)

    def handler():
        with suppress(Error):
            client.close()

    on_signal(handler)
    stub.answers += [(status, {})] * 2
    with pytest.raises(Error) as caught:
        client.failure("a", t=1)
    assert [event["t"] for event in caught.value.unsent] == [1]


def test_a_handlers_refusal_is_not_blamed_on_the_interrupted_event(stub, on_signal):
    client = Client(stub.url, retry_for=0)
    on_signal(lambda: Client(stub.url).failure("b", t=-1))
    stub.answers += [(503, {}), (422, {})]
    with pytest.raises(Error) as caught:
        client.failure("a", t=1)
    client.close()
    assert [event["t"] for event in caught.value.unsent] == [-1]
    assert [event["t"] for status, *_, events in stub.seen if status == 200 for event in events] == [1]


LATE = {
    "atexit": "atexit.register(lambda: client.progress('atexit', dt=3))",
    "del": "class Rig:\n    def __del__(self): client.progress('del', dt=3)\nrig = Rig()",
}


@pytest.mark.parametrize("name", LATE)
def test_an_event_after_the_exits_flush_is_sent_or_printed(service, name):
    script = f"import atexit, sys\n{LATE[name]}\nimport sprtmon\nclient = sprtmon.Client(sys.argv[1], retry_for=0)"
    assert python("-c", script, service.url).stderr == ""
    assert service.status(name)["t"] == 3
    assert json.loads(python("-c", script, f"http://127.0.0.1:{free_port()}").stderr.splitlines()[1])["dt"] == 3


def test_an_interrupt_of_the_exits_flush_prints_the_events():
    script = f"""import atexit, signal, sprtmon
sprtmon.Client("http://127.0.0.1:{free_port()}").progress("a", t=4)
signal.signal(signal.SIGALRM, signal.default_int_handler)
atexit.register(signal.setitimer, signal.ITIMER_REAL, 0.3)"""
    assert json.loads(python("-c", script).stderr.splitlines()[1])["t"] == 4


def test_retry_after_binds_every_later_call_and_the_background(stub, waits):
    stub.answers.append((429, {"retry-after": "120"}))
    client = Client(stub.url, retry_for=5)
    for call in (lambda: client.failure("a", t=1), client.flush, lambda: client.status("a")):
        with pytest.raises(Error, match="429"):
            call()
    time.sleep(1.3)  # the background's turn
    assert len(stub.seen) == 1 and waits == []
    waits.append(118)
    client.close()
    assert waits == [118, 2] and [status for status, *_ in stub.seen] == [429, 200]


@pytest.fixture(params=["UTC+8", "UTC-9"])
def _abroad(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", request.param)
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("_abroad")
def test_every_form_of_retry_after():
    # The three forms of one moment in RFC 9110, 5.6.7.
    for form in ("Sun, 06 Nov 1994 08:49:37 GMT", "Sunday, 06-Nov-94 08:49:37 GMT", "Sun Nov  6 08:49:37 1994"):
        assert _http.asked_pause(form, "Sun, 06 Nov 1994 08:47:37 GMT") == 120
        assert _http.asked_pause(form, "") == 0
    assert _http.asked_pause(time.asctime(time.gmtime(time.time() + 600)), "") == pytest.approx(600, abs=30)
    texts = {"120 ": 120, "1.5": 1.5, "9" * 5000: 86400, "": 0, "-1": 0, "²": 0, "soon": 0, "nan": 0}
    assert {text: _http.asked_pause(text, "") for text in texts} == texts


def test_closing_in_an_outage_takes_work_in_proportion_to_the_queue(monkeypatch):
    work = []

    class Counted(dict):
        def __eq__(self, other):
            work.append(1)
            return super().__eq__(other)

    def trace(frame, *_):
        work.append(1)
        return trace if frame.f_globals["__name__"] == Client.__module__ else None

    def closing(size):
        client = Client(f"http://127.0.0.1:{free_port()}", retry_for=0)
        with pytest.raises(Error):
            client.send(*({"component": "a", "t": t} for t in range(size)))
        work.clear()
        before = sys.gettrace()
        sys.settrace(trace)
        with pytest.raises(Error) as caught:
            client.close()
        sys.settrace(before)
        assert [event["t"] for event in caught.value.unsent] == list(range(size))
        client.close()  # nothing is left to raise for
        return len(work)

    monkeypatch.setattr(json, "loads", partial(json.loads, object_hook=Counted))
    assert closing(1000) < 2.2 * closing(500)
