"""What every pytest run loads: its options, and nothing else unless one is given."""

import pytest


def pytest_addoption(parser: "pytest.Parser") -> None:
    add = parser.getgroup("sprtmon").addoption
    text = "repeat each test until it is shown to fail less than once in N runs, or is rejected"
    add("--sprt", type=int, metavar="N", help=text)
    add("--sprt-jobs", type=int, metavar="N", help="give each repeat a fresh process, N at a time")
    add("--sprt-duration", metavar="TIME", help="share this long among the undecided tests, then stop: 90s, 5min")
    add("--sprt-changed", metavar="REF", help="take only the tests added or changed since this git ref")
    add("--sprt-report", metavar="FILE", action="append", help="write the results to a .json or .md file")


@pytest.hookimpl(tryfirst=True)  # before xdist and the writers of reports read their options
def pytest_configure(config: "pytest.Config") -> None:
    if config.getoption("sprt") is None:
        for name in ("jobs", "duration", "changed", "report"):
            if config.getoption(f"sprt_{name}") is not None:
                raise pytest.UsageError(f"--sprt-{name} goes with --sprt N, as in --sprt 100")
        return
    if int(pytest.__version__.partition(".")[0]) < 8:
        raise pytest.UsageError("--sprt needs pytest 8 or later")
    from sprtmon._flaky.assembly import assemble

    assemble(config)
