"""The end of a pytest run: its verdicts, its report files and its exit code."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pytest

from sprtmon._flaky import results
from sprtmon._flaky.judging import Boundaries, RunCount
from sprtmon._flaky.results import Judged

_SETTINGS = ("pytest.ini", "pytest.toml", "pyproject.toml", "tox.ini", "setup.cfg")


def _misled_pytest(config: pytest.Config, given: str, path: Path) -> bool:
    """Pytest looks for its settings, above any word that names a file, before it knows this plugin's options."""
    here = config.invocation_params.dir
    is_elsewhere = given in config.invocation_params.args and path.exists() and here not in path.resolve().parents
    return is_elsewhere and config.rootpath != here and any((here / name).exists() for name in _SETTINGS)


def _emptied(config: pytest.Config, given: str) -> Path:
    """Emptied now, so that a run that dies does not leave an earlier run's accepts."""
    path = config.invocation_params.dir / Path(given).expanduser()
    if path.suffix.lower() not in (".json", ".md"):
        raise pytest.UsageError(f"--sprt-report {given}: the name should end in .json or .md")
    if _misled_pytest(config, given, path):
        cause = "pytest took the file of an earlier run for a test, and so lost this project's settings"
        raise pytest.UsageError(f"--sprt-report {given}: {cause}; write --sprt-report={given}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("")
    except OSError as error:
        raise pytest.UsageError(f"--sprt-report {given}: cannot be written: {error.strerror}") from None
    return path


class Summary:
    def __init__(self, config: pytest.Config, table: Boundaries, under_way: dict[str, RunCount]) -> None:
        self._table, self._under_way, self._in_one_process = table, under_way, config.getoption("sprt_jobs") is None
        self._files = [_emptied(config, given) for given in config.getoption("sprt_report") or ()]
        self._judged: list[Judged] = []
        self._selected: Sequence[str] = ()
        self._uncollected = 0
        self._unwritten: list[str] = []

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        node.workerinput["sprt"] = asdict(self._table)

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_node_collection_finished(self, ids: Sequence[str]) -> None:
        self._selected = ids

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self._selected = [item.nodeid for item in session.items]

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        self._uncollected += report.failed

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self._under_way.setdefault(nodeid, RunCount())

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if fields := getattr(report, "sprt", None):
            self._under_way.pop(report.nodeid, None)
            self._judged.append(Judged(report.nodeid, RunCount(**fields), report.sprt_tolerated, report.sprt_seeds))

    def _results(self) -> list[Judged]:
        return [*self._judged, *(Judged(name, tally) for name, tally in self._under_way.items())]

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if session.exitstatus == pytest.ExitCode.OK:
            if any(each.tally.failures and not each.tally.passes for each in self._judged):
                session.exitstatus = pytest.ExitCode.TESTS_FAILED  # though a plugin has run it again and forgiven it
            elif self._under_way or any(each.tally.never_ran for each in self._judged):
                session.exitstatus = pytest.ExitCode.INTERRUPTED
            elif self._judged and not any(each.tally.runs for each in self._judged):
                session.exitstatus = pytest.ExitCode.NO_TESTS_COLLECTED
        for path in self._files:
            try:
                path.write_text(self._report(path.suffix.lower()), encoding="utf-8")
            except OSError as error:
                self._unwritten.append(f"{path} could not be written: {error.strerror}")
                session.exitstatus = session.exitstatus or pytest.ExitCode.USAGE_ERROR

    def _report(self, suffix: str) -> str:
        """It holds every selected test, so that one that was never reached is not simply absent."""
        found = self._results()
        reached = {each.test for each in found}
        found += [Judged(name, RunCount()) for name in self._selected if name not in reached]
        if suffix == ".json":
            return results.as_json(found)
        remarks = results.caveats(found, self._table, self._in_one_process) if found else ["No test was selected."]
        broken = ["Some tests could not be collected; see pytest's output."] if self._uncollected else []
        return results.as_markdown(found, self._table, broken + remarks)

    def pytest_terminal_summary(self, terminalreporter: Any, config: pytest.Config) -> None:
        found, said = self._results(), list(self._unwritten)
        for each in found:
            if each.tolerated:
                terminalreporter.section(f"first failure of {each.test}, which was accepted", "_", yellow=True)
                terminalreporter.write_line(each.tolerated)
        if found:
            terminalreporter.section(results.heading(self._table))
            verdicts = results.lines(found, name_all=config.getoption("verbose") > 0)
            said = [*verdicts, *results.caveats(found, self._table, self._in_one_process), *said]
        for line in said:
            terminalreporter.write_line(line)
