"""What a stored campaign knows around each run: other names, its earlier decisions, and input that was lost."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import cast

from monitor.campaign.snapshots import beginning_in, resume
from monitor.core.results import Doubt, Verdict
from monitor.core.text import folded
from monitor.core.units import unix_time
from monitor.engine.doubts import Surroundings, doubts_around
from storage import aside, listing, sources
from storage.transaction import Component, Transaction

UNMATCHED = "unmatched"  # a mark: by polled source, the runs that it has fed with no series of failures in sight


def around(tx: Transaction, rows: Sequence[Component]) -> dict[str, list[Doubt]]:
    """By component, the doubts that its run's own entries do not show."""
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
    for name in _overturned(tx, accepted.values()):
        known[name].overturned = True
    polled, suspicions = (tx.mark(UNMATCHED) or {}).values(), aside.suspicions(tx)
    for row in rows:
        known[row.name].unmatched = any(runs.get(row.name) == row.run for runs in polled)
        known[row.name].set_aside = bool(suspicions) and _has_lost_input(row, suspicions)
    return {name: doubts_around(its) for name, its in known.items()}


def similar_names(tx: Transaction, names: Iterable[str]) -> Iterator[tuple[str, Doubt]]:
    for name, lookalikes in _lookalikes(tx, names):
        yield from ((name, doubt) for doubt in doubts_around(Surroundings(name, "continue", lookalikes)))


def _lookalikes(tx: Transaction, names: Iterable[str]) -> Iterator[tuple[str, Sequence[str]]]:
    names = iter(names)
    while page := {name: folded(name) for name in islice(names, 500)}:
        groups = listing.by_folded(tx, page.values())
        yield from ((name, groups.get(key, ())) for name, key in page.items())


def _overturned(tx: Transaction, accepted: Iterable[Component]) -> Iterator[str]:
    """The components whose reject was turned into an accept by hand, with no reason and no fix."""
    rows = {row.name: row for row in accepted if "retried" not in (row.doubts or "")}
    for name, run, at in listing.rejects(tx, list(rows)):
        row = rows[name]
        if run == row.run and resume(tx, row, row.state).state.fixed_after is None:
            since = [c for c in tx.changes(row.id) if c["run"] == run and unix_time(c["at"]) >= unix_time(at)]
            if any(not (c["reason"] or "").strip() for c in since if c.get("revision") != 1):
                yield name


def _has_lost_input(row: Component, suspicions: dict[str | None, str]) -> bool:
    its, beginning = filter(None, [suspicions.get(None), suspicions.get(folded(row.name))]), beginning_in(row)
    since = beginning.began if beginning.restarted and beginning.began else 0
    return any(unix_time(latest) >= since for latest in its)
