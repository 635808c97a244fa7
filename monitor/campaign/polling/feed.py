"""Stores what a polled source has read: events, what is set aside, and its position, all in one commit."""

import math
from dataclasses import asdict

import orjson

from monitor.campaign.config import Prometheus
from monitor.campaign.local import LocalCampaign
from monitor.campaign.polling.counters import Memory, Share, Window
from monitor.campaign.read.surroundings import UNMATCHED
from monitor.campaign.write.batch import Batch
from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.core.results import Json
from monitor.core.selectors import time_unit
from monitor.core.text import folded, printable
from monitor.core.units import SECONDS, convert, instant
from monitor.engine.plan import Plan
from storage import aside
from storage.transaction import Transaction

_SOURCES = "prometheus sources"  # the mark that lists those with a position


def _in_unit(amount: float, selector: str, plan: Plan) -> float:
    if plan.keeps_own_time:
        raise InputError('a counter gives the exposure, so the plan cannot have clock = "wall"')
    unit = time_unit(selector)
    if (unit is None) == (plan.unit in SECONDS):
        advice = 'a unit of time, such as "h"' if unit else 'what it counts, such as "requests"'
        raise InputError(f"{selector} does not count in {plan.unit!r}; set the plan's unit to {advice}")
    return convert(amount, unit, plan.unit) if unit else amount


class Feed:
    def __init__(self, campaign: LocalCampaign, source: Prometheus) -> None:
        self._campaign, self._source, self._mark = campaign, source, source.key
        self.name = f"prometheus {source.address}"

    def begin(self, memory: Memory) -> bool:
        """Store its first position, and return whether it takes over from a table that has left the config."""
        present = [source.key for source in self._campaign.config.file.prometheus]
        with self._campaign.store.write() as tx:
            tx.exclude(_SOURCES)
            # If an old table came back with its position, it would count again what this one counts.
            gone = set(tx.mark(_SOURCES) or ()).difference(present)
            for key in gone:
                tx.set_mark(key, None)
            tx.set_mark(_SOURCES, present)
            if tx.mark(self._mark) is None:
                tx.set_mark(self._mark, asdict(memory) | {"matched": False})
        return bool(gone)

    def commit(self, position: Json, window: Window) -> dict[str, InputError]:
        """Store a window, and return the components whose share was set aside, with the reasons."""
        memory, at = window.memory, instant(window.memory.until)
        exposed = {counter.component for counter in memory.exposure.values()} - {None}
        matched = position["matched"] or any(counter.component in exposed for counter in memory.failures.values())
        refused: dict[str, InputError] = {}
        while True:
            names = sorted(window.shares.keys() - refused.keys())
            try:
                with self._campaign.batch([Event(component=name, kind="progress", dt=0.0) for name in names]) as batch:
                    batch.open(names)
                    batch.tx.exclude(_SOURCES)
                    if batch.tx.mark(self._mark) != position:  # the claim was lost, and another worker went on
                        return {}
                    runs = {}
                    for name in names:
                        try:
                            runs[batch.present_name(name)] = self._add(batch, name, window.shares[name], at)
                        except InputError as error:
                            refused[name] = error
                            raise
                    self._set_aside(batch, window, refused)
                    if not position["matched"]:
                        self._note_unmatched(batch.tx, None if matched else runs)
                    batch.tx.set_mark(self._mark, asdict(memory) | {"matched": matched})
                return refused
            except InputError:
                if refused.keys().isdisjoint(names):
                    raise

    def _add(self, batch: Batch, name: str, share: Share, at: str) -> int:
        """Log a component's share, and return the number of the run that took it."""
        plan, since = batch.config.plan_for(name), -math.inf
        if ledger := batch.ledger_if_any(name):
            plan = ledger.plan if ledger.plan.decides or not plan.decides else plan
            if ledger.beginning.restarted:
                since = ledger.beginning.began or since
        dt = _in_unit(share.exposure(since), self._source.exposure, plan)
        if dt or share.failures:
            fields = {"component": name, "kind": "progress", "dt": dt, "count": share.failures, "at": at}
            batch.add([Event.parse(fields)])
        return batch.ledger(name).number

    def _set_aside(self, batch: Batch, window: Window, refused: dict[str, InputError]) -> None:
        at, now = instant(window.memory.until), instant(batch.now)
        for series, cause, name in window.strays:
            place, content = printable(f"{self.name}, {series[:1000]} at {at}"), printable(series[:4000])
            aside.add(batch.tx, place, printable(cause), content, now, aside.Likeness(name and folded(name)))
        for name, error in refused.items():
            count = window.shares[name].failures
            content = orjson.dumps({"component": name, "count": count, "at": at}).decode()
            # Every window with failures is kept; of the rest, the latest.
            place = f"{self._mark}, {name}" + (f" at {at}" if count else "")
            aside.renew(batch.tx, place, printable(str(error)), content, now, aside.Likeness(folded(name)))

    def _note_unmatched(self, tx: Transaction, runs: dict[str, int] | None) -> None:
        """Remember the runs that were given exposure with no failure series in sight; with None, clear them."""
        unmatched = tx.mark(UNMATCHED) or {}
        earlier = unmatched.pop(self._mark, {})
        tx.set_mark(UNMATCHED, unmatched if runs is None else unmatched | {self._mark: earlier | runs})
