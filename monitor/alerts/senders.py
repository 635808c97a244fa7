"""One attempt to hand one alert to one destination."""

import base64
import hmac
import logging
import os
import time
from typing import Any, Protocol

import httpx
import orjson

from monitor import __version__
from monitor.alerts.bundle import bundle
from monitor.alerts.chat import apprise_url
from monitor.alerts.errors import GONE, DeliveryError
from monitor.campaign.config import Alert, Broker
from monitor.core.errors import InputError, require_extra
from monitor.core.http import client_for
from monitor.core.text import amount
from sprtmon._http import asked_pause

TIMEOUT = 20.0  # Standard Webhooks advises 15 to 30 s
_WORTH_RETRYING = (408, 425, 429)  # and every 5xx


class Sender(Protocol):
    def send(self, message_id: str, body: str) -> None:
        """Return once the destination has it, or raise `DeliveryError`."""


def _signing_key(variable: str) -> bytes:
    secret = os.environ.get(variable, "").strip().removeprefix("whsec_")
    if not secret:
        raise InputError(f"the environment variable {variable} is not set", "secret_env")
    try:
        return base64.b64decode(secret.rstrip("=") + "=" * (-len(secret.rstrip("=")) % 4), validate=True)
    except ValueError:
        cause = f"{variable} should be whsec_ and then base64; `openssl rand -base64 32` makes such a key"
        raise InputError(cause, "secret_env") from None


class Webhook:
    """A POST to the Standard Webhooks specification."""

    def __init__(self, alert: Alert) -> None:
        try:
            self._url = httpx.URL(alert.url)
        except httpx.InvalidURL:
            raise InputError("is not a valid URL", "url") from None
        if not self._url.host:
            raise InputError("names no host", "url")
        self._key = _signing_key(alert.secret_env) if alert.secret_env else None
        self._client = client_for(self._url, timeout=TIMEOUT, headers={"user-agent": f"sprtmon/{__version__}"})

    def send(self, message_id: str, body: str) -> None:
        now = str(int(time.time()))
        headers = {"content-type": "application/json", "webhook-id": message_id, "webhook-timestamp": now}
        if self._key:
            signature = hmac.digest(self._key, f"{message_id}.{now}.{body}".encode(), "sha256")
            headers["webhook-signature"] = f"v1,{base64.b64encode(signature).decode()}"
        try:
            # Streamed, so that a reply of any size is never read.
            with self._client.stream("POST", self._url, content=body, headers=headers) as reply:
                status = reply.status_code
                pause = asked_pause(reply.headers.get("retry-after", ""), reply.headers.get("date", ""))
        except httpx.TimeoutException:
            raise DeliveryError(f"no answer within {TIMEOUT:g} s") from None
        except httpx.HTTPError as error:
            detail = f": {error}" if isinstance(error, httpx.ConnectError) else ""
            raise DeliveryError(f"{type(error).__name__}{detail}") from None
        if status == 410:
            raise DeliveryError(GONE, permanent=True)
        if 300 <= status < 400:
            raise DeliveryError(f"HTTP {status}; redirects are not followed", permanent=True)
        if status >= 400:
            raise DeliveryError(f"HTTP {status}", status < 500 and status not in _WORTH_RETRYING, pause)


class Notification:
    """Slack, Teams, mail and the rest, through Apprise."""

    def __init__(self, url: str) -> None:
        require_extra("apprise", "url")
        import apprise

        logging.getLogger("apprise").disabled = True  # it logs URLs
        self._library = apprise
        self._apprise = apprise.Apprise(asset=apprise.AppriseAsset(http_redirects=False))
        if not self._apprise.add(url):
            raise InputError("is not a URL that Apprise understands", "url")
        self._verifying: list[Any] = [service for service in self._apprise if service.verify_certificate]
        if "rto=" not in url:  # its own 4 s would repeat one alert to a slow receiver for ever
            for service in self._apprise:
                service.socket_read_timeout = max(service.socket_read_timeout, TIMEOUT)

    def send(self, message_id: str, body: str) -> None:
        message = orjson.loads(body)
        data, doubts = message["data"], message.get("doubts", [])
        lines = [f"{data['component']}: {data['reason']}"]
        if data.get("verdict") and data.get("failures"):
            lines.append(f"Exposure over failures: {amount(data['t'] / data['failures'], data['unit'])}")
        text = "\n".join([*lines, *(f"Doubt: {doubt['text']}" for doubt in doubts)])
        # A zero-width space keeps a component's name from calling a whole chat channel.
        text = text.replace("@", "@\u200b").replace("<!", "<\u200b!")
        title = f"sprtmon: {data.get('verdict') or message['type']}{', in doubt' if doubts else ''}"
        with bundle() as authorities:
            for service in self._verifying:
                service.verify_certificate = authorities or True  # it becomes the `verify` of requests
            result = self._apprise.notify(text, title, body_format=self._library.NotifyFormat.TEXT, timeout=3 * TIMEOUT)
        if result.status != self._library.AppriseResultStatus.SUCCESS:
            raise DeliveryError(f"Apprise reports {result.status.name.lower()}")


def sender_for(alert: Alert, broker: Broker | None = None) -> Sender:
    """`broker` lends its credentials to an alert on the same server."""
    scheme = alert.url.partition("://")[0].lower()
    try:
        chat = apprise_url(alert)
        if scheme in ("http", "https") and not chat:
            return Webhook(alert)
        if alert.secret_env:
            raise InputError("only http and https webhooks are signed, and no chat service is one", "secret_env")
        if scheme == "nats":
            require_extra("nats", "url")
            from monitor.alerts.publisher import Publisher

            return Publisher(alert, broker)
        return Notification(chat or alert.url)
    except InputError as error:
        raise error.at(f"the alert to {alert.label}") from None
