"""A live sender, while another process imports into the service's SQLite file."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from monitor.campaign.config import Config, File
from monitor.campaign.local import LocalCampaign
from monitor.service.writer import Writer
from storage.errors import StoreError
from storage.opening import open_store
from tests.support import WALD, failure, lines, progress, sprtmon

# It stops with rows written and not committed, until its standard input ends.
IMPORTER = """
import sys
from monitor import Event
from monitor.campaign.config import Config, File
from monitor.campaign.local import LocalCampaign
from monitor.campaign.write.batch import Batch
from monitor.campaign.write.importing import CHUNK

def pause(*_):
    print(flush=True)
    sys.stdin.read()

class Rows:
    def __iter__(self):
        yield from ((f"line {i}", Event(component="old", t=i + 1.0, id=str(i))) for i in range(CHUNK))
        if sys.argv[1] != "copied":
            pause()

campaign, names = LocalCampaign.open("c.db", Config(File(), {}), create=True), ["old"]
if sys.argv[1] == "direct":  # a component that exists rules out a draft
    campaign.ingest([Event(component="known", t=1.0)])
    names.append("known")
if sys.argv[1] == "copied":
    Batch._announce = pause
campaign.ingest_all(Rows(), names)
"""


@contextmanager
def importing(stage="direct"):
    with subprocess.Popen(
        [sys.executable, "-c", IMPORTER, stage], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as importer:
        try:
            assert importer.stdout.readline()
            yield importer
        finally:
            importer.kill()


def write(store):
    with store.write() as tx:
        tx.set_mark("written", True)


def test_senders_wait_for_an_import_that_is_killed_or_ends(serve):
    service = serve(*WALD, "--db", "c.db")
    with ThreadPoolExecutor() as pool:
        with importing() as importer:
            sent = pool.submit(service.send, failure(1))
            time.sleep(0.3)
            assert not sent.done()
            importer.kill()
            assert sent.result()["stored"] == 1
        assert service.status("old") == {}
        with importing() as importer:
            sent = pool.submit(service.http.post, "/v1/events", content=lines([progress(100_000)]))
            time.sleep(6)  # longer than the service waits for any other lock
            assert service.http.get("/healthz").status_code == 200
            assert not sent.done()
            importer.stdin.close()
            assert importer.wait() == 0
            assert [decision["verdict"] for decision in sent.result().json()["decisions"]] == ["accept"]
    assert (service.status("old")["failures"], service.status()["failures"]) == (5000, 1)
    sprtmon("verify", "--db", "c.db")


def test_senders_do_not_wait_for_a_draft_and_a_kill_stores_none_of_it(serve):
    service = serve(*WALD, "--db", "c.db")
    with importing("drafted"):
        assert service.send(failure(1))["stored"] == 1
    with importing("copied"):
        pass
    assert service.status("old") == {}
    assert Path("c.db-locks/draft").exists()
    with importing("drafted") as importer:
        assert service.send(failure(2))["stored"] == 1
        importer.stdin.close()
        assert importer.wait() == 0
    assert not Path("c.db-locks/draft").exists()
    assert (service.status("old")["failures"], service.status()["failures"]) == (5000, 2)
    assert service.send(failure(6000, "old"))["stored"] == 1
    sprtmon("verify", "--db", "c.db")


def test_every_thread_waits_but_not_for_a_suspended_import():
    with importing() as importer, closing(open_store("c.db", timeout=0.5)) as store, ThreadPoolExecutor() as pool:
        writes = [pool.submit(write, store) for _ in range(2)]
        time.sleep(1.5)
        waiting = [not each.done() for each in writes]
        importer.send_signal(signal.SIGSTOP)
        for each in writes:
            with pytest.raises(StoreError, match="try again"):
                each.result()
        assert waiting == [True, True]


def test_a_service_that_is_stopping_does_not_wait():
    with importing(), closing(LocalCampaign.open("c.db", Config(File(), {}), timeout=0.1)) as campaign:
        Writer(campaign).close()
        with pytest.raises(StoreError, match="locked by another sprtmon"):
            campaign.ingest([failure(1)])
