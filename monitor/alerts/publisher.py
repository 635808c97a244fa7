"""A NATS subject as an alert destination."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import TypeVar
from urllib.parse import unquote, urlsplit

import orjson
from nats.aio.client import Client
from nats.errors import Error as NatsError
from nats.errors import NoRespondersError
from nats.js.errors import NotFoundError, ServiceUnavailableError

from monitor.alerts.errors import DeliveryError
from monitor.campaign.config import Alert, Broker, is_subject
from monitor.core.errors import InputError
from sprtmon._http import tls_context

logging.getLogger("nats").disabled = logging.getLogger("nats.aio.client").disabled = True  # they log tracebacks

T = TypeVar("T")
ACK_WAIT = 5.0


class _Client(Client):
    @property
    def ssl_context(self) -> ssl.SSLContext:
        """Given as the option `tls`, it would make TLS a must for servers that have none."""
        return tls_context()


@asynccontextmanager
async def connection(
    url: str, credentials: str | None = None, on_error: Callable[[Exception], Awaitable[None]] | None = None
) -> AsyncIterator[Client]:
    """It does not reconnect by itself: the caller starts afresh, with nothing left over from before."""
    client = _Client()
    options = {"allow_reconnect": False, "max_reconnect_attempts": 1, "reconnect_time_wait": 0}
    await asyncio.wait_for(client.connect(url.split(","), on_error, user_credentials=credentials, **options), 10)  # type: ignore[arg-type]
    try:
        yield client
    finally:
        with suppress(NatsError, OSError):
            await client.close()


def _address(url: str) -> str:
    host = url.strip().rpartition("://")[2].partition("/")[0].rpartition("@")[2].lower()
    return host.removesuffix(":4222")


class _DeniedError(Exception):
    """The server's permissions forbid it."""


class _Denials:
    """The server reports a denial apart from the call that caused it, and never answers that call."""

    def __init__(self) -> None:
        self._heard: asyncio.Queue[str] = asyncio.Queue()

    async def hear(self, error: Exception) -> None:
        if "permissions violation" in (text := str(error).lower()):
            self._heard.put_nowait(text)

    async def unless_denied(self, call: Awaitable[T]) -> T:
        work, denial = asyncio.ensure_future(call), asyncio.create_task(self._heard.get())
        await asyncio.wait((work, denial), return_when=asyncio.FIRST_COMPLETED)
        if denial.cancel():
            return work.result()
        work.cancel()
        await asyncio.gather(work, return_exceptions=True)
        if "for subscription" in denial.result():
            raise DeliveryError("NATS cannot confirm delivery; let this user subscribe to _INBOX.>")
        raise _DeniedError


def _is_refusal(answer: bytes) -> bool:
    """Whether this is a stream's answer that it did not store the message."""
    with suppress(orjson.JSONDecodeError):
        return isinstance(said := orjson.loads(answer), dict) and {"error", "stream"} <= said.keys()
    return False


class Publisher:
    def __init__(self, alert: Alert, broker: Broker | None = None) -> None:
        try:
            parts = urlsplit(alert.url)
            self._server, self._subject = f"nats://{parts.netloc}", unquote(parts.path[1:])
        except ValueError:
            self._subject = ""
        if not is_subject(self._subject) or {"*", ">"} & set(self._subject):
            raise InputError("should be nats://host:port/subject", "url")
        self._credentials = None
        if broker and "@" not in self._server and _address(self._server) in map(_address, broker.url.split(",")):
            self._credentials = broker.credentials

    def send(self, message_id: str, body: str) -> None:
        try:
            asyncio.run(self._publish(message_id, body))
        except _DeniedError:
            raise DeliveryError("NATS does not permit this user to publish to the subject") from None
        except (NatsError, OSError, TimeoutError) as error:
            cause = "no stream or subscriber takes the subject" if isinstance(error, NoRespondersError) else None
            raise DeliveryError(cause or f"NATS: {type(error).__name__}") from None

    async def _publish(self, message_id: str, body: str) -> None:
        headers, denials = {"Nats-Msg-Id": message_id}, _Denials()
        async with connection(self._server, self._credentials, denials.hear) as client:
            js = client.jetstream(timeout=ACK_WAIT)
            try:
                await denials.unless_denied(js.find_stream_name_by_subject(self._subject))
            except (NotFoundError, ServiceUnavailableError):
                wait = 0.5
            except _DeniedError:
                wait = ACK_WAIT  # there may be a stream, so give it time to answer
            else:
                await denials.unless_denied(js.publish(self._subject, body.encode(), headers=headers))
                return
            try:
                # Sent as a request, the server says at once if nobody listens; a subscriber need not answer.
                answer = await denials.unless_denied(
                    client.request(self._subject, body.encode(), wait, headers=headers)
                )
            except TimeoutError:
                await denials.unless_denied(client.flush())
            else:
                if _is_refusal(answer.data):
                    raise DeliveryError("the NATS stream refused to store it")
