"""`pytest --sprt` beside the real plugins that fix seeds, replay examples and retry."""

import re
import shlex
from pathlib import Path

import pytest

from tests.client.projects import need_plugins, pytest_on

ALONE_OR_FRESH = pytest.mark.parametrize("mode", [(), ("--sprt-jobs", 2)], ids=["one process", "fresh processes"])
RANDOM = "import random\ndef test_it(): assert random.random() > 0.2"


def same_seeds(done):
    """The arguments of the command that is said to reproduce the failure, and its variables."""
    before, after = re.search(r"for the same seeds: (.*?)pytest (.*)", done.stdout).groups()
    return shlex.split(after), dict(word.split("=") for word in before.split())


@ALONE_OR_FRESH
def test_each_repeat_draws_anew_under_randomly_and_a_failure_names_its_seed(mode):
    plugins = ["randomly"]
    options = (f"--randomly-seed={seed}" for seed in range(20))
    lucky = next(option for option in options if pytest_on(RANDOM, option, plugins=plugins).returncode == 0)
    done = pytest_on(RANDOM, "--sprt", 100, lucky, *mode, plugins=plugins, code=1)
    assert done.verdicts == {"test_it": "reject"}
    args, env = same_seeds(done)
    again = pytest_on(None, *args, plugins=plugins, code=1, **env)
    assert re.search(r"assert 0\.\d+", again.stdout)[0] == re.search(r"assert 0\.\d+", done.stdout)[0]


def test_the_first_run_has_the_seed_that_plain_pytest_uses():
    source = "def test_it(pytestconfig): assert pytestconfig.option.randomly_seed != 7"
    done = pytest_on(source, "--sprt", 10, "--randomly-seed=7", plugins=["randomly"], code=1)
    assert done.results["test_it"][::2] == ("no verdict", 1)


PROPERTIES = """
import os, unittest
from hypothesis import assume, given, seed, settings, strategies as st
few = settings(max_examples=3)

@few
@given(st.uuids())
def test_draws(value):
    run = os.environ.get("SPRTMON_RUN", "plain")
    with open("drawn-" + run, "a") as file: print(value, file=file)
    assert run != "3" or open("drawn-3").read().count("\\n") < 3, "its third example"
@few
@given(st.integers())
def test_assumes(n): assume(n % 2)
@few
@seed(1)
@given(st.integers())
def test_own_seed(n): pass
class TestClass:
    @few
    @given(st.integers())
    def test_method(self, n): pass
class Unit(unittest.TestCase):
    @few
    @given(st.integers())
    def test_unit(self, n): pass
"""


def test_hypothesis_draws_new_examples_even_in_ci_and_a_method_is_not_rejected():
    plugins = ["hypothesispytest"]
    # In CI, Hypothesis fixes its examples.
    done = pytest_on(PROPERTIES, "--sprt", 10, plugins=plugins, code=0, CI="true", PYTHONHASHSEED="1")
    assert [failures for _, _, failures in done.results.values()] == [1, 0, 0, 0, 0]
    assert re.search("test_own_seed: accept.*same random numbers", done.stdout)
    args, _ = same_seeds(done)
    pytest_on(None, *args, "--hypothesis-profile=default", plugins=plugins, code=0)
    drawn = {path.name[6:]: tuple(path.read_text().split()[:3]) for path in Path().glob("drawn-*")}
    assert drawn.pop("plain") == drawn["3"] and len(set(drawn.values())) > 0.9 * done.results["test_draws"][1]


def test_hypothesis_does_not_replay_one_failure_in_every_later_repeat():
    source = """
import os
from hypothesis import given, settings, strategies as st
bad, second = set(), []
@settings(max_examples=3, phases=["reuse", "generate"])
@given(st.uuids())
def test_it(value):
    if os.environ["SPRTMON_RUN"] == "2": second.append(value); bad.update(second[2:3])
    assert value not in bad
"""
    profile = "--hypothesis-profile=default"  # with a database
    done = pytest_on(source, "--sprt", 10, profile, plugins=["hypothesispytest"], code=0, PYTHONHASHSEED="1")
    assert done.results["test_it"][::2] == ("accept", 1)


def test_a_seed_that_stays_fixed_is_pointed_out():
    source = """
import random, pytest, numpy
@pytest.fixture
def seeded(): random.seed(3); numpy.random.seed(3)
@pytest.fixture
def generator(): return numpy.random.default_rng(3)
def test_hook(): random.random()
def test_faker(faker): faker.name()
def test_global(seeded): random.random()
def test_numpy(seeded): numpy.random.random()
def test_generator(generator): generator.random()
def test_draws_nothing(seeded): pass
def test_unseeded(): random.random()
"""
    hook = "import random\ndef pytest_runtest_call(item):\n    if item.name == 'test_hook': random.seed(3)"
    Path("conftest.py").write_text(hook)
    done = pytest_on(source, "--sprt", 5, "-v", plugins=["faker.contrib.pytest.plugin"], code=0)
    told = re.findall(r"::test_(\w+): accept.*same random numbers", done.stdout)
    assert told == ["hook", "faker", "global", "numpy", "generator"] and "use --sprt-jobs" in done.stdout


