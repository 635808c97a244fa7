"""Each limit, against a service whose memory is capped: growth would end in a 500 or a dead process."""

import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from tests.support import SPRTMON, STRESS, WALD, failure, lines, require, sprtmon

# The same command, with the two 30-second waits cut to one second.
IMPATIENT = "from monitor import cli; from monitor.web import bodies, connection as p; "
IMPATIENT += "bodies.BODY_SECONDS = p.HEAD_SECONDS = 1; cli.main()"
HEAD = b"POST /v1/events HTTP/1.1\r\nHost: 127.0.0.1\r\n"


@pytest.fixture
def capped():
    return [require(shutil.which("prlimit"), "prlimit"), f"--data={600 << 20}", "--cpu=300"]


def answer_to(service, start, more=b"", times=0):
    with socket.create_connection(("127.0.0.1", service.port), timeout=60) as connection:
        with suppress(OSError):  # the service may hang up before it has all
            connection.sendall(start)
            for _ in range(times):
                connection.sendall(more)
        try:
            return connection.recv(4096)
        except ConnectionResetError:
            return b""


def test_oversized_requests(serve, capped):
    service, mebibyte = serve(*WALD, program=[*capped, *SPRTMON]), b" " * 2**20
    assert b" 413 " in answer_to(service, HEAD + b"Content-Length: 99999999999\r\n\r\n")
    assert b" 413 " in answer_to(
        service, HEAD + b"Transfer-Encoding: chunked\r\n\r\n", b"100000\r\n%s\r\n" % mebibyte, 700
    )
    assert b" 200 " not in answer_to(service, HEAD + b"X: ", b"x" * 2**20, 700)
    for body, code in (
        (b"[" + b"{}," * 5_000_000 + b"{}]", 413),
        (b"{}\n" * 5_000_000, 413),
        (b"[" * 16_000_000, 413),
        (b"[" + b",".join([b"[" * 500 + b"]" * 500] * 16_000) + b"]", 413),
        (b'{"component": "%s", "t": 1}' % (b"x" * 201), 422),
    ):
        assert service.http.post("/v1/events", content=body).status_code == code
    padded = b'{"component": "a", "reason": [' + b"{}," * 5_000_000 + b"{}]}"
    assert service.http.post("/v1/restart", content=padded).status_code == 413
    assert service.send(failure(1, count=10**9))["decisions"][0]["failures"] == 10**9


def test_slow_requests_are_cut_off_and_hold_up_nobody(serve):
    service = serve(*WALD, program=[sys.executable, "-c", IMPATIENT])
    with ThreadPoolExecutor(3) as pool:
        starts = (b"", HEAD, HEAD + b'Content-Length: 99\r\n\r\n{"component": "slow", "t": 1}')
        answers = pool.map(lambda start: answer_to(service, start), starts)
        service.send(failure(1))
        assert [answer[:12] for answer in answers] == [b"", b"", b"HTTP/1.1 408"]
    assert service.status("slow") == {}


def test_overload_gives_back_pressure(serve, capped):
    service = serve(*WALD, program=[*capped, *SPRTMON])
    body = lines([{"component": "api", "kind": "progress", "dt": 1, "note": "x" * 4000}] * 3500).encode()

    def send(_):
        reply = httpx.post(f"{service.url}/v1/events", content=body, timeout=200, trust_env=False)
        return reply.status_code, reply.headers.get("retry-after")

    with ThreadPoolExecutor(48) as pool:
        answers = list(pool.map(send, range(400 if STRESS else 48)))
    assert set(answers) == {(200, None), (503, "1")}
    assert service.status()["t"] == 3500 * answers.count((200, None))


def test_oversized_input_to_the_command(capped):
    endless = subprocess.Popen(["head", "-c", str(800 << 20), "/dev/zero"], stdout=subprocess.PIPE)
    with endless:
        done = subprocess.run([*capped, *SPRTMON, "ingest", "-"], stdin=endless.stdout, capture_output=True, text=True)
    assert done.returncode == 2 and "line 1: the line is longer than the limit of 1 MiB" in done.stderr
    Path("many.csv").write_text("component,t\n" + "".join(f"c{i},1\n" for i in range(100_001)))
    assert "limit of 100,000 components" in sprtmon("ingest", "many.csv", prefix=capped, code=2).stderr
    Path("sprtmon.toml").write_text("[limits]\nfile_mib = 1")
    assert "limit of 1 MiB" in sprtmon("replay", "-", stdin="t\n" + "1\n" * 2**20, code=2).stderr


def test_schemathesis_finds_no_error_and_no_undocumented_reply(serve, database):
    service = serve(*WALD, "--db", database)
    service.send(*(failure(t, name, id=str(t)) for t in range(5) for name in "0A"))
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json", "--checks", checks]
    command += ["--seed", "1", "--max-examples", "300" if STRESS else "25", "--request-timeout", "120"]
    # The stream never ends, and a report of every component invented here takes long; each has tests of its own.
    command += [
        "--exclude-path-regex",
        "stream|report",
        "--suppress-health-check",
        "all",
        "--phases",
        "coverage,fuzzing",
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:]
    assert service.http.get("/v1/verify").json()["ok"]
