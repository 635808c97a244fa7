import json
import math
import random
import shutil
import subprocess
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import pytest

from monitor.campaign.config import Prometheus
from monitor.campaign.polling.counters import advance
from monitor.campaign.polling.series import CounterSeries, Memory
from monitor.core.errors import InputError, MonitorError
from monitor.engine.requests import Restarting
from monitor.service.prometheus import CounterPoller
from tests.servers import free_port
from tests.support import eventually, require

API = {"service": "api", "job": "j", "instance": "a"}
TABLE = {"url": "http://localhost:9090", "failures": "bad_total", "exposure": "all_total", "component": "{service}"}


def totals(failures, exposure, ends, labels=API):
    memory, count, amount, strays = Memory(0), 0, 0, []
    for end in ends:
        window = advance(
            memory, [CounterSeries(labels, failures)], [CounterSeries(API, exposure)], end, "{service}", 25
        )
        memory, strays = window.memory, strays + window.strays
        count += sum(share.failures for share in window.shares.values())
        amount += sum(share.exposure() for share in window.shares.values())
    return count, amount, len(strays)


@pytest.mark.parametrize("seed", range(30))
def test_any_windows_give_what_the_process_counted(seed):
    rng, failures, exposure = random.Random(seed), [(10, 0)], [(10, 500)]
    bad, served, count, amount = 0, 500, 0, 0
    for at in range(20, 600, 10):
        if served > 200 and rng.random() < 0.2:
            bad = served = 0
        failed, requests = rng.randrange(3), rng.randrange(50, 100)
        bad, served, count, amount = bad + failed, served + requests, count + failed, amount + requests
        exposure.append((at, served))
        if bad:  # exported from its first failure
            failures.append((at, bad))
        elif failures[-1][1] == 0:
            failures.append((at, 0))
    ends = [*sorted(rng.sample(range(10, 600, 5), 12)), 600, 630]
    assert totals(failures, exposure, ends) == (count, amount, 0)


@pytest.mark.parametrize(
    ("failures", "exposure", "labels", "expected"),
    [
        ([(10, 0), (90, 4), (100, 4)], [(10, 0), (90, 800), (100, 810)], API, (4, 10, 0)),  # a gap
        ([(10, 2), (20, 2)], [(10, 90), (20, 5)], API, (4, 5, 0)),  # a reset that only exposure shows
        ([(10, 0), (20, math.nan)], [(10, 0), (20, 5)], API, (0, 0, 0)),
        ([(10, 0), (20, 0)], [(10, 0), (20, 5), (30, 9)], API, (0, 5, 0)),  # it vanished
        ([(15, 0), (25, 1)], [(10, 0), (20, 5), (30, 9)], API | {"instance": "b"}, (1, 5, 0)),
        ([(10, 0)], [(at, at - 10) for at in range(10, 4000, 10)], API, (0, 0, 1)),
        ([(20, 3)], [(10, 0), (20, 5)], {"job": "j"}, (0, 5, 1)),
        ([(20, 3)], [(10, 0), (20, 5)], {"service": "other"}, (3, 5, 1)),
    ],
)
def test_what_was_not_seen_earns_nothing(failures, exposure, labels, expected):
    assert totals(failures, exposure, [20, 4000], labels) == expected


@pytest.mark.parametrize(
    "text",
    [
        *("rate(a_total[5m])", "a_total offset 1h", 'a_total{a="b"} or b_total{}', "job:requests:rate5m"),
        *("latency_bucket", '{job="a"}', '{__name__=~"a.*"}', '{"a", "b"}', 'a{"b"}', '{"a"}[5m]', '{""}', ""),
    ],
)
def test_only_a_counter_is_selected(text):
    with pytest.raises(InputError, match="should select a counter"):
        Prometheus.parse(TABLE | {"exposure": text})


class Endpoint:
    """Answers each GET on loopback with `answer(path)`."""

    def __init__(self, answer):
        self.headers = headers = []

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                headers.append(self.headers)
                self.send_response(200)
                self.send_header("content-type", "text/plain; version=0.0.4")
                self.end_headers()
                self.wfile.write(answer(self.path).encode())

            def log_message(self, *args):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self.server.server_address[1]}"
        threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.server.shutdown()
        self.server.server_close()


@pytest.fixture
def polled(open_campaign, clock, monkeypatch):
    """A poller of a counter that gains 1 a second, and of failures that are not exported until `extra` says so."""
    start, extra, opened = int(clock.now) - 200, {}, []

    def answer(path):
        times = range(start, int(clock.now), 10)
        rows = [{"metric": API, "values": [[at, str(at - start if "all_" in path else 0)] for at in times]}]
        data = {"resultType": "matrix", "result": rows if "all_" in path or extra.get("exported") else []}
        return json.dumps({"status": "success", "data": data} | extra)

    def begin(exposure="all_total", **plan):
        table = TABLE | {"url": f"http://{endpoint.address}", "token_env": "TOKEN", "exposure": exposure}
        campaign = open_campaign({"prometheus": [table]}, rule="wald", good_mtbf=20, **plan)
        opened.append(CounterPoller(campaign, campaign.config.file.prometheus[0]))
        opened[-1].step()
        return campaign, opened[-1], extra

    monkeypatch.setenv("TOKEN", "s3cret")
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    with closing(Endpoint(answer)) as endpoint:
        yield begin
    for poller in opened:
        poller.close()
    assert {headers["authorization"] for headers in endpoint.headers} == {"Bearer s3cret"}