# Every first attempt of an even run fails, and every retry passes.
RETRIED = """
import os, unittest, pytest
tried = set()
def attempt(name):
    run = int(os.environ.get("SPRTMON_RUN", 2))
    if run % 2 == 0 and (name, run) not in tried:
        tried.add((name, run))
        raise OSError("the first attempt")
{decorator}
def test_function(): attempt("function")
class TestClass:
    {decorator}
    def test_method(self): attempt("method")
{decorator}
def test_sound(): pass
"""
UNIT = 'class Unit(unittest.TestCase):\n    def test_unit(self): attempt("unit")\n'
WRAPPER = """
import functools, pytest
def again(function):
    @functools.wraps(function)
    def wrapper(*args, **named):
        try: return function(*args, **named)
        except Exception: return function(*args, **named)
    return wrapper
"""
HOME_MADE = {
    "runtest": """
@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    try: return (yield)
    except OSError: item.runtest()
""",
    "pyfunc_call": """
@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    again(pyfuncitem.obj)()
    return True
""",
    "wrapped in set-up": "def pytest_runtest_setup(item): item.obj = again(item.obj)",
    "protocol": """
from _pytest.runner import runtestprotocol
@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item, nextitem):
    runtestprotocol(item, nextitem=nextitem, log=False)
    return bool(runtestprotocol(item, nextitem=nextitem))
""",
}


