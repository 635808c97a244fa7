"""`--sprt-jobs` and `--sprt-duration`."""

import json
import random
import re
import signal
import subprocess
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
from scipy.stats import binom

from sprtmon._flaky import jobs
from sprtmon._flaky.judging import RunCount, designed
from sprtmon._flaky.once import Repeat
from sprtmon._flaky.series import RepeatSeries
from tests.cli.test_soak_and_wait import alive
from tests.client.projects import command, pytest_on, surroundings
from tests.client.test_plugin_evidence import same_seeds
from tests.support import eventually


def test_a_hash_seed_flake_shows_only_in_fresh_processes():
    source = 'def test_it(): assert next(iter({"a", "b", "c"})) != "b"'
    alone = pytest_on(source, "--sprt", 100, code=0, PYTHONHASHSEED="0")
    assert "shared one process" in alone.stdout
    done = pytest_on(None, "--sprt", 100, "--sprt-jobs", 2, code=1, PYTHONHASHSEED="0")
    assert done.verdicts == {"test_it": "reject"} and "shared one process" not in done.stdout
    args, env = same_seeds(done)
    pytest_on(None, *args, code=1, **env)


def test_each_repeat_has_its_own_process_seed_folder_and_number():
    source = """
import json, os, tempfile, local
def test_it(tmp_path, record_property, worker_id):
    assert worker_id == os.environ["PYTEST_XDIST_WORKER"] == f"gw{int(os.environ['SPRTMON_JOB']) - 1}"
    record_property("rig", object())
    seen = [os.getpid(), hash("a"), tempfile.gettempdir(), str(tmp_path), int(os.environ["SPRTMON_RUN"])]
    os.mkdir(job := "job" + os.environ["SPRTMON_JOB"])  # no two hold it at once
    with open("seen", "a") as file: print(json.dumps([*seen, job]), file=file)
    os.rmdir(job)
"""
    Path("tests").mkdir()
    Path("tests/test_it.py").write_text(source)
    Path("local.py").touch()  # which only `python -m pytest` finds
    more = ("-n", 2, "--basetemp=base", "--junitxml=out.xml")
    done = pytest_on(None, "--sprt", 2, "--sprt-jobs", 2, *more, plugins=["xdist"], code=0)
    *own, numbers, workers = zip(*map(json.loads, Path("seen").read_text().splitlines()), strict=True)
    runs = done.results["test_it"][1]
    assert sorted(numbers) == list(range(1, runs + 1)) and set(workers) == {"job1", "job2"}
    assert [len(set(each)) for each in own] == [runs] * 4 and not any(Path(folder).exists() for folder in own[2])
    assert f"accept: 0 of {runs} runs" in Path("out.xml").read_text() and '"rig"' in Path("out.xml").read_text()


def test_whatever_breaks_a_process_is_a_failure():
    Path("test_import.py").write_text(
        'import os\nassert "SPRTMON_RUN" not in os.environ, "early"\ndef test_import(): 0'
    )
    source = """
import atexit, os, uuid, pytest
@pytest.fixture(scope="session")
def wide():
    yield
    raise OSError("stuck")
def test_crash(): os.abort()
def test_quits(): os._exit(0)
def test_on_exit(): atexit.register(os._exit, 9)
def test_wide(wide): pass
@pytest.mark.parametrize("name", [uuid.uuid4().hex])
def test_unstable_id(name): pass
"""
    done = pytest_on(source, "--sprt", 100, "--sprt-jobs", 2, code=1)
    assert list(done.results.values()) == [("reject", 3, 3)] * 5 + [("no verdict", 0, 0)]
    for text in ("early", "killed by signal 6", "exit code 9", "stuck", "did not collect it", "6 failed"):
        assert text in done.stdout


def test_skips_come_back_from_a_fresh_process():
    source = "import pytest\ndef test_it(): pytest.skip('no rig')"
    done = pytest_on(source, "--sprt", 10, "--sprt-jobs", 2, "--sprt-duration", "1s", "-rs", code=5)
    assert "no rig" in done.stdout and "1 skipped" in done.stdout


def test_a_slow_failure_counts_in_its_place():
    # Run 2 fails only once the runs after it, enough for an accept but for that one, have passed.
    clean = int(designed(2)[0].accept_at(0))
    source = f"""
import os, time
def test_it():
    open("run" + os.environ["SPRTMON_RUN"], "w").close()
    if os.environ["SPRTMON_RUN"] == "2":
        while not os.path.exists("run{clean}"): time.sleep(0.05)
        time.sleep(2)
        assert False
"""
    done = pytest_on(source, "--sprt", 2, "--sprt-jobs", 2, code=0)
    assert done.results["test_it"] == ("accept", designed(2)[0].accept_at(1), 1)


