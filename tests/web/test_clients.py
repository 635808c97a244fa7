"""Ordinary clients, and the proxies between them and the service."""

import os
import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import httpx
import pytest

from monitor.campaign.remote.client import RemoteCampaign
from monitor.core.errors import InputError, MonitorError
from monitor.core.http import client_for
from monitor.engine.records import parse_record
from tests.support import WALD, failure, lines, progress, require


@pytest.fixture(autouse=True)
def _no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


def test_an_offer_to_upgrade_keeps_the_body_and_the_connection(serve):
    service, curl = serve(), require(shutil.which("curl"), "curl")
    command = []
    for name, header in (
        ("sized", "x: y"),
        ("chunked", "transfer-encoding: chunked"),
        ("asks", "expect: 100-continue"),
    ):
        Path(name).write_text(lines(failure(t, name, note="x" * 3000) for t in range(1, 41)))
        command += ["--next", "--http2", "-s", "-o", os.devnull, "-w", "%{http_code} %{num_connects},", "-H", header]
        command += ["--data-binary", f"@{name}", f"{service.url}/v1/events"]
    command += ["--next", "--http2", "-so", os.devnull, "-d", lines([failure(1)]), f"{service.url}/v1/events"]
    assert subprocess.check_output([curl, *command[1:]], text=True, timeout=60) == "200 1,200 0,200 0,"
    assert [service.status(name)["failures"] for name in ("sized", "chunked", "asks", "api")] == [40, 40, 40, 1]


def test_a_proxy_is_used_for_other_hosts_and_never_for_loopback(receiver, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", f"127.0.0.1:{receiver.port}")
    monkeypatch.setenv("HTTPS_PROXY", f"socks4://127.0.0.1:{receiver.port}")
    monkeypatch.setenv("NO_PROXY", "10.0.0.0/8,fd00::/8,other.invalid")
    for url in (receiver.url, "http://rig.invalid/hook"):
        with client_for(httpx.URL(url)) as client:
            client.post(url, content=b"{}")
    assert [request["path"] for request in receiver.requests] == ["/hook/T0KEN", "http://rig.invalid/hook"]


def test_an_unusable_proxy_matters_only_where_it_applies(monkeypatch):
    monkeypatch.setenv("ALL_PROXY", "socks4://me:hunter2@127.0.0.1:1")
    monkeypatch.setenv("NO_PROXY", "10.0.0.0/8, fd00::/8,.lab.invalid,rig.invalid:81")
    for host in ("localhost", "[::1]", "0.0.0.0", "10.1.2.3", "[fd00::1]", "a.lab.invalid", "rig.invalid:81"):
        RemoteCampaign(host).close()  # nothing is sent
    for host in ("192.0.2.1", "slab.invalid", "rig.invalid"):
        with pytest.raises(InputError, match=r"ALL_PROXY.*NO_PROXY") as raised:
            RemoteCampaign(host)
        assert "hunter2" not in str(raised.value)


def placed(records):
    return [(f"line {number}", record) for number, record in enumerate(records, 1)]


def test_an_import_is_halved_in_order_on_a_proxys_413(receiver):
    receiver.answers = [(413, {"content-type": "text/html"})] * 9
    with closing(RemoteCampaign(receiver.url)) as remote, pytest.raises(InputError, match=r"line 1: a proxy"):
        remote.ingest_all(placed(failure(t) for t in range(1, 5)), [])
    assert [request["body"].count(b'"t"') for request in receiver.requests] == [4, 2, 1]


def test_an_import_larger_than_the_services_limit(serve):
    Path("sprtmon.toml").write_text("[limits]\nrequest_mib = 1\n")
    service = serve(*WALD)

    def long(name):
        return [progress(t * 10, name, id=f"e{t}", note="x" * 4000) for t in range(1, 301)]

    with closing(RemoteCampaign(service.url)) as remote:
        assert remote.ingest_all(placed(long("api")), [])["stored"] == 300
        log = list(remote.log(["api"]))
        assert [line["t"] for line in log[1:]] == list(range(10, 3001, 10))
        assert not service.status()["doubts"]

        # A later request of an export must not credit a closed run's time to the open one.
        service.http.post("/v1/restart", json={"component": "api"}).raise_for_status()
        with pytest.raises(InputError, match="belongs to run 1"):
            remote.ingest_all(placed([*map(parse_record, log), progress(9000, id="late")]), [])
        assert service.status()["t"] == 0

        with pytest.raises(MonitorError, match=r"line 301.*import is incomplete"):
            remote.ingest_all(placed([*long("half"), failure(5, "half", id="e1")]), [])
        assert service.status("half")["verdict"] == "accept"
        assert service.status("half")["doubts"]
