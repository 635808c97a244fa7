"""Polling a real Prometheus that was filled with a known past, and what the gate is then told."""

import json
import random
import shutil
import subprocess
import time
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import httpx
import pytest

from monitor.campaign.config import Prometheus
from monitor.core.errors import InputError, MonitorError
from monitor.engine.requests import Restarting
from monitor.service.prometheus import CounterPoller
from monitor.service.promql import PrometheusServer
from tests.benchmarks.polling import DELAY, FAULTY, HOUR, churn
from tests.servers import free_port
from tests.service.test_prometheus import TABLE, Endpoint
from tests.support import eventually, require

M, START = 1_000_000, int(time.time()) // 7200 * 7200 - 86400
WORLDS = {f"churn{seed}": churn(random.Random(seed)) for seed in range(4)} | {
    f"faulty{n}": simulate(random.Random(5)) for n, simulate in enumerate(FAULTY.values())
}


def past():
    """Each series as its name, its labels and its samples."""

    def made(name, value, first=-600, last=900, **labels):
        labels = {"service": "api", "job": "j", "instance": "a"} | labels
        return name, labels, [(at, value(at)) for at in range(first, last, 15)]

    def served(at):
        return M + 10 * at

    for name, world in WORLDS.items():
        yield from ((f"{name}_bad_total", *series) for series in world.failures)
        yield from ((f"{name}_total", *series) for series in world.exposure)
    yield made("bad_total", lambda at: 39 if at == 60 else 40)
    yield made("nginx_ingress_controller_requests", served)
    yield made("dips_total", lambda at: M + 100 * (at >= 30) + 100 * (at >= 45) - (at == 60))
    yield from (made("jobs_total", served, -600 + n, job=job) for n, job in ((0, "j"), (4, "k")))
    yield from (made("burst_total", lambda at: M + 900 * (at > 10), -600 + n, job=str(n)) for n in (0, 4))
    yield from (made("replicas_total", served, -600 + n, replica=str(n)) for n in (0, 4))
    yield from (made("pods_total", served, -600 + n, instance=pod) for n, pod in ((0, "a"), (4, "b")))
    yield made("in_flight", lambda at: 6000 + 10 * at + random.Random(at).randrange(1000))
    yield made("ramp_total", lambda at: at + 600 + 1000 * max(0, at - 45))
    yield made("ramp_errors_total", lambda at: max(0, at - 45))
    yield made("requests_rate", lambda at: 6000.5 + 10 * at)
    yield made("errors_rate", lambda at: 0.2)
    for build in ("api", "renamed", "late"):
        yield made("builds_total", served, service=build)
    yield from (made("old_total", lambda at: 0), made("old_total", lambda at: 0, 450, service="late"))
    yield made("ends_total", lambda at: 0, last=90)
    yield made("replaced_total", lambda at: served(at) if at < 90 else 10 * (at - 80))
    yield from (made("http_total", served, code="200"), made("http_total", lambda at: 3, code="500"))
    yield from (made("same_total", served, last=90, code="200"), made("same_total", lambda at: 3, last=90, code="500"))
    yield made("same_total", lambda at: 10 * (at - 80), 90, status="200")
    yield made("http_total", served, service="flawless", code="204")
    yield made("http_total", served, service="relabelled", status="200")
    yield made("http_total", served, service="reworded", code="OK")


@contextmanager
def running(folder, config, *flags):
    program, port = require(shutil.which("prometheus"), "Prometheus"), free_port()
    (folder / "scrape.yml").write_text(json.dumps(config))
    flags = ["--config.file=scrape.yml", "--storage.tsdb.path=tsdb", f"--web.listen-address=127.0.0.1:{port}", *flags]
    process = subprocess.Popen([program, *flags], cwd=folder, stderr=subprocess.DEVNULL)

    def is_ready():
        try:
            return httpx.get(f"http://127.0.0.1:{port}/-/ready", trust_env=False).is_success
        except httpx.TransportError:
            return False

    try:
        eventually(is_ready)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    """It refuses more than 40 samples at once, so most windows have to be narrowed."""
    folder, lines = tmp_path_factory.mktemp("prometheus"), []
    for name, labels, samples in past():
        matchers = ",".join(f'{label}="{value}"' for label, value in labels.items())
        lines += [f"{name}{{{matchers}}} {value} {START + at}\n" for at, value in samples]
    (folder / "past").write_text("".join(lines) + "# EOF\n")
    command = [
        require(shutil.which("promtool"), "promtool"),
        "tsdb",
        "create-blocks-from",
        "openmetrics",
        "past",
        "tsdb",
    ]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    with running(folder, {}, "--query.max-samples=40") as address:
        yield address


@pytest.fixture
def database(tmp_path):
    return str(tmp_path / "polled.db")