@pytest.mark.parametrize(("one_in", "wrong"), [(10, "accept"), (20, "reject")])
def test_both_risks_hold_when_failures_are_slower_than_passes(monkeypatch, one_in, wrong):
    """The real scheduler, with threads for processes: each verdict is that of the same runs made one by one."""
    table, chance = designed(10)[0], random.Random(one_in)
    fates = [[chance.random() < 1 / one_in for _ in range(300)] for _ in range(200)]

    class Simulated:
        def __init__(self, item, number, job, seed, environment):
            self.job, self._fails, self._killed = job, fates[int(item.nodeid)][number - 1], threading.Event()
            self.kill = self._killed.set

        def result(self):
            self._killed.wait(0.004 * self._fails)
            return Repeat("failed" if self._fails else "passed")

    monkeypatch.setattr(jobs, "_Process", Simulated)
    wrongs = 0
    for number, fate in enumerate(fates):
        series, alone = RepeatSeries(SimpleNamespace(nodeid=str(number)), table), RunCount()
        assert list(jobs.FreshProcesses(SimpleNamespace(option=None), 8).spend([series], float("inf"))) == [series]
        while not alone.verdict:
            alone.add("failed" if fate[alone.runs] else "passed", table)
        assert series.count == alone
        wrongs += alone.verdict == wrong
    assert 0 < wrongs <= binom.ppf(0.99, len(fates), 0.1)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_every_process_and_gives_no_verdict(number):
    Path("test_it.py").write_text("import os, time\ndef test_it():\n os.mkdir(f'pid{os.getpid()}'); time.sleep(300)")
    line = command("--sprt", 10, "--sprt-jobs", 2, "--sprt-report", "out.json")
    with subprocess.Popen(line, env=surroundings(), stdout=subprocess.DEVNULL) as process:
        eventually(lambda: len(list(Path().glob("pid*"))) == 2)
        process.send_signal(number)
    assert process.returncode == 2 and not any(alive(int(path.name[3:])) for path in Path().glob("pid*"))
    assert json.loads(Path("out.json").read_text())[0]["verdict"] == "no verdict"


BUDGET = """
import os, time, pytest
@pytest.fixture(scope="module")
def rig(): os.mkdir("rig" + os.urandom(8).hex())
def test_slow(rig): time.sleep(0.02)
def test_slow_too(rig): time.sleep(0.02)
def test_failed_once():
    time.sleep(0.02)
    assert os.environ["SPRTMON_RUN"] != "2"
def test_broken(): assert False
"""


def test_the_time_goes_to_the_undecided_tests_which_show_their_bound():
    done = pytest_on(BUDGET, "--sprt", 1000, "--sprt-duration", "3s", code=1)
    assert done.verdicts == {"test_broken": "reject"} | dict.fromkeys(
        ["test_failed_once", "test_slow", "test_slow_too"], "no verdict"
    )
    assert re.findall(r"FAILED \S+::(\w+)", done.stdout) == ["test_broken", "test_failed_once"]
    assert "2 failed, 2 passed" in done.stdout and len(list(Path().glob("rig*"))) == 1
    _, runs, _ = done.results["test_slow"]
    assert runs > 1 and f"at most {100 * (1 - 0.1 ** (1 / runs)):.3g}% of runs fail" in done.stdout


@pytest.mark.parametrize("mode", [(), ("--sprt-jobs", 1)])
def test_an_undecided_test_passes_but_one_that_never_ran_is_no_success(mode):
    source = "import time\ndef test_first(): time.sleep(0.6)\ndef test_second(): pass"
    limit = ("--sprt", 100, "--sprt-duration", 0.5, *mode)
    assert pytest_on(source, *limit, "-k", "first", code=0).results == {"test_first": ("no verdict", 1, 0)}
    assert "test_second: no verdict: time ran out before its first run" in pytest_on(None, *limit, code=2).stdout


def test_time_to_spare_changes_no_verdict_and_x_stops_at_a_reject():
    source = "def test_sound(): pass\ndef test_broken(): assert False\ndef test_later(): pass"
    assert pytest_on(source, "--sprt", 10, "--sprt-duration=1h").results == pytest_on(None, "--sprt", 10).results
    for limit in ((), ("--sprt-duration=1h",)):
        assert pytest_on(None, "--sprt", 10, "-x", *limit, code=1).verdicts["test_later"] == "no verdict"


@pytest.mark.parametrize(
    ("args", "text"),
    [
        (("--sprt-duration", "5min"), "goes with --sprt N"),
        (("--sprt", 5, "--sprt-jobs", 0), "from 1 to 256"),
        (("--sprt", 5, "--sprt-duration", "5m"), "such as 90s, 5min"),
        (("--sprt", 5, "--sprt-duration", "0"), "above 0"),
        (("--sprt", 5, "--sprt-report", "out.xml"), "should end in .json or .md"),
        (("--sprt", 5, "--sprt-report", "test_it.py/out.md"), "cannot be written"),
        (("--sprt", 5, "--sprt-changed", "main"), "not a git repository"),
    ],
)
def test_a_bad_option_runs_nothing(args, text):
    done = pytest_on("def test_it(): open('ran', 'w')", *args, code=4, LC_ALL="C")
    assert text in done.stderr and "Traceback" not in done.stderr and not Path("ran").exists()
