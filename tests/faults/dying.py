"""A command that is killed just before a chosen SQL statement, as the database's driver sees them."""

import json
import multiprocessing
import os
import signal
import sys
from pathlib import Path

_forks = multiprocessing.get_context("forkserver")  # imports are most of what a short command costs
_forks.set_forkserver_preload(["alembic.command", "psycopg", "scipy.optimize", "monitor.cli", "monitor.campaign.local"])


def _command(args, last):
    import psycopg
    from sqlalchemy import Pool, event

    from monitor.cli import main

    seen = []

    def note(statement):
        if len(seen) == last:
            os.kill(os.getpid(), signal.SIGKILL)
        seen.append(" ".join(str(statement)[:200].split()[:3]))

    class Cursor(psycopg.Cursor):
        def execute(self, statement, *values, **options):
            note(statement)
            return super().execute(statement, *values, **options)

        def executemany(self, statement, *values, **options):
            note(statement)
            return super().executemany(statement, *values, **options)

    @event.listens_for(Pool, "connect")
    def watch(connection, _):
        if isinstance(connection, psycopg.Connection):
            connection.cursor_factory = Cursor
        else:
            connection.set_trace_callback(note)

    with open("dying.log", "w") as log:
        for stream in (1, 2):
            os.dup2(log.fileno(), stream)
    sys.argv = ["sprtmon", *args]
    try:
        main()
    finally:
        Path("statements.json").write_text(json.dumps(seen))


def _run(args, last, code):
    process = _forks.Process(target=_command, args=(args, last))
    process.start()
    try:
        process.join(300)
        assert process.exitcode == code, Path("dying.log").read_text()
    finally:
        process.kill()


def statements_of(*args):
    """Run the command to its end, and return how each of its statements begins."""
    _run(args, None, 0)
    return json.loads(Path("statements.json").read_text())


def kill_before(statement, *args):
    _run(args, statement, -signal.SIGKILL)
