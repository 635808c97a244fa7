"""The command as a fork of a process that has done only the imports, which are most of what a short command costs."""

import atexit
import gc
import io
import os
import pkgutil
import runpy
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

SCRIPT = str(Path(sys.executable).with_name("sprtmon"))
# What the product imports only inside functions. One that is missing here is merely slower.
_LIBRARIES = ("alembic.config", "httpcore", "openpyxl", "psycopg", "scipy.optimize", "typer.rich_utils")
# Python or a module reads these once, so each set of values has a parent of its own.
_READ_AT_START = ("PYTHON", "LANG", "LC_", "TZ", "TMPDIR", "TERMINAL_WIDTH", "OPENBLAS_")
# These are about the imports themselves.
_NEVER_FORKED = ("PYTHONPATH", "PYTHONPROFILEIMPORTTIME")

enabled = False  # conftest.py turns it on, so benchmarks time real processes
_parents, _lock = {}, threading.Lock()


def popen(command, env=None, **options):
    """`subprocess.Popen`, which forks where the command is the installed `sprtmon`."""
    env = dict(os.environ if env is None else env)
    forks = enabled and str(command[0]) == SCRIPT and not any(name in env for name in _NEVER_FORKED)
    return (Forked if forks else subprocess.Popen)(command, env=env, **options)


def run(command, input=None, capture_output=False, timeout=None, **options):
    """`subprocess.run`, through `popen`."""
    if input is not None:
        options["stdin"] = subprocess.PIPE
    if capture_output:
        options["stdout"] = options["stderr"] = subprocess.PIPE
    with popen(command, **options) as process:
        try:
            stdout, stderr = process.communicate(input, timeout)
        finally:
            process.kill()
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)


class Forked(subprocess.Popen):
    """Takes Popen's options for the folder, the environment and the three streams."""

    def __init__(self, command, *, env, cwd=".", stdin=None, stdout=None, stderr=None, text=False):
        self._start = list(map(str, command)), os.path.abspath(cwd), env
        self._parent, self._polling = _parent_for(env), threading.Lock()
        super().__init__(command, stdin=stdin, stdout=stdout, stderr=stderr, text=text)

    def _execute_child(self, *arguments):
        # Popen has no public way to keep its pipes and `communicate` while starting the process differently.
        ends = stdin, _, _, stdout, _, stderr = arguments[10:16]
        streams = [usual if given == -1 else given for usual, given in enumerate((stdin, stdout, stderr))]
        self.pid = self._parent.ask(self._start, streams)
        self._close_pipe_fds(*ends)

    def poll(self):
        with self._polling:
            if self.returncode is None:
                self.returncode = self._parent.ask(self.pid)
        return self.returncode

    def wait(self, timeout=None):
        began = time.monotonic()
        while self.poll() is None:
            if timeout is not None and time.monotonic() - began > timeout:
                raise subprocess.TimeoutExpired(self.args, timeout)
            time.sleep(0.005)
        return self.returncode


class _Parent:
    def __init__(self, env):
        self._line, theirs = Pipe()
        with theirs:
            # A pool of BLAS threads would not survive the fork, and the command asks for none.
            env = {"OPENBLAS_NUM_THREADS": "1"} | env
            command = [sys.executable, "-P", __file__, str(theirs.fileno())]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            self._process = subprocess.Popen(command, env=env, cwd="/", pass_fds=[theirs.fileno()], **pipes)
        atexit.register(self._close)

    def ask(self, request, streams=()):
        with _lock:
            self._line.send(request)
            if streams:
                with _socket(self._line) as line:
                    socket.send_fds(line, [b"."], streams)
            return self._line.recv()

    def _close(self):
        self._line.close()
        self._process.communicate()


def _parent_for(env):
    key = frozenset(item for item in env.items() if item[0].startswith(_READ_AT_START))
    with _lock:
        if key not in _parents:
            _parents[key] = _Parent({name: value for name, value in env.items() if not name.startswith("SPRTMON_")})
        return _parents[key]


def _socket(line):
    return socket.socket(fileno=os.dup(line.fileno()))


def _build_models(base):
    """The product leaves its validators to be built at first use, which every fork would repeat."""
    for model in base.__subclasses__():
        if model.__module__.startswith("monitor."):
            model.model_rebuild()
            _build_models(model)


def _preload():
    for package in map(import_module, ("monitor", "storage")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if module.name != "storage.migrations.env":  # importing it runs a migration
                import_module(module.name)
    for name in _LIBRARIES:
        import_module(name)
    _build_models(import_module("pydantic").BaseModel)
    gc.freeze()  # a collection in a fork would copy every page


def _fork_on_request(line):
    """Returns only in a fork, with the command that it is to run."""
    with suppress(EOFError), line:
        while True:
            request = line.recv()
            if isinstance(request, int):
                ended, status = os.waitpid(request, os.WNOHANG)
                line.send(os.waitstatus_to_exitcode(status) if ended else None)
                continue
            with _socket(line) as carrier:
                streams = socket.recv_fds(carrier, 1, 3)[1]
            pid = os.fork()
            for usual, given in enumerate(streams):
                if not pid:
                    os.dup2(given, usual)
                os.close(given)
            if not pid:
                return request
            line.send(pid)
    sys.exit()


def _reopen(name):
    """A stream remembers what kind of file it was opened on, so it is made again as Python makes it."""
    old = getattr(sys, name)
    raw = io.FileIO(old.fileno(), old.mode, closefd=False)
    raw.name = old.name
    buffer = raw if isinstance(old.buffer, io.FileIO) else type(old.buffer)(raw)
    by_line = old.line_buffering or (raw.isatty() and not old.write_through)
    new = io.TextIOWrapper(buffer, old.encoding, old.errors, "\n", by_line, old.write_through)
    setattr(sys, name, new)
    setattr(sys, f"__{name}__", new)


def _become(command, folder, env):
    for name in ("stdin", "stdout", "stderr"):
        _reopen(name)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    sys.argv = command
    sys.path.insert(0, os.path.dirname(SCRIPT))
    runpy.run_path(SCRIPT, run_name="__main__")


def _main():
    codes = []

    # Taking every module apart would cost more than the command. Registered first, this runs after the other handlers.
    @atexit.register
    def end_at_once():
        if codes and isinstance(codes[0], int):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(codes[0])

    _preload()
    try:
        _become(*_fork_on_request(Connection(int(sys.argv[1]))))
    except SystemExit as ending:
        codes.append(ending.code or 0)
        raise


if __name__ == "__main__":
    _main()
