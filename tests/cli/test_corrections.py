"""The commands that correct the record, on a database and on a service."""

import re
from html import unescape
from pathlib import Path

import pytest

from tests.support import WALD, failure, lines, progress, sprtmon, sprtmon_json

BERLIN = {"TZ": "CET-1CEST,M3.5.0,M10.5.0/3"}


@pytest.fixture(params=["db", "url"])
def where(request, serve):
    sprtmon("ingest", "-", *WALD, stdin=lines([failure(50, id="F1", mode="leak", by="bench"), progress(500)]))
    return ("--url", serve(*WALD).url) if request.param == "url" else ()


def test_amend_and_failures(where):
    said = sprtmon("record", "api", "--id", "F1", "--t", 50, "--severity", "cosmetic", *where)
    assert "already stored" in said.stdout and "sprtmon amend" in said.stderr
    change = ("amend", "api", "F1", "--t", "2d", "--mode", "", "--reason", "misread \x1b[2J", *where)
    assert "nothing was changed" in sprtmon(*change, "--dry-run").stderr
    assert "t 50 → 48, mode 'leak' → none" in sprtmon(*change, env={"SPRTMON_BY": "board"}).stderr
    assert "has those values already" in sprtmon(*change).stderr
    (line,) = sprtmon_json("failures", "api", *where)
    assert (line["t"], line["mode"], line["by"], [each["by"] for each in line["changes"]]) == (
        48,
        None,
        "bench",
        ["board"],
    )
    listed = sprtmon("failures", "api", *where).stdout
    assert "by board" in listed and "\x1b" not in listed
    assert sprtmon_json("failures", "api", "--mode", "leak", *where) == []
    assert "at least one new value" in sprtmon("amend", "api", "F1", *where, code=2).stderr


def test_a_typo_and_a_finished_canary_no_longer_hold_up_the_check(where):
    sprtmon("ingest", "-", *(where or WALD), stdin=lines([progress(600, "apo"), progress(5, "canary")]))
    assert "ACCEPT api" in sprtmon("rename", "apo", "--to", "api", "--reason", "a typo", *where).stdout
    sprtmon("status", "--check", *where, code=4)
    sprtmon("retire", "canary", "--reason", "rolled out", *where)
    for more in ((), ("--all",)):
        assert ("canary" in sprtmon("status", "--check", "--strict", *more, *where).stdout) == bool(more)
    assert "; api has 1 failure in 610 h" in sprtmon("record", "apo", "progress", "--t", 610, *where).stdout
    sprtmon("export", "--output", "log.jsonl", *where)
    sprtmon("replay", "log.jsonl", "--check")
    sprtmon("backup", "copy.db", *where)
    assert sprtmon_json("verify", "--db", "copy.db") == sprtmon_json("verify", *where)
    assert sprtmon_json("status", "apo", "--db", "copy.db")["component"] == "api"


def test_nothing_passes_on_a_retired_accept(serve):
    service = serve(*WALD)
    service.send(progress(500), progress(500, "old"))
    assert service.http.get("/v1/gate?component=api").status_code == 200
    sprtmon("retire", "api", "--reason", "withdrawn")
    for query in ("component=api", "old=old&new=api"):
        assert service.http.get(f"/v1/gate?{query}").json()["reason"] == "it has been retired"
    assert service.http.get("/v1/gate?component=api").status_code == 412
    assert 'component="api"' not in service.http.get("/metrics").text
    sprtmon("status", "api", "--check", code=4)
    sprtmon("wait", "api", "old", code=4)
    assert "retired: withdrawn" in service.http.get("/v1/report").text


def test_a_time_with_no_zone_is_local_and_is_repeated_back():
    said = sprtmon("record", "api", "--t", 5, "--at", "2026-10-26 09:30", env=BERLIN).stderr
    assert "Monday 2026-10-26 09:30 CET, which is 2026-10-26T08:30:00Z" in said
    sprtmon("record", "api", "--t", 9, "--at", "2026-10-27T09:30:00+02:00", env=BERLIN)
    assert [each["at"] for each in sprtmon_json("failures", "api")] == ["2026-10-26T08:30:00Z", "2026-10-27T07:30:00Z"]
    assert "time of day" in sprtmon("restart", "api", "--at", "2026-10-27", code=2).stderr
    assert (
        sprtmon_json("restart", "api", "--at", "2026-10-27 08:29", "--reason", "new", env=BERLIN)["status"]["failures"]
        == 1
    )


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("2026-10-25 02:30", "2026-10-25T02:30:00+02:00 or 2026-10-25T02:30:00+01:00"),
        ("2026-03-29 02:30", "the clocks changed"),
        ("2999-01-01 09:30", "is in the future"),
        ("01/02/2026 09:30", "is not a time such as"),
    ],
)
def test_a_time_that_could_mean_two_is_refused(text, said):
    assert said in sprtmon("record", "api", "--t", 5, "--at", text, env=BERLIN, code=2).stderr


def test_a_report_states_a_shared_plan_once_and_has_no_backticks():
    events = [progress(500, name) for name in ("api", "API", "db")]
    sprtmon("ingest", "-", "--require-mtbf", 100, stdin=lines([*events, failure(1, "db", note="see `here`")]))
    sprtmon("report")
    report = unescape(Path("report.html").read_text())
    assert report.count(sprtmon_json("plan", "--require-mtbf", 100)["description"][:60]) == 1
    assert "<code>sprtmon rename</code>" in report and re.findall("`.*", report.partition("<body>")[2])[0].startswith(
        "`here`"
    )
    assert report.partition("<body>")[2].count("`") == 2