@pytest.fixture
def polling(open_campaign, clock):
    """Begins at time 0, and gives the campaign and a function that polls up to a time and returns each status."""
    pollers = []

    def begin(url, exposure, failures="bad_total", **keys):
        table = TABLE | {"url": url, "failures": failures, "exposure": exposure} | keys
        campaign = open_campaign({"prometheus": [table]}, unit="requests", rule="wald", good_mtbf=400)
        while pollers:
            pollers.pop().close()
        pollers.append(CounterPoller(campaign, campaign.config.file.prometheus[0]))

        def until(at):
            clock.now = START + at + DELAY
            while pollers[0].step():
                pass
            return {status["component"]: status for status in campaign.statuses()}

        until(0)
        return campaign, until

    yield begin
    for poller in pollers:
        poller.close()


def doubts(status):
    return " ".join(f"{doubt['code']}: {doubt['text']}" for doubt in status["doubts"])


@pytest.mark.parametrize("name", WORLDS)
def test_totals_against_the_truth(url, polling, name):
    campaign, until = polling(url, f"{name}_total", f"{name}_bad_total")
    status, world = until(3 * HOUR if "churn" in name else HOUR + 300)["api"], WORLDS[name]
    assert (0.98 if "churn" in name else 0.8) * world.served <= status["t"] <= world.served > 1000
    assert status["failures"] == world.failed if "churn" in name else status["failures"] >= world.failed
    assert not campaign.set_aside() and ("churn" not in name or "unconfirmed" not in doubts(status))


def test_a_dip_by_one_is_no_reset_and_an_idle_window_no_event(url, polling):
    campaign, until = polling(url, "dips_total")
    status = until(800)["api"]
    assert (status["t"], status["failures"], status["verdict"]) == (200, 0, "continue")
    assert campaign.verify()["events"] == 1


@pytest.mark.parametrize(
    ("exposure", "failures", "doubt"),
    [
        ("jobs_total", "bad_total", "counted twice"),
        ("replicas_total", "bad_total", "counted twice"),
        ("burst_total", "old_total", "counted twice"),
        ("in_flight", "old_total", "gauge"),
        ("requests_rate", "bad_total", "gauge"),
        ("pods_total", "errors_rate", "gauge"),
        ('jobs_total{job="j"}', "bad_total", None),
        ("pods_total", "bad_total", None),
        ("nginx_ingress_controller_requests", "bad_total", None),
    ],
)
def test_an_accept_is_doubted_from_the_first_window_of_a_mistake(url, polling, exposure, failures, doubt):
    _, until = polling(url, exposure, failures)
    statuses = [status for at in range(15, 600, 15) for status in until(at).values()]
    assert statuses[-1]["verdict"] == "accept"
    for status in statuses:
        assert "unconfirmed" in doubts(status) and doubt in doubts(status) if doubt else not status["doubts"]


def test_the_first_step_of_a_ramp_comes_with_its_failures(url, polling):
    _, until = polling(url, "ramp_total", "ramp_errors_total")
    status = until(60)["api"]
    assert (status["t"], status["failures"], status["verdict"]) == (15_060, 15, "accept")


def test_a_build_that_renames_its_failure_counter_is_doubted_until_it_has_one(url, polling):
    _, until = polling(url, "builds_total", "old_total")
    for at, doubted in ((300, {"renamed", "late"}), (600, {"renamed"})):
        statuses = until(at)
        assert [status["verdict"] for status in statuses.values()] == ["accept"] * 3
        assert {name for name, status in statuses.items() if "renamed the counter" in doubts(status)} == doubted


@pytest.mark.parametrize("selectors", [("replaced_total", "ends_total"), ("same_total", 'same_total{code="500"}')])
@pytest.mark.parametrize("is_restarted", [True, False])
def test_so_is_one_that_keeps_its_name(url, polling, clock, selectors, is_restarted):
    campaign, until = polling(url, *selectors)
    assert not until(60)["api"]["doubts"]
    clock.now = START + 80
    if is_restarted:
        campaign.restart(Restarting(component="api"))
    status = until(600)["api"]
    assert status["verdict"] == "accept" and "renamed the counter" in doubts(status)


def test_a_flawless_build_needs_no_series_of_errors_if_it_words_its_outcomes_alike(url, polling):
    _, until = polling(url, "http_total", 'http_total{code=~"5.."}')
    doubted = {name: bool(status["doubts"]) for name, status in until(300).items()}
    assert doubted == {"api": False, "flawless": False, "relabelled": True, "reworded": True}


