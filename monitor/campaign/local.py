"""The only place where runs meet the store: one transaction per batch."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Self

import orjson

from monitor.campaign import audit, views
from monitor.campaign.batch import Batch
from monitor.campaign.config import Config, Layer, amended
from monitor.campaign.routing import ROUTES, destinations
from monitor.campaign.stored import resume
from monitor.core.errors import InputError, NotFoundError
from monitor.core.results import Json
from monitor.core.units import instant, positive_duration
from monitor.engine.plan import Plan, decode_plan
from monitor.engine.records import Change, Placed, Record, VoidRecord
from storage import outbox
from storage.store import Store, open_store
from storage.tables import components

CHUNK = 5000  # records held at once during a long import


def receipt(fresh: Sequence[bool | None], decisions: list[Json]) -> Json:
    return {"stored": fresh.count(True), "duplicates": fresh.count(False), "decisions": decisions}


class Campaign:
    def __init__(self, store: Store, config: Config, clock: Callable[[], float] = time.time) -> None:
        self.store, self.config, self.clock = store, config, clock
        self.listeners: list[Callable[[Batch], None]] = []  # told of each batch with news, after its commit

    @classmethod
    def open(cls, location: str, config: Config, create: bool = False, patience: float = 10.0) -> Self:
        return cls(open_store(location, create, patience), config)

    def close(self) -> None:
        self.store.close()

    @contextmanager
    def batch(self) -> Iterator[Batch]:
        with self.store.write() as tx:
            batch = Batch(tx, self.config, self.clock())
            yield batch
            batch.settle()
        if batch.decisions or batch.silences:
            for listener in self.listeners:
                listener(batch)

    def ingest(self, records: Sequence[Record]) -> Json:
        """All or nothing. An error carries the index of the record that caused it."""
        with self.batch() as batch:
            fresh = batch.add(records)
        return receipt(fresh, batch.decisions)

    def ingest_all(self, placed: Iterable[Placed], names: Iterable[str]) -> Json:
        """`ingest` for more records than fit in memory; `names` are all their components."""
        stored = repeats = 0
        placed = iter(placed)
        with self.batch() as batch:
            batch.open(names)
            while chunk := list(islice(placed, CHUNK)):
                try:
                    fresh = batch.add([record for _, record in chunk])
                except InputError as error:
                    raise error.at(chunk[error.index or 0][0]) from None
                stored, repeats = stored + fresh.count(True), repeats + fresh.count(False)
        return {"stored": stored, "duplicates": repeats, "decisions": batch.decisions}

    def void(self, record: VoidRecord) -> Json:
        with self.batch() as batch:
            batch.void(record)
        return self._changed(record.component, batch)

    def restart(self, change: Change) -> Json:
        plan = self._present_plan(change.component, change.plan)
        with self.batch() as batch:
            batch.restart(change.component, plan, change.reason)
        return self._changed(change.component, batch)

    def replan(self, change: Change) -> Json:
        plan = self._present_plan(change.component, change.plan)
        with self.batch() as batch:
            batch.replan(change.component, plan, change.reason)
        return self._changed(change.component, batch)

    def _present_plan(self, name: str, flags: Layer) -> Plan:
        """The config's plan under the flags. Where the config has none, the flags amend the run's own."""
        if self.config.plan_for(name).decides or not flags:
            return self.config.with_flags(flags).plan_for(name)
        with self.store.read() as tx:
            return amended(decode_plan(views.find(tx, [name])[0].plan).fields(), flags)

    def _changed(self, name: str, batch: Batch) -> Json:
        return {"decisions": batch.decisions, "status": self.statuses([name])[0]}

    def take_charge(self) -> None:
        """What a service does as it starts: give out first plans, and tell other writers where alerts go."""
        with self.batch() as batch:
            unplanned = batch.tx.names(components.c.verdict == "no-plan")
            names = [name for name in unplanned if self.config.plan_for(name).decides]
            batch.open(names, create=False)
            for name in names:
                batch.adopt(name)
            batch.tx.set_mark(ROUTES, [alert.route() for alert in self.config.file.alerts])

    def each_status(self, names: Sequence[str] = ()) -> Iterator[Json]:
        with self.store.read() as tx:
            rows = views.find(tx, names) if names else tx.components_where()
            yield from views.statuses(tx, self.config, rows, self.clock())

    def statuses(self, names: Sequence[str] = ()) -> list[Json]:
        return list(self.each_status(names))

    def detail(self, name: str, mission: str | None = None, target: str | None = None) -> Json:
        """One status, with its prediction. `mission` and `target` are durations as users write them."""
        from monitor.models.prediction import predict

        with self.store.read() as tx:
            (row,) = views.find(tx, [name])
            (status,) = views.statuses(tx, self.config, [row], self.clock())
            plan, data = decode_plan(row.plan), resume(tx, row, row.state).data()
        asked = positive_duration(mission, plan.unit, "mission"), positive_duration(target, plan.unit, "target_mtbf")
        return status | {"prediction": predict(views.estimate_of(row), data, asked[0], asked[1] or plan.good_mtbf)}

    def history(self, name: str, run: int | None = None, last: int | None = None) -> Iterator[Json]:
        with self.store.read() as tx:
            yield from views.history(tx, views.find(tx, [name])[0], run, last)

    def decisions(self, after: int = 0, component: str | None = None, limit: int | None = None) -> list[Json]:
        with self.store.read() as tx:
            if component is not None:
                views.find(tx, [component])
            return tx.decisions(after, component, limit)

    def log(self, names: Sequence[str] = ()) -> Iterator[Json]:
        with self.store.read() as tx:
            yield from audit.log_of(tx, views.find(tx, names) if names else tx.components_where())

    def verify(self) -> Json:
        damage = [f"{self.store.label}: {line}" for line in self.store.damage()]
        with self.store.read() as tx:
            result = audit.verify(tx)
        return result | {"ok": result["ok"] and not damage, "problems": damage + result["problems"]}

    def copy_to(self, path: Path) -> None:
        self.store.copy_to(path)

    def set_aside(self) -> list[Json]:
        with self.store.read() as tx:
            return tx.aside()

    def next_run(self, name: str) -> Json:
        """The run and the plan under which a component's next event would be judged."""
        with self.store.read() as tx:
            rows = tx.components([name])
        plan = decode_plan(rows[0].plan) if rows else None
        if plan is None or (not plan.decides and self.config.plan_for(name).decides):
            plan = self.config.plan_for(name)
        return {"run": rows[0].run if rows else 1, "plan": plan.fields()}

    def alerts(self, everything: bool = False) -> list[Json]:
        with self.store.read() as tx:
            rows, known = outbox.listed(tx, everything), destinations(tx, self.config)
        for row in rows:
            if row["state"] != "delivered" and row["destination"] not in known:
                row["error"] = "its destination is not configured; `alerts retry --to NAME` sends it to another"
        return [
            {name: row[name] for name in ("id", "component", "state", "attempts", "error")}
            | {
                "destination": row["label"],
                "at": instant(row["created"]),
                "message": orjson.loads(row["body"]),
            }
            for row in rows
        ]

    def retry_alerts(self, to: str | None = None) -> Json:
        """`to` names the destination that takes over from those no longer configured."""
        with self.store.write() as tx:
            known = destinations(tx, self.config)
            if to is not None:
                if to not in known:
                    raise NotFoundError(f"no alert in the config has the name {to!r}", "--to")
                outbox.redirect(tx, list(known), to, known[to]["label"])
            return {"queued": outbox.retry(tx)}