def test_doubts_partial_answers_catching_up_and_a_restart(polled, clock):
    campaign, poller, extra = polled(unit="requests")
    clock.now += 100
    poller.step()
    [status] = campaign.statuses()
    assert (status["t"], status["verdict"], [d["code"] for d in status["doubts"]]) == (100, "accept", ["unconfirmed"])
    clock.now += 400
    extra.update(warnings=["a store is down"], exported=True)
    with pytest.raises(MonitorError, match="partial"):
        poller.step()
    assert poller.working is False
    del extra["warnings"]
    assert (poller.step(), poller.step(), poller.working) == (True, False, True)
    assert [(status["t"], status["doubts"]) for status in campaign.statuses()] == [(500, [])]
    campaign.restart(Restarting(component="api"))
    clock.now += 150
    poller.step()
    assert campaign.statuses()[0]["t"] == 30  # the poller is 120 s behind


@pytest.mark.parametrize(
    ("exposure", "plan", "expected"),
    [("all_total", {}, []), ("all_seconds_total", {"clock": "wall"}, []), ("all_seconds_total", {"unit": "min"}, [2])],
)
def test_the_plan_must_count_what_the_counter_does(polled, clock, exposure, plan, expected):
    campaign, poller, _ = polled(exposure, **plan)
    clock.now += 120
    poller.step()
    assert [status["t"] for status in campaign.statuses()] == pytest.approx(expected)
    assert len(campaign.set_aside()) == (not expected)


@pytest.mark.real_command
def test_a_real_prometheus_through_a_reset_a_kill_and_an_outage(serve):
    program, port = require(shutil.which("prometheus"), "Prometheus"), free_port()
    page, running = [""], []

    def export(served, bad):
        page[0] = f'all_total{{service="api"}} {served}\n' + (f'bad_total{{service="api"}} {bad}\n' if bad else "")

    def stored(value):
        try:
            reply = httpx.get(f"http://127.0.0.1:{port}/api/v1/query?query=all_total", trust_env=False)
        except httpx.TransportError:
            return False
        return reply.is_success and [row["value"][1] for row in reply.json()["data"]["result"]] == [str(value)]

    def start():
        flags = ["--config.file=scrape.yml", "--storage.tsdb.path=tsdb", f"--web.listen-address=127.0.0.1:{port}"]
        running.append(subprocess.Popen([program, *flags], stderr=subprocess.DEVNULL))

    def reaches(t, failures):
        eventually(lambda: (service.status().get("t"), service.status().get("failures")) == (t, failures))

    with closing(Endpoint(lambda _: page[0])) as exporter:
        job = {"job_name": "j", "scrape_interval": "200ms", "static_configs": [{"targets": [exporter.address]}]}
        Path("scrape.yml").write_text(json.dumps({"scrape_configs": [job]}))
        table = TABLE | {"url": f"http://me:pa55word@127.0.0.1:{port}", "delay": 2}
        keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
        Path("sprtmon.toml").write_text(f'[defaults]\nunit = "requests"\n[[prometheus]]\n{keys}')
        export(5000, 0)
        start()
        try:
            eventually(lambda: stored(5000))
            eventually(lambda: len(exporter.headers) > 12)  # the first poll looks 2 s back
            service = serve()
            scrapes = len(exporter.headers)
            eventually(lambda: len(exporter.headers) > scrapes + 3)
            export(5100, 2)
            reaches(100, 2)
            service.kill()
            export(40, 2)  # a reset, which the failures do not show
            eventually(lambda: stored(40))
            service.start()
            reaches(140, 4)
            running[-1].terminate()
            running[-1].wait()
            export(900, 5)
            eventually(lambda: "no answer" in service.output())
            start()  # it takes 5 s to find its targets, which is longer than the delay
            eventually(lambda: stored(900))
            export(910, 5)
            reaches(150, 7)
        finally:
            for process in running:
                process.kill()
                process.wait()
    kept = [path for path in [*Path().glob("sprtmon.db*"), *Path().glob("*.log")] if path.is_file()]
    assert kept and not any(b"pa55word" in path.read_bytes() for path in kept)


def test_a_series_that_returns_after_a_reset_is_no_second_reset():
    busy, rare = (
        CounterSeries(API, [(10, 90), (20, 5), (30, 9)]),
        CounterSeries(API | {"code": "500"}, [(10, 7), (30, 1)]),
    )
    window = advance(Memory(0), [CounterSeries(API, [(10, 0), (20, 3), (30, 3)])], [busy, rare], 60, "{service}", 25)
    assert (window.shares["api"].failures, window.shares["api"].exposure()) == (3, 10)


def test_a_changed_config_never_counts_a_window_twice(polled, clock):
    for exposure in ("all_total", "all_others_total", "all_total"):
        campaign, poller, _ = polled(exposure, unit="requests")
        clock.now += 100
        poller.step()
        poller._claim.release()
    assert campaign.statuses()[0]["t"] == 300
    assert [doubt["code"] for doubt in campaign.statuses()[0]["doubts"]] == ["unconfirmed"]
