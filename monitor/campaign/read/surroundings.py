"""What a stored campaign knows around each run: other names, its earlier decisions, and input that was lost."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import TypeVar, cast

from monitor.campaign import streams
from monitor.campaign.snapshots import aliases_of, beginning_in, confirmations_in, inherited, resume, state_in
from monitor.core import ids
from monitor.core.results import Doubt, Json, Verdict
from monitor.core.text import folded
from monitor.core.units import unix_time
from monitor.engine.ageing import needed_late
from monitor.engine.aliases import successors_of
from monitor.engine.beginning import Setting
from monitor.engine.doubts import Raised, Surroundings, raised_around, still_open
from monitor.engine.doubts.provisional import awaited_by
from monitor.engine.doubts.retried import raised_assumptions
from monitor.engine.doubts.unconfirmed import needed_again, needed_last, too_many_early
from monitor.engine.entries import Entry
from monitor.engine.exposure import MEASURES
from monitor.engine.exposure.source import SourceState
from monitor.engine.plan import decode_plan
from monitor.engine.recounting import Recounted, recounted
from monitor.engine.undoing import accepts_with, undone, unexplained
from storage import aside, correcting, listing, naming, sources
from storage.transaction import Component, Transaction

# A mark: the runs whose polled counts are in doubt, under "SOURCE/CAUSE". With no cause, its failures never matched.
UNMATCHED = "unmatched"
_MOST_REMEMBERED = 1000
_accepts_with: dict[object, bool] = {}  # finding out takes a run's whole log, and an open page asks twice a second
_recounts: dict[object, Recounted | None] = {}  # and so do these
_late: dict[object, int] = {}
T = TypeVar("T")


def around(tx: Transaction, rows: Sequence[Component]) -> dict[str, list[Raised]]:
    """By component, the doubts that its run's state does not show, whether or not they were confirmed."""
    if not rows:
        return {}
    known = {row.name: Surroundings(row.name, cast(Verdict, row.verdict)) for row in rows}
    for name, lookalikes in _lookalikes(tx, known):
        known[name].lookalikes = lookalikes
    accepted = {row.id: row for row in rows if row.verdict == "accept"}
    for component, names in sources.names(tx, list(accepted)).items():
        row = accepted[component]
        known[row.name].sources = {name for name, run in names if run == row.run}
        now = successors_of(aliases_of(row))
        known[row.name].earlier_sources = {now.get(name, name) for name, run in names if run < row.run}
    for name, count in _overturned(tx, accepted.values()):
        known[name].overturned = count
    for row, corrections in _corrections(tx, accepted):
        known[row.name].needed_corrections = _needed_corrections(tx, row, corrections)
        known[row.name].unplaced = needed_last(corrections, partial(resume, tx, row, row.state))
    for row in accepted.values():
        if decode_plan(row.plan).shape:
            known[row.name].early = too_many_early(resume(tx, row, row.state), _sources_of(tx, row))
            known[row.name].late = _needed_late(tx, row)
        if row.revision > 1:
            changes = (each for each in correcting.changes_of(tx, row.id, None) if each["run"] == row.run)
            known[row.name].raised = raised_assumptions(changes, partial(_sources_of, tx, row))
        if row.run > 1 and correcting.has_id_like(tx, row.id, ids.of_row("", row.run)):
            known[row.name].recounted = needed_again(_recounted(tx, row), partial(resume, tx, row, row.state))
    _note_lost_input(tx, rows, known)
    polled = (tx.mark(UNMATCHED) or {}).items()
    for row in rows:
        known[row.name].polling = {key.partition("/")[2] for key, runs in polled if runs.get(row.name) == row.run}
        if row.verdict == "reject" and row.pool:
            known[row.name].awaited = awaited_by(resume(tx, row, row.state), _sources_of(tx, row))
    return {name: raised_around(its) for name, its in known.items()}


def open_around(tx: Transaction, rows: Sequence[Component]) -> dict[str, list[Doubt]]:
    raised = around(tx, rows)
    return {row.name: still_open(raised[row.name], confirmations_in(row)) for row in rows}


def similar_names(tx: Transaction, names: Iterable[str]) -> Iterator[tuple[str, Doubt]]:
    for name, lookalikes in _lookalikes(tx, names):
        yield from ((name, each.shown()) for each in raised_around(Surroundings(name, "continue", lookalikes)))


