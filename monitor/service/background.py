"""Starts and stops everything that the service does unasked."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from monitor.alerts.dispatch import Courier
from monitor.campaign import Campaign
from monitor.loops import Loop
from monitor.service.follow import Follower
from monitor.service.watch import Watch
from monitor.summary import Json
from storage.errors import StoreError


class Announcer:
    """Passes on each new decision in order, whichever process made it."""

    def __init__(self, campaign: Campaign, announce: Callable[[Json], None]) -> None:
        self._campaign, self._announce = campaign, announce
        with campaign.store.read() as tx:
            self._last = tx.last_decision_id()

    def step(self) -> bool:
        decisions = self._campaign.decisions(self._last, limit=500)
        for decision in decisions:
            self._last = decision["id"]
            self._announce(decision)
        return len(decisions) == 500


@contextmanager
def background(campaign: Campaign, follow: Sequence[Path], announce: Callable[[Json], None]) -> Iterator[None]:
    announcer = Announcer(campaign, announce)
    on_news = [Courier(campaign.store, alert).loop() for alert in campaign.config.file.alerts]
    on_news.append(Loop("decisions", announcer.step, 0.25))
    followers = [Follower(campaign, path) for path in follow]
    campaign.take_charge()
    watch = Watch(campaign)
    watch.tick()  # before any event, so that the downtime just ended is on record first
    loops = [
        *on_news,
        Loop("wall clock", watch.tick, 0.2),
        *(Loop("--follow", f.step, 0.1) for f in followers),
    ]

    def wake(_: object) -> None:
        for loop in on_news:
            loop.wake()

    campaign.listeners.append(wake)
    for loop in loops:
        loop.start()
    try:
        yield
    finally:
        deadline = time.monotonic() + 2  # an alert cut off here is sent again after the restart
        for loop in loops:
            loop.stop()
        for loop in loops:
            loop.join(deadline - time.monotonic())
        for follower in followers:
            follower.close()
        with suppress(StoreError, OSError):
            watch.close()
            announcer.step()
