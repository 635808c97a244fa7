"""The log out again, and the check that everything stored follows from it."""

import hashlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

import orjson

from monitor.campaign.snapshots import SNAPSHOT_EVERY, fresh_runs, resume
from monitor.campaign.write.stored_sources import meter_in
from monitor.core.ids import origin_of
from monitor.core.results import Json, Verification
from monitor.engine.beginning import Setting
from monitor.engine.entries import VOID, VOID_KEEP_TIME, Entry
from monitor.engine.exposure.source import carried_on, is_metered, read_source
from monitor.engine.run import Run
from monitor.engine.state import State
from storage import sources
from storage.transaction import Component, Transaction


def log_of(tx: Transaction, rows: Iterable[Component]) -> Iterator[Json]:
    """Each run's plans, then its events in order, then its voids."""
    for row in rows:
        changes = tx.changes(row.id)
        for run in sorted({change["run"] for change in changes}):
            its = [{"component": row.name, **change} for change in changes if change["run"] == run]
            yield from (_without_nulls(change) for change in its if change["kind"] == "plan")
            yield from (Entry(*entry).as_event(row.name) for entry in tx.entries(row.id, run))
            voids = {change["id"]: change for change in its if change["kind"] == "void"}
            yield from (_without_nulls(change | {"run": None}) for change in voids.values())


def _without_nulls(fields: Json) -> Json:
    return {name: value for name, value in fields.items() if value is not None}


def digest(log: Iterable[Json]) -> str:
    total = hashlib.sha256()
    for record in log:
        # When a plan was entered is left out, so that one file under one plan always gives one digest.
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
    del facts["record"]["tail"], facts["measure"]["carry"], facts["refits"]["fit"], facts["refits"]["shown"]
    return facts


def _is_intact(entry: Entry, void: int) -> bool:
    """Whether what was worked out when the event arrived still agrees with the event."""
    is_in_place = entry.t in (None, entry.key) or entry.source is not None or entry.kind == "fix"
    return is_in_place and entry.void == void and entry.origin == origin_of(entry.id)


def problems_of(tx: Transaction, row: Component) -> Iterator[str]:
    changes, decisions = tx.changes(row.id), tx.decisions(component=row.name)
    voids = {c["id"]: VOID_KEEP_TIME if c["keep_time"] else VOID for c in changes if c["kind"] == "void"}
    events = number = 0
    carried: dict[str, float] = {}
    for number, run in fresh_runs(changes):
        for entry in map(Entry._make, tx.entries(row.id, number)):
            if not _is_intact(entry, voids.get(entry.id, 0)):
                yield f"event {entry.id} was altered"
            run.apply(entry)
            if run.state.steps % SNAPSHOT_EVERY == 0:
                run.cut()
        events += run.state.steps
        if run.state.measure.has_sources:
            yield from _meter_problems(tx, row, number, run.setting, carried)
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
    if events != row.seq:
        yield f"{row.seq:,} events were stored, but the log has {events:,}"


def _meter_problems(
    tx: Transaction, row: Component, number: int, setting: Setting, carried: dict[str, float]
) -> Iterator[str]:
    """Check one source at a time, so that memory stays small, and bring `carried` up to the end of this run."""
    for stored in sources.rows(tx, row.id, number):
        entries = [e for e in map(Entry._make, sources.entries_of(tx, row.id, number, stored.source)) if is_metered(e)]
        meter, read = read_source(entries, carried.get(stored.source), setting)
        totals = [[each.exposure, each.failures, each.last_reading] for each in (meter_in(stored), meter)]
        if not _same([entries, totals[0]], [read, totals[1]]):
            yield f"run {number}: what source {stored.source!r} added does not follow from its events"
        carried |= carried_on({}, {stored.source: meter})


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
        components, events = components + 1, events + row.seq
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
