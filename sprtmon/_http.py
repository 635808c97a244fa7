"""One request to the service, repeated while its failure may be a passing one."""

import ipaddress
import json
import random
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Iterable
from email.utils import parsedate_to_datetime
from http.client import HTTPException
from typing import Any
from urllib.parse import urlsplit

Json = dict[str, Any]
_PASSING = (408, 429, 500, 502, 503, 504)
_jitter = random.SystemRandom()  # leaves the program's seeded generator alone


class Error(Exception):
    """`unsent` holds the events that were not acknowledged, and `status` the HTTP status if there was one."""

    def __init__(self, message: str, unsent: Iterable[Json] = (), status: int | None = None) -> None:
        super().__init__(message)
        self.unsent, self.status = list(unsent), status


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *args: Any, **kwargs: Any) -> None:
        """A redirect would turn a POST into a GET, and take the token elsewhere."""


def _is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"
    return address.is_loopback or address.is_unspecified


def _seconds(retry_after: str) -> float:
    try:
        return (
            int(retry_after) if retry_after.isdigit() else parsedate_to_datetime(retry_after).timestamp() - time.time()
        )
    except ValueError:
        return 0.0


def _parsed(body: bytes) -> Any:
    try:
        return json.loads(body)
    except ValueError:
        return None


class Connection:
    def __init__(self, url: str, token: str | None, retry_for: float) -> None:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or set(url) & set("?# "):
            raise ValueError("url should look like http://localhost:8000, with a path if the service is under one")
        if "@" in parts.netloc:
            raise ValueError("url should hold no user or password; give token, or set SPRTMON_TOKEN")
        if token and not (token.isascii() and token.isprintable()):
            raise ValueError("the token should be printable ASCII")
        self._url, self._retry_for = url.rstrip("/"), retry_for
        self._headers = {"content-type": "application/json"} | ({"authorization": f"Bearer {token}"} if token else {})
        proxies = urllib.request.ProxyHandler({} if _is_loopback(parts.hostname) else None)
        self._opener = urllib.request.build_opener(proxies, _NoRedirects)

    def _once(self, route: str, body: bytes | None) -> tuple[int, str, Any]:
        try:
            reply = self._opener.open(urllib.request.Request(self._url + route, body, self._headers), timeout=30)
        except urllib.error.HTTPError as error:
            reply = error
        with reply:
            return reply.status, reply.headers.get("retry-after", ""), _parsed(reply.read())

    def ask(self, route: str, body: bytes | None = None) -> Any:
        """The reply's JSON, or None if it is not JSON."""
        deadline, pause = time.monotonic() + self._retry_for, 0.1
        while True:
            try:
                status, retry_after, content = self._once(route, body)
            except (OSError, HTTPException) as error:
                reason = getattr(error, "reason", error)
                problem, asked = Error(f"no answer from {self._url}: {reason}"), 0.0
                passing = not isinstance(reason, ssl.SSLCertVerificationError)
            else:
                if status == 200:
                    return content
                cause = content.get("error") if isinstance(content, dict) else None
                cause = "a redirect, which is not followed" if 300 <= status < 400 else cause or "no cause given"
                problem = Error(f"{self._url} answered {status}: {cause}", status=status)
                passing, asked = status in _PASSING, _seconds(retry_after)
            left = deadline - time.monotonic()
            if not passing or left <= max(asked, 0):
                raise problem
            time.sleep(min(left, max(asked, pause * _jitter.uniform(0.5, 1))))
            pause = min(2 * pause, 5)
