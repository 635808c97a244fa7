"""Several workers on one PostgreSQL database."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from pathlib import Path

import httpx
import pytest

from monitor.campaign.config import Config
from monitor.campaign.local import LocalCampaign
from storage.errors import StoreError
from storage.opening import open_store
from tests.faults.test_kills import assert_as_replay, campaign_events, send_until_acknowledged
from tests.support import STRESS, WALD, eventually, failure, lines, progress, sprtmon, sprtmon_json


@pytest.fixture
def shared(postgres):
    return postgres.new_database()


def two_workers(serve, *args):
    with ThreadPoolExecutor(2) as pool:  # at the same moment, on an empty database
        return list(pool.map(lambda _: serve(*args), range(2)))


@pytest.mark.real_command
def test_overlapping_events_with_one_worker_killed_midway(serve, shared, receiver):
    Path("sprtmon.toml").write_text(f'[[alerts]]\nurl = "{receiver.url}"')
    workers, rng = two_workers(serve, *WALD, "--db", shared), random.Random(3)
    streams = [islice(campaign_events(label, rng), 4000 if STRESS else 240) for label in "abcd"]
    events = [event for turn in zip(*streams, strict=True) for event in turn]

    def sender(number):
        urls, size = [workers[number].url, workers[1 - number].url], (3, 7)[number]
        with httpx.Client(trust_env=False, timeout=60) as client:
            for start in range(0, len(events), size):
                if number == 1 and start == len(events) // 2 // size * size:
                    workers[0].kill()
                send_until_acknowledged(urls, events[start : start + size][:: 1 - 2 * number], client)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(sender, range(2)))
    assert_as_replay(shared, events, receiver)


def test_migrations_and_new_components_race_safely(shared):
    names, gate = [f"c{i}" for i in range(30)], threading.Barrier(4)

    def work(number):
        gate.wait()
        with closing(LocalCampaign.open(shared, Config(), create=True)) as campaign:
            for turn in range(10):
                order = random.Random(number * 10 + turn).sample(names, 30)
                campaign.ingest([failure(turn, f"{name}-{turn // 2}") for name in order])
            return campaign.verify()["problems"]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4))) == [[]] * 4
    assert {status["failures"] for status in sprtmon_json("status", "--db", shared)} == {8}


def test_a_reader_never_sees_a_later_decision_before_an_earlier(shared):
    config = Config(flags={"good_mtbf": 1})
    with (
        closing(LocalCampaign.open(shared, config, True)) as slow,
        closing(LocalCampaign.open(shared, config)) as quick,
    ):
        settled, go_on = threading.Event(), threading.Event()

        def decide_slowly():
            with slow.batch() as batch:
                batch.add([progress(9, "slow")])
                settle = batch.settle
                batch.settle = lambda: (settle(), settled.set(), go_on.wait(30))

        with ThreadPoolExecutor(2) as pool:
            first = pool.submit(decide_slowly)
            assert settled.wait(30)
            assert quick.ingest([failure(0.1, "undecided")])["stored"] == 1  # other components go on
            second = pool.submit(quick.ingest, [progress(9, "quick")])
            with pytest.raises(TimeoutError):
                second.result(0.5)
            assert quick.decisions() == []
            go_on.set()
        first.result()
        assert [(d["id"], d["component"]) for d in quick.decisions()] == [(1, "slow"), (2, "quick")]


@pytest.mark.real_command
def test_timers_and_alerts_are_taken_over_with_no_downtime(serve, shared, receiver):
    Path("sprtmon.toml").write_text(f'[[alerts]]\nurl = "{receiver.url}"')
    flags = ("--db", shared, "--clock", "wall", "--unit", "s", "--good-mtbf", 3, "--grace", 0.2)
    first, second = serve(*flags), serve(*flags)
    receiver.gate.clear()
    first.send({"component": "api", "kind": "start"}, {"component": "bad", "count": 9})
    first.kill()
    receiver.gate.set()
    first.start()
    eventually(lambda: {m["data"]["verdict"] for m in receiver.delivered()} == {"accept", "reject"})
    assert len(second.http.get("/v1/decisions").json()) == 2
    assert [step["kind"] for step in second.http.get("/v1/history?component=api").json()] == ["start", "progress"]


def test_workers_recover_from_a_database_crash(serve, postgres, shared, receiver):
    Path("sprtmon.toml").write_text(f'[[alerts]]\nurl = "{receiver.url}"')
    busy, idle = two_workers(serve, *WALD, "--db", shared)
    idle.send(failure(1))
    postgres.crash()
    try:
        assert busy.http.post("/v1/events", content=lines([failure(2)])).status_code == 503
        assert busy.http.get("/v1/components").status_code == busy.http.get("/healthz").status_code == 503
    finally:
        postgres.start()
    busy.send(failure(3))
    assert idle.send(progress(900))["decisions"][0]["failures"] == 2
    eventually(receiver.delivered)
    assert busy.http.get("/page/charts?component=api").status_code == busy.http.get("/?search=A").status_code == 200


def test_a_campaign_moves_over_from_sqlite(shared):
    sprtmon("ingest", "-", *WALD, stdin=lines([failure(1, id="x"), progress(500), failure(1, "db", count=9)]))
    sprtmon("void", "api", "x")
    sprtmon("restart", "db")
    sprtmon("export", "--output", "log.jsonl")
    sprtmon("ingest", "log.jsonl", "--db", shared)
    assert sprtmon_json("verify", "--db", shared) == sprtmon_json("verify")
    assert [status["verdict"] for status in sprtmon_json("status", "--db", shared)] == ["accept", "continue"]


def test_errors_never_show_the_password(postgres):
    for url in (postgres.url("absent").replace("test@", "test:hunter2@"), postgres.url("absent?password=hunter2")):
        with pytest.raises(StoreError, match="no such database") as caught:
            open_store(url)
        assert "hunter2" not in str(caught.value)
