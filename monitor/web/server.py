"""The running service: one process, started and stopped as a whole."""

import gc
import signal
import socket
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path

import uvicorn
from starlette.types import ASGIApp

from monitor.campaign.local import LocalCampaign
from monitor.core.collecting import collecting_rarely
from monitor.core.errors import InputError, MonitorError
from monitor.core.results import Decision
from monitor.service.background import background
from monitor.service.writer import Writer
from monitor.web.access import Access
from monitor.web.api import News
from monitor.web.app import create_app
from monitor.web.connection import Protocol
from monitor.web.guard import is_loopback
from monitor.web.painter import Painter

CONNECTIONS = 1000  # past this many, 503
_REQUEST_OBJECTS = 10_000  # about what a batch of 1,000 events holds at once


def listen(host: str, port: int, access: Access) -> socket.socket:
    if not access.full and not is_loopback(host):
        raise InputError(f"{host!r} is reachable from other machines; set SPRTMON_TOKEN first", "--host")
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise MonitorError(f"cannot listen on {host} port {port}: {cause}; choose another with --port") from None


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"


def configure(app: ASGIApp) -> uvicorn.Config:
    return uvicorn.Config(
        app,
        log_level="error",
        access_log=False,
        lifespan="off",
        http=Protocol,
        ws="none",
        proxy_headers=False,
        limit_concurrency=CONNECTIONS,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=8,
    )


class Server(uvicorn.Server):
    def __init__(self, app: ASGIApp, news: News, painter: Painter) -> None:
        super().__init__(configure(app))
        self._news, self._painter = news, painter

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._news.stopping = True  # open streams would otherwise hold the exit up
        self._news.tell()
        self._painter.interrupt()  # and so would a slow chart
        await super().shutdown(sockets)

    def stop(self, *_: object) -> None:
        self.should_exit = True


def serve(
    campaign: LocalCampaign,
    listener: socket.socket,
    access: Access,
    follow: Sequence[Path],
    on_decision: Callable[[Decision], None],
    on_ready: Callable[[Server], None],
) -> None:
    """Run until SIGTERM, SIGINT or `Server.stop`. Requests in flight are finished first."""
    news = News()

    def announce(decision: Decision) -> None:
        news.tell()
        with suppress(BrokenPipeError):
            on_decision(decision)

    with closing(Writer(campaign)) as writer, closing(Painter(campaign)) as painter:
        server = Server(create_app(campaign, writer, painter, news, access), news, painter)
        # uvicorn raises the signal again after a clean stop; this handler makes that an exit with 0.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.stop)
        with background(campaign, follow, announce), collecting_rarely(_REQUEST_OBJECTS):
            gc.freeze()  # the libraries loaded so far need not be walked by every collection
            on_ready(server)
            server.run([listener])
