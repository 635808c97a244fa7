"""The log out again, and the check that everything stored follows from it."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import orjson

from monitor.campaign import streams
from monitor.campaign.snapshots import SNAPSHOT_EVERY, aliases_of, confirmations_in, fresh_runs, resume, state_in
from monitor.core.ids import origin_of
from monitor.core.results import Json, Verification
from monitor.core.units import unix_time
from monitor.engine import codec
from monitor.engine.aliases import aliases_in, hand_over
from monitor.engine.entries import VOID, VOID_KEEP_TIME, Entry
from monitor.engine.exposure import carried_on, measure_in
from monitor.engine.exposure.placing import Layout, Pool, lay_out
from monitor.engine.exposure.source import UNNAMED, SourceState
from monitor.engine.run import Run
from monitor.engine.state import State
from storage import sources
from storage.transaction import Component, Transaction


def log_of(tx: Transaction, rows: Iterable[Component]) -> Iterator[Json]:
    """Each run's plans, amendments and renamed sources; its events in order; and then its other changes.

    A campaign that has the events as they were is so brought up to date before it sees them as they are.
    """
    for row in rows:
        changes = tx.changes(row.id)
        for change in changes:
            if "former" in change and tx.components([change["former"]]):
                change["in_use"] = True
        for run in sorted({change["run"] for change in changes}):
            its = [_line(row.name, change) for change in changes if change["run"] == run]
            yield from (line for line in its if line["kind"] == "plan")
            yield from (line for line in its if line["kind"] == "amend" or "source" in line)
            yield from (Entry(*entry).as_event(row.name) for entry in tx.entries(row.id, run))
            yield from {line["id"]: line for line in its if line["kind"] == "void"}.values()
            yield from (
                line for line in its if line["kind"] in ("confirm", "retire", "rename") and "source" not in line
            )


def _line(component: str, change: Json) -> Json:
    fields = {"component": component, **change} | ({} if change["kind"] in ("plan", "confirm") else {"run": None})
    return {name: value for name, value in fields.items() if value is not None}


def digest(log: Iterable[Json]) -> str:
    total = hashlib.sha256()
    for record in log:
        # A file's name and a plan's date are left out, so that one file under one plan always gives one digest.
        record.pop("file", None)
        content = record | {"at": None} if record["kind"] == "plan" else record
        total.update(orjson.dumps(content, option=orjson.OPT_SORT_KEYS | orjson.OPT_APPEND_NEWLINE))
    return f"sha256:{total.hexdigest()}"


def _same(stored: Any, computed: Any) -> bool:
    # Another machine's arithmetic may differ in the last digits.
    if isinstance(computed, dict):
        return isinstance(stored, dict) and stored.keys() == computed.keys() and _same(*_aligned(stored, computed))
    if isinstance(computed, list | tuple):
        return isinstance(stored, list | tuple) and len(stored) == len(computed) and all(map(_same, stored, computed))
    if isinstance(computed, float) and isinstance(stored, int | float):
        return math.isclose(stored, computed, rel_tol=1e-9, abs_tol=1e-300)
    return bool(stored == computed)


def _aligned(stored: Json, computed: Json) -> tuple[list[Any], list[Any]]:
    return [stored[key] for key in computed], list(computed.values())


def _facts(state: State) -> Json:
    """The state without the parts that depend on when it was cut and refitted."""
    facts: Json = orjson.loads(state.encode())
    del facts["record"]["tail"], facts["refits"]["fit"], facts["refits"]["shown"]
    facts["measure"].pop("carry", None)
    return facts


def _is_intact(entry: Entry, void: int) -> bool:
    """Whether what was worked out when the event arrived still agrees with the event."""
    is_in_place = entry.t in (None, entry.key) or entry.source is not None or entry.kind == "fix"
    has_moment = entry.moment is None or not entry.at or entry.moment == unix_time(entry.at)
    return is_in_place and has_moment and entry.void == void and entry.origin == origin_of(entry.id)


def _length(row: Component) -> int:
    return row.seq - (row.moved or 0)


def _amended(changes: Iterable[Json]) -> dict[str, Json]:
    """By event id, the values that amendments have left."""
    found: dict[str, Json] = {}
    for change in changes:
        if change["kind"] == "amend":
            found.setdefault(change["id"], {}).update(change["new"])
    return found


def _has(entry: Entry, fields: Json) -> bool:
    """Its source is left out, since that may have been renamed since."""
    own = entry.as_event("")
    return all(own.get(name) == value for name, value in fields.items() if name != "source")


def problems_of(tx: Transaction, row: Component) -> Iterator[str]:
    changes, decisions = tx.changes(row.id), tx.decisions(component=row.name)
    voids = {c["id"]: VOID_KEEP_TIME if c["keep_time"] else VOID for c in changes if c["kind"] == "void"}
    events = number = 0
    carried, aliases, amended = dict[str, float](), aliases_in(changes), _amended(changes)
    for number, run in fresh_runs(changes):
        hand_over(carried, aliases, number)
        for entry in streams.logged(tx, row.id, number):
            events += 1
            fields = amended.pop(entry.id, None)
            if not _is_intact(entry, voids.get(entry.id, 0)) or (fields and not _has(entry, fields)):
                yield f"event {entry.id} was altered"
        yield from _recompute(tx, row, number, run, carried)
        its = [decision for decision in decisions if decision["run"] == number]
        if [d["supersedes"] for d in its] != [None, *(d["id"] for d in its)][: len(its)]:
            yield f"run {number}: its decisions do not follow one from another"
        announced = its[-1]["verdict"] if its else "continue" if run.rule else "no-plan"
        if announced != run.verdict:
            yield f"run {number}: the last decision says {announced}, but the log gives {run.verdict}"
        if number == row.run:
            yield from _current_problems(tx, row, run, its[-1]["id"] if its else None)
    if number != row.run:
        yield "its run is not the one on record"
    if events != _length(row):
        yield f"{_length(row):,} events were stored, but the log has {events:,}"
    yield from (f"event {event_id} was amended, but is not in the log" for event_id in amended)
    if aliases != aliases_of(row):
        yield "its renamed sources are not those on record"
    leavings = [c for c in changes if c["kind"] == "retire" or (c.get("to") and not c.get("source"))]
    if (row.retired is not None) != bool(leavings and not leavings[-1].get("back")):
        yield "whether it is retired does not follow from its record"
    confirmed = [change for change in changes if (change["kind"], change["run"]) == ("confirm", row.run)]
    if [{"kind": "confirm", "run": row.run, **each} for each in confirmations_in(row)] != confirmed:
        yield "its confirmations are not those on record"


def _recompute(tx: Transaction, row: Component, number: int, run: Run, carried: dict[str, float]) -> Iterator[str]:
    """Take a fresh run through its log, and bring `carried` up to its end. With sources, the log is held in memory."""
    measure = measure_in(streams.logged(tx, row.id, number), run.plan)
    stored = {each.source: state_in(each) for each in sources.rows(tx, row.id, number)}
    kind, entries, total = measure.line, streams.logged(tx, row.id, number), None
    if kind or stored:
        log = list(entries)
        read: Sequence[Entry]
        states: Mapping[str, SourceState]
        if kind:
            layout = lay_out(kind, log, carried, run.setting, as_noted=True)
            read, states, total = layout.entries, layout.lines, layout.pool.total.value
            spotted = list(streams.spotted(tx, row.id, number, run))
            yield from (f"run {number}: {text}" for text in _pool_problems(row, number, layout, spotted))
        else:
            (read, states), spotted = measure.arrange(log, carried, run.setting), log
        differing = {old.source or UNNAMED for old, new in zip(log, read, strict=True) if not _same(old, new)}
        totals = [
            {name: [s.exposure, s.credit, s.failures, s.last_reading] for name, s in its.items()}
            for its in (stored, states)
        ]
        differing |= {name for name in totals[0] | totals[1] if not _same(totals[0].get(name), totals[1].get(name))}
        for name in sorted(differing):
            yield f"run {number}: what source {name!r} added does not follow from its events"
        carried |= carried_on({}, states)
        entries = iter(spotted)
    for entry in entries:
        run.apply(entry)
        if run.state.steps % SNAPSHOT_EVERY == 0:
            run.cut()
    if total is not None:
        run.pass_to(total)


def _pool_problems(row: Component, number: int, layout: Layout, spotted: Sequence[Entry]) -> Iterator[str]:
    stored, close = {entry.seq: entry.spot for entry in spotted}, 1e-9 * layout.pool.total.value
    ids = {entry.seq: entry.id for entry in layout.entries}
    for spot in layout.spots:
        its = stored.pop(spot.seq, None)
        if not (
            its
            and _same(its[:-3], spot[:-3])
            and all(abs(a - b) <= close for a, b in zip(its[-3:], spot[-3:], strict=True))
        ):
            yield f"event {ids[spot.seq]} is not where its sources' readings put it"
    yield from (f"event {ids[seq]} has a place that it should not" for seq in stored)
    if number == row.run:
        pool = codec.decode(Pool, row.pool or "{}")
        if not _same([pool.total.value, pool.length], [layout.pool.total.value, layout.pool.length]):
            yield "its stored total does not follow from its sources"


def _current_problems(tx: Transaction, row: Component, run: Run, decision: int | None) -> Iterator[str]:
    stored, estimate = resume(tx, row, row.state), orjson.loads(row.estimate)
    expected, facts = asdict(run.estimate()), _facts(run.state)
    if stored.plan != run.plan:
        yield "its plan is not the one on record"
    pairs = {
        **{name: (value, facts[name]) for name, value in _facts(stored.state).items()},
        "beginning": (stored.beginning, run.beginning),
        "count": (row.failures, run.state.failures),
        "exposure": (row.t, run.state.t),
        "verdict": (row.verdict, run.verdict),
        "decision": (row.decision_id, decision),
        "estimate's state": (estimate["state"], expected["state"]),
    }
    for name, (kept, computed) in pairs.items():
        if not _same(kept, computed):
            yield f"stored {name} is {kept}, but the log gives {computed}"
    # A search ends a little differently on other hardware.
    if not all(
        math.isclose(estimate["params"].get(k, math.nan), v, rel_tol=1e-3) for k, v in expected["params"].items()
    ):
        yield f"stored estimate is {estimate['params']}, but the log gives {expected['params']}"
    kept_data, data = stored.data(), run.data()
    if not _same([kept_data.failures, kept_data.time_sum], [data.failures, data.time_sum]):
        yield "its snapshots do not match the log"


def verify(tx: Transaction) -> Verification:
    problems, components, events = [], 0, 0
    for row in tx.all_components():
        components, events = components + 1, events + _length(row)
        try:
            problems += [f"{row.name}: {problem}" for problem in problems_of(tx, row)]
        except (ValueError, KeyError, TypeError) as error:
            problems.append(f"{row.name}: its rows cannot be read ({error})")
    found = digest(log_of(tx, tx.all_components()))
    return {
        "ok": not problems,
        "components": components,
        "events": events,
        "digest": found,
        "problems": problems,
    }
