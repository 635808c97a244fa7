"""A fresh process of `--sprt-jobs`: it is given the same command line, and makes one repeat of one test."""

import json
import uuid
from collections.abc import Generator
from pathlib import Path
from typing import Any, NamedTuple

import pytest

from sprtmon._flaky.once import OneRepeat, Repeat, close_wider_fixtures

ORDER = "_SPRTMON_ORDER"  # the variable that holds it
# The files that these options name are the first process's to write, and nobody is there to answer a debugger.
_SWITCHED_OFF = ("xmlpath", "htmlpath", "report_log", "json_report", "allure_report_dir", "pastebin", "usepdb", "trace")
_NOT_FOUND = "a fresh process did not collect it; give it an id that is the same in every pytest run"


class Order(NamedTuple):
    path: str
    name: str
    number: int
    job: int
    seed: int
    folder: str

    @property
    def answer(self) -> Path:
        return Path(self.folder, "answer.json")


def name_in_file(item: pytest.Item) -> str:
    """An id without its file, which pytest spells by the paths that it was given."""
    return item.nodeid.partition("::")[2]


class Child:
    def __init__(self, config: pytest.Config, order: str, once: OneRepeat) -> None:
        self._order, self._once = Order(*json.loads(order)), once
        once.job, config.args = self._order.job, [self._order.path]
        options = vars(config.option)
        options.update(dict.fromkeys(options.keys() & _SWITCHED_OFF))
        options.update(basetemp=Path(self._order.folder, "pytest"), log_file=Path(self._order.folder, "log"))
        if "randomly_seed" in options:  # already now, for what is drawn on import
            options["randomly_seed"] = self._order.seed

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> Generator[None, None, None]:
        """The test was chosen already, so no plugin may now choose otherwise, as one that splits a suite would."""
        collected = list(items)
        yield
        items[:] = [item for item in [*items, *collected] if name_in_file(item) == self._order.name][:1]

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool | None:
        if session.testsfailed:  # it could not be imported, so there is no answer
            return None
        repeat = Repeat("impossible", obstacle=_NOT_FOUND)
        for item in session.items:
            with pytest.MonkeyPatch.context() as patch:
                self._pose_as_xdist_worker(session.config, patch)
                repeat = self._once.run(item, self._order.number, self._order.seed)
                closing = close_wider_fixtures(item, None)
            if closing.failed and not repeat.failure:
                repeat.outcome, repeat.failure = "failed", closing
        self._order.answer.write_text(_encoded(repeat, session.config))
        return True

    def _pose_as_xdist_worker(self, config: pytest.Config, patch: pytest.MonkeyPatch) -> None:
        """Fixtures, such as pytest-django's database, then keep the jobs apart as they do xdist's workers."""
        worker = {"workerid": f"gw{self._order.job - 1}", "workercount": config.getoption("sprt_jobs")}
        patch.setitem(vars(config), "workerinput", worker | {"testrunuid": uuid.uuid4().hex})
        patch.setitem(vars(config), "workeroutput", {})


def _encoded(repeat: Repeat, config: pytest.Config) -> str:
    def plain(thing: object) -> Any:
        if isinstance(thing, pytest.TestReport):
            return config.hook.pytest_report_to_serializable(config=config, report=thing)
        return str(thing)  # a test may record any value as a property

    return json.dumps(vars(repeat), default=plain, skipkeys=True)


def decoded(text: str, config: pytest.Config) -> Repeat:
    def report(data: Any) -> Any:
        made = config.hook.pytest_report_from_serializable(config=config, data=data)
        if isinstance(made.longrepr, list):  # a skip's place and reason
            made.longrepr = tuple(made.longrepr)
        return made

    fields = json.loads(text)
    failure = fields["failure"] and report(fields["failure"])
    return Repeat(**fields | {"phases": list(map(report, fields["phases"])), "failure": failure})
