"""One request to the service, repeated while its failure may be a passing one."""

import codecs
import ipaddress
import json
import random
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from http.client import HTTPException
from typing import Any
from urllib.parse import urlsplit

Json = dict[str, Any]
_PASSING = (408, 429, 500, 502, 503, 504)
_LONGEST_PAUSE = 86400.0
_jitter = random.SystemRandom()  # leaves the program's seeded generator alone
codecs.lookup("idna")  # sockets import it on first use, which fails in a `__del__` while Python exits


class Error(Exception):
    """`unsent` holds the events that were not acknowledged, and `status` the HTTP status if there was one."""

    def __init__(self, message: str, unsent: Iterable[Json] = (), status: int | None = None) -> None:
        super().__init__(message)
        self.unsent, self.status = list(unsent), status


class RequestError(Exception):
    """This request failed. An `Error` that passes through a request is another call's, made by a signal handler."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *args: Any, **kwargs: Any) -> None:
        """A redirect would turn a POST into a GET, and take the token elsewhere."""


def _is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"
    return address.is_loopback or address.is_unspecified


def _unix_time(http_date: str) -> float | None:
    try:
        moment = parsedate_to_datetime(http_date)
    except (ValueError, OverflowError):
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()  # the asctime form names no zone, and means GMT


def asked_pause(retry_after: str, date: str) -> float:
    """The seconds that a reply's headers ask for. A time is held against the reply's date, as our clock may be off."""
    if (text := retry_after.strip()).replace(".", "", 1).isdecimal():
        seconds = float(text)
    else:
        seconds = (_unix_time(text) or 0.0) - (_unix_time(date) or time.time())
    return min(max(seconds, 0.0), _LONGEST_PAUSE)


def tls_context() -> ssl.SSLContext:
    """Trusts the system's authorities, those in SSL_CERT_FILE and SSL_CERT_DIR, and certifi's if it is installed."""
    context = ssl._create_default_https_context()  # urllib's own, which a program may have replaced (PEP 476)
    with suppress(ImportError, OSError):
        import certifi

        context.load_verify_locations(certifi.where())
    return context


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
        tls = [urllib.request.HTTPSHandler(context=tls_context())] if parts.scheme == "https" else []
        self._opener = urllib.request.build_opener(proxies, _NoRedirects, *tls)
        self._paused: tuple[float, RequestError] | None = None  # until when, and the reply that asked for it

    def pause_left(self) -> float:
        """Seconds until the latest `Retry-After` has passed. It binds every request, not only the one that got it."""
        return max(0.0, self._paused[0] - time.monotonic()) if self._paused else 0.0

    def _once(self, route: str, body: bytes | None) -> tuple[int, float, Any]:
        try:
            reply = self._opener.open(urllib.request.Request(self._url + route, body, self._headers), timeout=30)
        except urllib.error.HTTPError as error:
            reply = error
        with reply:
            asked = asked_pause(reply.headers.get("retry-after", ""), reply.headers.get("date", ""))
            return reply.status, asked, _parsed(reply.read())

    def _sit_out_pause(self, deadline: float) -> None:
        while self._paused and (left := self.pause_left()):
            until, problem = self._paused
            if until >= deadline:
                raise RequestError(f"{problem}; it asks for no request in the next {left:.0f} s", problem.status)
            time.sleep(left)

    def ask(self, route: str, body: bytes | None = None) -> Any:
        """The reply's JSON, or None if it is not JSON."""
        deadline, pause = time.monotonic() + self._retry_for, 0.1
        while True:
            self._sit_out_pause(deadline)
            try:
                status, asked, content = self._once(route, body)
            except (OSError, HTTPException) as error:
                reason = getattr(error, "reason", error)
                problem, asked = RequestError(f"no answer from {self._url}: {reason}"), 0.0
                passing = not isinstance(reason, ssl.SSLCertVerificationError)
            else:
                if status == 200:
                    return content
                cause = content.get("error") if isinstance(content, dict) else None
                cause = "a redirect, which is not followed" if 300 <= status < 400 else cause or "no cause given"
                problem, passing = RequestError(f"{self._url} answered {status}: {cause}", status), status in _PASSING
            if passing and asked > self.pause_left():
                self._paused = time.monotonic() + asked, problem
            left = deadline - time.monotonic()
            if not passing or left <= asked:
                raise problem
            time.sleep(min(left, max(asked, pause * _jitter.uniform(0.5, 1))))
            pause = min(2 * pause, 5)
