"""The manual's walk-through prints what it shows."""

import os
import re
import subprocess
from pathlib import Path

from tests.support import ROOT, SPRTMON, environment

# A block of commands, and the block of their output if one follows at once.
STEP = re.compile(r"```sh\n(.*?)```\n(?:\n```text\n(.*?)```\n)?", re.DOTALL)


def run(commands):
    path = f"{Path(SPRTMON[0]).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        ["sh", "-ec", commands],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=environment(PATH=path),
        timeout=200,
    )


def test_the_lab_walkthrough():
    page = (ROOT / "docs/lab.md").read_text()
    steps = STEP.findall(page)
    assert steps and sum(bool(shown) for _, shown in steps) == page.count("```text")
    for commands, shown in steps:
        done = run(commands)
        assert done.returncode == 0, done.stdout
        assert not shown or done.stdout == shown, commands
    report = Path("sign-off.html").read_text()
    assert "Firmware 1.1" in report and "rig-7" in report and "wrong rig on the ticket" in report
