"""Doubts that come from around a run: other components' names, its earlier decisions, and input that was lost."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from monitor.campaign.snapshots import origin_in, resume
from monitor.core.results import Doubt
from monitor.core.text import folded
from monitor.core.units import unix_time
from monitor.engine.doubts import similar_name
from monitor.engine.sources import similar_source
from storage import aside, listing, sources
from storage.transaction import Component, Transaction

UNMATCHED = "unmatched"  # a mark: by polled source, the runs that it has fed with no series of failures in sight


def similar_names(tx: Transaction, names: Iterable[str]) -> Iterator[tuple[str, Doubt]]:
    names = iter(names)
    while page := {name: folded(name) for name in islice(names, 500)}:
        groups = listing.by_folded(tx, page.values())
        yield from ((name, doubt) for name, key in page.items() if (doubt := similar_name(name, groups.get(key, ()))))


def around(tx: Transaction, rows: Sequence[Component]) -> dict[str, list[Doubt]]:
    found: dict[str, list[Doubt]] = defaultdict(list)
    for name, doubt in chain(
        similar_names(tx, (row.name for row in rows)),
        _similar_sources(tx, rows),
        _overturned(tx, rows),
        _set_aside(tx, rows),
        _unmatched(tx, rows),
    ):
        found[name].append(doubt)
    return found


def _similar_sources(tx: Transaction, rows: Sequence[Component]) -> Iterator[tuple[str, Doubt]]:
    accepted = {row.id: row for row in rows if row.verdict == "accept"}
    for component, names in sources.names(tx, list(accepted)).items():
        row = accepted[component]
        present, earlier = {s for s, run in names if run == row.run}, {s for s, run in names if run < row.run}
        if doubt := similar_source(present, earlier):
            yield row.name, doubt


def _overturned(tx: Transaction, rows: Sequence[Component]) -> Iterator[tuple[str, Doubt]]:
    """A reject that was turned into an accept by hand is another try too."""
    accepted = {row.name: row for row in rows if row.verdict == "accept" and "retried" not in (row.doubts or "")}
    for name, run, at in listing.rejects(tx, list(accepted)):
        if (
            run == (row := accepted.get(name, Component(0, ""))).run
            and resume(tx, row, row.state).state.fixed_after is None
        ):
            since = [c for c in tx.changes(row.id) if c["run"] == run and unix_time(c["at"]) >= unix_time(at)]
            if any(not (c["reason"] or "").strip() for c in since if c.get("revision") != 1):
                text = "this run was rejected, and then replanned or had events voided with no reason given"
                yield (
                    accepted.pop(name).name,
                    {"code": "retried", "text": f"{text}; record the fix, or restart with --reason"},
                )


def _unmatched(tx: Transaction, rows: Sequence[Component]) -> Iterator[tuple[str, Doubt]]:
    sources = (tx.mark(UNMATCHED) or {}).values() if rows else ()
    for row in rows if sources else ():
        if row.verdict != "reject" and any(runs.get(row.name) == row.run for runs in sources):
            text = "its exposure came from Prometheus while the selector of failures had never matched a series"
            advice = "export that counter from 0, or correct the selector and restart"
            yield row.name, {"code": "unconfirmed", "text": f"{text}; {advice}"}


def _set_aside(tx: Transaction, rows: Sequence[Component]) -> Iterator[tuple[str, Doubt]]:
    suspicions = aside.suspicions(tx) if rows else {}
    for row in rows if suspicions else ():
        its, origin = filter(None, [suspicions.get(None), suspicions.get(folded(row.name))]), origin_in(row)
        since = origin.began if origin.restarted and origin.began else 0
        if any(unix_time(latest) >= since for latest in its):
            text = "input that may hold its failures was not counted"
            yield (
                row.name,
                {
                    "code": "set-aside",
                    "text": f"{text}; send again what `sprtmon set-aside` lists, and then add --dismiss",
                },
            )
