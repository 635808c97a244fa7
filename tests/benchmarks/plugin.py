"""`pytest --sprt` against a process for each run, and what the plugin costs a run that does not use it."""

import json
import subprocess
import sys
from pathlib import Path

from tests.benchmarks.load import timed
from tests.benchmarks.results import report
from tests.support import sprtmon

PYTEST = [sys.executable, "-m", "pytest", "-q"]
N = 5
# Whole runs differ by more than the plugin costs, so its import is timed alone.
IMPORT = "import pytest, time; t = time.perf_counter(); import sprtmon._plugin; print(time.perf_counter() - t)"


def run(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def in_fresh_processes():
    Path("test_sleep.py").write_text("import time\ndef test_sleep():\n    time.sleep(0.5)\n")
    line = (*PYTEST, "test_sleep.py")
    one, two = (timed(lambda jobs=jobs: run(*line, "--sprt", str(N), "--sprt-jobs", jobs)) for jobs in "12")
    soak = timed(lambda: sprtmon("soak", "--unit", "runs", "--require-mtbf", N, "--jobs", 2, "--", *line))
    report("--sprt-jobs 2 against soak --jobs 2", f"{two:.1f} s against {soak:.1f} s, {two / soak:.2f} times")
    report("--sprt-jobs 2 against 1", f"{two:.1f} s against {one:.1f} s, {one / two:.2f} times faster", one > 1.7 * two)


def main():
    Path("test_one.py").write_text("def test_one():\n    assert sum(range(10)) == 45\n")
    plain, soaked = min(timed(lambda: run(*PYTEST)) for _ in range(2)), []
    ours = timed(lambda: run(*PYTEST, "--sprt", str(N)))
    soak = ("soak", "--json", "--unit", "runs", "--require-mtbf", N, "--", *PYTEST)
    theirs = timed(lambda: soaked.append(json.loads(sprtmon(*soak).stdout)))
    figure = f"{ours:.1f} s against {theirs:.1f} s for {soaked[0]['t']:g} runs, {theirs / ours:.1f} times faster"
    report(f"pytest --sprt {N} against soak", figure, theirs > 2 * ours)
    in_fresh_processes()
    cost = min(float(run(sys.executable, "-c", IMPORT)) for _ in range(2))
    report("importing the unused plugin", f"{cost * 1000:.1f} ms, {cost / plain:.2%} of a run", cost < plain / 100)
