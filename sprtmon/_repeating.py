"""Runs a test until it has a verdict, and then reports it to pytest once."""

import sys
from collections.abc import Generator
from contextlib import nullcontext
from dataclasses import asdict
from typing import Any, Literal

import pytest
from _pytest.runner import runtestprotocol

from sprtmon._judging import Boundaries, RunCount

Reports = list[pytest.TestReport]
_PHASES: tuple[Literal["setup", "call", "teardown"], ...] = ("setup", "call", "teardown")


class _Holding:
    """A node's hooks, with reports held back. Subtests report by themselves, so `log=False` would miss them."""

    def __init__(self, hooks: Any, held: Reports) -> None:
        self._hooks, self._held = hooks, held

    def __getattr__(self, name: str) -> Any:
        return getattr(self._hooks, name)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._held.append(report)


def _run_once(item: Any) -> tuple[Reports, Reports]:
    """The reports of the phases, and those of subtests."""
    held: Reports = []
    hooks_for = item.session.gethookproxy
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(vars(item.session), "gethookproxy", lambda path: _Holding(hooks_for(path), held))
        # With its parent as the next item, only the test's own fixtures are torn down.
        phases = runtestprotocol(item, nextitem=item.parent)
    if key := getattr(sys.modules.get("_pytest.subtests"), "failed_subtests_key", None):
        item.config.stash.get(key, {}).clear()  # or one failed subtest would fail every later run
    return phases, [report for report in held if not any(report is phase for phase in phases)]


def _outcome(phases: Reports, subtests: Reports) -> str:
    if any(report.failed for report in phases + subtests):
        return "failed"
    # A test marked xfail has its failures hidden, so its passes cannot count either.
    if any(report.skipped or hasattr(report, "wasxfail") for report in phases):
        return "skipped"
    return "skipped" if subtests and all(report.skipped for report in subtests) else "passed"


def _close_wider_fixtures(item: Any, nextitem: pytest.Item | None) -> pytest.TestReport:
    capture = item.config.pluginmanager.getplugin("capturemanager")
    with capture.item_capture("teardown", item) if capture else nullcontext():
        call = pytest.CallInfo.from_call(
            lambda: item.session._setupstate.teardown_exact(nextitem),
            "teardown",
            reraise=(KeyboardInterrupt, pytest.exit.Exception),
        )
    return pytest.TestReport.from_item_and_call(item, call)


class Repeater:
    def __init__(self, table: Boundaries) -> None:
        self._table, self._repeating = table, False
        self._latest: tuple[Reports, Reports] | None = None
        self._final: Reports = []

    @pytest.hookimpl(wrapper=True, tryfirst=True, specname="pytest_runtest_protocol")
    def pytest_runtest_protocol_around(
        self, item: pytest.Item, nextitem: pytest.Item | None
    ) -> Generator[None, Any, Any]:
        """Each repeat goes through the whole hook, so that other plugins give it its own timeout and the like."""
        if not self._repeating:
            item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
            self._repeating = True
            try:
                self._final = self._judge(item, nextitem)
            finally:
                self._repeating = False
        return (yield)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item: pytest.Item, nextitem: pytest.Item | None) -> bool:
        """Comes before any plugin that reruns failures, and so keeps it from hiding them."""
        if self._repeating:
            self._latest = _run_once(item)
            return True
        *reports, teardown = self._final
        for report in reports:
            item.ihook.pytest_runtest_logreport(report=report)
        stopping = item.session.shouldfail or item.session.shouldstop
        closing = _close_wider_fixtures(item, None if stopping else nextitem)
        teardown = closing if closing.failed else teardown
        teardown.user_properties = reports[-1].user_properties
        item.ihook.pytest_runtest_logreport(report=teardown)
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        return True

    def _judge(self, item: Any, nextitem: pytest.Item | None) -> Reports:
        tally, first = RunCount(), None
        markers, properties = list(item.own_markers), list(item.user_properties)
        names = dict(item.dtest.globs) if isinstance(item, pytest.DoctestItem) else None
        while not tally.verdict:
            item.own_markers[:], item.user_properties[:], item._report_sections[:] = markers, properties, []
            if names is not None:
                item.dtest.globs.update(names)  # a doctest clears them as it ends
            if isinstance(item, pytest.Function) and item.cls and (tally.runs or tally.skips):
                vars(item).pop("_instance", None)
                item.obj = item._getobj()  # type: ignore[no-untyped-call]
            self._latest = None
            item.config.hook.pytest_runtest_protocol(item=item, nextitem=nextitem)
            latest = self._taken(item)
            tally.add(_outcome(*latest), self._table)
            first = first or next((report for report in latest[1] + latest[0] if report.failed), None)
        return _reports(item, tally, latest[0], first)

    def _taken(self, item: pytest.Item) -> tuple[Reports, Reports]:
        if self._latest is None:
            raise pytest.UsageError(f"--sprt cannot repeat {item.nodeid}, since another plugin runs it")
        return self._latest


def _reports(item: pytest.Item, tally: RunCount, last: Reports, first_failure: pytest.TestReport | None) -> Reports:
    """One setup, call and teardown that stand for all the runs."""
    reports = last
    if tally.runs:
        keywords: dict[str, Literal[1]] = dict.fromkeys(item.keywords, 1)
        reports = [pytest.TestReport(item.nodeid, item.location, keywords, "passed", None, when) for when in _PHASES]
        call = reports[1]
        call.duration = sum(report.duration for report in last)
        if tally.verdict != "accept":
            call.outcome, call.longrepr = "failed", first_failure.longrepr if first_failure else str(tally)
            call.sections = [*(first_failure.sections if first_failure else ()), ("sprt", str(tally))]
    # Plain attributes travel with a report from an xdist worker.
    tolerated = first_failure.longreprtext if first_failure and tally.verdict == "accept" else None
    vars(reports[-2]).update(sprt=asdict(tally), sprt_tolerated=tolerated)
    reports[-2].user_properties = [*item.user_properties, ("sprt", str(tally))]
    return reports
