"""Moving events from one run to another: a restart that is entered late, and a merge.

The events are taken out as an export's lines, and the intake takes them in again like any others.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from monitor.campaign import amendments
from monitor.campaign.ledger import Book, Ledger
from monitor.core.errors import ConflictError, InputError
from monitor.core.events import Event
from monitor.core.ids import is_made_up
from monitor.core.results import Json
from monitor.core.units import instant, unix_time
from monitor.engine.entries import CLOCK_SKEW, VOID, VOID_KEEP_TIME, Entry
from monitor.engine.plan import Plan
from monitor.engine.records import Record, RenameRecord, parse_record
from monitor.engine.splitting import Straddle, later_than, straddles

_SPLIT = "the rest of it was run before the restart"
_AT_RESTART = "worked out for the time of the restart"


def _lines(entries: Sequence[Entry], changes: Sequence[Json], component: str, ids: Mapping[str, str]) -> list[Record]:
    """The entries with their changes, under a component's name. `ids` has new ids for some."""

    def line(fields: Json) -> Record:
        named = fields | {"component": component} | ({"id": ids[fields["id"]]} if fields.get("id") in ids else {})
        return parse_record({name: value for name, value in named.items() if name != "run"})

    voids = {change["id"]: change for change in changes if change["kind"] == "void"}
    return [
        *(line(change) for change in changes if change["kind"] == "amend"),
        *(line(entry.as_event(component)) for entry in entries),
        *(line(voids[entry.id] | {"keep_time": entry.void == VOID_KEEP_TIME}) for entry in entries if entry.void),
    ]


def restart_at(ledger: Ledger, plan: Plan, reason: str | None, by: str | None, began: str) -> list[Record]:
    """Begin the next run at a past time. Returns what it is to take over."""
    entries, when = ledger.entries(), unix_time(began)
    _check_restart(ledger, entries, when)
    later = later_than(entries, when)
    if later and (obstacle := amendments.obstacle_to(ledger, plan)):
        raise ConflictError(f"{obstacle}, so none can move to a run under the new plan")
    going = {entry.seq for entry in later}
    earlier = [entry for entry in entries if entry.seq not in going]
    across = list(straddles(earlier, later, when))
    t_from = _t_from(earlier, across, ledger.beginning.t_from)
    changes = ledger.remove(later, "a restart took over the later events")
    more: dict[str, Any] = {"by": by, "began": began, "t_from": t_from}
    amendments.begin(
        ledger, ledger.number + 1, plan, reason, counts_from=began if plan.keeps_own_time else None, **more
    )

    # A report that straddles the restart earns the new build only its share.
    carried, shares = ledger.carried(), dict[int, Entry]()
    first: list[Record] = [*_held_clocks(ledger.name, earlier, began)] if later and plan.keeps_own_time else []
    for each in across:
        after = each.after
        if after.dt:
            shares[after.seq] = share = after._replace(dt=after.dt * each.share)
            amended = {"kind": "amend", "id": after.id, "old": {"dt": after.dt}, "new": {"dt": share.dt}}
            changes += [amended | {"reason": _SPLIT, "by": by}] if after.id else []
        elif after.source is not None and each.reading > carried.get(after.source, 0.0):
            start = {"kind": "start", "source": after.source, "t": each.reading, "at": began, "note": _AT_RESTART}
            first.append(Event.parse(start | {"component": ledger.name}))
    return first + _lines([shares.get(entry.seq, entry) for entry in later], changes, ledger.name, {})


def _held_clocks(component: str, earlier: Sequence[Entry], began: str) -> Iterator[Event]:
    """A wall clock that stood still at the restart must not be started by the first event that moves."""
    switches = (e for e in sorted(earlier) if e.kind in ("start", "stop") and e.void != VOID and e.origin != "silence")
    for (source, is_outage), last in {(e.source, e.origin == "timer"): e for e in switches}.items():
        if last.kind == "stop":
            fields = {"component": component, "source": source, "at": began, "note": _AT_RESTART}
            if is_outage:  # only a clock that has been heard from can be down
                yield Event.parse(fields | {"kind": "progress"})
            yield Event.parse(fields | {"kind": "stop", "id": f"{last.id}'" if is_outage else None})


