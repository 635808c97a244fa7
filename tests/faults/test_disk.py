"""A database that cannot be written, or that is not whole."""

import os
import resource
import shutil
import sqlite3
import subprocess
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from tests.support import SPRTMON, WALD, eventually, failure, lines, progress, require, sprtmon, sprtmon_json


def assert_refused_then_recovers(service, fault):
    service.send(failure(1))
    with fault:
        reply = service.http.post("/v1/events", content=lines([progress(900, id="once")]))
        assert (reply.status_code, reply.headers["retry-after"]) == (503, "1")
        assert service.http.get("/healthz").status_code == 503
        assert (service.status()["t"], service.status()["verdict"]) == (1, "continue")
    receipt = service.send(progress(900, id="once"))
    assert (receipt["stored"], len(receipt["decisions"])) == (1, 1)
    eventually(lambda: service.http.get("/healthz").status_code == 200)
    assert service.http.get("/v1/verify").json()["ok"]
    return reply.json()["error"]


@contextmanager
def no_room(pid):
    # A limit on file size fails writes as a full disk does, and needs no privilege to set up.
    unlimited = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (Path("sprtmon.db-wal").stat().st_size, unlimited[1]))
    yield
    resource.prlimit(pid, resource.RLIMIT_FSIZE, unlimited)


@contextmanager
def locked():
    with closing(sqlite3.connect("sprtmon.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        yield


def test_a_full_disk(serve):
    service = serve(*WALD)
    assert "full" in assert_refused_then_recovers(service, no_room(service.process.pid))


def test_a_really_full_disk(serve):
    """A small file system that only the service sees, filled through that process's root."""
    Path("small").mkdir()
    mount = ("unshare", "--map-root-user", "--mount", "sh", "-c", 'mount -t tmpfs -o size=4m x small && exec "$@"', "-")
    if not shutil.which("unshare") or subprocess.run([*mount, "true"], capture_output=True).returncode:
        pytest.skip("a tmpfs cannot be mounted here")
    service = serve(*WALD, "--db", "small/c.db", program=[*mount, *SPRTMON])

    @contextmanager
    def filled():
        ballast = Path(f"/proc/{service.process.pid}/root{Path.cwd()}/small/ballast")
        with pytest.raises(OSError, match="No space left"):
            ballast.write_bytes(bytes(5 << 20))
        yield
        ballast.unlink()

    assert "the disk is full" in assert_refused_then_recovers(service, filled())


def test_locked_by_another_program(serve):
    assert "locked by another program" in assert_refused_then_recovers(serve(*WALD), locked())


def test_a_full_disk_stops_an_import_whole():
    sprtmon("record", "api", "--t", 1)
    Path("many.jsonl").write_text(lines(failure(t) for t in range(20_000)))
    limit = (require(shutil.which("prlimit"), "prlimit"), "--fsize=400000")
    assert "full" in sprtmon("ingest", "many.jsonl", prefix=limit, code=1).stderr
    assert sprtmon_json("verify")["events"] == 1


@pytest.mark.real_command
def test_a_read_only_folder(serve):
    # Root ignores permissions until it gives up the capability to.
    ordinary = (
        (require(shutil.which("setpriv"), "setpriv"), "--bounding-set=-dac_override") if os.geteuid() == 0 else ()
    )
    folder = Path("data")
    folder.mkdir()

    @contextmanager
    def read_only():
        paths = [folder, *folder.rglob("*")]
        for path in paths:
            path.chmod(0o555)
        yield
        for path in paths:
            path.chmod(0o755)

    record = ("record", "api", "--t", 1, "--db", "data/c.db")
    for _ in ("not there yet", "there"):
        with read_only():
            assert "read-only" in sprtmon(*record, prefix=ordinary, code=1).stderr
        sprtmon(*record, prefix=ordinary)
    service = serve("--db", "data/c.db", program=[*ordinary, *SPRTMON])
    with read_only():  # files already open stay writable, so either answer is right if it is true
        reply = service.http.post("/v1/events", content=lines([failure(2)]))
    assert reply.status_code in (200, 503)
    service.send(failure(3))
    service.kill()
    assert sprtmon_json("verify", "--db", "data/c.db")["events"] == 3 + (reply.status_code == 200)


@pytest.mark.parametrize("kind", ["text", "another program's", "half", "last bytes", "header only"])
def test_what_is_not_ours_or_not_whole_is_left_untouched(kind, open_campaign):
    path = Path("odd.db")
    if kind == "text":
        path.write_text("t\n1\n" * 100)
    elif kind == "another program's":
        with closing(sqlite3.connect(path)) as other:
            other.executescript("PRAGMA journal_mode=WAL; CREATE TABLE events (x)")
    else:
        with closing(open_campaign(location=str(path))) as campaign:
            campaign.ingest([failure(t) for t in range(3000)])
        size = path.stat().st_size
        os.truncate(path, {"half": size // 8192 * 4096, "last bytes": size - 10, "header only": 60}[kind])
    before = path.read_bytes(), sorted(Path().rglob("*"))
    for command in (("status",), ("record", "api", "--t", 1), ("serve", "--port", 0)):
        message = sprtmon(*command, "--db", path, code=1).stderr
        assert "odd.db" in message and ("truncated" in message or "not a sprtmon database" in message)
    assert (path.read_bytes(), sorted(Path().rglob("*"))) == before
