"""The `sprtmon` command. Each command imports what it needs when it runs, so that all of them start quickly."""

import io
import logging
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from monitor import __version__
from monitor.cli import soak
from monitor.cli.commands import alerts, amend, archive, compare, fit, modes, plan, query, sending, showing, starting
from monitor.cli.helping import Command, Group
from monitor.cli.options import expand
from monitor.cli.output.printing import say, say_error
from monitor.cli.soak.bisect import aborting
from monitor.core.errors import InputError, MonitorError
from storage.errors import MissingStoreError, StoreError

_COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Get started": (starting.demo, starting.init, starting.serve),
    "Send events": (sending.record, showing.read, sending.ingest, soak.soak),
    "See where things stand": (
        query.status,
        query.wait,
        compare.compare,
        query.failures,
        query.history,
        query.decisions,
        query.set_aside,
    ),
    "Correct the record": (
        amend.amend,
        amend.void,
        amend.rename,
        amend.retire,
        amend.confirm,
        amend.restart,
        amend.replan,
    ),
    "Analyse": (plan.plan, sending.replay, fit.fit, modes.modes),
    "Keep and check": (archive.report, archive.export, archive.backup, archive.verify),
}


def _version(asked: bool) -> None:
    if asked:
        print(f"sprtmon {__version__}")
        raise typer.Exit


def _root(
    _: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Tells a test team when to stop testing. New here? Run `sprtmon demo`."""


def build(wanted: str | None = None) -> typer.Typer:
    """The application. Building options is slow, so if `wanted` is a command it alone is built."""
    commands = {c.__name__.replace("_", "-"): (c, panel) for panel, group in _COMMANDS.items() for c in group}
    whole = wanted not in commands
    app = typer.Typer(cls=Group, add_completion=whole, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name, (command, panel) in commands.items():
        if name == wanted or whole:
            app.command(name, cls=Command, rich_help_panel=panel)(expand(command))
    if whole:
        group = typer.Typer(cls=Group, no_args_is_help=True, help="List, test and retry alerts.")
        for name, command in alerts.COMMANDS.items():
            group.command(name, cls=Command)(expand(command))
        app.add_typer(group, name="alerts", rich_help_panel="Keep and check")
    return app


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        for line in self.format(record).split("\n") if record.exc_info else [record.getMessage()]:
            say(line)


@aborting
def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("sprtmon")
    logger.addHandler(_ToStderr())
    logger.setLevel(logging.INFO)
    logger.propagate = False
    # The arrays here are small; a pool of BLAS threads only costs time and memory.
    if sys.argv[1:2] != ["soak"]:  # whose command must find the environment as it was
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        build(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="sprtmon")
    except (MonitorError, StoreError) as error:
        say_error(error)
        sys.exit(2 if isinstance(error, InputError | MissingStoreError) else 1)
    except OSError as error:
        say(f"error: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}")
        sys.exit(1)
