"""Run a command again and again, several at a time, and leave nothing of it behind."""

import ctypes
import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from monitor.core.errors import InputError

_TAIL_BYTES = 3000
_AHEAD = 100  # finished runs per job that may wait behind a slow one
_PR_SET_CHILD_SUBREAPER = 36


class Result(NamedTuple):
    seconds: float
    failure: str | None  # how it failed, and the end of its output
    timed_out: bool = False


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def _children() -> set[int]:
    found: set[int] = set()
    for listing in Path("/proc/self/task").glob("*/children"):
        with suppress(OSError):
            found.update(map(int, listing.read_text().split()))
    return found


class Runner:
    def __init__(self, command: Sequence[str], timeout: float, jobs: int) -> None:
        self._command, self._timeout, self._jobs = command, timeout, jobs
        self._pool = ThreadPoolExecutor(jobs)
        self._lock, self._running = threading.Lock(), set[int]()
        self._started: deque[Future[Result]] = deque()
        self._inherited = _children()  # a shell's `exec` can hand us processes that are not ours to end
        if sys.platform == "linux":  # so that what escapes its process group comes back to us, not to init
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)

    def results(self) -> Iterator[Result | None]:
        """In the order the runs started, so that quick results cannot get ahead. None means still waiting."""
        started = self._started
        while True:
            while started and started[0].done():
                yield started.popleft().result()
            busy = [run for run in started if not run.done()]
            while len(busy) < self._jobs and len(started) < self._jobs * _AHEAD:
                process, began = self._start()
                busy.append(self._pool.submit(self._finish, process, began))
                started.append(busy[-1])
            if not started[0].done() and not wait(busy, 0.1, FIRST_COMPLETED).done:
                yield None

    def unreported_failures(self) -> list[Result]:
        """The runs that have ended and that `results` has not yet given, up to the last one that failed."""
        ended = [run.result() for run in self._started if run.done()]
        while ended and ended[-1].failure is None:
            ended.pop()
        return ended

    def _start(self) -> tuple["subprocess.Popen[bytes]", float]:
        with self._lock:
            for orphan in _children() - self._running - self._inherited:
                with suppress(ChildProcessError):
                    os.waitpid(orphan, os.WNOHANG)
            began = time.monotonic()
            try:
                process = subprocess.Popen(
                    self._command,
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    bufsize=0,
                    start_new_session=True,
                )
            except OSError as error:
                raise InputError(f"cannot start {self._command[0]!r}: {error.strerror}") from None
            self._running.add(process.pid)
        return process, began

    def _finish(self, process: "subprocess.Popen[bytes]", began: float) -> Result:
        tail, expired = bytearray(), threading.Event()

        def drain() -> None:
            assert process.stdout
            with process.stdout:
                while chunk := process.stdout.read(65536):
                    tail[:] = (tail + chunk)[-_TAIL_BYTES:]

        def expire() -> None:
            expired.set()
            _kill_group(process.pid)

        reader, timer = threading.Thread(target=drain, daemon=True), threading.Timer(self._timeout, expire)
        reader.start()
        if math.isfinite(self._timeout):
            timer.start()
        code = process.wait()
        seconds = time.monotonic() - began
        timer.cancel()
        _kill_group(process.pid)
        with self._lock:
            self._running.discard(process.pid)
        if code == 0:
            return Result(seconds, None)
        reader.join(0.5)
        how = f"exit code {code}" if code > 0 else f"killed by signal {-code}"
        how = f"timed out after {self._timeout:g} s" if expired.is_set() else how
        return Result(seconds, f"{how}\n{tail.decode(errors='replace').replace(chr(0), '')}".strip(), expired.is_set())

    def close(self) -> None:
        with self._lock:
            for leader in self._running:
                _kill_group(leader)
        self._pool.shutdown()
        while strays := _children() - self._inherited:
            for stray in strays:
                try:
                    os.kill(stray, signal.SIGKILL)
                    os.waitpid(stray, 0)
                except OSError:
                    self._inherited.add(stray)
