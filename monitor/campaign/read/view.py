"""One consistent look at a stored campaign. Commands, routes and pages read through it, and build no queries."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, cast

from monitor.campaign import serving
from monitor.campaign.config import Config
from monitor.campaign.read import audit
from monitor.campaign.read.stored_run import StoredRun
from monitor.campaign.read.surroundings import around, open_around
from monitor.core.errors import NotFoundError, suggest
from monitor.core.results import Decision, Json, SetAside, Status, Verification
from monitor.core.text import amount, plural
from monitor.core.units import SECONDS, instant
from monitor.engine.plan import decode_plan
from monitor.engine.run import Run
from monitor.engine.source_status import add_sources, add_wear, joint_clock
from monitor.engine.status import add_doubts, add_retirement, plan_difference, status_of
from storage import aside, listing, naming, outbox
from storage.listing import Filter as Filter
from storage.listing import Order as Order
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
    silent: bool | None  # None with no wall clock
    doubts: list[str]  # their codes


class View:
    def __init__(self, tx: Transaction, config: Config, now: float) -> None:
        self._tx, self._config, self.now = tx, config, now

    def _rows(self, names: Sequence[str], with_retired: bool = True) -> Iterable[Component]:
        """A former name stands for its successor."""
        if not names:
            return self._tx.all_components(with_retired)
        rows, wanted = self._tx.components(set(names)), set(names)
        if unusual := wanted - {row.name for row in rows if row.retired is None}:
            successors = naming.successors(self._tx, list(unusual))
            rows = self._tx.components(wanted := {successors.get(name, name) for name in wanted})
        for name in sorted(wanted - {row.name for row in rows}):
            raise no_such_component(self._tx, name)
        return rows

    def components(self, names: Sequence[str] = (), with_retired: bool = False) -> Iterator[StoredRun]:
        """The named components in order of name, or all that are not retired."""
        return (StoredRun(self._tx, row) for row in self._rows(names, with_retired))

    def component(self, name: str, run: int | None = None) -> StoredRun:
        return next(self.components([name])).numbered(run)

    def component_if_any(self, name: str) -> StoredRun | None:
        rows = self._tx.components([naming.successors(self._tx, [name]).get(name, name)])
        return StoredRun(self._tx, rows[0]) if rows else None

    def present_run_of(self, name: str) -> int | None:
        return stored.number if (stored := self.component_if_any(name)) else None

    def by_urgency(self, wanted: Filter, skip: int = 0, most: int | None = None) -> list[StoredRun]:
        return self.ordered(wanted, "urgency", skip, most)

    def ordered(self, wanted: Filter, order: Order, skip: int = 0, most: int | None = None) -> list[StoredRun]:
        if wanted.names:
            wanted = wanted._replace(names=[row.name for row in self._rows(wanted.names)])
        names = listing.ordered(self._tx, wanted, order, skip, most)
        rows = {row.name: row for row in self._tx.components(names)}
        return [StoredRun(self._tx, rows[name]) for name in names]

    def last_heard(self, names: Sequence[str]) -> dict[str, float | None]:
        """When each was last heard from, in Unix time. It is None where nothing on record says."""
        return listing.last_heard(self._tx, names)

    def count(self, wanted: Filter) -> int:
        return listing.count(self._tx, wanted)

    def tally(self) -> dict[str, int]:
        return listing.tally(self._tx)

    def doubted_accepts(self) -> int:
        names, found = iter(listing.names(self._tx, Filter(show="accept"))), 0
        while page := list(islice(names, 5000)):
            rows = self._tx.components(page)
            doubts = open_around(self._tx, rows)
            found += sum(bool(row.doubts or doubts.get(row.name)) for row in rows)
        return found

    def gauges(self) -> Iterator[Gauges]:
        rows = self._tx.all_components(retired=False)
        while page := list(islice(rows, 500)):
            doubts = open_around(self._tx, page)
            for row in page:
                unit = decode_plan(row.plan).unit
                codes = [*(row.doubts or "").split(), *(doubt["code"] for doubt in doubts[row.name])]
                yield Gauges(
                    row.name, row.verdict, row.failures, row.t, unit, bool(row.silent) if row.clock else None, codes
                )

    def statuses(self, components: Iterable[StoredRun]) -> Iterator[Status]:
        tx, components = self._tx, iter(components)
        undelivered, beat = outbox.undelivered(tx), tx.mark(serving.BEAT)
        while page := list(islice(components, 500)):
            decisions = tx.decisions_by_id(each.decision_id for each in page)
            doubts = around(tx, [each.row for each in page])
            for each in page:
                run, decision = each.run, cast(Decision | None, decisions.get(each.decision_id or 0))
                status = status_of(each.name, each.number, run, each.estimate, decision, each.replanned_since(decision))
                add_doubts(status, run, doubts[each.name] if each.number == each.row.run else (), each.confirmations())
                add_wear(status, run.plan, each.sources)
                if each.number != each.row.run:
                    status["notes"].append(f"a restart has closed this run; the present one is run {each.row.run}")
                    yield status
                    continue
                add_retirement(status, each.row.retired)
                if run.state.measure.has_source_clocks():
                    status["clock"], status["silent"] = joint_clock([each.row.clock]), bool(each.row.silent)
                if difference := plan_difference(run.plan, self._config.plan_for(each.name)):
                    status["notes"].append(difference)
                if waiting := undelivered.get(each.name):
                    status["undelivered"] = waiting
                    status["notes"].append(f"{plural(waiting, 'alert')} not delivered; see `sprtmon alerts list`")
                if (clock := run.state.measure.clock()) and clock.state == "running":
                    if not run.outcome:
                        status["notes"].append(self._clock_note(run, clock.at, beat))
                    elif run.awaits_confirmation:
                        by = min(clock.heard + run.plan.max_silence, clock.at + _LONGEST_WAIT)
                        status["confirm_by"] = instant(by) if self.now < by else None
                yield status

    def status(self, component: StoredRun) -> Status:
        """One component's status, with its sources."""
        status = next(self.statuses([component]))
        add_sources(status, component.sources(), component.run.plan)
        return status

    def _clock_note(self, run: Run, logged: float, beat: float | None) -> str:
        if not beat or self.now - beat > serving.LAPSE:
            return "no service is watching its clock, so only events move it"
        since = max(0.0, self.now - logged) / SECONDS[run.plan.unit]
        return f"its clock is running: {amount(since, run.plan.unit)} since the exposure shown was logged"

    def decisions(self, after: int = 0, component: str | None = None, limit: int | None = None) -> list[Decision]:
        if component is not None:
            component = self.component(component).name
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
