"""Fitting and drawing in a process of their own, at low priority, so that they never hold up ingestion."""

import asyncio
import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import closing, suppress
from typing import Any

from starlette.exceptions import HTTPException

from monitor.campaign.config import Config
from monitor.campaign.local import LocalCampaign

_MOST_WAITING = 16
_WARM_UP_AFTER = 10.0  # seconds; loading the libraries would compete with a service that is catching up


def _begin() -> None:
    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(0)

    os.nice(10)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the service ends us
    threading.Thread(target=end_with_parent, daemon=True).start()


def _warm_up() -> None:
    from monitor.display.pages import figures

    figures.warm_up()
    gc.freeze()  # the libraries need not be walked by every collection


def _paint(location: str, config: Config, job: str, *arguments: Any) -> str:
    from monitor.display.pages import figures

    with closing(LocalCampaign.open(location, config)) as campaign:
        return str(getattr(figures, job)(campaign, *arguments))


class Painter:
    def __init__(self, campaign: LocalCampaign) -> None:
        self._campaign = campaign
        self._pool: ProcessPoolExecutor | None = None
        self._waiting, self._starting = 0, threading.Lock()
        self._timer = threading.Timer(_WARM_UP_AFTER, self.warm_up)
        self._timer.daemon = True
        self._timer.start()

    def _submit(self, job: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with self._starting:
            self._pool = self._pool or ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _begin)
        # A new process inherits the mask, so Ctrl-C cannot reach it before `_begin` does.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return self._pool.submit(job, *arguments)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def warm_up(self) -> None:
        """Start the process if it is not running, without waiting for it."""
        if self._pool:
            return
        with suppress(OSError):  # events matter more than charts; the first chart tries again
            self._submit(_warm_up)

    async def paint(self, job: str, *arguments: Any) -> str:
        """Call a function of `monitor.display.pages.figures`."""
        busy = HTTPException(503, "the charts cannot be drawn just now", {"retry-after": "2"})
        if self._waiting >= _MOST_WAITING:
            raise busy
        self._waiting += 1
        try:
            location, config = self._campaign.store.location, self._campaign.config
            return str(await asyncio.wrap_future(self._submit(_paint, location, config, job, *arguments)))
        except BrokenExecutor:
            self._pool = None
            raise busy from None
        finally:
            self._waiting -= 1

    def interrupt(self) -> None:
        for worker in multiprocessing.active_children():
            worker.kill()

    def close(self) -> None:
        self._timer.cancel()
        self._timer.join()
        self.interrupt()
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
