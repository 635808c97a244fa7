"""A file's rows against those that it gave before, and the records that bring a campaign into line with it."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from monitor.core import ids
from monitor.core.events import Event
from monitor.core.results import Json
from monitor.engine.aliases import aliases_in, successors_of
from monitor.engine.records import CHANGE_KINDS, AmendRecord, Placed, VoidRecord
from monitor.engine.requests import Amendable

_FIELDS = tuple(Amendable.model_fields)


@dataclass(eq=False)
class Stored:
    """An event as its file last gave it. What people have changed by hand since is left out, and so stays."""

    id: str
    run: int
    kind: str
    file: str | None
    fields: Json
    by_hand: bool = False  # it has been amended so
    is_void: bool = False  # by hand
    was_synced: bool = False


@dataclass(eq=False)
class Line:
    """A row of the file."""

    place: str
    event: Event
    fields: Json


@dataclass
class Differences:
    added: list[Line] = field(default_factory=list)
    changed: list[tuple[Stored, Line]] = field(default_factory=list)
    removed: list[Stored] = field(default_factory=list)
    left: int = 0  # rows that an earlier run has
    known: set[tuple[str, str | None]] = field(default_factory=set)  # rows that a sync stored under other ids
    records: list[Placed] = field(default_factory=list)


def changes_in(stored: Stored, line: Line) -> Json:
    return {name: line.fields[name] for name in _FIELDS if not _same(line.fields[name], stored.fields[name])}


def _same(one: object, other: object) -> bool:
    return (
        math.isclose(one, other, rel_tol=1e-12) if isinstance(one, float) and isinstance(other, float) else one == other
    )


def _content(kind: str, fields: Json, *but: str) -> tuple[object, ...]:
    values = (fields[name] for name in _FIELDS if name not in but)
    return kind, *(f"{value:.12g}" if isinstance(value, float) else value for value in values)


def _total(events: Iterable[Json]) -> float:
    return max((each["t"] or 0.0 for each in events if each["source"] is None), default=0.0)


class History:
    """One component's export, as a sync needs it."""

    def __init__(self, log: Iterable[Json]) -> None:
        self.events: dict[str, Stored] = {}
        self.run, self.t_from, changes = 1, dict[int, float](), list[Json]()
        for line in log:
            if line["kind"] == "plan":
                self.run = line["run"]
                self.t_from.setdefault(self.run, line.get("t_from", 0.0))
            elif line["kind"] in CHANGE_KINDS:
                changes.append(line | {"run": self.run})
            else:
                fields = {name: line.get(name) for name in _FIELDS}
                self.events[line["id"]] = Stored(line["id"], self.run, line["kind"], line.get("file"), fields)
        self.taken, self.sources = set(self.events), successors_of(aliases_in(changes))
        self._undo_hand_changes(changes)
        for each in self.events.values():
            each.fields["source"] = self.sources.get(each.fields["source"], each.fields["source"])

    def _undo_hand_changes(self, changes: Sequence[Json]) -> None:
        settled = set[tuple[str, str]]()  # fields that a sync has set since
        for change in reversed(changes):
            if not (its := self.events.get(change.get("id", ""))):
                continue
            if change["kind"] == "void":
                its.is_void = True
                if change.get("file"):
                    del self.events[its.id]
            elif change.get("file"):
                its.was_synced = True
                settled.update((its.id, name) for name in change["new"])
            else:
                its.by_hand = True
                its.fields |= {name: old for name, old in change["old"].items() if (its.id, name) not in settled}

    def _repeats(self, run: int, lines: Sequence[Line], base: float) -> set[Line]:
        """The lines that an earlier run has. Rows with no id of their own can be alike by chance, so it takes half."""
        its = {ids.row_name(e.id) or e.id: e for e in self.events.values() if e.run == run and e.kind != "start"}
        own, rows = set[Line](), set[Line]()
        for line in lines:
            name = ids.row_name(line.event.id or "")
            if name is None and line.event.id in its:
                own.add(line)
            elif (
                name
                and (old := its.get(name))
                and all(_same(old.fields[key], line.fields[key]) for key in ("count", "dt"))
            ):
                t = line.fields["t"]
                if t is None or any(_same(old.fields["t"], each) for each in (t, max(0.0, t - base))):
                    rows.add(line)
        stored = sum(ids.origin_of(each.id) == "row" and "end-" not in each.id for each in its.values())
        return own | (rows if 2 * len(rows) >= stored else set())

    def since_restart(self, lines: list[Line]) -> list[Line]:
        """The lines that no earlier run has. A running total that goes on from one is counted from where that ended."""
        base, sources = 0.0, set[str | None]()
        for run in range(1, self.run):
            if repeats := self._repeats(run, lines, base):
                lines, sources = (
                    [line for line in lines if line not in repeats],
                    sources | {line.fields["source"] for line in repeats},
                )
                ended_at = _total(each.fields for each in self.events.values() if each.run == run and not each.is_void)
                base = max(_total(line.fields for line in repeats), ended_at + (0.0 if self.t_from.get(run) else base))
        for line in lines if not self.t_from.get(self.run) else ():
            if line.fields["t"] is not None and line.fields["source"] is None:
                line.fields["t"] = max(0.0, line.fields["t"] - base)
        # A meter that an earlier run had counts on from there, and its start is that run's.
        return [
            line
            for line in lines
            if not (
                line.event.kind == "start" and line.fields["source"] in sources and ids.row_name(line.event.id or "")
            )
        ]

    def given_by(self, lines: Sequence[Line]) -> list[Stored]:
        """The present run's events from this file. Another name is its old one if it has half of that one's rows."""
        files, own = {line.event.file for line in lines}, {line.event.id for line in lines}
        present = [each for each in self.events.values() if each.run == self.run]
        rows = [each for each in present if each.file or ids.row_name(each.id) is not None]
        sizes, shared = Counter(each.file for each in rows), Counter(each.file for each in rows if each.id in own)
        files |= {file for file, size in sizes.items() if 2 * shared[file] >= size}
        theirs = {each for each in rows if each.file in files}
        return [each for each in present if each in theirs or each.id in own]


