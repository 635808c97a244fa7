"""A service that starts again in a moment, as a fork of a process that has done only the imports."""

import os
import signal
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from tests.support import ROOT, environment, eventually


class Forked:
    def __init__(self, *args):
        command = [sys.executable, "-m", __name__, "serve", *map(str, args)]
        env = environment(PYTHONPATH=str(ROOT), OPENBLAS_NUM_THREADS="1")
        self._parent = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=env, bufsize=0)
        self._pid = None

    def start(self):
        log = Path("forked.log")
        log.write_text("")
        self._parent.stdin.write(b"start\n")
        self._pid = int(self._parent.stdout.readline())
        eventually(lambda: "serving at" in log.read_text(), 60)

    def kill(self):
        os.kill(self._pid, signal.SIGKILL)
        self._pid = None
        self._parent.stdin.write(b"reap\n")
        assert int(self._parent.stdout.readline()) == -signal.SIGKILL
        assert "Traceback" not in Path("forked.log").read_text()

    def close(self):
        try:
            if self._pid:
                self.kill()
        finally:
            self._parent.communicate()


def _fork_on_request():
    from monitor.cli import main

    for name in ("monitor.service.prometheus", "monitor.web.server", "storage.postgres", "psycopg", "httpcore"):
        import_module(name)
    for request in sys.stdin:
        if request == "reap\n":
            print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
        elif pid := os.fork():
            print(pid, flush=True)
        else:
            log = os.open("forked.log", os.O_WRONLY | os.O_APPEND)
            os.dup2(log, 1)
            os.dup2(log, 2)
            main()


if __name__ == "__main__":
    _fork_on_request()
