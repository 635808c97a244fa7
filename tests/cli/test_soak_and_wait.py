import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

from tests.support import SPRTMON, WALD, eventually, progress, sprtmon, sprtmon_json

RUNS = ("soak", "--component", "job", "--unit", "runs", "--rule", "wald", "--good-mtbf", "10")


def alive(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


def test_a_sound_command_is_accepted_and_not_mistaken_for_new():
    sprtmon(*RUNS, "--", "true", "; exit 1")
    assert sprtmon_json("status", "job")["t"] == 22  # 10 ln 9 = 21.97
    assert "sprtmon restart job" in sprtmon(*RUNS, "--", "false", code=2).stderr
    sprtmon("restart", "job")
    sprtmon(*RUNS, "--", "false", code=3)


def test_a_flaky_command_is_rejected_with_its_output():
    flaky = 'echo x >> runs; [ $(( $(wc -l < runs) % 3 )) != 0 ] || { seq 5000; printf "bo\\0om\\377"; exit 7; }'
    sprtmon(*RUNS, "--", "sh", "-c", flaky, code=3)
    third = sprtmon_json("history", "job")[2]
    assert (third["kind"], third["count"], third["t"]) == ("progress", 1, 3)
    assert third["note"].startswith("exit code 7") and third["note"].endswith("5000\nboom\ufffd")


def test_run_time_is_the_exposure(serve):
    url = serve("--unit", "s", "--good-mtbf", 0.1).url
    status = json.loads(sprtmon("soak", "--json", "--url", url, "--", "sleep", 0.1).stdout)
    assert status["component"] == "sleep 0.1" and status["t"] >= 0.1 * len(sprtmon_json("history", "sleep 0.1"))


def test_quick_passes_cannot_get_ahead_of_a_slow_failure():
    script = "if mkdir first 2>/dev/null; then sleep 2; exit 1; fi"
    sprtmon(*RUNS, "--jobs", 2, "--", "sh", "-c", script)
    assert [step["count"] for step in sprtmon_json("history", "job")][:2] in ([1, 0], [0, 1])


def test_a_timeout_is_a_failure_and_leaves_no_children():
    script = "sleep 300 & echo $! >> pids; setsid sleep 300 & echo $! >> pids; wait"
    sprtmon(*RUNS, "--timeout", "0.3s", "--jobs", 3, "--", "sh", "-c", script, code=3)
    assert sprtmon_json("history", "job")[0]["note"] == "timed out after 0.3 s"
    assert [pid for pid in map(int, Path("pids").read_text().split()) if alive(pid)] == []


def test_ctrl_c_counts_no_failure_and_can_be_resumed():
    script = "echo x >> runs; if [ $(wc -l < runs) = 4 ]; then echo $$ > pid; sleep 300; fi"
    with subprocess.Popen([*SPRTMON, *RUNS, "--", "sh", "-c", script]) as process:
        pid = int(eventually(lambda: Path("pid").exists() and Path("pid").read_text()))
        process.send_signal(signal.SIGINT)
    assert process.returncode == 4 and not alive(pid)
    assert "resuming from 0 failures in 3 runs" in sprtmon(*RUNS, "--", "sh", "-c", script).stderr


@pytest.mark.parametrize("args", [(*RUNS, "--", "no-such-program"), ("soak", "--", "true")])
def test_a_usage_error_stores_nothing(args):
    sprtmon(*args, code=2)
    assert list(Path().iterdir()) == []


def test_wait_and_watch(serve):
    service = serve(*WALD)
    sprtmon("wait", "--timeout", 0, code=4)
    service.send(progress(1), progress(1, "db"))
    assert "timed out" in sprtmon("wait", "--timeout", "0.2s", code=4).stderr
    with (
        subprocess.Popen([*SPRTMON, "wait", "api", "--url", service.url, "--timeout", "60"]) as waiting,
        subprocess.Popen([*SPRTMON, "status", "api", "--watch", "--json"], stdout=subprocess.PIPE) as watching,
    ):
        assert json.loads(watching.stdout.readline())["verdict"] == "continue"
        service.send(progress(500))
        assert json.loads(watching.stdout.readline())["verdict"] == "accept"
        watching.terminate()
    assert waiting.returncode == 0
    service.send({"component": "db", "t": 2, "count": 9}, progress(1, "undecided"))
    sprtmon("wait", code=3)


def test_a_plan_that_a_command_which_always_fails_would_pass():
    assert "fails in every run" in sprtmon("soak", "--unit", "runs", "--good-mtbf", 1.4, "--", "false", code=2).stderr
    sprtmon("soak", "--unit", "runs", "--good-mtbf", 2.2, "--", "false", code=3)


def test_hung_time_is_not_working_time():
    plan = ("--unit", "s", "--good-mtbf", 0.2, "--timeout", 0.2, "--jobs", 4)
    assert json.loads(sprtmon("soak", "--json", *plan, "--", "sleep", 30, code=3).stdout)["t"] == 0


def test_failures_behind_a_slow_run_are_not_thrown_away():
    slow = "mkdir slow 2>/dev/null && until [ $(wc -l < n) -ge 70 ]; do sleep 0.1; done"
    script = f"echo x >> n; k=$(wc -l < n); [ $k -lt 15 ] || {{ {slow}; }}; [ $k -le 40 ]"
    assert "regressed" in sprtmon(*RUNS, "--strict", "--jobs", 3, "--", "sh", "-c", script, code=3).stdout
