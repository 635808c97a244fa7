import json
import subprocess
from pathlib import Path

import pytest

from tests.support import PUBLISHED, SPRTMON, WALD, failure, lines, progress, sprtmon, sprtmon_json


@pytest.fixture(params=["local", "remote"])
def where(request, serve, database):
    Path("sprtmon.toml").write_text(f'database = "{database}"\n[defaults]\nrule = "wald"\ngood_mtbf = 200')
    return ("--url", serve().url) if request.param == "remote" else ()


def test_a_campaign_from_the_shell(where):
    sprtmon("record", "api", "failure", "--t", "750min", "--id", "BUG-1", *where)
    assert "accepts at 716.7 h if nothing more fails" in sprtmon("record", "api", "--t", 100, *where).stdout
    row = sprtmon("status", "--check", *where, code=4).stdout.splitlines()[1]
    assert row.split()[:5] == ["api", "continue", "2", "100", "h"] and "616.7 h  2 failures" in row
    Path("more.jsonl").write_text(lines([progress(600)]))
    assert sprtmon("ingest", "more.jsonl", "--json", *where).stdout == ""
    assert "ACCEPT api: accepted at 578.1 h" in sprtmon("void", "api", "BUG-1", "--reason", "rig", *where).stdout
    assert sprtmon_json("status", "api", "--check", *where)["verdict"] == "accept"
    assert [(s["t"], s["failures"]) for s in sprtmon_json("history", "api", *where)] == [(12.5, 0), (100, 1), (600, 1)]
    assert sprtmon_json("replan", "api", "--good-mtbf", 900, *where)["decisions"][0]["supersedes"] == 1
    assert [d["verdict"] for d in sprtmon_json("decisions", *where)] == ["accept", "continue"]
    assert sprtmon_json("restart", "api", *where)["status"]["run"] == 2
    sprtmon("record", "api", "--dt", 1, "--count", 9, *where)
    sprtmon("status", "--check", *where, code=3)
    assert sprtmon_json("verify", *where)["events"] == 4
    assert "did you mean 'api'" in sprtmon("history", "apj", *where, code=2).stderr


def test_a_bad_file_stores_nothing(where):
    sprtmon("record", "api", "--t", 1, "--id", "a", *where)
    for last, message in (({"component": "api", "t": -1}, "t: should be"), (failure(2, id="a"), "id: 'a'")):
        Path("bad.jsonl").write_text(lines([failure(5, "db"), last]))
        assert f"bad.jsonl, line 2: {message}" in sprtmon("ingest", "bad.jsonl", *where, code=2).stderr
    assert len(sprtmon_json("status", *where)) == 1


def test_standard_input_goes_on_past_bad_lines(where):
    text = (
        lines([failure(1)]) + "nonsense\n" + "x" * 3_000_000 + "\n" + lines([{"component": "api", "dt": 1}, failure(2)])
    )
    errors = sprtmon("ingest", "-", *where, stdin=text, code=2).stderr
    assert all(part in errors for part in ("line 2: not valid JSON", "line 3: the line is longer", "line 4: dt"))
    assert sprtmon_json("status", "api", *where)["failures"] == 2


def test_standard_input_is_answered_as_it_arrives():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*SPRTMON, "ingest", "-", "--json", *WALD], **pipes) as process:
        process.stdin.write(lines([progress(500)]))
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["verdict"] == "accept"
    assert process.returncode == 0


@pytest.mark.parametrize("command", ["status", "decisions", "verify", "wait", "history a", "restart a", "void a b"])
def test_a_missing_database_is_an_error_and_stays_missing(command):
    assert "no campaign in sprtmon.db" in sprtmon(*command.split(), code=2).stderr
    assert list(Path().iterdir()) == []


def test_users_text_cannot_drive_the_terminal():
    sprtmon("record", "a\u202eb", "--t", 1, "--note", "\x1b]0;title\x07\x9b2J")
    for extra in ((), ("--json",)):
        shown = sprtmon("history", "a\u202eb", *extra).stdout + sprtmon("status", *extra).stdout
        assert "title" in shown and not set(shown) & set("\x1b\x07\x9b\u202e")


def test_replay_with_curves_as_flags():
    curves = ("--good", "a=29.71851,b=0.005814", "--bad", "a=29.71851,b=0.010814", "--alpha", 0.05, "--beta", 0.2)
    shown = sprtmon("replay", PUBLISHED / "ds3.csv", "--rule", "curves", *curves, "--trace").stdout
    assert "ds3: accepted at 16.5 h after 1 failure" in shown and "11.8" in shown
    assert list(Path().iterdir()) == []


@pytest.mark.real_command
def test_init_writes_a_working_config_once():
    sprtmon("init")
    assert "accepts at" in sprtmon("record", "api", "--t", 1).stdout
    assert "already exists" in sprtmon("init", code=2).stderr


@pytest.mark.real_command
def test_the_demo_shows_each_kind_of_verdict():
    shown = sprtmon("demo").stdout
    assert all(part in shown for part in ("ACCEPT ds1", "REJECT ds3", " continue "))
    assert list(Path().iterdir()) == []
