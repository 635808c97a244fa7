"""`--sprt-jobs`: a fresh process for each repeat, several at a time, counted in the order that they started."""

import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from sprtmon._flaky.child import ORDER, Order, decoded, name_in_file
from sprtmon._flaky.once import Repeat
from sprtmon._flaky.seeds import SeedSource
from sprtmon._flaky.series import RepeatSeries, real_seconds

_SHOWN = 20_000  # bytes from the end of the output of a process that broke
_NEED_TESTS_HERE = ("_cov", "syrupy")  # they would find no line covered and no snapshot used, and fail the run


def _same_command(config: pytest.Config, cache: Path) -> list[str]:
    """As this process was started, since `python -m pytest` and `pytest` find different modules."""
    args = list(map(str, config.invocation_params.args))
    start = sys.orig_argv[1 : len(sys.orig_argv) - len(args)]
    if not start or Path(start[-1]).name not in ("pytest", "py.test"):  # a program called `pytest.main`
        start = ["-m", "pytest"]
    # With the project's cache, each repeat would change what `--last-failed` selects.
    own = ["-o", f"cache_dir={cache}"] if config.pluginmanager.has_plugin("cacheprovider") else []
    own += ["--no-cov"] if hasattr(config.option, "no_cov") else []
    end = args.index("--") if "--" in args else len(args)
    return [sys.executable, *start, *args[:end], *own, *args[end:]]


class _Process:
    """One repeat, in a process group and a temporary folder of its own."""

    def __init__(self, item: pytest.Item, number: int, job: int, seed: int, environment: dict[str, str]) -> None:
        self._item, self._hash_seed, self.job = item, seed % 2**32, job
        self._folder = tempfile.TemporaryDirectory(prefix="sprt-", ignore_cleanup_errors=True)
        folder = Path(self._folder.name)
        self._order = Order(str(item.path), name_in_file(item), number, job, seed, str(folder))
        self._output = folder / "output"
        (folder / "tmp").mkdir()
        own = {"SPRTMON_RUN": number, "SPRTMON_JOB": job, "PYTHONHASHSEED": self._hash_seed, "TMPDIR": folder / "tmp"}
        own["PYTEST_XDIST_WORKER"] = f"gw{job - 1}"  # by which many projects already choose ports and databases
        self._began = real_seconds()
        with self._output.open("wb") as output:
            self._process = subprocess.Popen(
                _same_command(item.config, folder / "cache"),
                cwd=item.config.invocation_params.dir,
                env=environment | {name: str(value) for name, value in own.items()} | {ORDER: json.dumps(self._order)},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)

    def result(self) -> Repeat:
        """Waits for it to end, and leaves nothing of it behind."""
        code = self._process.wait()
        seconds = real_seconds() - self._began
        self.kill()
        with self._folder:
            repeat = None
            with suppress(OSError, ValueError):
                repeat = decoded(self._order.answer.read_text(), self._item.config)
            # A crash on import or on exit is a failure that only a fresh process can show.
            if repeat is None or (code and repeat.outcome not in ("failed", "impossible")):
                repeat = Repeat("failed", failure=self._breakdown(code), seed_options=self._seed_options())
        repeat.seconds, repeat.hash_seed = seconds, self._hash_seed
        return repeat

    def _seed_options(self) -> dict[str, int]:
        return {"--randomly-seed": self._order.seed} if hasattr(self._item.config.option, "randomly_seed") else {}

    def _breakdown(self, code: int) -> pytest.TestReport:
        said = b""
        with suppress(OSError), self._output.open("rb") as output:
            output.seek(max(0, self._output.stat().st_size - _SHOWN))
            said = output.read()
        how = f"ended with exit code {code}" if code >= 0 else f"was killed by signal {-code}"
        text = f"The process of this run {how}. Its output ends:\n{said.decode(errors='replace')}"
        return pytest.TestReport(self._item.nodeid, self._item.location, {}, "failed", text, "call")


class FreshProcesses:
    def __init__(self, config: pytest.Config, jobs: int) -> None:
        self._jobs, self._seeds, self._environment = jobs, SeedSource(config), dict(os.environ)
        self._busy: dict[Future[Repeat], _Process] = {}
        self._uncounted: dict[RepeatSeries, deque[Future[Repeat]]] = {}

    @pytest.hookimpl(trylast=True)
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        for name in _NEED_TESTS_HERE:
            if plugin := session.config.pluginmanager.get_plugin(name):
                session.config.pluginmanager.unregister(plugin)

    def spend(self, everyone: list[RepeatSeries], deadline: float) -> Generator[RepeatSeries, None, None]:
        """Runs that are under way at the deadline finish, since the slow ones may be the ones that fail."""
        self._uncounted = {series: deque() for series in everyone}
        with ThreadPoolExecutor(self._jobs) as pool, ExitStack() as leaving:
            leaving.callback(self._kill_all)
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGTERM, signal.SIGHUP):  # a cancelled job must leave no process running
                    if signal.getsignal(number) == signal.SIG_DFL:
                        leaving.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
            while True:
                while len(self._busy) < self._jobs and (series := self._next(deadline)):
                    self._start(series, pool)
                if not self._busy:
                    return
                for ended in wait(self._busy, return_when=FIRST_COMPLETED).done:
                    del self._busy[ended]
                yield from [series for series in list(self._uncounted) if self._is_decided_now(series)]

    def _kill_all(self) -> None:
        for process in self._busy.values():
            process.kill()

    def _started(self, series: RepeatSeries) -> int:
        return series.taken + len(self._uncounted[series])

    def _next(self, deadline: float) -> RepeatSeries | None:
        """The test that has had the least time. None gets a run past its accept, where a failure could not count."""
        wanting = (
            series
            for series, uncounted in self._uncounted.items()
            if series.fits(deadline)
            and series.count.runs + len(uncounted) < series.table.accept_at(series.count.failures)
        )
        return min(wanting, key=self._share, default=None)

    def _share(self, series: RepeatSeries) -> tuple[float, int]:
        """Until a run of it has ended, a test's time is unknown. It is then served once, and waits if others can go."""
        started = self._started(series)
        return (math.inf if started and not series.taken else started * series.usual_seconds), started

    def _start(self, series: RepeatSeries, pool: ThreadPoolExecutor) -> None:
        number = self._started(series) + 1
        job = min(set(range(1, self._jobs + 1)) - {process.job for process in self._busy.values()})
        seed = self._seeds.seed(series.item.nodeid, number)
        process = _Process(series.item, number, job, seed, self._environment)
        self._busy[run := pool.submit(process.result)] = process
        self._uncounted[series].append(run)

    def _is_decided_now(self, series: RepeatSeries) -> bool:
        """Counts the runs that have ended, up to the first that has not, so that quick passes cannot get ahead."""
        uncounted = self._uncounted[series]
        while uncounted and uncounted[0].done() and not series.count.verdict:
            series.add(uncounted.popleft().result())
        if series.count.verdict:
            for run in self._busy.keys() & self._uncounted.pop(series):
                self._busy[run].kill()
        return bool(series.count.verdict)