def assert_retries_hide_nothing(source, *args, plugins=()):
    pytest_on(source, *args[: args.index("--sprt")], plugins=plugins, code=0)  # plain pytest is fooled
    done = pytest_on(source, *args, plugins=plugins, code=1)
    assert done.results.pop("test_sound")[::2] == ("accept", 0) and "the first attempt" in done.stdout
    assert len(done.results) >= 2
    for verdict, runs, failures in done.results.values():
        assert (verdict, failures) == ("reject", runs // 2)


@pytest.mark.parametrize(
    ("plugin", "option"),
    [("pytest-retry", "--retries=2"), ("rerunfailures", "--reruns=2"), ("flaky", "--force-flaky")],
)
def test_a_plugins_retries_hide_nothing(plugin, option):
    unit = "" if plugin == "pytest-retry" else UNIT  # it cannot retry these by itself
    assert_retries_hide_nothing(RETRIED.format(decorator="") + unit, option, "--sprt", 10, plugins=[plugin])


def test_nor_in_fresh_processes():
    source = RETRIED.format(decorator="@pytest.mark.flaky(retries=2)")
    assert_retries_hide_nothing(source, "--sprt", 4, "--sprt-jobs", 2, plugins=["pytest-retry"])


@pytest.mark.parametrize("way", HOME_MADE)
def test_a_conftests_retries_hide_nothing(way):
    Path("conftest.py").write_text(WRAPPER + HOME_MADE[way])
    assert_retries_hide_nothing(RETRIED.format(decorator=""), "--sprt", 10)


def test_a_decorators_retries_hide_nothing():
    coroutine = """
def async_again(function):
    @functools.wraps(function)
    async def wrapper():
        try: await function()
        except OSError: await function()
    return wrapper
@pytest.mark.asyncio
@async_again
async def test_coroutine(): attempt("coroutine")
class Again:
    def __init__(self, function): self.function = functools.update_wrapper(self, function).__wrapped__
    def __call__(self): return again(self.function)()
@Again
def test_in_an_object(): attempt("object")
import wrapt
@wrapt.decorator
def proxied(function, instance, args, named): return again(function)(*args, **named)
@proxied
def test_in_a_proxy(): attempt("proxy")
@again
def test_renamed(): attempt("renamed")
test_renamed_0 = (lambda inner: lambda: inner())(globals().pop("test_renamed"))
from hypothesis import given, settings, strategies as st
@settings(max_examples=2, database=None)
@given(st.integers())
@again
def test_beneath_hypothesis(n): attempt("beneath")
@again
@settings(max_examples=2, database=None)
@given(st.integers())
def test_above_hypothesis(n): attempt("above")
class Forgiving(unittest.TestCase):
    def run(self, result):
        super().run(unittest.TestResult())
        return super().run(result)
    def test_unit(self): attempt("unit")
"""
    source = WRAPPER + RETRIED.format(decorator="@again") + coroutine
    assert_retries_hide_nothing(source, "--sprt", 10, plugins=["asyncio"])


def test_a_second_chance_after_the_verdict_does_not_turn_it():
    Path("conftest.py").write_text("""
import pytest
@pytest.hookimpl(wrapper=True)
def pytest_runtestloop(session):
    yield
    session.testsfailed = 0
    return session.config.hook.pytest_runtest_protocol(item=session.items[0], nextitem=None)
""")
    done = pytest_on("runs = []\ndef test_it():\n runs.append(1); assert len(runs) > 3", "--sprt", 10, code=1)
    assert "test_it: reject" in done.stdout


def test_what_only_looks_like_a_retry_is_none():
    source = """
import functools, unittest, pytest
from unittest import mock
LIMIT = 1
def expected(function):
    @functools.wraps(function)
    def wrapper():
        for _ in "ab":
            with pytest.raises(OSError): function()
    return wrapper
def on_each_backend(function):
    def wrapper():
        for backend in "ab":
            try: function(backend)
            except unittest.SkipTest: pass
    return wrapper
@expected
def test_raises(): raise OSError
@on_each_backend
def test_twice(backend):
    if backend == "a": raise unittest.SkipTest
@mock.patch("os.getcwd")
def test_patched(getcwd, tmp_path): assert isinstance(getcwd, mock.Mock)
@pytest.mark.xfail("LIMIT > 1", reason="")
def test_globals(request): assert request.function.__name__ == "test_globals"
@pytest.mark.asyncio
async def test_coroutine(): pass
from hypothesis import assume, example, given, settings, strategies as st
@settings(max_examples=5)
@given(n=st.integers())
@mock.patch("os.getcwd", list)
def test_assumes(n): assume(n % 2)
@settings(max_examples=5)
@example(-1).xfail()
@given(st.integers(min_value=0))
def test_example_that_fails(n): assert n >= 0
"""
    done = pytest_on(source, "--sprt", 3, plugins=["asyncio"], code=0)
    assert list(done.verdicts.values()) == ["accept"] * 7


@pytest.mark.parametrize(("strict", "code"), [(False, 5), (True, 1)])
def test_a_fixed_test_that_is_still_marked_xfail_is_said_to_pass(strict, code):
    source = f"import pytest\n@pytest.mark.xfail(strict={strict})\ndef test_it(): pass"
    done = pytest_on(source, "--sprt", 10, code=code)
    assert re.search("test_it: no verdict: .*passed 20 of 20 runs; --runxfail", done.stdout)
    assert pytest_on(None, "--sprt", 10, "--runxfail", code=0).verdicts == {"test_it": "accept"}


def test_parameters_that_one_run_uses_up_give_no_accept_in_one_process():
    source = """
import pytest
@pytest.mark.parametrize("rows", [iter([1])], ids=[""])
def test_iterator(rows): assert all(rows)
@pytest.mark.parametrize("rows", [[1]], ids=[""])
def test_list(rows): rows.pop()
"""
    done = pytest_on(source, "--sprt", 10, code=1)
    assert done.verdicts == {"test_list[]": "reject", "test_iterator[]": "no verdict"}
    assert "iterator, which the first run uses up" in done.stdout and "only the first passed" in done.stdout
    assert set(pytest_on(None, "--sprt", 2, "--sprt-jobs", 2, code=0).verdicts.values()) == {"accept"}


def test_a_frozen_clock_does_not_end_the_time():
    need_plugins()
    source = """
import os, freezegun, pytest
@pytest.fixture(scope="module")
def frozen():
    with freezegun.freeze_time("2040-01-01"): yield
def test_it(frozen): assert int(os.environ["SPRTMON_RUN"]) % 2
"""
    done = pytest_on(source, "--sprt", 10, "--sprt-duration", "5min", code=1)
    assert done.verdicts == {"test_it": "reject"}


def test_snapshots_are_neither_called_unused_nor_rewritten():
    plugins = ["syrupy"]
    pytest_on("def test_it(snapshot): assert snapshot == 1", "--snapshot-update", plugins=plugins, code=0)
    stored = Path("__snapshots__/test_it.ambr").read_text()
    assert pytest_on(None, "--sprt", 2, "--sprt-jobs", 2, plugins=plugins, code=0).verdicts == {"test_it": "accept"}
    pytest_on(None, "--sprt", 2, "--sprt-jobs", 2, "--snapshot-update", plugins=plugins, code=4)
    assert Path("__snapshots__/test_it.ambr").read_text() == stored


def test_a_coverage_floor_fails_no_fresh_process():
    source = "def test_one():\n    pass\ndef test_other():\n    pass"
    floor = ("--cov=test_it", "--cov-fail-under=100")
    pytest_on(source, *floor, "-k", "one", plugins=["pytest_cov"], code=1)  # one test alone falls short of it
    done = pytest_on(None, *floor, "--sprt", 2, "--sprt-jobs", 2, plugins=["pytest_cov"], code=0)
    assert set(done.verdicts.values()) == {"accept"}


def test_a_skipped_test_with_an_iterator_stays_skipped():
    source = "import pytest\n@pytest.mark.skip\n@pytest.mark.parametrize('rows', [iter([1])])\ndef test_it(rows): pass"
    assert "1 skipped" in pytest_on(source, "--sprt", 2, code=5).stdout
