"""Whether an accept would stand without the voids and amendments that gave no reason."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from monitor.core.events import Event
from monitor.core.results import Json
from monitor.engine.beginning import Setting
from monitor.engine.entries import Entry
from monitor.engine.exposure import Measure, measure_in, revised
from monitor.engine.plan import Plan
from monitor.engine.run import Run


@dataclass
class Undo:
    """What it takes to put one event back as it was."""

    unvoid: bool = False
    fields: Json = field(default_factory=dict)


def unexplained(changes: Iterable[Json]) -> dict[str, Undo]:
    """By event id, what was changed with no reason and not changed again with one. `changes` are one run's."""
    found: dict[str, Undo] = {}
    for change in changes:
        if change["kind"] not in ("void", "amend"):
            continue
        undo, has_reason = found.setdefault(change["id"], Undo()), bool((change["reason"] or "").strip())
        if change["kind"] == "void":
            undo.unvoid = not has_reason
        elif has_reason:
            undo.fields = {name: value for name, value in undo.fields.items() if name not in change["old"]}
        else:
            undo.fields = {name: value for name, value in change["old"].items() if name != "note"} | undo.fields
    return {event: undo for event, undo in found.items() if undo.unvoid or undo.fields}


def undone(entries: Iterable[Entry], undos: Mapping[str, Undo], measure: type[Measure], plan: Plan) -> frozenset[Entry]:
    """The entries as they were, leaving out plain reports that were only voided: that just takes exposure away."""
    found = set()
    for entry in entries:
        undo = undos[entry.id]
        if undo.fields:
            was = Event.model_construct(**entry.as_event("") | undo.fields)
            entry = revised(entry, was, measure, plan) if was.at or not measure.needs_timer else entry
        if undo.fields or entry.failures or entry.kind in ("start", "stop"):
            found.add(entry._replace(void=0) if undo.unvoid else entry)
    return frozenset(found)


def accepts_with(
    restored: Iterable[Entry], log: Iterable[Entry], carried: Mapping[str, float], setting: Setting
) -> bool:
    """Whether a run's log is accepted with these in place of its own. This reads the whole log."""
    by_seq = {entry.seq: entry for entry in restored}
    entries, run = sorted(by_seq.get(entry.seq, entry) for entry in log), Run(*setting)
    for entry in measure_in(entries, setting.plan).arrange(entries, carried, setting).entries:
        run.apply(entry)
    return run.verdict == "accept"
