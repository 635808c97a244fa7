"""Polls a Prometheus, a window at a time. A window's events commit with the position after it."""

import math

from monitor.campaign.config import Prometheus
from monitor.campaign.local import LocalCampaign
from monitor.campaign.polling import counters
from monitor.campaign.polling.counters import Counter, CounterSeries, Memory
from monitor.campaign.polling.feed import Feed
from monitor.core.loops import log
from monitor.core.results import Json
from monitor.core.text import printable
from monitor.service.promql import PrometheusServer

_LONGEST_WINDOW = 300.0  # seconds; bounds one answer and one transaction while catching up
_LOOK_BACK = 600.0  # for where the counters stood when polling began


def _memory(position: Json) -> Memory:
    sides = ({key: Counter(**kept) for key, kept in position[side].items()} for side in ("failures", "exposure"))
    return Memory(position["until"], *sides)


class CounterPoller:
    def __init__(self, campaign: LocalCampaign, source: Prometheus) -> None:
        self._campaign, self._source, self._server = campaign, source, PrometheusServer(source)
        self._mark, self._claim = source.key, campaign.claim(source.key)
        self._feed = Feed(campaign, source)
        self._said: set[str] = set()
        self.name = self._feed.name
        self.pause = min(source.delay / 4, _LONGEST_WINDOW)
        self.working: bool | None = None  # whether its last poll worked; None before one, or if another worker polls

    def step(self) -> bool:
        """Take one window. Returns whether there is more to catch up on."""
        try:
            ours = self._claim.take()
            behind = ours and self._poll()
        except Exception:
            self.working = False
            raise
        self.working = ours or None
        return behind

    def _poll(self) -> bool:
        source, latest = self._source, math.floor((self._campaign.clock() - self._source.delay) * 1000) / 1000
        # Read back each time: after a commit that seemed to fail, only the database knows.
        with self._campaign.view() as view:
            position = view.position(self._mark)
        if position is None:
            self._begin(latest)
            return False
        memory = _memory(position)
        end = min(latest, round(memory.until + _LONGEST_WINDOW, 3))
        if end <= memory.until:
            return False
        found = self._read(memory.until - source.delay, end)  # the overlap brings in samples that came late
        window = counters.advance(memory, *found, end, source.component, source.delay)
        for name, error in self._feed.commit(position, window).items():
            self._warn(f"set aside {name}: {error}")
        if window.strays:
            self._warn("a series of failures was set aside; see `sprtmon set-aside`")
        if not found[1]:
            self._warn(f"{source.exposure} matched no series, so nothing is earned")
        if any(counter.component is None for counter in window.memory.exposure.values()):
            self._warn(f"series whose labels do not fill in {source.component!r} earn nothing")
        if any(counter.held and end - counter.held[0][1] > self.pause for counter in window.memory.exposure.values()):
            self._warn(f"exposure is held back, since a series of {source.failures} is behind it or has vanished")
        return end < latest

    def _read(self, start: float, end: float) -> tuple[list[CounterSeries], list[CounterSeries]]:
        # Failures last, so that a scrape which lands between the two answers adds no exposure without them.
        exposure = self._server.samples(self._source.exposure, start, end)
        return self._server.samples(self._source.failures, start, end), exposure

    def _begin(self, start: float) -> None:
        found = self._read(start - max(_LOOK_BACK, self._source.delay), start)
        memory = counters.begin(*found, start, self._source.component)
        if self._feed.begin(memory):
            self._warn("the config has changed, so counting begins anew; restart the runs that it counted wrongly")

    def _warn(self, text: str) -> None:
        if text not in self._said and len(self._said) < 1000:
            self._said.add(text)
            log.warning("%s: %s", self.name, printable(text))

    def close(self) -> None:
        self._server.close()
        self._claim.release()
