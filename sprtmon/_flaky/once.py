"""One repeat of one test in this process, with its reports held back from pytest."""

import os
import sys
from collections.abc import Generator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, Literal

import pytest
from _pytest.runner import runtestprotocol

from sprtmon._flaky.attempts import Attempts
from sprtmon._flaky.seeds import COMPARED_RUNS, Seeding, SeedSource

Reports = list[pytest.TestReport]
RepeatOutcome = Literal["passed", "failed", "skipped", "xpassed", "impossible"]


@dataclass
class Repeat:
    outcome: RepeatOutcome
    seconds: float = 0.0
    phases: Reports = field(default_factory=list)
    failure: pytest.TestReport | None = None
    seed_options: dict[str, int] = field(default_factory=dict)
    hash_seed: int | None = None
    drawn: list[int] = field(default_factory=list)
    obstacle: str = ""  # why it was impossible


@dataclass
class _Underway:
    item: pytest.Item
    seeding: Seeding
    attempts: Attempts = field(default_factory=Attempts)
    phases: Reports = field(default_factory=list)
    held: Reports = field(default_factory=list)


class _Holding:
    """A node's hooks, with reports held back. Subtests report by themselves, so `log=False` would miss them."""

    def __init__(self, hooks: Any, held: Reports) -> None:
        self._hooks, self._held = hooks, held

    def __getattr__(self, name: str) -> Any:
        return getattr(self._hooks, name)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._held.append(report)


class _AsCollected:
    """An item as it was before its first repeat, to take away what each repeat leaves on it."""

    def __init__(self, item: Any) -> None:
        self._item, self._markers, self._properties = item, list(item.own_markers), list(item.user_properties)
        self._names = dict(item.dtest.globs) if isinstance(item, pytest.DoctestItem) else None
        self._function = item.obj if isinstance(item, pytest.Function) and not item.cls else None

    def restore(self) -> None:
        item = self._item
        item.own_markers[:], item.user_properties[:], item._report_sections[:] = self._markers, self._properties, []
        if self._names is not None:
            item.dtest.globs.update(self._names)  # a doctest clears them as it ends
        elif isinstance(item, pytest.Function):  # a plugin may have wrapped it, and a method needs a fresh instance
            vars(item).pop("_instance", None)
            item.obj = self._function or item._getobj()  # type: ignore[no-untyped-call]


class OneRepeat:
    def __init__(self, config: pytest.Config) -> None:
        self._seeds = SeedSource(config)
        self._now: _Underway | None = None
        self._as_collected: dict[pytest.Item, _AsCollected] = {}
        worker = getattr(config, "workerinput", {}).get("workerid", "").removeprefix("gw")  # under xdist
        self.job = int(worker) + 1 if worker.isdecimal() else 1

    @property
    def is_running(self) -> bool:
        return self._now is not None

    def run(self, item: pytest.Item, number: int, seed: int | None = None) -> Repeat:
        """It goes through the whole hook, so that other plugins give it its own timeout and the like."""
        if item in self._as_collected:
            if any(map(_is_used_up, getattr(getattr(item, "callspec", None), "params", {}).values())):
                return Repeat(
                    "impossible", obstacle="a parameter is an iterator, which the first run uses up; use --sprt-jobs"
                )
            self._as_collected[item].restore()
        else:
            self._as_collected[item] = _AsCollected(item)
        self._now = now = _Underway(item, Seeding(self._seeds.seed(item.nodeid, number) if seed is None else seed))
        try:
            with pytest.MonkeyPatch.context() as patch:
                patch.setitem(os.environ, "SPRTMON_RUN", str(number))
                patch.setitem(os.environ, "SPRTMON_JOB", str(self.job))
                now.seeding.apply(item.config, patch, is_first=number == 1)
                if number in COMPARED_RUNS:
                    now.seeding.watch(item, patch)
                now.attempts.watch(item, patch)
                item.config.hook.pytest_runtest_protocol(item=item, nextitem=None)
        finally:
            self._now = None
        if not now.phases:
            advice = "turn that plugin off with -p no:NAME, or use `sprtmon soak`"
            raise pytest.UsageError(f"--sprt cannot repeat {item.nodeid}, since another plugin runs it; {advice}")
        return _result(now)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item: Any) -> bool | None:
        """Comes before any plugin that runs the whole test again, and so switches those off."""
        if (now := self._now) is None:
            return None
        hooks_for = item.session.gethookproxy
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(vars(item.session), "gethookproxy", lambda path: _Holding(hooks_for(path), now.held))
            # With its parent as the next item, only the test's own fixtures are torn down.
            now.phases += runtestprotocol(item, nextitem=item.parent)
        if key := getattr(sys.modules.get("_pytest.subtests"), "failed_subtests_key", None):
            item.config.stash.get(key, {}).clear()  # or one failed subtest would fail every later run
        return True

    def _watching(self, item: pytest.Item, phase: str) -> AbstractContextManager[None]:
        return self._now.attempts.phases[phase] if self._now and self._now.item is item else nullcontext()

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None, None, None]:
        __tracebackhide__ = True
        with self._watching(item, "setup"):
            yield

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, None, None]:
        __tracebackhide__ = True
        with self._watching(item, "call"):
            yield


def _is_used_up(parameter: object) -> bool:
    return type(parameter).__module__ == "builtins" and hasattr(type(parameter), "__next__")


def _is_strict_xpass(report: pytest.TestReport) -> bool:
    return report.failed and isinstance(report.longrepr, str) and report.longrepr.startswith("[XPASS(strict)]")


def _result(now: _Underway) -> Repeat:
    phases = now.phases
    subtests = [report for report in now.held if not any(report is phase for phase in phases)]
    failure = next((each for each in subtests + phases if each.failed and not _is_strict_xpass(each)), None)
    if now.attempts.retried and not failure:
        failure = now.attempts.hidden_failure(now.item)
    outcome: RepeatOutcome = "passed"
    if failure:
        outcome = "failed"
    elif any(_is_strict_xpass(each) or (each.passed and hasattr(each, "wasxfail")) for each in phases):
        outcome = "xpassed"  # its failures are hidden, so its passes cannot count either
    elif not all(each.passed for each in phases) or (subtests and all(each.skipped for each in subtests)):
        outcome = "skipped"
    seconds = sum(each.duration for each in phases if each.when == "call")
    return Repeat(outcome, seconds, phases, failure, now.seeding.options, drawn=now.seeding.drawn)


def close_wider_fixtures(item: Any, nextitem: pytest.Item | None) -> pytest.TestReport:
    capture = item.config.pluginmanager.getplugin("capturemanager")
    with capture.item_capture("teardown", item) if capture else nullcontext():
        call = pytest.CallInfo.from_call(
            lambda: item.session._setupstate.teardown_exact(nextitem),
            "teardown",
            reraise=(KeyboardInterrupt, pytest.exit.Exception),
        )
    return pytest.TestReport.from_item_and_call(item, call)
