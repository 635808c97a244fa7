"""`--sprt-changed`, and the manual's recipe for a pull request."""

import re
import shlex
from pathlib import Path

import pytest

from tests.client.projects import git, pytest_on
from tests.support import ROOT

TESTS = """
import os, pytest
from math import floor
CASES = [1]
TABLE = {}
def inner(): return 1
def helper(): return inner()
def test_plain():
    assert 1  # a comment
def test_helper(): assert helper()
def test_import(): assert floor(1)
def test_fixture(outer): pass
def test_by_name(request): request.getfixturevalue("spare")
def test_data(): open("tables/rows.csv")
@(lambda step: step)
def step(): return 7
@pytest.mark.parametrize("n", CASES)
def test_cases(n): pass
class TestBase:
    def setup_method(self): self.n = 1
    def test_first(self): assert 2
    def test_second(self): pass
class TestDerived(TestBase): pass
"""
CONFTEST = """
import pytest
@pytest.fixture
def rig(): return 1
@pytest.fixture
def outer(rig): pass
@pytest.fixture
def spare(): return 8
"""
ALL = "plain helper import fixture by_name data cases[1] first second first second"


@pytest.fixture(autouse=True)
def _on_a_branch():
    git("init", "--initial-branch=main")
    Path("test_it.py").write_text(TESTS)
    Path("conftest.py").write_text(CONFTEST)
    Path("tables").mkdir()
    Path("tables/rows.csv").write_text("1")
    git("add", ".")
    git("commit", "-m", "base")
    git("checkout", "-b", "feature")


def selected():
    done = pytest_on(None, "--sprt", 3, "--sprt-changed", "main", "--collect-only", "-q", code=0)
    return " ".join(re.findall(r"(?m)::test_(\S+)$", done.stdout))


@pytest.mark.parametrize(
    ("file", "old", "new", "tests"),
    [
        ("test_it.py", "  # a comment", "\n\n  # another", ""),
        ("test_it.py", "assert 1 ", "assert 5 ", "plain"),
        ("test_it.py", "def test_import", "def test_new(): pass\ndef test_import", "new"),
        ("test_it.py", "def test_import", "@pytest.mark.filterwarnings('error')\ndef test_import", "import"),
        ("test_it.py", "return 1", "return 2", "helper"),
        ("test_it.py", "import floor", "import ceil as floor", "import"),
        ("test_it.py", "import floor", "import floor, ceil", ""),
        ("test_it.py", "[1]", "[1, 2]", "cases[1] cases[2]"),
        ("test_it.py", "assert 2", "assert 3", "first first"),
        ("test_it.py", "self.n = 1", "self.n = 2", "first second first second"),
        ("test_it.py", "TABLE = {}", "TABLE = {}\npytestmark = []", ALL),
        ("test_it.py", "TABLE = {}", "TABLE = {}\nos.environ['MODE'] = 'fast'", ALL),
        ("conftest.py", "return 1", "return 2", "fixture"),
        ("conftest.py", "return 8", "return 9", "by_name"),
        ("conftest.py", "return 8", "return 8\n@pytest.fixture\ndef unused(): pass", ""),
        ("conftest.py", "return 8", "return 8\ndef pytest_generate_tests(metafunc): pass", ALL),
        ("test_it.py", "return 7", "return 6", ALL),
        ("tables/rows.csv", "1", "2", "data"),
        ("README.md", "", "Words.", ""),
        ("test_ünsaved.py", "", "def test_untracked(): pass", "untracked"),
    ],
)
def test_what_a_change_selects(file, old, new, tests):
    path = Path(file)
    path.write_text(path.read_text().replace(old, new) if old else new)
    assert selected() == tests


def test_what_main_did_meanwhile_is_not_this_branchs_change():
    git("checkout", "main")
    Path("test_it.py").write_text(TESTS.replace("assert 1 ", "assert 5 "))
    git("commit", "-am", "theirs")
    git("checkout", "feature")
    Path("test_it.py").write_text(TESTS.replace("return 1", "return 2"))
    git("commit", "-am", "ours")
    assert selected() == "helper"


@pytest.mark.parametrize("more", [(), ("-n", 1)])
def test_no_changed_test_is_no_error_but_a_wrong_ref_or_filter_is(more):
    def run(*args, code):
        return pytest_on(None, "--sprt", 3, *args, *more, plugins=["xdist", "syrupy"], code=code)

    assert "unchanged since main" in run("--sprt-changed=main", code=0).stdout
    run("--sprt-changed=main", "-k", "misspelt", code=5)
    for ref in ("mian", "--output=stolen"):
        assert "git has no commit" in run(f"--sprt-changed={ref}", code=4).stderr


def test_the_manuals_recipe_for_a_pull_request():
    program, *recipe = shlex.split(
        re.search(r"(?m)^pytest .*--sprt-changed.*", (ROOT / "docs/pytest.md").read_text())[0]
    )
    git("update-ref", "refs/remotes/origin/main", "main")
    assert program == "pytest" and pytest_on(None, *recipe, code=0).results == {}
    Path("test_it.py").write_text(TESTS + 'def test_added(): assert int(os.environ["SPRTMON_RUN"]) % 3\n')
    git("commit", "-am", "add a flaky test")
    assert pytest_on(None, *recipe, code=1).verdicts == {"test_added": "reject"}
    assert "| `test_it.py::test_added` | reject |" in Path("sprt.md").read_text()
    Path("test_it.py").write_text(TESTS + "def test_added(): pass\n")
    shorter = [word.replace("5min", "2s") for word in recipe]
    assert pytest_on(None, *shorter, code=0).verdicts == {"test_added": "no verdict"}
    assert "of runs fail, with 90% confidence" in Path("sprt.md").read_text()
