import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote

import pytest
from prometheus_client.parser import text_string_to_metric_families
from pydantic import TypeAdapter
from pytest import approx

from monitor.core import results
from monitor.engine.requests import Restarting
from monitor.service.writer import commit_together
from tests.support import (
    WALD,
    Service,
    eventually,
    failure,
    lines,
    needs_public,
    progress,
    public,
    sprtmon,
    sprtmon_json,
)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    running = Service(tmp_path_factory.mktemp("api"), *WALD)
    yield running
    assert running.stop() == 0
    assert "Traceback" not in running.output()


def test_a_plain_curl_gets_its_decision(service):
    form = {"content-type": "application/x-www-form-urlencoded"}
    reply = service.http.post("/v1/events", content='{"component": "curl", "kind": "progress", "t": 500}', headers=form)
    (decision,) = TypeAdapter(results.Receipt).validate_python(reply.json())["decisions"]
    assert decision["reason"] == "accepted at 439.4 h after 0 failures: MTBF is above 100 h (10% risk)"
    eventually(lambda: f"ACCEPT curl: {decision['reason']}" in service.output())
    assert service.http.get(f"/v1/decisions?after={decision['id'] - 1}").json() == [decision]


@pytest.mark.parametrize(
    ("second", "code", "message"),
    [
        ('{"component": "bad", "t": -1}', 422, "event 2: t: should be greater"),
        ('{"component": "bad", "t": NaN}', 422, "event 2: not valid JSON"),
        ('{"component": "bad", "dt": 1}', 422, "event 2: dt: this run reports its exposure as t"),
        ('{"component": "bad", "t": 2, "id": "a"}', 409, "event 2: id: 'a' of 'bad' was first seen with t 1.0"),
        ("{}\n" * 50_000, 413, "more than the limit of 50,000 events"),
        (" " * 2**24, 413, "the request is larger than the limit of 16 MiB"),
    ],
    ids=range(6),
)
def test_a_bad_request_stores_nothing(service, second, code, message):
    reply = service.http.post("/v1/events", content='{"component": "bad", "t": 1, "id": "a"}\n' + second)
    assert reply.status_code == code and reply.json()["error"].startswith(message)
    assert service.http.get("/v1/components/bad").status_code == 404


@pytest.mark.parametrize("name", ["a/b/history", "50% ü?#&", "<b>$x$</b>"])
def test_any_name_works_on_every_route(service, name):
    service.send(failure(5, name, id="a/b"))
    status = service.http.get(f"/v1/components/{quote(name)}").json()
    assert TypeAdapter(results.Status).validate_python(status) == status and status["component"] == name
    steps = service.http.get("/v1/history", params={"component": name}).json()
    assert [step["id"] for step in TypeAdapter(list[results.Step]).validate_python(steps)] == ["a/b"]
    assert service.http.post("/v1/void", json={"component": name, "id": "a/b"}).json()["status"]["failures"] == 0
    assert service.http.post("/v1/restart", json={"component": name}).json()["status"]["run"] == 2
    changed = service.http.post("/v1/replan", json={"component": name, "plan": {"good_mtbf": 8}}).json()
    assert changed["status"]["plan"]["bad_mtbf"] == 4


@pytest.mark.parametrize(
    "headers",
    [{"host": "pages.example"}, {"host": "localhost.example"}, {"origin": "https://pages.example"}, {"origin": "null"}],
)
def test_a_web_page_cannot_write(service, headers):
    assert service.http.post("/v1/events", content=lines([failure(1, "page")]), headers=headers).status_code == 403
    assert service.status("page") == {}


def test_senders_using_dt_add_up(service):
    def rig(_):
        return [service.send({"component": "rigs", "kind": "progress", "dt": 2.5}) for _ in range(50)]

    with ThreadPoolExecutor(4) as pool:
        made = [d for receipts in pool.map(rig, range(4)) for receipt in receipts for d in receipt["decisions"]]
    assert service.status("rigs")["t"] == 500
    assert [decision["t"] for decision in made] == [approx(439.445, abs=1e-3)]


