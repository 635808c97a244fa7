"""Asks a Prometheus for raw samples. An answer is whole, or it is an error."""

import math
import os

import httpx
import orjson

from monitor.campaign.config import Prometheus
from monitor.campaign.polling.counters import CounterSeries
from monitor.core.errors import InputError, MonitorError
from monitor.core.http import client_for
from monitor.core.text import printable

TIMEOUT = 30.0


def _token(variable: str) -> str:
    token = os.environ.get(variable, "").strip()
    if not (token and token.isascii() and token.isprintable()):
        raise InputError(f"the environment variable {variable} does not hold a token", "prometheus.token_env")
    return token


class PrometheusServer:
    def __init__(self, source: Prometheus) -> None:
        try:
            given, self._url = httpx.URL(source.url), httpx.URL(f"{source.address}/api/v1/query")
        except httpx.InvalidURL:
            raise InputError("is not a valid URL", "prometheus.url") from None
        if source.token_env and given.userinfo:
            raise InputError("give a token or a password in the URL, not both", "prometheus.token_env")
        self._client = client_for(
            self._url,
            timeout=TIMEOUT,
            headers={"authorization": f"Bearer {_token(source.token_env)}"} if source.token_env else {},
            auth=(given.username, given.password) if given.userinfo else None,
        )

    def samples(self, selector: str, start: float, end: float) -> list[CounterSeries]:
        """At least those from `start` to `end`: versions differ on whether a range includes its start."""
        query = {"query": f"{selector}[{math.ceil(end - start) + 1}s]", "time": f"{end:.3f}"}
        try:
            reply = self._client.get(self._url, params=query)
        except httpx.HTTPError as error:
            raise MonitorError(f"no answer ({type(error).__name__})") from None
        if reply.status_code not in (200, 400, 422):  # the body of a gateway's refusal may repeat the token
            raise MonitorError(f"HTTP {reply.status_code}")
        try:
            body = orjson.loads(reply.content)
            if body["status"] != "success":
                raise MonitorError(f"{selector} was refused: {self._quote(body['error'])}")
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
        token = self._client.headers.get("authorization", "").removeprefix("Bearer ")
        return printable((str(said).replace(token, "...") if token else str(said))[:300])

    def close(self) -> None:
        self._client.close()
