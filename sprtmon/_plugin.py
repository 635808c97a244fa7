"""What every pytest run loads: one option, and nothing else unless it is given."""

import pytest


def pytest_addoption(parser: "pytest.Parser") -> None:
    text = "repeat each test until it is shown to fail less than once in N runs, or is rejected"
    parser.getgroup("sprtmon").addoption("--sprt", type=int, metavar="N", help=text)


def pytest_configure(config: "pytest.Config") -> None:
    runs = config.getoption("sprt")
    if runs is None or any(config.getoption(name, False) for name in ("collectonly", "setuponly", "setupplan")):
        return
    if int(pytest.__version__.partition(".")[0]) < 8:
        raise pytest.UsageError("--sprt needs pytest 8 or later")
    from sprtmon._judging import Boundaries
    from sprtmon._repeating import Repeater
    from sprtmon._summary import Summary

    worker = getattr(config, "workerinput", None)  # under xdist
    table = Boundaries(**worker["sprt"]) if worker else Boundaries.designed(runs)
    config.pluginmanager.register(Repeater(table), "sprt-repeater")
    if not worker:
        config.pluginmanager.register(Summary(table), "sprt-summary")
