"""Where a soak's events go: to the campaign, or to the same engine in memory."""

from typing import TYPE_CHECKING, Protocol

from monitor.core.errors import InputError, NotFoundError
from monitor.core.events import Event
from monitor.core.results import Status

if TYPE_CHECKING:
    from monitor.campaign.config import Config
    from monitor.campaign.protocol import Campaign
    from monitor.engine.records import Record
    from monitor.engine.run import Run


class Judge(Protocol):
    def take(self, event: Event) -> bool:
        """Whether it brought a decision."""

    def status(self) -> Status | None: ...

    def runs_on_record(self) -> int: ...


class OnRecord:
    def __init__(self, campaign: "Campaign", name: str) -> None:
        self._campaign, self._name = campaign, name
        self.first: list[Record] = []  # to be stored with the first event

    def take(self, event: Event) -> bool:
        try:
            receipt = self._campaign.ingest([*self.first, event])
        except InputError:
            if event.mode is None:
                raise
            # The run may have all the modes that it can hold. The failure counts without one.
            return self.take(event.model_copy(update={"mode": None}))
        self.first = []
        return bool(receipt["decisions"])

    def status(self) -> Status | None:
        try:
            return self._campaign.statuses([self._name])[0]
        except NotFoundError:
            return None

    def runs_on_record(self) -> int:
        """Counted in the log, since a history would fit the model again after each of them."""
        from monitor.engine.records import CHANGE_KINDS

        if self.status() is None:
            return 0
        run, count = 1, 0
        for line in self._campaign.log([self._name]):
            if line["kind"] == "plan" and line["run"] != run:
                run, count = line["run"], 0
            count += line["kind"] not in ("plan", *CHANGE_KINDS)
        return count


class InMemory:
    def __init__(self, config: "Config") -> None:
        from monitor.campaign.memory.replaying import MemoryCampaign

        self._campaign = MemoryCampaign(config)
        self._run: Run | None = None
        self._t = 0.0

    def take(self, event: Event) -> bool:
        from monitor.engine.exposure.total import Total
        from monitor.engine.records import unit_record

        if not self._run:
            plan = self._campaign.config.plan_for(event.component)
            self._campaign.ingest_all([("soak", unit_record(event.component, 1, plan))])
        self._campaign.ingest_all([("soak", event)])
        ledger = self._campaign.ledgers[event.component]
        # Its reports come in order from one sender, so their running total is all that placing them would find.
        self._run, self._t = self._run or ledger.new_run(), self._t + (event.dt or 0.0)
        self._run.apply(Total.entry(event.model_copy(update={"t": self._t, "dt": None}), ledger.seq, "", ledger))
        return self._run.verdict != "continue"

    def status(self) -> Status | None:
        return next(iter(self._campaign.statuses()), None)

    def runs_on_record(self) -> int:
        return 0
