"""Routes for those who run the service: health, backups and metrics."""

import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from fastapi import FastAPI, Response
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.responses import StreamingResponse

from monitor.campaign.local import LocalCampaign
from monitor.service import pulling
from monitor.web.bodies import reply
from monitor.web.schemas import replies
from storage.errors import StoreError


def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"sprtmon_{name}", meaning, labels=labels)


class Metrics(Collector):
    """The campaign is read from the store at each scrape, so every worker agrees on it. Health is this worker's."""

    def __init__(self, campaign: LocalCampaign, health: "Health") -> None:
        self._campaign, self._health = campaign, health

    def collect(self) -> Iterator[GaugeMetricFamily]:
        stored: list[GaugeMetricFamily] = []
        with suppress(StoreError):  # left out, since a zero would say that all is well
            stored = list(self._stored())
        store = gauge("store_up", "1 while the store can do this.", "operation")
        store.add_metric(["read"], bool(stored))
        store.add_metric(["write"], bool(stored) and self._health.well())
        source = gauge("source_up", "1 while this worker's source of events works.", "kind", "source")
        for labels, working in pulling.health(self._campaign).items():
            source.add_metric(labels, working)
        yield from (*stored, store, source)

    def _stored(self) -> Iterator[GaugeMetricFamily]:
        verdict = gauge("verdict", "1 for the component's present verdict.", "component", "verdict")
        failures = gauge("failures", "Failures in the present run.", "component")
        exposure = gauge("exposure", "Exposure of the present run, in its unit.", "component", "unit")
        silent = gauge("silent", "1 while a wall-clock component is silent.", "component")
        doubt = gauge("doubt", "1 for each doubt about the component's present run.", "component", "code")
        waiting = gauge("outbox_alerts", "Undelivered alerts.", "state")
        age = gauge("outbox_age_seconds", "Age of the oldest undelivered alert.")
        aside = gauge("set_aside", "Messages that could not be stored.")
        with self._campaign.view() as view:
            for each in view.gauges():
                verdict.add_metric([each.name, each.verdict], 1)
                failures.add_metric([each.name], each.failures)
                exposure.add_metric([each.name, each.unit], each.t)
                for code in each.doubts:
                    doubt.add_metric([each.name, code], 1)
                if each.silent is not None:
                    silent.add_metric([each.name], each.silent)
            backlog = view.backlog()
            aside.add_metric([], view.aside_count())
        for state in ("pending", "failed"):
            waiting.add_metric([state], backlog[state].waiting if state in backlog else 0)
        age.add_metric([], max((view.now - queue.oldest for queue in backlog.values()), default=0))
        yield from (verdict, failures, exposure, silent, waiting, age, aside, doubt)


class Health:
    """Only a real write shows that the store can write. Anyone may ask, so it is tried at most twice a second."""

    def __init__(self, campaign: LocalCampaign) -> None:
        self._campaign, self._lock = campaign, threading.Lock()
        self._checked, self._well = -1.0, True

    def well(self) -> bool:
        with self._lock:
            if time.monotonic() - self._checked > 0.5 or self._well == self._campaign.store.failing:
                try:
                    self._campaign.try_writing()
                    self._well = True
                except StoreError:
                    self._well = False
                self._checked = time.monotonic()
            return self._well


def add_operations_routes(app: FastAPI, campaign: LocalCampaign) -> None:
    registry, health = CollectorRegistry(auto_describe=False), Health(campaign)
    registry.register(Metrics(campaign, health))

    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz", responses=replies())
    def healthz() -> Response:
        """200 while the store can write."""
        if health.well():
            return reply({"status": "ok"})
        return reply({"error": "the store cannot write"}, 503, {"retry-after": "1"})

    @app.get("/v1/backup", responses={200: {"content": {"application/vnd.sqlite3": {}}}, **replies()})
    def backup() -> Response:
        """A consistent copy of the campaign, as a SQLite file."""
        with tempfile.TemporaryDirectory() as folder:
            campaign.copy_to(path := Path(folder, "copy.db"))
            file = path.open("rb")  # it stays readable once its name is gone, and goes when the reply does
        return StreamingResponse(iter(partial(file.read, 1 << 20), b""), media_type="application/vnd.sqlite3")

    @app.get("/metrics", responses={200: {"content": {"text/plain": {}}}, **replies()})
    def metrics() -> Response:
        """Prometheus metrics."""
        return Response(generate_latest(registry), media_type="text/plain; version=0.0.4; charset=utf-8")
