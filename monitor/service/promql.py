"""Asks a Prometheus for raw samples. An answer is whole, or it is an error."""

import math
import os
import re
from collections import defaultdict

import httpx
import orjson

from monitor.campaign.config import Prometheus
from monitor.campaign.polling.series import CounterSeries
from monitor.core.errors import InputError, MonitorError
from monitor.core.http import client_for
from monitor.core.selectors import metric_of
from monitor.core.text import printable

TIMEOUT = 30.0
# As Prometheus, VictoriaMetrics, Thanos and Mimir word it.
_TOO_MANY = re.compile(r"too many samples|maxSamplesPer|(samples|chunks)( size)? limit|number of chunks")


class _TooManySamplesError(MonitorError):
    """The server refused a query for its size."""


def _secret(variable: str, complaint: str, field: str) -> str:
    value = os.environ.get(variable, "").strip()
    if not (value and value.isascii() and value.isprintable()):
        raise InputError(complaint, f"prometheus.{field}")
    return value


def _headers(source: Prometheus) -> dict[str, str]:
    # The variable goes unnamed, since the value may have been written in its place.
    headers = {
        name.lower(): _secret(variable, f"the variable for {name} is not set to one line of ASCII", "headers_env")
        for name, variable in source.headers_env.items()
    }
    if source.token_env:
        if "authorization" in headers:
            raise InputError("give a token or an Authorization header, not both", "prometheus.token_env")
        complaint = f"the environment variable {source.token_env} does not hold a token"
        headers["authorization"] = f"Bearer {_secret(source.token_env, complaint, 'token_env')}"
    return headers


class PrometheusServer:
    def __init__(self, source: Prometheus) -> None:
        try:
            given, self._api = httpx.URL(source.url), httpx.URL(f"{source.address}/api/v1/")
        except httpx.InvalidURL:
            raise InputError("is not a valid URL", "prometheus.url") from None
        if source.token_env and given.userinfo:
            raise InputError("give a token or a password in the URL, not both", "prometheus.token_env")
        headers = _headers(source)
        if "authorization" in headers and given.userinfo:
            raise InputError("give an Authorization header or a password in the URL, not both", "prometheus.url")
        # A server may repeat a part alone: the token without its scheme, or one of several tenants.
        parts = {part for value in headers.values() for part in re.split(r"[ |]", value)} | {given.password}
        self._secrets = sorted(filter(None, parts), key=len, reverse=True)
        self._client = client_for(
            self._api,
            timeout=TIMEOUT,
            headers=headers,
            auth=(given.username, given.password) if given.userinfo else None,
        )

    def samples(self, selector: str, start: float, end: float) -> list[CounterSeries]:
        """At least those from `start` to `end`, asked for in shorter spans if the server finds them too many."""
        found = defaultdict[frozenset[tuple[str, str]], dict[float, float]](dict)
        span = end - start
        while start < end:
            until = end if span >= end - start else start + span
            try:
                for labels, samples in self._query(selector, start, until):
                    found[frozenset(labels.items())].update(samples)
                start = until
            except _TooManySamplesError:
                if span <= 1:
                    raise
                span = math.ceil(span / 2)
        return [CounterSeries(dict(labels), sorted(samples.items())) for labels, samples in found.items()]

    def is_gauge(self, selector: str) -> bool:
        """Whether the targets declare the metric a gauge. Not every server keeps their declarations."""
        name = metric_of(selector)
        try:
            reply = self._client.get(self._api.join("metadata"), params={"metric": name})
            return {each["type"] for each in orjson.loads(reply.content)["data"][name]} == {"gauge"}
        except (httpx.HTTPError, ValueError, KeyError, TypeError):
            return False

    def _query(self, selector: str, start: float, end: float) -> list[CounterSeries]:
        # A second more, since versions differ on whether a range includes its start.
        query = {"query": f"{selector}[{math.ceil(end - start) + 1}s]", "time": f"{end:.3f}"}
        try:
            reply = self._client.get(self._api.join("query"), params=query)
        except httpx.HTTPError as error:
            raise MonitorError(f"no answer ({type(error).__name__})") from None
        if reply.status_code not in (200, 400, 422):  # the body of a gateway's refusal may repeat the token
            raise MonitorError(f"HTTP {reply.status_code}")
        try:
            body = orjson.loads(reply.content)
            if body["status"] != "success":
                kind = _TooManySamplesError if _TOO_MANY.search(str(body["error"])) else MonitorError
                raise kind(f"{selector} was refused: {self._quote(body['error'])}")
            if body.get("warnings") or body.get("isPartial"):
                raise MonitorError(f"the answer may be partial: {self._quote(body.get('warnings', 'isPartial'))}")
            if body["data"]["resultType"] != "matrix" or any("histograms" in row for row in body["data"]["result"]):
                raise MonitorError(f"{selector} is not a plain counter")
            return [
                CounterSeries(dict(row["metric"]), [(float(at), float(value)) for at, value in row["values"]])
                for row in body["data"]["result"]
            ]
        except (ValueError, KeyError, TypeError):
            raise MonitorError(f"HTTP {reply.status_code}, but not from Prometheus's query API") from None

    def _quote(self, said: object) -> str:
        text = "; ".join(map(str, said)) if isinstance(said, list) else str(said)
        for secret in self._secrets:
            text = text.replace(secret, "...")
        return printable(text[:300])

    def close(self) -> None:
        self._client.close()
