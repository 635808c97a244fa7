"""From `--config`, `--db` and `--url` to a campaign."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from typing import TYPE_CHECKING

from monitor.cli.options import Local, PlanFlags, Where
from monitor.cli.output.printing import say, warn_once
from monitor.core.errors import InputError
from monitor.core.text import plural

if TYPE_CHECKING:
    from monitor.alerts.dispatch import Courier
    from monitor.campaign.config import Config
    from monitor.campaign.local import LocalCampaign
    from monitor.campaign.protocol import Campaign
    from monitor.campaign.remote.client import RemoteCampaign
    from monitor.core.loops import Loop

_DELIVERY_SECONDS = 5.0


def configuration(where: Local, plan: PlanFlags | None = None) -> "Config":
    from monitor.campaign.config import load_config

    config = load_config(where.config, plan.layer() if plan else {})
    if plan:  # the command is about to use its plans
        for warning in config.warnings():
            warn_once(warning)
    return config


@contextmanager
def local(
    where: Local, plan: PlanFlags | None = None, create: bool = False, keep: bool = False
) -> Iterator["LocalCampaign"]:
    from monitor.campaign.local import LocalCampaign

    config = configuration(where, plan)
    with closing(LocalCampaign.open(where.db or config.database, config, create, keep=keep)) as campaign:
        delivery = Delivery(campaign)
        campaign.listeners.append(lambda batch: delivery.wake() if batch.queued else None)
        try:
            yield campaign
            if create and not any(each.decides for each in config.plans) and campaign.was_served_with_plans():
                _warn_of_no_plan(campaign)
        finally:
            delivery.finish()


def _warn_of_no_plan(campaign: "LocalCampaign") -> None:
    """A plan that the service was given as flags is not known to other commands."""
    with campaign.view() as view:
        if unjudged := view.tally().get("no-plan"):
            advice = "give --url to use the service's plan, or put it in sprtmon.toml"
            say(f"warning: nothing is decided for {plural(unjudged, 'component')} with no plan; {advice}")


def remote(where: Where, plan: PlanFlags | None = None) -> AbstractContextManager["RemoteCampaign"]:
    from monitor.campaign.remote.client import RemoteCampaign

    if where.db:
        raise InputError("give --db or --url, not both")
    if plan and plan.layer():
        raise InputError("with --url the service's plans apply; give plan flags to `serve`, `restart` or `replan`")
    return closing(RemoteCampaign(where.url or ""))


def connect(where: Where, plan: PlanFlags | None = None, create: bool = False) -> AbstractContextManager["Campaign"]:
    return local(where, plan, create) if where.url is None else remote(where, plan)


class Delivery:
    """A command sends the alerts that it causes, in case no service is running."""

    def __init__(self, campaign: "LocalCampaign") -> None:
        self._campaign = campaign
        self._couriers: list[Courier] | None = None
        self._loops: list[Loop] = []

    def wake(self) -> None:
        from monitor.alerts.dispatch import Courier

        if self._couriers is None:
            self._couriers = []
            for alert in self._campaign.config.file.alerts:
                try:
                    self._couriers.append(Courier(self._campaign.store, alert, broker=self._campaign.config.file.nats))
                except InputError as error:
                    say(f"warning: {error}")
            self._loops = [courier.loop() for courier in self._couriers]
            for loop in self._loops:
                loop.start()
        for loop in self._loops:
            loop.wake()

    def finish(self) -> None:
        if self._couriers is None:
            return
        from monitor.alerts.dispatch import drain

        for loop in self._loops:
            loop.stop()
        drain(self._couriers, _DELIVERY_SECONDS)
        if left := len(self._campaign.alerts()):
            say(f"{plural(left, 'alert')} still queued for `sprtmon serve` or `sprtmon alerts retry`")
