"""The verdicts at the end of a pytest run, and its exit code."""

from dataclasses import asdict
from typing import Any

import pytest

from sprtmon._judging import Boundaries, RunCount


class Summary:
    def __init__(self, table: Boundaries) -> None:
        self._table = table
        self._judged: list[tuple[str, RunCount, str | None]] = []
        self._unfinished: set[str] = set()

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        node.workerinput["sprt"] = asdict(self._table)

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self._unfinished.add(nodeid)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if fields := getattr(report, "sprt", None):
            self._unfinished.discard(report.nodeid)
            self._judged.append((report.nodeid, RunCount(**fields), report.sprt_tolerated))

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if session.exitstatus != pytest.ExitCode.OK:
            return
        if self._unfinished:
            session.exitstatus = pytest.ExitCode.INTERRUPTED
        elif self._judged and not any(tally.runs for _, tally, _ in self._judged):
            session.exitstatus = pytest.ExitCode.NO_TESTS_COLLECTED

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        table, say = self._table, terminalreporter.write_line
        if not self._judged and not self._unfinished:
            return
        for name, _, tolerated in self._judged:
            if tolerated:
                terminalreporter.section(f"first failure of {name}, which was accepted", "_", yellow=True)
                say(tolerated)
        terminalreporter.section(f"sprt: less than one failure in {table.runs:,} runs")
        for name, tally, tolerated in self._judged:
            say(f"{name}: {tally}{'; it does fail, but rarely enough' if tolerated else ''}")
        for name in sorted(self._unfinished):
            say(f"{name}: no verdict: interrupted")
        say(
            f"A test that fails once in {table.runs:,} runs is accepted at most {table.beta:.0%} of the time, and one "
            f"that fails once in {table.good:,g} is rejected at most {table.alpha:.0%} of the time."
        )
        if (many := sum(bool(tally.runs) for _, tally, _ in self._judged)) > 1:
            say(f"These risks hold for each of the {many:,} tests alone; some wrong verdict among them is more likely.")
            say(f"Accepts do not show that the whole suite fails less than once in {table.runs:,} runs.")
