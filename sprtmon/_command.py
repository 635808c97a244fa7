"""Ways into the monitor that work where a project has a `monitor` or `storage` module of its own."""

import json
import os
import sys
from importlib.util import find_spec

_HOME = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


def _prefer_own_install() -> None:
    """Changes `sys.path` and not the environment, which soak's command must find as it was."""
    for name in ("monitor", "storage"):
        found = find_spec(name)
        if found is None or found.origin != os.path.join(_HOME, name, "__init__.py"):
            sys.path.insert(0, _HOME)
            return


def main() -> None:
    _prefer_own_install()
    from monitor.cli import main as run

    run()


def print_table(runs: int, duration: str | None = None) -> None:
    """For the pytest plugin, which runs this in a child process."""
    _prefer_own_install()
    from monitor.core.errors import InputError
    from monitor.core.units import positive_duration
    from monitor.engine.plan import Plan
    from monitor.engine.rules import spelled_out

    try:
        seconds = positive_duration(duration, "s", "duration")
    except InputError:
        sys.exit(f"--sprt-duration {duration!r} should be a time above 0, such as 90s, 5min or 2h")
    try:
        plan = spelled_out(Plan(require_mtbf=runs, unit="runs"))
    except InputError as error:
        sys.exit(f"--sprt {runs}: no plan could be made: {error}")
    table = {"rows": plan.table, "good": plan.good_mtbf, "alpha": plan.alpha, "beta": plan.beta}
    print(json.dumps(table | {"seconds": seconds}))


if __name__ == "__main__":
    print_table(int(sys.argv[1]), *sys.argv[2:])
