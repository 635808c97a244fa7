"""A campaign in a database: one transaction for each batch, and one for each look."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

import orjson

from monitor.analysis.modes import modes_of
from monitor.campaign import amendments
from monitor.campaign.config import Config, Layer, amended
from monitor.campaign.protocol import Campaign
from monitor.campaign.read.failure_log import FailureLog
from monitor.campaign.read.standing import objection_to
from monitor.campaign.read.view import View
from monitor.campaign.snapshots import Decoded
from monitor.campaign.upgrade import finish_migration
from monitor.campaign.write import correcting, designs, refusals
from monitor.campaign.write.batch import Batch
from monitor.campaign.write.importing import Import
from monitor.campaign.write.routing import ROUTES, destinations
from monitor.campaign.write.weighing import surprises
from monitor.core.errors import InputError, NotFoundError
from monitor.core.events import Event
from monitor.core.loops import log
from monitor.core.results import (
    Changed,
    Comparison,
    Corrected,
    Decision,
    Dismissed,
    Failure,
    Json,
    Modes,
    NextRun,
    QueuedAlert,
    Receipt,
    Retired,
    Retried,
    SetAside,
    Status,
    Step,
    Verification,
    Voided,
)
from monitor.core.units import instant, positive_duration
from monitor.engine.plan import Plan, decode_plan
from monitor.engine.records import Placed, Record
from monitor.engine.requests import (
    Amending,
    Change,
    Confirming,
    FailureFilter,
    Renaming,
    Restarting,
    Retiring,
    Terms,
    Voiding,
)
from monitor.engine.status import prediction_of
from storage import aside, listing, naming, outbox
from storage.opening import open_store
from storage.store import Claim, Store

if TYPE_CHECKING:
    from monitor.campaign.read.following import Following

_Result = TypeVar("_Result", bound=Changed)


class _RollBackError(Exception):
    pass


HAS_PLANS = "has plans"  # a mark: whether the service that last ran here had any


class LocalCampaign(Campaign):
    def __init__(self, store: Store, config: Config, clock: Callable[[], float] = time.time) -> None:
        self.store, self.config, self.clock = store, config, clock
        self._decoded = Decoded()
        self.listeners: list[Callable[[Batch], None]] = []  # told of each batch with news, after its commit

    @classmethod
    def open(
        cls, location: str, config: Config, create: bool = False, timeout: float = 10.0, keep: bool = False
    ) -> Self:
        return cls(open_store(location, create, timeout, partial(finish_migration, config), keep), config)

    def close(self) -> None:
        self.store.close()

    @contextmanager
    def batch(self, records: Sequence[Record] = (), long: bool = False) -> Iterator[Batch]:
        """A write transaction for these `records`. Other writers wait out a `long` one."""
        designs.prepare_records(self.store, self.config, records)
        with self.store.write(long) as tx:
            batch = Batch(tx, self.config, self.clock(), self._decoded)
            yield batch
            batch.settle()
        if batch.decisions or batch.notices or batch.warnings():
            for listener in self.listeners:
                listener(batch)

    @contextmanager
    def view(self) -> Iterator[View]:
        with self.store.read() as tx:
            yield View(tx, self.config, self.clock())

    # Writing

    def ingest(self, records: Sequence[Record]) -> Receipt:
        with self.batch(records) as batch:
            batch.add(records)
        return batch.receipt()

    def ingest_all(self, placed: Iterable[Placed], names: Iterable[str]) -> Receipt:
        designs.prepare_for(self.store, self.config, names := list(names))
        with closing(Import(placed, names, self.config)) as records:
            records.try_draft(self.store, self.clock())
            with self.batch(long=True) as batch:
                records.add_to(batch)
        return batch.receipt()

    def ingest_if_usual(self, events: Sequence[Event], last: dict[str | None, float | None]) -> list[str]:
        """Store one component's events, unless some are out of step. Then nothing is stored, and the list says why."""
        with suppress(_RollBackError), self.batch(events) as batch:
            if found := list(dict.fromkeys(surprises(batch, events, last))):
                raise _RollBackError
        return found

    def note_refusal(self, items: Sequence[Any], error: InputError) -> None:
        if refused := refusals.may_hold_failures(items):
            with self.store.write() as tx:
                refusals.keep(tx, ((item, str(error)) for item in refusals.not_yet_stored(tx, refused)), self.clock())

    def _correct(self, action: Callable[[Batch], _Result], dry_run: bool) -> _Result:
        with suppress(_RollBackError), self.batch() as batch:
            result = action(batch)
            if dry_run:
                result["decisions"] = []
                raise _RollBackError
        return result

    def void(self, asked: Voiding) -> Voided:
        return self._correct(lambda batch: correcting.void(batch, asked), asked.dry_run)

    def amend(self, asked: Amending) -> Corrected:
        return self._correct(lambda batch: correcting.amend(batch, asked), asked.dry_run)

    def rename(self, asked: Renaming) -> Corrected:
        designs.prepare_for(self.store, self.config, [] if asked.source else [asked.to])
        return self._correct(lambda batch: correcting.rename(batch, asked), asked.dry_run)

    def retire(self, asked: Retiring) -> Retired:
        with self.batch() as batch:
            correcting.retire(batch, asked)
        return {"statuses": self.statuses(asked.components)}

    def confirm(self, asked: Confirming) -> Changed:
        with self.batch() as batch:
            correcting.confirm(batch, asked)
        return self._changed(asked.component, batch)

    def restart(self, asked: Restarting, closing: int | None = None) -> Corrected:
        designs.prepare(self.store, [plan := self._present_plan(asked.component, asked.plan)])
        return self._correct(lambda batch: correcting.restart(batch, asked, plan, closing), asked.dry_run)

    def replan(self, change: Change) -> Changed:
        designs.prepare(self.store, [plan := self._present_plan(change.component, change.plan)])
        with self.batch() as batch:
            amendments.replan(batch.ledger(change.component), plan, change.reason, by=change.by)
        return self._changed(change.component, batch)

    def _present_plan(self, name: str, flags: Layer) -> Plan:
        """The config's plan under the flags. Where the config has none, the flags amend the run's own."""
        with self.view() as view:
            stored = view.component(name)
            if self.config.plan_for(stored.name).decides or not flags:
                return self.config.with_flags(flags).plan_for(stored.name)
            return amended(stored.run.plan, flags)

    def _changed(self, name: str, batch: Batch) -> Changed:
        return {"decisions": batch.decisions, "status": self.statuses([name])[0]}

    def dismiss_set_aside(self) -> Dismissed:
        with self.store.write() as tx:
            return {"dismissed": aside.dismiss(tx, instant(self.clock()))}

    # Reading

    def each_status(self, names: Sequence[str] = (), with_retired: bool = False) -> Iterator[Status]:
        with self.view() as view:
            yield from view.statuses(view.components(names, with_retired))

    def statuses(self, names: Sequence[str] = (), with_retired: bool = False) -> list[Status]:
        return list(self.each_status(names, with_retired))

    def detail(
        self, name: str, mission: str | None = None, target: str | None = None, run: int | None = None
    ) -> Status:
        with self.view() as view:
            component = view.component(name, run)
            status, unit = view.status(component), component.run.plan.unit
            asked = positive_duration(mission, unit, "mission"), positive_duration(target, unit, "target_mtbf")
            status["prediction"] = prediction_of(component.run, component.estimate, *asked)
            status["forecast"] = component.forecast(view.now)
        return status

    def history(self, name: str, run: int | None = None, last: int | None = None) -> Iterator[Step]:
        with self.view() as view:
            yield from view.component(name, run).history(last)

    def failures(self, name: str, run: int | None, wanted: FailureFilter) -> Iterator[Failure]:
        with self.view() as view:
            yield from FailureLog(view.component(name, run)).each(wanted)

    def modes(self, name: str, run: int | None = None, fixes: Sequence[str] = (), model: str | None = None) -> Modes:
        with self.view() as view:
            stored = view.component(name, run)
            tally = stored.tally()
        return modes_of(name, stored.number, tally.run.plan.unit, tally, fixes, model)

    def compare(self, old: str, new: str, terms: Terms) -> Comparison:
        from monitor.campaign.read.comparing import find, of_runs

        with (following := self.following).alone(), self.view() as view:
            return of_runs(view, following, find(view, old), find(view, new), terms)

    @cached_property
    def following(self) -> "Following":
        from monitor.campaign.read.following import Following

        return Following()

    def decisions(self, after: int = 0, component: str | None = None, limit: int | None = None) -> list[Decision]:
        with self.view() as view:
            return view.decisions(after, component, limit)

    def log(self, names: Sequence[str] = ()) -> Iterator[Json]:
        with self.view() as view:
            yield from view.log(names)

    def set_aside(self) -> list[SetAside]:
        with self.view() as view:
            return view.set_aside()

    def next_run(self, name: str) -> NextRun:
        with self.store.read() as tx:
            rows = tx.components([name := naming.successors(tx, [name]).get(name, name)])
        plan = decode_plan(rows[0].plan) if rows else None
        if plan is None or (not plan.decides and self.config.plan_for(name).decides):
            plan = self.config.plan_for(name)
        return {"run": rows[0].run if rows else 1, "plan": plan.fields()}

    def verify(self) -> Verification:
        damage = [f"{self.store.label}: {line}" for line in self.store.damage()]
        with self.view() as view:
            result = view.verify()
        result["ok"], result["problems"] = result["ok"] and not damage, damage + result["problems"]
        return result

    def copy_to(self, path: Path) -> None:
        self.store.copy_to(path)

    # Alerts

    def alerts(self, everything: bool = False) -> list[QueuedAlert]:
        with self.store.read() as tx:
            rows, known = outbox.listed(tx, everything), destinations(tx, self.config)
        done = ("delivered", "superseded")
        orphaned = "its destination is not configured; `alerts retry --to NAME` sends it to another"
        return [
            {
                "id": row["id"],
                "component": row["component"],
                "state": row["state"],
                "attempts": row["attempts"],
                "error": row["error"] if row["state"] in done or row["destination"] in known else orphaned,
                "destination": row["label"],
                "at": instant(row["created"]),
                "message": orjson.loads(row["body"]),
            }
            for row in rows
        ]

    def retry_alerts(self, to: str | None = None) -> Retried:
        with self.store.write() as tx:
            known = destinations(tx, self.config)
            if to is not None:
                if to not in known:
                    raise NotFoundError(f"no alert in the config has the name {to!r}", "--to")
                outbox.redirect(tx, list(known), to, known[to]["label"])
            # The courier would withhold these too, but only after the alerts that overtook them were queued again.
            for row in outbox.failed(tx):
                if objection := objection_to(tx, row):
                    outbox.withhold(tx, row, *objection)
                    log.warning("%s", objection.about(row))
            for destination in known:
                outbox.pause(tx, destination, 0.0)
            return {"queued": outbox.retry(tx)}

    # For the service

    def start_serving(self) -> None:
        """Give out first plans, and tell other writers where alerts go."""
        designs.prepare(self.store, self.config.plans)
        with self.batch() as batch:
            unplanned = listing.names(batch.tx, listing.Filter(show="no-plan"))
            names = [name for name in unplanned if self.config.plan_for(name).decides]
            batch.open(names, create=False)
            for name in names:
                amendments.adopt(batch.ledger(name), self.config)
            batch.tx.set_mark(HAS_PLANS, any(plan.decides for plan in self.config.plans))
            batch.tx.set_mark(ROUTES, [alert.route() for alert in self.config.file.alerts])

    def was_served_with_plans(self) -> bool:
        with self.store.read() as tx:
            return bool(tx.mark(HAS_PLANS))

    def claim(self, job: str) -> Claim:
        return self.store.claim(job)

    def try_writing(self) -> None:
        """Raise an error if the store cannot write."""
        if self.store.in_long_write():  # it is being written to, and a probe must not wait for the end
            return
        with self.store.write() as tx:
            tx.set_mark("health", time.time())
