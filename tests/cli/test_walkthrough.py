"""The manual's walk-through prints what it shows."""

import os
import re
import subprocess
from pathlib import Path

from tests.cli.test_terminal import read, terminal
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


def typed(commands):
    """What commands that succeed show on a terminal, which is not what they write to a pipe."""
    with terminal(["sh", "-ec", f"{commands}\necho succeeded"], columns=120) as screen:
        text = re.sub(r" +$", "", read(screen, with_wiped=False), flags=re.MULTILINE)
    assert text.endswith("succeeded\n"), text
    return text.removesuffix("succeeded\n")


def test_the_lab_walkthrough():
    page = (ROOT / "docs/lab.md").read_text()
    steps = STEP.findall(page)
    assert steps and sum(bool(shown) for _, shown in steps) == page.count("```text")
    for commands, shown in steps:
        printed = typed(commands)
        assert not shown or printed == shown, commands
    report = Path("sign-off.html").read_text()
    assert "Firmware 1.1" in report and "rig-7" in report and "wrong rig on the ticket" in report