def compare(lines: list[Line], history: History, found: Differences, reason: str | None, by: str | None) -> None:
    """Add one component's differences, and the records that would make them."""
    component, file, count = lines[0].event.component, lines[0].event.file, len(lines)
    for line in lines:
        line.fields["source"] = history.sources.get(line.fields["source"], line.fields["source"])
    stored, lines = dict.fromkeys(history.given_by(lines)), history.since_restart(lines)
    found.left += count - len(lines)

    def pair(
        key_of_stored: Callable[[Stored], object], key_of_line: Callable[[Line], object]
    ) -> list[tuple[Stored, Line]]:
        """Match what is left of both sides, in order, by a key. One of None matches nothing."""
        waiting, pairs = defaultdict[object, list[Stored]](list), []
        for each in reversed(stored):
            waiting[key_of_stored(each)].append(each)
        for line in lines:
            if (key := key_of_line(line)) is not None and waiting[key]:
                pairs.append((old := waiting[key].pop(), line))
                del stored[old]
        matched = {line for _, line in pairs}
        lines[:] = (line for line in lines if line not in matched)
        return pairs

    def is_row(event_id: str | None) -> bool:
        return ids.row_name(event_id or "") is not None

    pair(
        lambda old: (old.id, _content(old.kind, old.fields)),
        lambda new: (new.event.id, _content(new.event.kind, new.fields)),
    )
    moved = pair(
        lambda old: is_row(old.id) and _content(old.kind, old.fields),
        lambda new: _content(new.event.kind, new.fields) if is_row(new.event.id) else None,
    )
    found.known |= {(component, new.event.id) for old, new in moved if old.was_synced or old.id.endswith("'")}
    changed = pair(lambda old: (old.id, old.kind), lambda new: (new.event.id, new.event.kind))
    # A corrected time changes a row's id. A failure that was scored by hand must not lend that to another.
    changed += pair(
        lambda old: (
            is_row(old.id)
            and old.fields["count"]
            and not (old.by_hand or old.is_void)
            and _content(old.kind, old.fields, "t", "at")
        ),
        lambda new: _content(new.event.kind, new.fields, "t", "at") if is_row(new.event.id) else None,
    )
    changed = [(old, new) for old, new in changed if not old.is_void]
    removed = [each for each in stored if not each.is_void and (each.file or is_row(each.id))]
    signed: Json = {"component": component, "file": file, "reason": reason, "by": by}
    found.records += ((old.id, VoidRecord(id=old.id, **signed)) for old in removed)
    found.records += ((new.place, AmendRecord(id=old.id, new=changes_in(old, new), **signed)) for old, new in changed)
    for line in lines:
        event_id = line.event.id
        while event_id in history.taken:
            event_id = f"{event_id}'"
        history.taken.add(event_id or "")
        found.records.append((line.place, line.event.model_copy(update={"id": event_id, "t": line.fields["t"]})))
    found.added, found.changed, found.removed = found.added + lines, found.changed + changed, found.removed + removed


def differences(
    placed: Iterable[Placed], log_of: Callable[[str], Iterable[Json]], reason: str | None, by: str | None
) -> Differences:
    """The rows are held in memory, and so is the log of one component at a time."""
    found, by_component = Differences(), defaultdict[str, list[Line]](list)
    for place, record in placed:
        if isinstance(record, Event) and record.file:
            fields = {name: getattr(record, name) for name in _FIELDS} | {"count": record.failures}
            by_component[record.component].append(Line(place, record, fields))
        else:
            found.records.append((place, record))
    for component, lines in by_component.items():
        compare(lines, History(log_of(component)), found, reason, by)
    return found