def _sources_of(tx: Transaction, row: Component) -> dict[str, SourceState]:
    return {each.source: state_in(each) for each in sources.rows(tx, row.id, row.run)}


def _lookalikes(tx: Transaction, names: Iterable[str]) -> Iterator[tuple[str, Sequence[str]]]:
    names = iter(names)
    while page := {name: folded(name) for name in islice(names, 500)}:
        groups = listing.by_folded(tx, page.values())
        yield from ((name, groups.get(key, ())) for name, key in page.items())


def _overturned(tx: Transaction, accepted: Iterable[Component]) -> Iterator[tuple[str, int]]:
    """The components whose reject became an accept with no fix, and how many changes since gave no reason."""
    rows = {row.name: row for row in accepted if "retried" not in (row.doubts or "")}
    for name, run, at in listing.rejects(tx, list(rows)):
        row = rows[name]
        if run == row.run and resume(tx, row, row.state).state.fixed_after is None:
            since = [c for c in tx.changes(row.id) if c["run"] == run and unix_time(c["at"]) >= unix_time(at)]
            if unexplained := sum(not (c["reason"] or "").strip() for c in since if c.get("revision") != 1):
                yield name, unexplained


def _corrections(tx: Transaction, rows: Mapping[int, Component]) -> Iterator[tuple[Component, list[Json]]]:
    """The corrections of each present run that has any."""
    found = defaultdict[int, list[Json]](list)
    for component, change in correcting.corrections(tx, rows):
        if change["run"] == rows[component].run:
            found[component].append(change)
    return ((rows[component], its) for component, its in found.items())


def _needed_corrections(tx: Transaction, row: Component, changes: Sequence[Json]) -> int:
    if not (undos := unexplained(changes)):
        return 0
    setting, entries = Setting(decode_plan(row.plan), beginning_in(row)), tx.events_by_id(row.id, undos)
    restored = undone((Entry(*each) for each in entries), undos, MEASURES[row.measure or ""], setting.plan)
    if not restored:
        return 0

    def accepts() -> bool:
        carried = inherited(tx, row.id, row.run, aliases_of(row))
        return accepts_with(restored, streams.logged(tx, row.id, row.run), carried, setting)

    return 0 if _remembered(_accepts_with, (row.plan, row.state, row.pool, restored), accepts) else len(restored)


def _recounted(tx: Transaction, row: Component) -> Recounted | None:
    def count() -> Recounted | None:
        earlier = (streams.logged(tx, row.id, run) for run in range(1, row.run))
        return recounted(streams.logged(tx, row.id, row.run), earlier)

    return _remembered(_recounts, _version(tx, row), count)


def _needed_late(tx: Transaction, row: Component) -> int:
    def count() -> int:
        run = resume(tx, row, row.state)
        return needed_late(run, streams.in_order(tx, row.id, row.run, run.plan.wear))

    return _remembered(_late, _version(tx, row), count)


def _version(tx: Transaction, row: Component) -> object:
    """It changes whenever the run's log does."""
    return row.id, row.plan, row.beginning, row.state, row.pool, row.seq, correcting.last_change(tx, row.id)


def _remembered(known: dict[object, T], key: object, work_out: Callable[[], T]) -> T:
    with suppress(KeyError):  # another thread may clear it at any moment
        return known[key]
    if len(known) >= _MOST_REMEMBERED:
        known.clear()
    known[key] = found = work_out()
    return found


def _note_lost_input(tx: Transaction, rows: Sequence[Component], known: Mapping[str, Surroundings]) -> None:
    if not (suspicions := aside.suspicions(tx)):
        return
    suspects = {row.name: {None, folded(row.name)} for row in rows}
    for former, name in naming.predecessors(tx, list(suspects)).items():
        suspects[name].add(folded(former))
    for row in rows:
        beginning = beginning_in(row)
        since = beginning.began if beginning.restarted and beginning.began else 0
        its = [suspicions[each] for each in suspects[row.name] if each in suspicions]
        known[row.name].set_aside = _latest((each.latest for each in its), since)
        known[row.name].unlisted = sum(each.unlisted for each in its if _latest([each.latest], since))
        known[row.name].importing = _latest((each.importing for each in its), since)


def _latest(times: Iterable[str | None], since: float) -> float | None:
    return max((at for each in times if each and (at := unix_time(each)) >= since), default=None)
