"""Starts and stops everything that the service does unasked."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.alerts.dispatch import Courier
from monitor.campaign.local import LocalCampaign
from monitor.campaign.write.batch import Batch
from monitor.campaign.write.timer import Timer
from monitor.core.errors import require_extra
from monitor.core.loops import Loop, log
from monitor.core.results import Decision
from monitor.service import pulling
from monitor.service.follow import Follower
from monitor.service.prometheus import CounterPoller
from storage.errors import StoreError

if TYPE_CHECKING:
    from monitor.service.broker import Partition


class Announcer:
    """Passes on each new decision in order, whichever process made it."""

    def __init__(self, campaign: LocalCampaign, announce: Callable[[Decision], None]) -> None:
        self._campaign, self._announce = campaign, announce
        with campaign.view() as view:
            self._last = view.last_decision_id()

    def step(self) -> bool:
        decisions = self._campaign.decisions(self._last, limit=500)
        for decision in decisions:
            self._last = decision["id"]
            self._announce(decision)
        return len(decisions) == 500


def _partitions(campaign: LocalCampaign) -> list["Partition"]:
    if (broker := campaign.config.file.nats) is None:
        return []
    require_extra("nats", "nats")
    from monitor.service.broker import Partition

    partitions = [Partition(campaign, broker, number) for number in range(len(broker.partitions))]
    for partition in partitions:
        partition.check()
    return partitions


@contextmanager
def background(campaign: LocalCampaign, follow: Sequence[Path], announce: Callable[[Decision], None]) -> Iterator[None]:
    announcer, file = Announcer(campaign, announce), campaign.config.file
    on_news = [Courier(campaign.store, alert, broker=file.nats).loop() for alert in file.alerts]
    on_news.append(Loop("decisions", announcer.step, 0.25))
    followers = [Follower(campaign, path) for path in follow]
    partitions = _partitions(campaign)
    pollers = [CounterPoller(campaign, source) for source in campaign.config.file.prometheus]
    campaign.start_serving()
    timer = Timer(campaign)
    timer.tick()  # before any event, so that the downtime just ended is on record first
    loops = [
        *on_news,
        Loop("wall clock", timer.tick, 0.2),
        *(Loop("--follow", f.step, 0.1) for f in followers),
    ]
    loops += [Loop(f"nats {partition.name}", partition.step, 0.5) for partition in partitions]
    loops += [Loop(poller.name, poller.step, poller.pause) for poller in pollers]

    def wake(batch: Batch) -> None:
        for warning in batch.warnings():
            log.warning("warning: %s", warning)
        for loop in on_news:
            loop.wake()

    campaign.listeners.append(wake)
    pulling.running[campaign] = {"follow": followers, "nats": partitions, "prometheus": pollers}
    for loop in loops:
        loop.start()
    try:
        yield
    finally:
        campaign.store.patient = False  # or stopping would wait for an import
        del pulling.running[campaign]
        deadline = time.monotonic() + 2  # an alert cut off here is sent again after the restart
        for loop in loops:
            loop.stop()
        for partition in partitions:
            partition.stop()
        for loop in loops:
            loop.join(deadline - time.monotonic())
        for follower in followers:
            follower.close()
        for poller in pollers:
            poller.close()
        with suppress(StoreError, OSError):
            timer.close()
            announcer.step()
