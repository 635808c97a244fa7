"""Stores what a polled source has read: events, what is set aside, and its position, all in one commit."""

import math
from collections.abc import Collection
from dataclasses import asdict

import orjson

from monitor.campaign.config import Prometheus
from monitor.campaign.local import LocalCampaign
from monitor.campaign.polling.counters import Share, Window
from monitor.campaign.polling.coverage import Coverage
from monitor.campaign.polling.flaws import Flaw
from monitor.campaign.polling.series import Memory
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

    def commit(self, position: Json, window: Window, flaws: Collection[Flaw]) -> dict[str, InputError]:
        """Store a window, and return the components whose share was set aside, with the reasons."""
        memory, at = window.memory, instant(window.memory.until)
        coverage = Coverage(self._source, position, memory)
        # A flaw may show before the exposure that it spoils is released, so it waits for its component's next share.
        flawed = {(name, cause) for name, cause, *_ in (*flaws, *position.get("flaws", ()))}
        refused: dict[str, InputError] = {}
        while True:
            names = sorted(window.shares.keys() - refused.keys())
            try:
                with self._campaign.batch([Event(component=name, kind="progress", dt=0.0) for name in names]) as batch:
                    batch.open(names)
                    batch.tx.exclude(_SOURCES)
                    if batch.tx.mark(self._mark) != position:  # the claim was lost, and another worker went on
                        return {}
                    doubted = {(name, cause) for name, cause in flawed if name in names}
                    for name in names:
                        try:
                            if not self._add(batch, name, window.shares[name], at, coverage):
                                doubted.add((name, "renamed"))
                        except InputError as error:
                            refused[name] = error
                            raise
                    self._set_aside(batch, window, refused)
                    self._note_doubts(batch, doubted, coverage)
                    batch.tx.set_mark(
                        self._mark, asdict(memory) | coverage.to_store | {"flaws": sorted(flawed - doubted)}
                    )
                return refused
            except InputError:
                if refused.keys().isdisjoint(names):
                    raise

    def _add(self, batch: Batch, name: str, share: Share, at: str, coverage: Coverage) -> bool:
        """Log a component's share, and return whether failures in it would have been seen."""
        plan, since = batch.config.plan_for(name), -math.inf
        if ledger := batch.ledger_if_any(name):
            plan = ledger.plan if ledger.plan.decides or not plan.decides else plan
            if ledger.beginning.restarted:
                since = ledger.beginning.began or since
        dt = _in_unit(share.exposure(since), self._source.exposure, plan)
        if dt or share.failures:
            fields = {"component": name, "kind": "progress", "dt": dt, "count": share.failures, "at": at}
            batch.add([Event.parse(fields)])
        return not dt or coverage.covers(name, share, since)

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

    def _note_doubts(self, batch: Batch, doubted: set[tuple[str, str]], coverage: Coverage) -> None:
        """Remember the runs whose counts are in doubt. Only a doubt for want of failure series lifts by itself."""
        stored = batch.tx.mark(UNMATCHED) or {}
        noted = {key: dict(runs) for key, runs in stored.items()}
        renamed = f"{self._mark}/renamed"
        unseen = noted.pop(self._mark, {}) | noted.pop(renamed, {})
        if unseen and coverage.matched:
            for name in coverage.in_sight():
                unseen.pop(name, None)
                unseen.pop(batch.present_name(name), None)
        noted[renamed] = unseen
        for name, cause in doubted:
            noted.setdefault(f"{self._mark}/{cause}", {})[batch.present_name(name)] = batch.ledger(name).number
        if not coverage.matched:
            noted[self._mark] = noted.pop(renamed)
        if (noted := {key: runs for key, runs in noted.items() if runs}) != stored:
            batch.tx.set_mark(UNMATCHED, noted)
