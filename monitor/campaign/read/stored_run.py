"""One run of a stored component, for reading: its present one from its state, an earlier one from its log."""

import zlib
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import cast

import orjson

from monitor.analysis.devices import running
from monitor.analysis.forecast import Pace, forecast
from monitor.analysis.tally import Tally
from monitor.campaign import streams
from monitor.campaign.snapshots import (
    SNAPSHOT_EVERY,
    aliases_of,
    confirmations_in,
    fresh_runs,
    inherited,
    resume,
    state_in,
)
from monitor.core.errors import NotFoundError
from monitor.core.results import Decision, Forecast, Json, Step
from monitor.core.units import SECONDS, instant, unix_time
from monitor.engine import codec
from monitor.engine.aliases import successors_of
from monitor.engine.entries import Entry, Place
from monitor.engine.exposure.placing import Pool
from monitor.engine.exposure.source import SourceState
from monitor.engine.run import Run
from monitor.engine.state import State
from monitor.engine.status import trace
from monitor.models import ModelEstimate
from storage import correcting, failures, sources
from storage.transaction import Component, Transaction


class StoredRun:
    """A component's present run."""

    def __init__(self, tx: Transaction, row: Component) -> None:
        self.tx, self.row, self.name, self.number = tx, row, row.name, row.run

    @property
    def is_present(self) -> bool:
        return self.number == self.row.run

    @cached_property
    def run(self) -> Run:
        return resume(self.tx, self.row, self.row.state)

    @property
    def estimate(self) -> ModelEstimate:
        return ModelEstimate(**orjson.loads(self.row.estimate))

    @cached_property
    def decision_id(self) -> int | None:
        return self.row.decision_id

    @property
    def length(self) -> int:
        """How many events it has."""
        return codec.decode(Pool, self.row.pool).length if self.row.pool else self.run.state.steps

    def entries(self) -> Iterator[Entry]:
        return streams.in_order(self.tx, self.row.id, self.number, self.run.plan.wear)

    def after(self, place: Place | None) -> Iterator[Entry]:
        return streams.after(self.tx, self.row.id, self.number, place)

    def judged(self) -> tuple[Run, Iterator[Entry]]:
        """The run at its beginning, and the entries that its `states` are made of."""
        run = resume(self.tx, self.row, None)
        return run, streams.judged(self.tx, self.row, run)

    def before(self, key: float) -> tuple[Run, Iterator[Entry]]:
        """The run at some point before an entry's key or, if it is pooled, its moment; and the entries since."""
        if not self.is_present:
            return self.judged()
        run = resume(self.tx, self.row, self.tx.snapshot_before(self.row.id, key))
        return run, streams.judged(self.tx, self.row, run)

    def decisions(self) -> list[Decision]:
        """Those of all its runs."""
        return cast(list[Decision], self.tx.decisions(component=self.name))

    def known_modes(self, most: int) -> list[str]:
        return failures.known_modes(self.tx, self.row.id, most)

    def last_readings(self) -> dict[str, float | None]:
        """Each source of any of its runs, under its present name, with its meter's last reading if it has one."""
        aliases, named = aliases_of(self.row), sources.names(self.tx, [self.row.id]).get(self.row.id, [])
        now, readings = successors_of(aliases), inherited(self.tx, self.row.id, self.number + 1, aliases)
        return {name: readings.get(name) for name in sorted({now.get(name, name) for name, _ in named})}

    def sources(self) -> dict[str, SourceState]:
        found = {}
        for row in sources.rows(self.tx, self.row.id, self.number):
            found[row.source] = its = state_in(row)
            its.last_heard = its.last_heard or (instant(row.arrived) if row.arrived else None)
        return found

    def confirmations(self) -> list[Json]:
        return confirmations_in(self.row)

    def has_modes_or_fixes(self) -> bool:
        """Whether any event has a mode or is a fix. This does not read the log."""
        return self.run.state.fixed_after is not None or sources.mode_count(self.tx, self.row.id, self.number) > 0

    def tally(self) -> Tally:
        """The run's failures by mode. This reads its whole log."""
        return Tally(self.run.plan, self.run.beginning, self.entries())

    def earlier(self) -> Iterator["EarlierRun"]:
        """The component's runs before its present one, each computed from its log."""
        if self.row.run == 1:
            return
        for number, run in fresh_runs(self.changes()):
            if number == self.row.run:
                return
            for entry in streams.in_order(self.tx, self.row.id, number, run.plan.wear):
                run.apply(entry)
            yield EarlierRun(self.tx, self.row, number, run)

    def numbered(self, number: int | None) -> "StoredRun":
        if number is None or number == self.row.run:
            return self
        for run in self.earlier():
            if run.number == number:
                return run
        raise NotFoundError(f"{self.name!r} has no run {number}; it is on run {self.row.run}")

    @property
    def stamp(self) -> int:
        """A number that changes whenever the run does."""
        return zlib.crc32(f"{self.row.run}{self.row.plan}{self.row.state}{self.row.seq}".encode() + self._corrections())

    def _corrections(self) -> bytes:
        """A new mode moves no figure in its state, and yet changes its charts."""
        return b"%d" % correcting.last_change(self.tx, self.row.id)

    def changes(self) -> list[Json]:
        """The plans, corrections and confirmations of all its runs, in order."""
        return self.tx.changes(self.row.id)

    def replanned_since(self, decision: Decision | None) -> bool:
        if self.number != self.row.run or self.row.revision < 2 or not decision or not decision["at"]:
            return False
        latest = next(change for change in reversed(self.changes()) if change["kind"] == "plan")
        return unix_time(latest["at"]) > unix_time(decision["at"])

    def states(self, steps: Iterable[int]) -> list[State]:
        """The states that were stored at, or shortly before, these numbers of events."""
        stored = self.tx.snapshots_at(self.row.id, sorted({step - step % SNAPSHOT_EVERY for step in steps}))
        return [State.decode(text, self.run.rule) for text in stored]

    def rewound(self, skip: int) -> tuple[Run, Iterator[Entry], int]:
        """The run at some point within its first `skip` events, the entries since, and how many of those to skip."""
        if not skip:
            return Run(*self.run.setting), self.entries(), 0
        if self.row.pool:
            run, entries, before = streams.last_of_pool(self.tx, self.row, self.length - skip)
            return run, iter(entries), before
        stored = self.tx.snapshots_at(self.row.id, [skip - skip % SNAPSHOT_EVERY])
        run = resume(self.tx, self.row, stored[0] if stored else None)
        return run, streams.judged(self.tx, self.row, run), skip - run.state.steps

    def pace(self, now: float) -> Pace | None:
        """How fast exposure grows, by a running wall clock or by the first and the latest dated events."""
        run = self.run
        if clock := run.state.measure.clock():
            seconds = SECONDS[run.plan.unit] / run.plan.wear.factor()
            return Pace(max(now, clock.at), seconds) if run.clock == "running" else None
        dated: list[tuple[float, float]] = []
        for skip in sorted({0, max(0, self.length - SNAPSHOT_EVERY)}):
            earlier, entries, _ = self.rewound(skip)
            counted = Run(run.plan.without_targets(), run.beginning, earlier.state)
            for entry in islice(entries, 2 * SNAPSHOT_EVERY):
                counted.apply(entry)
                if entry.at and not entry.void and entry.kind != "fix":
                    dated.append((counted.state.t, unix_time(entry.at)))
        (first_t, first_at), (t, at) = min(dated, default=(0, 0)), max(dated, default=(0, 0))
        return Pace(max(now, at), (at - first_at) / (t - first_t)) if t > first_t and at > first_at else None

    def forecast(self, now: float) -> Forecast | None:
        if not self.is_present:
            return None
        return forecast(
            self.run, self.pace(now), devices=running(self.run.plan, self.sources()) if self.run.plan.shape else ()
        )

    def history(self, last: int | None) -> Iterator[Step]:
        run, entries, skip = self.rewound(max(0, self.length - last) if last else 0)
        reasons = {change["id"]: change["reason"] for change in self.changes() if change["kind"] == "void"}
        for step in trace(run, entries, skip):
            if step["void"]:
                step["void_reason"] = reasons.get(step["id"])
            yield step


class EarlierRun(StoredRun):
    def __init__(self, tx: Transaction, row: Component, number: int, run: Run) -> None:
        """A closed run. `run` must have taken all its entries."""
        super().__init__(tx, row)
        self.number, self.run = number, run

    @property
    def estimate(self) -> ModelEstimate:
        return self.run.estimate()

    @cached_property
    def decision_id(self) -> int | None:
        return max((d["id"] for d in self.tx.decisions(component=self.name) if d["run"] == self.number), default=None)

    def states(self, steps: Iterable[int]) -> list[State]:
        return []

    @property
    def length(self) -> int:
        return self.run.state.steps

    def judged(self) -> tuple[Run, Iterator[Entry]]:
        return Run(*self.run.setting), self.entries()

    def rewound(self, skip: int) -> tuple[Run, Iterator[Entry], int]:
        return *self.judged(), skip

    def confirmations(self) -> list[Json]:
        return [each for each in self.changes() if (each["kind"], each["run"]) == ("confirm", self.number)]

    def pace(self, now: float) -> None:
        return None
