"""With no time limit and no jobs: as pytest comes to a test, it is repeated until it has a verdict."""

from collections.abc import Generator
from typing import Any

import pytest

from sprtmon._flaky.judging import Boundaries, RunCount
from sprtmon._flaky.once import OneRepeat
from sprtmon._flaky.series import RepeatSeries


class Repeater:
    def __init__(self, once: OneRepeat, table: Boundaries, under_way: dict[str, RunCount]) -> None:
        self._once, self._table, self._under_way = once, table, under_way
        self._judged: RepeatSeries | None = None

    @pytest.hookimpl(wrapper=True, tryfirst=True, specname="pytest_runtest_protocol")
    def pytest_runtest_protocol_around(self, item: pytest.Item) -> Generator[None, Any, Any]:
        """The repeats are made outside other plugins' wrappers, or one timeout would cover them all."""
        if not self._once.is_running:
            item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
            self._judged = series = RepeatSeries(item, self._table)
            self._under_way[item.nodeid] = series.count
            while not series.count.verdict:
                series.add(self._once.run(item, series.taken + 1))
        return (yield)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item: pytest.Item, nextitem: pytest.Item | None) -> bool | None:
        if self._once.is_running or self._judged is None:
            return None
        teardown = self._judged.log_result()
        self._judged.close_fixtures(None if item.session.shouldfail or item.session.shouldstop else nextitem)
        self._judged.log_end(teardown)
        return True