def test_a_position_of_1_1_goes_on_with_a_header_added(url, polling, monkeypatch):
    campaign, _ = polling(url, "nginx_ingress_controller_requests")

    def side(name, value):  # as in tests/release/v1.1.0/campaign.sql
        kept = {"component": "api", "target": "j a", "at": START + 90, "value": value, "expected": True, "held": []}
        return {f"{{__name__='{name}',instance='a',job='j',service='api'}}": kept}

    stored = {"failures": side("bad_total", 38.0), "exposure": side("nginx_ingress_controller_requests", M + 900.0)}
    next(iter(stored["exposure"].values()))["held"] = [[START + 75, START + 90, 150.0]]
    with campaign.store.write() as tx:
        tx.set_mark(campaign.config.file.prometheus[0].key, stored | {"until": START + 100, "matched": True})
    monkeypatch.setenv("TENANT", "shop")
    _, until = polling(url, "nginx_ingress_controller_requests", headers_env={"X-Scope-OrgID": "TENANT"})
    status = until(300)["api"]
    assert (status["t"], status["failures"]) == (10 * (300 - 75), 2)


def test_too_many_samples_narrow_the_window(url):
    query = {"query": "pods_total[600s]", "time": START + 600}
    assert "too many samples" in httpx.get(f"{url}/api/v1/query", params=query, trust_env=False).text
    with closing(PrometheusServer(Prometheus.parse(TABLE | {"url": url}))) as server:
        found = server.samples("pods_total", START, START + 600)
    assert sorted([at - START for at, _ in series.samples] for series in found) == [
        list(range(0, 601, 15)),
        list(range(4, 601, 15)),
    ]


def test_a_declared_gauge_is_known_and_narrowing_has_an_end(tmp_path):
    page = "# TYPE heap gauge\nheap 5\n# TYPE rq counter\n" + "".join(f'rq{{n="{n}"}} 1\n' for n in range(9))
    with closing(Endpoint(lambda _: page)) as exporter:
        job = {"job_name": "j", "scrape_interval": "200ms", "static_configs": [{"targets": [exporter.address]}]}
        with (
            running(tmp_path, {"scrape_configs": [job]}, "--query.max-samples=5") as url,
            closing(PrometheusServer(Prometheus.parse(TABLE | {"url": url}))) as server,
        ):
            eventually(lambda: len(exporter.headers) > 2)
            assert [server.is_gauge(name) for name in ('heap{job="j"}', "rq", "absent")] == [True, False, False]
            with pytest.raises(MonitorError, match="too many samples"):
                server.samples("rq", time.time() - 300, time.time())


@pytest.mark.parametrize("declared", ["counter", "gauge"])
def test_quoted_names_and_a_tenant_reach_the_server_and_no_secret_comes_back(polling, monkeypatch, declared):
    exposure, refusal = '{"http.server.requests", "service.name"="x"}', {}

    def answer(path):
        query = {key: value for key, (value,) in parse_qs(urlsplit(path).query).items()}
        if "metric" in query:
            return json.dumps({"status": "success", "data": {query["metric"]: [{"type": declared}]}})
        pace = 10 if query["query"].startswith(exposure + "[") else 0
        rows = [{"metric": {"service.name": "x"}, "values": [[START + at, str(pace * at)] for at in range(0, 900, 15)]}]
        return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": rows}} | refusal)

    monkeypatch.setenv("TENANT", "t3nant|s3cond")
    with closing(Endpoint(answer)) as endpoint:
        keys = {"component": "{service.name}", "headers_env": {"X-Scope-OrgID": "TENANT"}}
        _, until = polling(f"http://{endpoint.address}", exposure, **keys)
        status = until(300)["x"]
        assert (status["t"], "gauge" in doubts(status)) == (3000, declared == "gauge")
        refusal.update(status="error", error="no tenant s3cond")
        with pytest.raises(MonitorError, match=r"no tenant \.\.\.$"):
            until(600)
    assert {headers["x-scope-orgid"] for headers in endpoint.headers} == {"t3nant|s3cond"}
    kept = [path for path in Path().glob("polled.db*") if path.is_file()]
    assert kept and not any(b"t3nant" in path.read_bytes() for path in kept)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"headers_env": {"X-Scope-OrgID": "s3cret"}}, "not set"),
        ({"headers_env": {"X-Scope-OrgID": "BROKEN"}}, "one line"),
        ({"headers_env": {"X-Key: s3cret": "GOOD"}}, "each header once"),
        ({"headers_env": {"X-Key": "GOOD", "x-key": "GOOD"}}, "each header once"),
        ({"headers_env": {"Authorization": "GOOD"}, "token_env": "GOOD"}, "not both"),
        ({"headers_env": {"Authorization": "GOOD"}, "url": "http://me:s3cret@127.0.0.1:1"}, "not both"),
    ],
)
def test_a_bad_header_is_refused_unquoted(monkeypatch, keys, cause):
    monkeypatch.setenv("GOOD", "s3cret")
    monkeypatch.setenv("BROKEN", "s3cret\nHost: a")
    with pytest.raises(InputError, match=cause) as refusal:
        PrometheusServer(Prometheus.parse(TABLE | keys))
    assert "s3cret" not in str(refusal.value)
