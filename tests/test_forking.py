"""A forked command cannot be told from one that is started afresh."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests import forking
from tests.support import SPRTMON, WALD, environment, lines, progress


@pytest.mark.parametrize("args", [("--help",), ("status",), ("nonsense",), ("replay", "-", *WALD)])
def test_it_prints_and_exits_the_same(args):
    options = {"input": lines([progress(500, "é")]).encode(), "capture_output": True, "env": environment()}
    real, forked = (run([*SPRTMON, *args], **options) for run in (subprocess.run, forking.run))
    assert (forked.returncode, forked.stdout, forked.stderr) == (real.returncode, real.stdout, real.stderr)


def test_it_has_its_own_folder_and_environment():
    script = "import json, os; json.dump(dict(os.environ), open('seen', 'w')); exit(1)"
    command = [*SPRTMON, "soak", "--bisect", "--unit", "runs", *WALD, "--", sys.executable, "-c", script]
    for name in ("FIRST", "SECOND"):
        Path(name).mkdir()
        seen = []
        for run in (subprocess.run, forking.run):
            run(command, cwd=name, env=environment(**{name: "1"}))
            seen.append(json.loads(Path(name, "seen").read_text()))
            Path(name, "seen").unlink()
        assert seen[0] == seen[1]


def test_it_can_time_out_and_be_signalled():
    with forking.popen([*SPRTMON, "ingest", "-"], env=environment(), stdin=subprocess.PIPE) as process:
        assert isinstance(process, forking.Forked)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.1)
        process.kill()
    assert process.returncode == -signal.SIGKILL


@pytest.mark.real_command
def test_a_marked_test_does_not_fork():
    with forking.popen([*SPRTMON, "--version"]) as process:
        assert not isinstance(process, forking.Forked)
