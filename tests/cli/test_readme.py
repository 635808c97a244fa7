"""The README's commands run, and it prints what it shows. `.ci/run` runs its make targets."""

import re
import shlex
from pathlib import Path

import openpyxl
import pytest

from tests.cli.test_walkthrough import run, typed
from tests.support import ROOT

PAGE = (ROOT / "README.md").read_text()
# The flaky things here always fail, which gives the quickest verdicts. Any other command exits 0.
CODES = {"pytest": 1, "sprtmon soak": 3, "sprtmon compare": 4, "sprtmon wait": 3}
HISTORY = """
git init -q . && git config user.name t && git config user.email t@example.org
for code in 0 1 1; do
  printf '#!/bin/sh\\nexit %s\\n' $code > smoke-test && chmod +x smoke-test
  git add smoke-test && git commit -q --allow-empty -m "exit $code"
done
git bisect start HEAD HEAD~2
"""


@pytest.mark.real_command
def test_its_commands(serve):
    start, *first_steps = re.findall(r"^    ((?:sprtmon|curl) .*)", PAGE, re.MULTILINE)
    address = serve(*shlex.split(start.removeprefix("sprtmon serve"))).url.removeprefix("http://")
    _, status = (typed(step.replace("localhost:8000", address)) for step in first_steps)
    assert f"```\n{status}```" in PAGE
    book = openpyxl.Workbook()
    for row in (["Time between failures (h)"], *([gap] for gap in (3, 9, 7, 30, 22, 80, 140))):
        book.active.append(row)
    book.save("failures.xlsx")
    Path("test_login.py").write_text("def test_login(): assert False")
    assert run(HISTORY).returncode == 0
    commands, printed = re.findall(r"\? \| `(.*)` \|$", PAGE, re.MULTILINE), ""
    for command in commands:
        done = run(command.replace("localhost:8000", address))
        assert done.returncode == next((c for start, c in CODES.items() if command.startswith(start)), 0), done.stdout
        printed += done.stdout
    assert len(commands) == PAGE.count("? | ") and "is the first bad commit" in printed
    assert all(f"{figure} h" in printed and f"{figure} h" in PAGE for figure in ("2,013", "1,208", "385.5"))


def test_links_lead_somewhere():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}

    pages, reached = [ROOT / "README.md", *ROOT.glob("docs/*.md")], set()
    for page in pages:
        for name, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            target = (page.parent / name).resolve() if name else page
            assert target.exists() and (not anchor or anchor in anchors(target)), f"{page.name}: {name}#{anchor}"
            reached |= {target} if page.name == "README.md" else set()
    assert {page.resolve() for page in pages[1:]} <= reached
