"""Polls a Prometheus, a window at a time. A window's events commit with the position after it."""

import math

from monitor.campaign.config import Prometheus
from monitor.campaign.local import LocalCampaign
from monitor.campaign.polling import counters
from monitor.campaign.polling.feed import Feed
from monitor.campaign.polling.flaws import Flaw, gauges, twins
from monitor.campaign.polling.series import CounterSeries, Memory
from monitor.core.loops import log
from monitor.core.selectors import is_named_as_counter, outcome_labels
from monitor.core.text import printable
from monitor.service.promql import PrometheusServer

_LONGEST_WINDOW = 300.0  # seconds; bounds one answer and one transaction while catching up
_LOOK_BACK = 600.0  # for where the counters stood when polling began


class CounterPoller:
    def __init__(self, campaign: LocalCampaign, source: Prometheus) -> None:
        self._campaign, self._source, self._server = campaign, source, PrometheusServer(source)
        self._mark, self._claim = source.key, campaign.claim(source.key)
        self._feed = Feed(campaign, source)
        self._outcome = outcome_labels(source.failures, source.exposure)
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
        memory = Memory.stored_in(position)
        end = min(latest, round(memory.until + _LONGEST_WINDOW, 3))
        if end <= memory.until:
            return False
        # The overlap brings in samples that came late.
        found = self._read(memory.until - source.delay, end, ahead=source.delay)
        window = counters.advance(memory, *found, end, source.component, source.delay, self._outcome)
        flaws = self._flaws(window, *found)
        for name, error in self._feed.commit(position, window, flaws).items():
            self._warn(f"set aside {name}: {error}")
        for flaw in flaws:
            self._warn(flaw.seen)
        if window.strays:
            self._warn("a series of failures was set aside; see `sprtmon set-aside`")
        if not found[1]:
            self._warn(f"{source.exposure} matched no series, so no exposure is counted; check that selector")
        if any(counter.component is None for counter in window.memory.exposure.values()):
            self._warn(f"series whose labels do not fill in {source.component!r} add no exposure")
        if any(counter.leaps for counter in window.memory.exposure.values()):
            self._warn(f"a series of {source.exposure} rose far faster than usual, so that rise was not counted")
        if any(counter.held and end - counter.held[0][1] > self.pause for counter in window.memory.exposure.values()):
            self._warn(f"exposure is held back, since a series of {source.failures} is lagging or has vanished")
        return end < latest

    def _read(self, start: float, end: float, ahead: float = 0.0) -> tuple[list[CounterSeries], list[CounterSeries]]:
        # Failures last, so that a scrape which lands between the two answers adds no exposure without them.
        exposure = self._server.samples(self._source.exposure, start, end + ahead)
        return self._server.samples(self._source.failures, start, end), exposure

    def _flaws(
        self, window: counters.Window, failures: list[CounterSeries], exposure: list[CounterSeries]
    ) -> list[Flaw]:
        source = self._source
        flaws = [*twins(exposure, source.component), *gauges(source, window.memory, failures, exposure)]
        for selector in (source.failures, source.exposure):
            if window.shares and not is_named_as_counter(selector) and self._server.is_gauge(selector):
                flaws += (Flaw(name, "gauge", f"{selector} is declared to be a gauge") for name in window.shares)
        return flaws

    def _begin(self, start: float) -> None:
        found = self._read(start - max(_LOOK_BACK, self._source.delay), start)
        memory = counters.begin(*found, start, self._source.component, self._source.delay, self._outcome)
        if self._feed.begin(memory):
            self._warn("the config has changed, so counting begins anew; restart the runs that it counted wrongly")

    def _warn(self, text: str) -> None:
        if text not in self._said and len(self._said) < 1000:
            self._said.add(text)
            log.warning("%s: %s", self.name, printable(text))

    def close(self) -> None:
        self._server.close()
        self._claim.release()
