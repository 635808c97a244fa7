"""Fitting and drawing in a process of their own, at low priority, so that they never hold up ingestion."""

import asyncio
import multiprocessing
import os
import signal
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import closing
from typing import Any

from starlette.exceptions import HTTPException

from monitor.campaign.config import Config
from monitor.campaign.local import LocalCampaign

_MOST_WAITING = 16


def _begin() -> None:
    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(0)

    os.nice(10)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the service ends us
    threading.Thread(target=end_with_parent, daemon=True).start()


def _paint(location: str, config: Config, job: str, *arguments: Any) -> str:
    from monitor.display.pages import figures

    with closing(LocalCampaign.open(location, config)) as campaign:
        return str(getattr(figures, job)(campaign, *arguments))


class Painter:
    def __init__(self, campaign: LocalCampaign) -> None:
        self._campaign = campaign
        self._pool: ProcessPoolExecutor | None = None  # started by the first chart
        self._waiting = 0

    async def paint(self, job: str, *arguments: Any) -> str:
        """Call a function of `monitor.display.pages.figures`."""
        busy = HTTPException(503, "the charts cannot be drawn just now", {"retry-after": "2"})
        if self._waiting >= _MOST_WAITING:
            raise busy
        self._pool = self._pool or ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _begin)
        self._waiting += 1
        try:
            location, config = self._campaign.store.location, self._campaign.config
            return await asyncio.wrap_future(self._pool.submit(_paint, location, config, job, *arguments))
        except BrokenExecutor:
            self._pool = None
            raise busy from None
        finally:
            self._waiting -= 1

    def interrupt(self) -> None:
        for worker in multiprocessing.active_children():
            worker.kill()

    def close(self) -> None:
        self.interrupt()
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
