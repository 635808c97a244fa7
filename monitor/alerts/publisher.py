"""A NATS subject as an alert destination."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from urllib.parse import unquote, urlsplit

from nats.aio.client import Client
from nats.errors import Error as NatsError
from nats.errors import NoRespondersError
from nats.js.errors import NotFoundError, ServiceUnavailableError

from monitor.alerts.errors import DeliveryError
from monitor.campaign.config import Alert, is_subject
from monitor.core.errors import InputError

logging.getLogger("nats").disabled = logging.getLogger("nats.aio.client").disabled = True  # they log tracebacks


@asynccontextmanager
async def connection(url: str, credentials: str | None = None) -> AsyncIterator[Client]:
    """It does not reconnect by itself: the caller starts afresh, with nothing left over from before."""
    client = Client()
    options = {"allow_reconnect": False, "max_reconnect_attempts": 1, "reconnect_time_wait": 0}
    await asyncio.wait_for(client.connect(url.split(","), user_credentials=credentials, **options), 10)  # type: ignore[arg-type]
    try:
        yield client
    finally:
        with suppress(NatsError, OSError):
            await client.close()


class Publisher:
    def __init__(self, alert: Alert) -> None:
        try:
            parts = urlsplit(alert.url)
            self._server, self._subject = f"nats://{parts.netloc}", unquote(parts.path[1:])
        except ValueError:
            self._subject = ""
        if not is_subject(self._subject) or {"*", ">"} & set(self._subject):
            raise InputError("should be nats://host:port/subject", "url")

    def send(self, message_id: str, body: str) -> None:
        try:
            asyncio.run(self._publish(message_id, body))
        except (NatsError, OSError, TimeoutError) as error:
            cause = "no stream or subscriber takes the subject" if isinstance(error, NoRespondersError) else None
            raise DeliveryError(cause or f"NATS: {type(error).__name__}") from None

    async def _publish(self, message_id: str, body: str) -> None:
        headers = {"Nats-Msg-Id": message_id}
        async with connection(self._server) as client:
            try:
                await client.jetstream().find_stream_name_by_subject(self._subject)
            except (NotFoundError, ServiceUnavailableError):
                # Sent as a request, the server says at once if nobody listens; a subscriber need not answer.
                with suppress(TimeoutError):
                    await client.request(self._subject, body.encode(), timeout=0.5, headers=headers)
                await client.flush()
            else:
                await client.jetstream().publish(self._subject, body.encode(), headers=headers)
