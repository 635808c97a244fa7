"""One consistent look at a stored campaign. Commands, routes and pages read through it, and build no queries."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple, cast

import orjson

from monitor.campaign import audit, wall
from monitor.campaign.config import Config
from monitor.campaign.doubts import around
from monitor.campaign.snapshots import SNAPSHOT_EVERY, entries_after, resume
from monitor.core.errors import NotFoundError, suggest
from monitor.core.results import Decision, Json, SetAside, Status, Step, Verification
from monitor.core.text import amount, plural
from monitor.core.units import SECONDS, instant, unix_time
from monitor.engine.entries import Entry
from monitor.engine.forecast import Pace
from monitor.engine.plan import Plan, decode_plan
from monitor.engine.run import Run
from monitor.engine.state import State
from monitor.engine.status import plan_difference, status_of, trace
from monitor.engine.succession import origin_of
from monitor.models import Estimate
from storage import aside, listing, outbox
from storage.listing import Filter as Filter
from storage.transaction import Component, Transaction

_LONGEST_WAIT = 3600.0  # for a confirmation, where max_silence is longer or endless


def no_such_component(tx: Transaction, name: str) -> NotFoundError:
    hint = suggest(name, listing.names(tx, Filter(), limit=2000)) or "; `sprtmon status` lists them"
    return NotFoundError(f"there is no component {name[:200]!r}{hint}")


class Gauges(NamedTuple):
    """What can be said of a component without taking up its run."""

    name: str
    verdict: str
    failures: int
    t: float
    unit: str
    clock: str | None
    doubts: list[str]  # their codes


class StoredRun:
    """A component's present run."""

    def __init__(self, tx: Transaction, row: Component) -> None:
        self._tx, self.row, self.name = tx, row, row.name

    @cached_property
    def run(self) -> Run:
        return resume(self._tx, self.row, self.row.state)

    @property
    def estimate(self) -> Estimate:
        return Estimate(**orjson.loads(self.row.estimate))

    @property
    def stamp(self) -> int:
        """Changes whenever the run does."""
        return zlib.crc32(f"{self.row.run}{self.row.plan}{self.row.state}".encode())

    def changes(self) -> list[Json]:
        """The plans and voids of all its runs, in order."""
        return self._tx.changes(self.row.id)

    def replanned_since(self, decision: Decision | None) -> bool:
        if self.row.revision < 2 or not decision or not decision["at"]:
            return False
        latest = next(change for change in reversed(self.changes()) if change["kind"] == "plan")
        return unix_time(latest["at"]) > unix_time(decision["at"])

    def states(self, steps: Iterable[int]) -> list[State]:
        """As they were stored at, or shortly before, these numbers of events."""
        stored = self._tx.snapshots_at(self.row.id, sorted({step - step % SNAPSHOT_EVERY for step in steps}))
        return [State.decode(text, self.run.rule) for text in stored]

    def rewound(self, steps: int) -> tuple[Run, Iterator[Entry]]:
        """The run after at most this many events, and the entries that it has yet to take."""
        stored = self._tx.snapshots_at(self.row.id, [steps - steps % SNAPSHOT_EVERY])
        run = resume(self._tx, self.row, stored[0] if stored else None)
        return run, entries_after(self._tx, self.row, run)

    def pace(self, now: float) -> Pace | None:
        """From a wall clock that runs, or from the first and the latest events that are dated."""
        run = self.run
        if run.state.wall:
            return Pace(max(now, run.state.wall.at), SECONDS[run.plan.unit]) if run.clock == "running" else None
        dated: list[tuple[float, float]] = []
        for steps in sorted({0, max(0, run.state.steps - SNAPSHOT_EVERY)}):
            earlier, entries = self.rewound(steps)
            counted = Run(run.plan.without_targets(), run.origin, earlier.state)
            for entry in islice(entries, 2 * SNAPSHOT_EVERY):
                counted.apply(entry)
                if entry.at and not entry.void and entry.kind != "fix":
                    dated.append((counted.state.t, unix_time(entry.at)))
        (first_t, first_at), (t, at) = min(dated, default=(0, 0)), max(dated, default=(0, 0))
        return Pace(max(now, at), (at - first_at) / (t - first_t)) if t > first_t and at > first_at else None

    def history(self, number: int | None, last: int | None) -> Iterator[Step]:
        tx, row, changes = self._tx, self.row, self.changes()
        if number is None or number == row.run:
            skip = max(0, self.run.state.steps - last) if last else 0
            run, entries = self.rewound(skip)
        else:
            plans = [change for change in changes if change["kind"] == "plan" and change["run"] == number]
            if not plans:
                raise NotFoundError(f"{row.name!r} has no run {number}; it is on run {row.run}")
            skip = max(0, sum(1 for _ in tx.entries(row.id, number)) - last) if last else 0
            run = Run(Plan.parse(plans[-1]["plan"]), origin_of(plans[0], None, 0))
            entries = map(Entry._make, tx.entries(row.id, number))
        reasons = {change["id"]: change["reason"] for change in changes if change["kind"] == "void"}
        for step in trace(run, entries, skip - run.state.steps):
            if step["void"]:
                step["void_reason"] = reasons.get(step["id"])
            yield step