def _check_restart(ledger: Ledger, entries: Sequence[Entry], when: float) -> None:
    if ledger.now is not None and when > ledger.now + CLOCK_SKEW:
        raise InputError(f"{instant(when)} is in the future; restart once the new build is on test", "at")
    if ledger.beginning.restarted and when <= (began := ledger.beginning.began or 0.0):
        raise ConflictError(f"must be after {instant(began)}, when run {ledger.number} began", "at")
    if entries and not any(entry.at for entry in entries):
        cause = "no event of this run has a date, so the later ones cannot be picked out; restart with no time"
        raise ConflictError(f"{cause}, and send the new build's events again", "at")


def _t_from(earlier: Sequence[Entry], across: Sequence[Straddle], so_far: float) -> float:
    """Where one running total stood at the restart. It is 0 if the total was plainly reset, or if there is none."""
    total = next((each for each in across if each.after.t is not None and each.after.source is None), None)
    if total is None:
        return 0.0
    highest = max([so_far, *(entry.t or 0.0 for entry in earlier if entry.void != VOID and entry.kind != "fix")])
    return 0.0 if (total.after.t or 0.0) < highest / 2 else max(highest, total.reading)


def rename(book: Book, ledger: Ledger, record: RenameRecord, name: str) -> list[Record]:
    """Rename a component, or merge it into the one of that name. Returns what that one is to take over."""
    old = ledger.name
    if record.component != old and name == old:  # it has been done
        return []
    amendments.refuse_taken(old, name, book.successor_of(name))
    target, gained = book.own(name), {"former": old, "to": None}
    book.set_successor(old, name)
    if not target.number:
        book.rename(ledger, name)
        amendments.put_on_record(ledger, record.model_copy(update=gained))
        return []
    if obstacle := amendments.obstacle_to(ledger, target.plan):
        raise ConflictError(
            f"{old!r} cannot join {name!r}: {obstacle}; send them again under that name, and retire {old!r}"
        )
    entries, starts = ledger.entries(), _inherited_readings(ledger, target)
    if ledger.beginning.t_from != target.beginning.t_from and entries:
        raise ConflictError(f"the running totals of {old!r} and {name!r} count from different readings")
    changes = ledger.remove(entries, f"it was merged into {name!r}")
    ledger.retired = f"merged into {name!r}"
    amendments.put_on_record(ledger, record)
    unplaced = sum(e.failures for e in entries if e.t is None and not e.at and not e.void)
    amendments.put_on_record(target, record.model_copy(update=gained | {"merged": len(entries), "unplaced": unplaced}))
    amendments.bring_back(target, "a merge")
    ids = _distinct_ids(entries, target)
    # A copy that is void must not add its exposure a second time.
    entries = [e._replace(void=VOID) if e.void and e.id in ids and not is_made_up(e.id) else e for e in entries]
    return [*starts, *_lines(entries, changes, name, ids)]


def _inherited_readings(ledger: Ledger, target: Ledger) -> list[Record]:
    """Starts that keep the hours of a merged component's earlier runs out of the run that its meters join."""
    inherited, known = ledger.carried(), target.carried()
    if not inherited or target.measure.field not in ("", "t"):
        return []
    running = {entry.source for entry in target.entries()}
    return [
        Event(component=target.name, kind="start", source=source, t=reading, note="its last reading before the merge")
        for source, reading in sorted(inherited.items())
        if source not in running and reading > known.get(source, 0.0)
    ]


def _distinct_ids(entries: Sequence[Entry], target: Ledger) -> dict[str, str]:
    """New ids for the entries that the target would take for repeats, though that could lose a failure."""
    target.look_up([entry.id for entry in entries])
    ids, used = {}, {entry.id for entry in entries}
    for entry in entries:
        if not (twin := target.find(entry.id)):
            continue
        if is_made_up(entry.id) or entry.void or (entry.failures and (twin.entry.void or twin.run < target.number)):
            free = entry.id[:190]
            while free in used or target.find(free):
                target.look_up([free := f"{free}'"])
            ids[entry.id] = free
            used.add(free)
    return ids


def take_past_renaming(book: Book, ledger: Ledger, record: RenameRecord) -> None:
    """An export has the events where they ended up, so only the names are left to follow."""
    amendments.put_on_record(ledger, record)
    if record.to:
        ledger.retired, old, new = f"merged into {record.to!r}", ledger.name, book.successor_of(record.to) or record.to
    else:
        old, new = record.former or "", ledger.name
    if record.merged is not None:
        book.forget(ledger.name)  # the other's own lines say where it went
    elif old != new and not record.in_use:
        book.set_successor(old, new)
