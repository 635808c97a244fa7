"""Chooses the parts that the options ask for, and hands them to pytest."""

import os
from functools import partial

import pytest

from sprtmon._flaky.child import ORDER, Child
from sprtmon._flaky.once import OneRepeat

_MOST_JOBS = 256


class _Latecomers:
    """Registers plugins after every conftest, since of the hooks that ask to be first, the latest one is."""

    def __init__(self, *plugins: object) -> None:
        self._plugins = list(plugins)

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        while self._plugins:
            session.config.pluginmanager.register(self._plugins.pop(0))


def assemble(config: pytest.Config) -> None:
    register = config.pluginmanager.register
    if order := os.environ.pop(ORDER, None):
        _switch_off_xdist(config)
        register(Child(config, order, once := OneRepeat(config)))
        register(_Latecomers(once))
        return
    if not any(config.getoption(name, False) for name in ("collectonly", "setuponly", "setupplan")):
        _assemble_judges(config)
    if (ref := config.getoption("sprt_changed")) is not None:
        from sprtmon._flaky.changed import ChangedOnly

        register(ChangedOnly(config, ref))


def _assemble_judges(config: pytest.Config) -> None:
    # Imported here, since each fresh process of --sprt-jobs would pay for them.
    from sprtmon._flaky.jobs import FreshProcesses
    from sprtmon._flaky.judging import Boundaries, RunCount, designed
    from sprtmon._flaky.pacing import Pacer, Spender, in_turns
    from sprtmon._flaky.repeating import Repeater
    from sprtmon._flaky.summary import Summary

    jobs, duration = config.getoption("sprt_jobs"), config.getoption("sprt_duration")
    if jobs is not None and not 1 <= jobs <= _MOST_JOBS:
        raise pytest.UsageError(f"--sprt-jobs should be from 1 to {_MOST_JOBS}")
    if config.getoption("--snapshot-update", False):
        raise pytest.UsageError("--sprt does not go with --snapshot-update, under which a snapshot cannot fail")
    under_way: dict[str, RunCount] = {}
    if worker := getattr(config, "workerinput", None):  # under xdist
        table, seconds = Boundaries(**worker["sprt"]), 0.0
    else:
        table, seconds = designed(config.getoption("sprt"), duration)
        config.pluginmanager.register(Summary(config, table, under_way), "sprt-summary")
    once = OneRepeat(config)
    if jobs is None and duration is None:
        config.pluginmanager.register(_Latecomers(once, Repeater(once, table, under_way)))
        return
    _switch_off_xdist(config)
    spend: Spender = partial(in_turns, once)
    if jobs is not None:
        config.pluginmanager.register(processes := FreshProcesses(config, jobs))
        spend = processes.spend
    config.pluginmanager.register(_Latecomers(once, Pacer(spend, seconds, table, under_way)))


def _switch_off_xdist(config: pytest.Config) -> None:
    """A project's `addopts` often holds `-n`, and its workers could share neither the jobs nor the time."""
    if hasattr(config.option, "numprocesses"):
        vars(config.option).update(numprocesses=0, dist="no", distload=False, tx=[])
