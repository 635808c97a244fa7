"""Run a command again and again, several at a time, and leave nothing of it behind."""

import ctypes
import errno
import fcntl
import itertools
import math
import os
import select
import signal
import subprocess
import sys
import termios
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from monitor.cli.soak.run_result import Criteria, Result
from monitor.cli.soak.transcript import Transcript
from monitor.core.errors import InputError

_CHUNK = 65536
_LINGER = 1.0  # seconds for a helper such as tee to pass on the last of the output
_AHEAD = 100  # finished runs per job that may wait behind a slow one
_PR_SET_CHILD_SUBREAPER = 36


class NoProgramError(InputError):
    """The command is missing, or is not a program."""


def _discard(pipe: IO[bytes]) -> None:
    with pipe:
        while pipe.read(_CHUNK):
            pass


def _read(pipe: IO[bytes], output: Transcript, over: threading.Event) -> float:
    """All that was written before the run was over. Returns the time for which the command may have waited on us."""
    poller, busy = select.poll(), 0.0
    poller.register(pipe, select.POLLIN)
    while not over.is_set():
        if poller.poll(50):
            if not (chunk := pipe.read(_CHUNK)):
                pipe.close()
                break
            began = time.monotonic()
            output.feed(chunk)
            busy += time.monotonic() - began
    else:  # a process that left the group may hold the pipe open for ever
        left = int.from_bytes(fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)), sys.byteorder)
        while left > 0 and (chunk := pipe.read(min(left, _CHUNK))):
            output.feed(chunk)
            left -= len(chunk)
        threading.Thread(target=_discard, args=[pipe], daemon=True).start()
    output.feed(b"", last=True)
    return busy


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
    def __init__(self, command: Sequence[str], timeout: float, jobs: int, criteria: Criteria, duration: float) -> None:
        self._command, self._timeout, self._jobs = command, timeout, jobs
        self._criteria, self._duration, self._closing = criteria, duration, False
        self._deadline = math.inf
        self._pool, self._readers = ThreadPoolExecutor(jobs), ThreadPoolExecutor(jobs)
        self._lock, self._running = threading.Lock(), set[int]()
        self._started: deque[Future[Result]] = deque()
        self._inherited = _children()  # a shell's `exec` can hand us processes that are not ours to end
        if sys.platform == "linux":  # so that what escapes its process group comes back to us, not to init
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)

    def results(self, first_number: int) -> Iterator[Result | None]:
        """In the order the runs started, so that quick results cannot get ahead. None means still waiting.

        After the duration no run starts. Those under way finish, since the slow ones may be the ones that fail.
        """
        started, numbers = self._started, itertools.count(first_number)
        self._deadline = time.monotonic() + self._duration
        busy: dict[Future[Result], int] = {}  # each run's job
        while True:
            while started and started[0].done():
                yield started.popleft().result()
            busy = {run: job for run, job in busy.items() if not run.done()}
            for job in sorted(set(range(1, self._jobs + 1)).difference(busy.values())):
                if len(started) < self._jobs * _AHEAD and time.monotonic() < self._deadline:
                    number = next(numbers)
                    started.append(self._pool.submit(self._finish, *self._start(number, job), number))
                    busy[started[-1]] = job
            if not started:
                return
            if not started[0].done() and not wait(busy, 0.1, FIRST_COMPLETED).done:
                yield None

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        """The time spent in it is no part of the duration."""
        began = time.monotonic()
        yield
        self._deadline += time.monotonic() - began

    def unreported_failures(self) -> list[Result]:
        """The runs that have ended and that `results` has not yet given, up to the last one that failed."""
        ended = [run.result() for run in self._started if run.done()]
        while ended and ended[-1].kind not in ("failed", "untestable"):
            ended.pop()
        return ended

    def _start(self, number: int, job: int) -> tuple["subprocess.Popen[bytes]", float]:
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
                    env={**os.environ, "SPRTMON_RUN": str(number), "SPRTMON_JOB": str(job)},
                    bufsize=0,
                    start_new_session=True,
                )
            except OSError as error:
                missing = error.errno in (errno.ENOENT, errno.ENOTDIR, errno.EACCES, errno.ENOEXEC)
                raise (NoProgramError if missing else InputError)(
                    f"cannot start {self._command[0]!r}: {error.strerror}"
                ) from None
            self._running.add(process.pid)
        return process, began

    def _finish(self, process: "subprocess.Popen[bytes]", began: float, number: int) -> Result:
        output, expired, over = self._criteria.transcript(), threading.Event(), threading.Event()

        def expire() -> None:
            expired.set()
            _kill_group(process.pid)

        assert process.stdout
        reader = self._readers.submit(_read, process.stdout, output, over)
        timer = threading.Timer(self._timeout, expire)
        if math.isfinite(self._timeout):
            timer.start()
        code = process.wait()
        seconds = time.monotonic() - began
        timer.cancel()
        if self._criteria.fail_on:
            wait([reader], _LINGER)
        _kill_group(process.pid)
        over.set()
        with self._lock:
            self._running.discard(process.pid)
        seconds = max(0.0, seconds - reader.result())
        if self._closing:  # we ended it, so it leaves no log
            return Result("skipped", seconds)
        expired_after = self._timeout if code and expired.is_set() else None
        return self._criteria.judge(code, seconds, expired_after, output)._replace(number=number)

    def close(self) -> None:
        self._closing = True
        with self._lock:
            for leader in self._running:
                _kill_group(leader)
        self._pool.shutdown()
        self._readers.shutdown()
        while strays := _children() - self._inherited:
            for stray in strays:
                try:
                    os.kill(stray, signal.SIGKILL)
                    os.waitpid(stray, 0)
                except OSError:
                    self._inherited.add(stray)
