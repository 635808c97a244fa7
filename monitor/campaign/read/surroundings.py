"""What a stored campaign knows around each run: other names, its earlier decisions, and input that was lost."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import cast

from monitor.campaign import streams
from monitor.campaign.snapshots import beginning_in, confirmations_in, resume, state_in
from monitor.core.results import Doubt, Verdict
from monitor.core.text import folded
from monitor.core.units import unix_time
from monitor.engine.beginning import Setting
from monitor.engine.doubts import Raised, Surroundings, raised_around, still_open
from monitor.engine.doubts.provisional import awaited_by
from monitor.engine.entries import Entry
from monitor.engine.exposure.source import SourceState
from monitor.engine.plan import decode_plan
from monitor.engine.unvoiding import accepts_with, could_help
from storage import aside, listing, sources
from storage.transaction import Component, Transaction

UNMATCHED = "unmatched"  # a mark: by polled source, the runs that it has fed with no series of failures in sight
_MOST_REMEMBERED = 1000
_accepts_with: dict[object, bool] = {}  # finding out takes a run's whole log, and an open page asks twice a second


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
        known[row.name].earlier_sources = {name for name, run in names if run < row.run}
    for name, changes in _overturned(tx, accepted.values()):
        known[name].overturned = changes
    for row, ids in _unexplained_voids(tx, accepted):
        known[row.name].needed_voids = _needed_voids(tx, row, ids)
    polled, suspicions = (tx.mark(UNMATCHED) or {}).values(), aside.suspicions(tx)
    for row in rows:
        known[row.name].unmatched = any(runs.get(row.name) == row.run for runs in polled)
        known[row.name].set_aside = _last_lost_input(row, suspicions) if suspicions else None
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


def _unexplained_voids(tx: Transaction, rows: Mapping[int, Component]) -> Iterator[tuple[Component, list[str]]]:
    reasons = defaultdict[int, dict[str, str | None]](dict)
    for component, run, void in tx.voids(rows):
        if run == rows[component].run:
            reasons[component][void["id"]] = void["reason"]
    for component, its in reasons.items():
        yield rows[component], [event for event, reason in its.items() if not (reason or "").strip()]


def _needed_voids(tx: Transaction, row: Component, ids: Sequence[str]) -> int:
    restored = frozenset(filter(could_help, (Entry(*each) for each in tx.events_by_id(row.id, ids))))
    if not restored:
        return 0
    if (accepts := _accepts_with.get(key := (row.plan, row.state, row.pool, restored))) is None:
        if len(_accepts_with) >= _MOST_REMEMBERED:
            _accepts_with.clear()
        carried = {name: its.carried for name, its in _sources_of(tx, row).items() if its.carried is not None}
        log, setting = streams.logged(tx, row.id, row.run), Setting(decode_plan(row.plan), beginning_in(row))
        _accepts_with[key] = accepts = accepts_with({entry.id for entry in restored}, log, carried, setting)
    return 0 if accepts else len(restored)


def _last_lost_input(row: Component, suspicions: dict[str | None, str]) -> float | None:
    its, beginning = filter(None, [suspicions.get(None), suspicions.get(folded(row.name))]), beginning_in(row)
    since = beginning.began if beginning.restarted and beginning.began else 0
    return max((at for at in map(unix_time, its) if at >= since), default=None)
