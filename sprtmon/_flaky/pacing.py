"""With a time limit or jobs: all the tests are under way together, and each is reported as it is decided."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing

import pytest

from sprtmon._flaky.judging import Boundaries, RunCount
from sprtmon._flaky.once import OneRepeat
from sprtmon._flaky.series import RepeatSeries, real_seconds

# Repeats the tests until a deadline, and gives each one that reaches its verdict.
Spender = Callable[[list[RepeatSeries], float], Generator[RepeatSeries, None, None]]


class Pacer:
    def __init__(self, spend: Spender, seconds: float, table: Boundaries, under_way: dict[str, RunCount]) -> None:
        self._spend, self._seconds, self._table, self._under_way = spend, seconds, table, under_way

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool | None:
        if session.testsfailed and not session.config.option.continue_on_collection_errors:
            return None  # pytest's own loop reports the errors of collection
        everyone = [RepeatSeries(item, self._table) for item in session.items]
        self._under_way.update({series.item.nodeid: series.count for series in everyone})
        with closing(self._spend(everyone, real_seconds() + self._seconds)) as decided:
            for series in decided:
                _announce(series)
                if session.shouldfail:
                    raise session.Failed(session.shouldfail)
                if session.shouldstop:
                    raise session.Interrupted(session.shouldstop)
        for series in everyone:
            if not series.count.verdict:
                series.count.run_out_of_time(self._table)
                _announce(series)
        return True


def _announce(series: RepeatSeries) -> None:
    series.item.ihook.pytest_runtest_logstart(nodeid=series.item.nodeid, location=series.item.location)
    series.log_end(series.log_result())


def in_turns(once: OneRepeat, everyone: list[RepeatSeries], deadline: float) -> Generator[RepeatSeries, None, None]:
    """Repeats in this process. A test keeps its turn for many runs, so that wider fixtures are seldom made again."""
    last: RepeatSeries | None = None
    for series, until in _turns(everyone, deadline):
        if last:
            yield from _handing_over(last, series.item)
        series.add(once.run(series.item, series.taken + 1))
        while series.fits(until):
            series.add(once.run(series.item, series.taken + 1))
        last = series
    if last:
        yield from _handing_over(last, None)


def _handing_over(series: RepeatSeries, nextitem: pytest.Item | None) -> Iterator[RepeatSeries]:
    series.close_fixtures(nextitem)
    if series.count.verdict:
        yield series


def _turns(everyone: list[RepeatSeries], deadline: float) -> Iterator[tuple[RepeatSeries, float]]:
    """Whose turn it is, and until when: one run each, and then equal shares of the time that is left."""
    yield from ((series, 0.0) for series in everyone if series.fits(deadline))
    while waiting := [series for series in everyone if series.fits(deadline)]:
        for place, series in enumerate(waiting):
            if series.fits(deadline):
                now = real_seconds()
                yield series, now + (deadline - now) / (len(waiting) - place)
