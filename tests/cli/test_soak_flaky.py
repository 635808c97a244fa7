import json
import re
import signal
import subprocess
import tracemalloc
from pathlib import Path

import pytest

from monitor.cli.soak.judges import OnRecord
from monitor.cli.soak.run_result import Criteria, mode_of
from monitor.cli.soak.transcript import KEPT, Transcript
from monitor.core import limits
from monitor.core.events import Event
from tests.client.projects import git
from tests.support import SPRTMON, eventually, sprtmon

PLAN = ("--unit", "runs", "--rule", "wald", "--good-mtbf", "10")
SOAK, BISECT = ("soak", "--component", "job", *PLAN), ("soak", "--bisect", *PLAN)


@pytest.fixture(autouse=True)
def _logs_in_a_scratch_folder(tmp_path_factory, monkeypatch):
    # One folder for all, since each value of TMPDIR costs a preloaded process.
    (folder := tmp_path_factory.getbasetemp() / "logs").mkdir(exist_ok=True)
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr("tempfile.tempdir", str(folder))


def test_git_bisect_finds_a_flaky_commit_past_an_untestable_one(tmp_path_factory):
    (seed := tmp_path_factory.mktemp("state") / "seed").write_text("1")
    draw = f"x=$(( $(cat {seed}) * 48271 % 2147483647 )); echo $x > {seed}; [ $((x % 3)) != 0 ] || ! echo race"
    git("init")
    commits = []
    for number in range(9):
        Path("test.sh").write_text(f"# {number}\n{'exit 125' if number in (3, 4) else draw if number >= 6 else ':'}\n")
        git("add", ".")
        git("commit", "-m", str(number))
        commits.append(git("rev-parse", "HEAD"))
    git("bisect", "start", commits[-1], commits[0])
    plan = ("--unit", "runs", "--require-mtbf", "10", "--alpha", "0.01", "--beta", "0.01")
    git("bisect", "run", *SPRTMON, "soak", "--bisect", *plan, "--", "sh", "test.sh")
    assert git("rev-parse", "refs/bisect/bad") == commits[6]
    assert "git bisect skip" in git("bisect", "log") and git("status", "--porcelain", "--ignored") == ""


@pytest.mark.parametrize(
    ("args", "code"),
    [
        (("--", "./missing"), 125),
        (("--skip-exit", "1", "--", "false"), 125),
        (("--no-such-flag", "--", "true"), 128),
        (("--config", "missing.toml", "--", "true"), 128),
    ],
)
def test_bisect_blames_no_commit_without_evidence(args, code):
    sprtmon(*BISECT, *args, code=code)
    assert list(Path().iterdir()) == []


def test_an_interrupt_aborts_a_bisect():
    with subprocess.Popen([*SPRTMON, *BISECT, "--", "sh", "-c", "touch began; sleep 300"]) as process:
        eventually(Path("began").exists)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 128


@pytest.mark.parametrize(
    ("code", "expired", "text", "kind"),
    [
        (0, None, "LEAK", "failed"),
        (0, None, "LE\x1b[1mAK", "failed"),
        (77, None, "LEAK\noffline", "failed"),
        (-9, 1.0, "offline", "failed"),
        (77, None, "", "skipped"),
        (1, None, "offline", "ignored"),
        (0, None, "offline", "ignored"),
        (0, None, "", "passed"),
    ],
)
def test_what_wins(code, expired, text, kind):
    criteria = Criteria(frozenset([77]), re.compile("LEAK"), re.compile("offline"))
    (output := criteria.transcript()).feed(text.encode(), last=True)
    assert criteria.judge(code, 1.0, expired, output).kind == kind


@pytest.mark.parametrize("before", [0, 131_070, 196_606, 20_000_000])
def test_a_match_and_a_secret_are_found_across_chunks_in_bounded_memory(before):
    output = Transcript(re.compile("fuité"), None, ["hunter22"])
    tracemalloc.start()
    for done in range(0, before, 65536):
        output.feed(b"x" * min(65536, before - done))
    for byte in "fuité hunter22".encode():
        output.feed(bytes([byte]))
    output.feed(b"", last=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert output.fail_on.found and output.text().endswith("fuité ***") and peak < 5 * KEPT


def test_a_mode_is_stable():
    one = mode_of("exit code 1", "12:00:01 pid 41 OSError at 0x7fab in /tmp/ab_c/f\n1 failed in 0.2s")
    assert one == mode_of("exit code 1", "13:14:15 pid 977 OSError at 0x55cd in /tmp/zq/f\n1 failed in 3s")
    assert one == "exit code 1: # pid # OSError at # in PATH"


def test_a_failure_counts_when_modes_run_out(open_campaign, monkeypatch):
    monkeypatch.setattr(limits, "MODES", 1)
    judge = OnRecord(open_campaign(), "job")
    for mode in "ab":
        judge.take(Event(component="job", kind="progress", dt=1, count=1, mode=mode))
    assert judge.status()["failures"] == 2


def test_a_failure_is_explained_and_a_fresh_start_is_on_the_record():
    script = r'seq 50000; printf "LEAK \033[2J $API_TOKEN\n"; seq 50000'
    said = sprtmon(*SOAK, "--fail-on", "LEAK", "--", "sh", "-c", script, code=3, env={"API_TOKEN": "hunter22"}).stderr
    log = Path(re.search("its output is in (.*)", said)[1])
    assert "\x1b" not in said and log.stat().st_mode & 0o077 == 0 and len(log.read_text().splitlines()) == 100_001
    assert "hunter22" not in said + log.read_text() + sprtmon("export").stdout
    assert "retried" in sprtmon(*SOAK, "--fresh", "--strict", "--", "true", code=4).stdout


def test_skipped_and_ignored_runs_add_no_exposure():
    script = "echo x >> n; case $(( $(wc -l < n) % 3 )) in 1) exit 77;; 2) echo offline; exit 1;; esac"
    done = sprtmon(*SOAK, "--json", "--skip-exit", 77, "--ignore", "offline", "--", "sh", "-c", script)
    assert json.loads(done.stdout)["t"] == 22 and len(Path("n").read_text().split()) == 66
    assert "22 runs left out by --ignore, of which 22 failed" in done.stdout


def test_a_duration_needs_no_plan():
    status = json.loads(sprtmon("soak", "--unit", "runs", "--duration", 0.3, "--json", "--", "true").stdout)
    assert status["demonstrated"] == pytest.approx(1 / (1 - 0.1 ** (1 / status["t"])))
    assert "the MTBF is above" in sprtmon("soak", "--duration", 0.1, "--", "false", code=3).stdout


def test_a_stricter_requirement_is_not_met_by_resuming_a_weaker_one():
    sprtmon("record", "job", "progress", "--dt", 1, "--unit", "runs", "--require-mtbf", 5)
    done = sprtmon("soak", "--component", "job", "--unit", "runs", "--require-mtbf", 1000, "--", "true", code=2)
    assert "weaker requirement" in done.stderr