class View:
    def __init__(self, tx: Transaction, config: Config, now: float) -> None:
        self._tx, self._config, self.now = tx, config, now

    def _rows(self, names: Sequence[str]) -> Iterable[Component]:
        if not names:
            return self._tx.all_components()
        rows = self._tx.components(set(names))
        for name in sorted(set(names) - {row.name for row in rows}):
            raise no_such_component(self._tx, name)
        return rows

    def components(self, names: Sequence[str] = ()) -> Iterator[StoredRun]:
        """By name. With no names, all."""
        return (StoredRun(self._tx, row) for row in self._rows(names))

    def component(self, name: str) -> StoredRun:
        return next(self.components([name]))

    def by_urgency(self, wanted: Filter, skip: int = 0, most: int | None = None) -> list[StoredRun]:
        self._rows(wanted.names)  # a name that is not there is an error
        names = listing.by_urgency(self._tx, wanted, skip, most)
        rows = {row.name: row for row in self._tx.components(names)}
        return [StoredRun(self._tx, rows[name]) for name in names]

    def count(self, wanted: Filter) -> int:
        return listing.count(self._tx, wanted)

    def tally(self) -> dict[str, int]:
        return listing.tally(self._tx)

    def doubted_accepts(self) -> int:
        """Those with a doubt of their own or a similar name. Others would each take a query."""
        return listing.doubted_accepts(self._tx)

    def gauges(self) -> Iterator[Gauges]:
        rows = self._tx.all_components()
        while page := list(islice(rows, 5000)):
            doubts = around(self._tx, page)
            for row in page:
                unit = decode_plan(row.plan).unit
                codes = [*(row.doubts or "").split(), *(doubt["code"] for doubt in doubts[row.name])]
                yield Gauges(row.name, row.verdict, row.failures, row.t, unit, row.clock, codes)

    def statuses(self, components: Iterable[StoredRun]) -> Iterator[Status]:
        tx, components = self._tx, iter(components)
        undelivered, beat = outbox.undelivered(tx), tx.mark(wall.BEAT)
        while page := list(islice(components, 500)):
            decisions = tx.decisions_by_id(each.row.decision_id for each in page)
            doubts = around(tx, [each.row for each in page])
            for each in page:
                run, decision = each.run, cast(Decision | None, decisions.get(each.row.decision_id or 0))
                status = status_of(
                    each.name, each.row.run, run, each.estimate, decision, each.replanned_since(decision)
                )
                status["doubts"] += doubts[each.name]
                if difference := plan_difference(run.plan, self._config.plan_for(each.name)):
                    status["notes"].append(difference)
                if waiting := undelivered.get(each.name):
                    status["undelivered"] = waiting
                    status["notes"].append(f"{plural(waiting, 'alert')} not delivered; see `sprtmon alerts list`")
                if (clock := run.state.wall) and clock.state == "running":
                    if not run.outcome:
                        status["notes"].append(self._clock_note(run, clock.at, beat))
                    elif run.awaits_confirmation:
                        by = min(clock.heard + run.plan.max_silence, clock.at + _LONGEST_WAIT)
                        status["confirm_by"] = instant(by) if self.now < by else None
                yield status

    def status(self, component: StoredRun) -> Status:
        return next(self.statuses([component]))

    def _clock_note(self, run: Run, logged: float, beat: float | None) -> str:
        if not beat or self.now - beat > wall.LAPSE:
            return "no service is watching its clock, so only events move it"
        since = max(0.0, self.now - logged) / SECONDS[run.plan.unit]
        return f"its clock is running: {amount(since, run.plan.unit)} since the exposure shown was logged"

    def decisions(self, after: int = 0, component: str | None = None, limit: int | None = None) -> list[Decision]:
        if component is not None:
            self._rows([component])
        return cast(list[Decision], self._tx.decisions(after, component, limit))

    def last_decision_id(self) -> int:
        return self._tx.last_decision_id()

    def log(self, names: Sequence[str] = ()) -> Iterator[Json]:
        return audit.log_of(self._tx, self._rows(names))

    def verify(self) -> Verification:
        return audit.verify(self._tx)

    def set_aside(self) -> list[SetAside]:
        return cast(list[SetAside], aside.listed(self._tx))

    def aside_count(self) -> int:
        return aside.count(self._tx)

    def backlog(self) -> dict[str, outbox.Backlog]:
        return outbox.backlog(self._tx)

    def position(self, source: str) -> Json | None:
        """How far a source has been read."""
        return cast(Json | None, self._tx.mark(source))
