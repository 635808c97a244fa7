"""Routes for those who run the service: health, backups and metrics."""

import tempfile
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from fastapi import FastAPI, Response
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.responses import StreamingResponse

from monitor.campaign.local import LocalCampaign
from monitor.campaign.read.view import Gauges, View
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
        components, totals = list[Gauges](), list[GaugeMetricFamily]()
        with suppress(StoreError), self._campaign.view() as view:  # left out, since a zero would say that all is well
            components, totals = list(view.gauges()), _of_campaign(view)
        if totals:
            yield from _of_components(components)
        store = gauge("store_up", "1 while the store can do this.", "operation")
        store.add_metric(["read"], bool(totals))
        store.add_metric(["write"], bool(totals) and self._health.well())
        source = gauge("source_up", "1 while this worker's source of events works.", "kind", "source")
        for labels, working in pulling.health(self._campaign).items():
            source.add_metric(labels, working)
        yield from (*totals, store, source)


def _of_components(components: Sequence[Gauges]) -> Iterator[GaugeMetricFamily]:
    """Each family is made once the one before has been written, since its samples take far more room than its text."""

    def family(samples: Iterable[tuple[list[str], float]], name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
        made = gauge(name, meaning, "component", *labels)
        for sample in samples:
            made.add_metric(*sample)
        return made

    verdicts = (([each.name, each.verdict], 1) for each in components)
    yield family(verdicts, "verdict", "1 for the component's present verdict.", "verdict")
    yield family((([each.name], each.failures) for each in components), "failures", "Failures in the present run.")
    exposures = (([each.name, each.unit], each.t) for each in components)
    yield family(exposures, "exposure", "Exposure of the present run, in its unit.", "unit")
    silences = (([each.name], each.silent) for each in components if each.silent is not None)
    yield family(silences, "silent", "1 while a wall-clock component is silent.")
    doubts = (([each.name, code], 1) for each in components for code in each.doubts)
    yield family(doubts, "doubt", "1 for each doubt about the component's present run.", "code")


def _of_campaign(view: View) -> list[GaugeMetricFamily]:
    waiting, backlog = gauge("outbox_alerts", "Undelivered alerts.", "state"), view.backlog()
    for state in ("pending", "failed"):
        waiting.add_metric([state], backlog[state].waiting if state in backlog else 0)
    age = gauge("outbox_age_seconds", "Age of the oldest undelivered alert.")
    age.add_metric([], max((view.now - queue.oldest for queue in backlog.values()), default=0))
    aside = gauge("set_aside", "Messages that could not be stored.")
    aside.add_metric([], view.aside_count())
    return [waiting, age, aside]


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
