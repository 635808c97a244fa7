"""`pytest --sprt`, in a project that has its own `monitor` and `storage`."""

import random
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from monitor import Plan, replay
from sprtmon._flaky.judging import RunCount, designed
from tests.support import environment

TESTS = '''
import itertools, unittest, monitor, storage, pytest
opened, calls, subcalls, turns = [], itertools.count(), itertools.count(), itertools.count()

@pytest.fixture(scope="module")
def wide():
    opened.append(monitor.MINE and storage.MINE)
@pytest.fixture
def fresh(): return []
@pytest.fixture
def bad_setup(): raise OSError("no rig")
@pytest.fixture
def bad_teardown():
    yield
    raise OSError("stuck")

class TestClass:
    def test_fresh(self, wide, fresh):
        assert opened == [True] and not fresh and not vars(self)
        fresh.append(1)
        self.used = True
class Unit(unittest.TestCase):
    def test_unit(self):
        assert not hasattr(self, "used")
        self.used = True
    def test_unit_subtest(self):
        with self.subTest(): self.fail()
def test_once(): assert next(calls) != 1, "the second call"
def test_subtest_once(subtests):
    with subtests.test(): assert next(subcalls) != 1
def test_subtest(subtests):
    with subtests.test(): assert False
def test_setup(bad_setup): pass
def test_teardown(bad_teardown): pass
def test_skip(): pytest.skip()
@pytest.mark.xfail
def test_xfail(): assert next(turns) % 2
def test_wide_kept(wide): assert opened == [True]
def documented():
    """
    >>> monitor.MINE
    True
    """
'''


def run(folder, source, *args):
    for name in ("monitor", "storage"):
        (folder / f"{name}.py").write_text("MINE = True\n")
    (folder / "test_it.py").write_text(source)
    command = [sys.executable, "-m", "pytest", *args]
    env = environment(PYTHONPATH=".")
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("more", [(), ("-n", "1")])
def test_each_kind_of_test_gets_its_verdict(tmp_path, more):
    done = run(tmp_path, TESTS, "--sprt", "10", "--junitxml=out.xml", "--doctest-modules", *more)
    assert done.returncode == 1, done.stdout + done.stderr
    cases = {
        case.get("name").removeprefix("test_"): case
        for case in ElementTree.parse(tmp_path / "out.xml").iter("testcase")
    }
    verdicts = {name: case.find("properties/property").get("value").partition(":")[0] for name, case in cases.items()}
    rejected = ["unit_subtest", "subtest", "setup", "teardown"]
    assert verdicts == (
        dict.fromkeys(["fresh", "unit", "once", "subtest_once", "wide_kept", "it.documented"], "accept")
        | dict.fromkeys(rejected, "reject")
        | dict.fromkeys(["skip", "xfail"], "no verdict")
    ), done.stdout
    assert [name for name, case in cases.items() if case.find("failure") is not None] == rejected
    for text in ("the second call", "no rig", "test_once: accept: 1 of", "each of the 10 tests", "4 failed"):
        assert text in done.stdout


@pytest.mark.parametrize(
    ("body", "code"), [("raise KeyboardInterrupt", 2), ("pytest.skip()", 5), ("pytest.exit('', 0)", 2)]
)
def test_no_evidence_is_no_success(tmp_path, body, code):
    done = run(tmp_path, f"import pytest\ndef test_it(): {body}", "--sprt", "3")
    assert done.returncode == code and "test_it: no verdict" in done.stdout


def test_a_failure_that_only_the_first_run_can_have_is_no_accept(tmp_path):
    done = run(tmp_path, "queue = [1]\ndef test_it():\n    while queue: assert queue.pop() == 0", "--sprt", "10")
    assert done.returncode == 1 and "may share state" in done.stdout


def test_unused_it_imports_nothing_more(tmp_path):
    source = """import sys
def test_it():
    ours = {name for name in sys.modules if name.startswith(("sprtmon", "monitor", "numpy"))}
    assert ours == {"sprtmon", "sprtmon._plugin"}"""
    assert run(tmp_path, source).returncode == 0


def test_verdicts_are_the_monitors():
    table, plan, chance, events, ours = (
        designed(10)[0],
        Plan(require_mtbf=10, unit="runs"),
        random.Random(1),
        [],
        {},
    )
    for name in map(str, range(60)):
        tally = RunCount()
        while not tally.verdict:
            failed = chance.random() < 0.07
            tally.add("failed" if failed else "passed", table)
            events.append({"component": name, "kind": "progress", "dt": 1, "count": int(failed)})
        ours[name] = (tally.verdict, tally.runs)
    assert ours == {s["component"]: (s["verdict"], s["decision"]["t"]) for s in replay(events, plan)}
    assert {verdict for verdict, _ in ours.values()} == {"accept", "reject"}
