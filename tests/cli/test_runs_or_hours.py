"""A reliability with no `over` is a share of runs, so something must say that the numbers count runs."""

from pathlib import Path

import pytest

from monitor import Plan, replay
from monitor.core.errors import InputError
from tests.support import failure, lines, progress, sprtmon, sprtmon_json

SHARE = ("--require-reliability", "99%")
RECORD = ("record", "h", "progress", "--t", 500)
ASKED = "--over 100h, or --unit runs"
REPORT = '<testsuite name="s">' + "".join(f'<testcase name="t{i}" time="1"/>' for i in range(500)) + "</testsuite>"


def test_a_bare_number_is_not_taken_for_runs():
    assert ASKED in sprtmon(*RECORD, *SHARE, code=2).stderr
    assert "500 runs" in sprtmon(*RECORD, *SHARE, "--unit", "runs").stdout
    assert "ACCEPT" not in sprtmon(*RECORD, *SHARE, "--over", "100h", "--db", "hours.db").stdout
    sprtmon("restart", "h", *SHARE)  # it is known to count runs by now
    assert "ACCEPT" in sprtmon(*RECORD, *SHARE).stdout


def test_nor_in_a_file_or_in_python():
    Path("h.csv").write_text("t\n500\n")
    for command in ("ingest", "replay"):
        assert ASKED in sprtmon(command, "h.csv", *SHARE, code=2).stderr
    with pytest.raises(InputError, match=ASKED):
        replay([progress(500)], Plan(require_reliability="99%"))
    assert replay([progress(500)], Plan(require_reliability="99%", unit="runs"))[0]["verdict"] == "accept"


def test_nor_once_it_is_stored():
    sprtmon(*RECORD)
    Path("log.jsonl").write_text(sprtmon("export").stdout)
    for command in (("replan", "h"), ("restart", "h"), ("replay", "log.jsonl")):
        assert "over: is missing" in sprtmon(*command, *SHARE, code=2).stderr
    Path("sprtmon.toml").write_text('[defaults]\nrequire_reliability = "99%"')
    for command in ("replan", "restart"):
        assert ASKED in sprtmon(command, "h", code=2).stderr
    sprtmon("record", "h", "progress", "--t", 600)
    assert sprtmon_json("status")[0]["verdict"] == "no-plan"


def test_a_service_sets_aside_the_failures_that_it_must_refuse(serve):
    service = serve(*SHARE)
    reply = service.http.post("/v1/events", content=lines([failure(3), progress(500)]))
    assert reply.status_code == 422 and ASKED in reply.json()["error"]
    assert len(service.http.get("/v1/set-aside").json()) == 1
    Path("suite.xml").write_text(REPORT)
    assert "ACCEPT" in sprtmon("ingest", "suite.xml", "--url", service.url).stdout


def test_what_counts_runs_needs_no_unit():
    Path("suite.xml").write_text(REPORT)
    Path("deploys.csv").write_text("runs,failures\n500,0\n")
    for name in ("suite.xml", "deploys.csv"):
        for command in ("ingest", "replay"):
            assert "at least 99% of runs succeed" in " ".join(sprtmon(command, name, *SHARE).stdout.split())
    assert sprtmon_json("verify")["ok"] and sprtmon_json("plan", *SHARE)["plan"]["unit"] == "runs"
    for more in ((), ("--fresh",), ("--bisect",)):
        sprtmon("soak", "--require-reliability", "75%", "--allow-failures", 0, *more, "--", "true")