def test_requests_committed_together_fail_alone(campaign):
    requests = [[failure(1, id="a")], [failure(2), failure(3, id="a")], [failure(1, id="a")], [progress(500, "db")]]
    first, conflict, repeat, accepted = commit_together(campaign, requests)
    assert (first["stored"], conflict.index, repeat["duplicates"], len(accepted["decisions"])) == (1, 1, 1, 1)
    assert campaign.statuses(["api"])[0]["failures"] == 1


def test_requests_committed_together_hear_only_of_their_own_events(campaign, clock):
    campaign.ingest([failure(1, id="f0"), failure(2, id="f1")])
    campaign.restart(Restarting(component="api", reason="build 2"))
    old = failure(3, at="2020-01-01T00:00:00Z")
    requests = [[failure(1, id="f0")], [old], [failure(2, id="f1")], [progress(9)], [progress(1, "db")]]
    first, dated, second, *others = (each.get("warnings") for each in commit_together(campaign, requests))
    assert [len(first), len(dated), len(second), others] == [1, 1, 1, [None, None]]
    assert "'f0' was not counted" in first[0] and "'f1' was not counted" in second[0] and "old build" in dated[0]


def test_metrics(service):
    name = 'quote " and \\'
    service.send(failure(7, name, count=9))
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    its = {s.name: (s.labels.get("verdict"), s.value) for s in samples if s.labels.get("component") == name}
    assert its == {"sprtmon_verdict": ("reject", 1), "sprtmon_failures": (None, 9), "sprtmon_exposure": (None, 7)}
    assert [s.value for s in samples if s.name == "sprtmon_outbox_age_seconds"] == [0]


def test_the_stream_resumes_follows_other_writers_and_ends_on_sigterm(serve, database):
    service = serve(*WALD, "--db", database)
    service.send(progress(500, "a"), progress(500, "b"))
    with service.http.stream("GET", "/v1/decisions/stream", headers={"last-event-id": "1"}) as reply:
        data = (json.loads(line[5:]) for line in reply.iter_lines() if line.startswith("data:"))
        assert next(data)["component"] == "b"
        sprtmon("record", "c", "progress", "--t", 500, "--db", database, *WALD)
        assert next(data)["id"] == 3
        service.process.terminate()
        assert list(data) == []
    assert service.process.wait(20) == 0


def test_the_token(serve):
    service = serve(*WALD, env={"SPRTMON_TOKEN": "s3cret"})
    for path in ("/", "/metrics", "/openapi.json", "/v1/components", "/v1/decisions/stream"):
        assert service.http.get(path, headers={"authorization": "Bearer wrong"}).status_code == 401
    assert service.http.get("/healthz").status_code == 200
    assert "SPRTMON_TOKEN" in sprtmon("record", "api", "--t", 1, "--url", service.url, code=1).stderr
    sprtmon("record", "api", "--t", 1, "--url", service.url, env={"SPRTMON_TOKEN": "s3cret"})
    assert not [path for path in Path().iterdir() if path.is_file() and b"s3cret" in path.read_bytes()]


def test_a_refusal_at_start_creates_nothing(service):
    assert "SPRTMON_TOKEN" in sprtmon("serve", "--host", "0.0.0.0", code=2).stderr
    assert "bad_mtbf" in sprtmon("serve", "--good-mtbf", 1, "--bad-mtbf", 2, code=2).stderr
    assert "--port" in sprtmon("serve", "--port", service.port, code=1).stderr
    assert list(Path().iterdir()) == []


@needs_public
@pytest.mark.real_command
def test_musas_system_1_survives_a_kill_halfway(serve, database):
    plan = ("--unit", "s", "--good-mtbf", 1000, "--start-mtbf", 50, "--grow-until", 100_000)
    events, service = public("musa/sys1.csv"), serve(*plan, "--db", database)
    for number, event in enumerate(events):
        if number == len(events) // 2:
            service.kill()
            service.start()
        service.send(event)
    Path("sys1.jsonl").write_text(lines(events))
    live, (expected,) = service.status(), sprtmon_json("replay", "sys1.jsonl", *plan)
    assert live | {"decision": live["decision"] | {"at": None}} == expected
    assert live["decision"]["failures"] > len(events) // 2
    assert live["estimate"]["params"] == approx({"a": 141.933135, "b": 3.4808387e-5}, rel=1e-7)
