"""A file's rows against those that it gave before, and the records that bring a campaign into line with it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from monitor.campaign.earlier_rows import EarlierRows
from monitor.campaign.file_history import FIELDS, FileHistory, NewRow, OldRow, facts_of, is_numbered
from monitor.core import ids
from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.core.results import Json
from monitor.engine.records import AmendRecord, Placed, PlanRecord, VoidRecord
from monitor.engine.recounting import keys_of

Pairs = list[tuple[OldRow, NewRow]]


@dataclass
class Differences:
    reason: str | None
    by: str | None
    calendars: Mapping[str, float] = field(default_factory=dict)  # as a reading's `Context` has them
    added: list[NewRow] = field(default_factory=list)
    changed: Pairs = field(default_factory=list)
    removed: list[OldRow] = field(default_factory=list)
    left: int = 0  # rows that an earlier run has
    is_unclear: bool = False  # an earlier run has some rows, and it is not known which
    known: dict[tuple[str, str], str] = field(default_factory=dict)  # the ids that some rows have since a sync
    records: list[Placed] = field(default_factory=list)
    files: set[str | None] = field(default_factory=set)
    former_files: set[str] = field(default_factory=set)  # whose rows they have
    components: set[str] = field(default_factory=set)  # of the files, by their present names

    def void(self, component: str, rows: Iterable[OldRow], file: str | None) -> None:
        for old in rows:
            if old.still_counts and (old.file or is_numbered(old)):
                self.removed.append(old)
                record = VoidRecord(component=component, id=old.id, file=file, reason=self.reason, by=self.by)
                self.records.append((old.id, record))

    def amend(self, component: str, pairs: Pairs) -> None:
        for old, new in pairs:
            if old.still_counts and (changes := changes_in(old, new)):
                self.changed.append((old, new))
                signed: Json = {"component": component, "file": new.event.file, "reason": self.reason, "by": self.by}
                self.records.append((new.place, AmendRecord(id=old.id, new=changes, **signed)))

    def add(self, rows: Iterable[NewRow], taken: set[str], stored: Mapping[str, OldRow]) -> None:
        """A row needs another id if its own is held by one that was voided or corrected."""
        for new in rows:
            event_id = new.id
            while event_id in taken:
                event_id = ids.another(event_id)
            taken.add(event_id)
            if event_id != new.id and (new.id not in stored or stored[new.id].was_synced):
                self.known[new.event.component, new.id] = event_id
            self.added.append(new)
            changed = {"id": event_id, "t": new.fields["t"], "count": new.fields["count"] or new.event.count}
            changed["at"] = new.fields["at"]
            self.records.append((new.place, new.event.model_copy(update=changed)))


def changes_in(old: OldRow, new: NewRow) -> Json:
    return {name: new.fields[name] for name in FIELDS if not _same(new.fields[name], old.fields[name])}


def _same(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12)
    return one == other


def _content(row: OldRow | NewRow, *but: str) -> tuple[object, ...]:
    values = (row.fields[name] for name in FIELDS if name not in but)
    return row.kind, *(f"{value:.12g}" if isinstance(value, float) else value for value in values)


def _but_for_its_time(row: OldRow | NewRow) -> object:
    """A corrected time changes a row's id."""
    return _content(row, "t", "at") if is_numbered(row) and row.fields["count"] else None


def _is_scored(row: OldRow) -> bool:
    """Whether a person has voided it, or has amended a row that is known only by its time or its place."""
    return row.is_void or (row.by_hand and is_numbered(row))


def _surely(rows: Iterable[OldRow | NewRow]) -> dict[OldRow | NewRow, object]:
    """Keys that are equal only for the very same failure, so that one's score is never lent to another."""
    ordered = sorted((row for row in rows if not ids.is_worked_out(row.id)), key=lambda row: row.fields["t"] or 0.0)
    gaps = keys_of([facts_of(row) for row in ordered], by_gaps=True)
    return {
        row: (gap, _content(row, "t")) if ids.is_relative(row.id) else (ids.as_given(row.id), row.kind, gap.failures)
        for row, gap in zip(ordered, gaps, strict=True)
    }


class _Unpaired:
    def __init__(self, old: list[OldRow], new: list[NewRow]) -> None:
        self.old, self.new = old, new

    def pair(self, key_of: Callable[[OldRow | NewRow], object]) -> Pairs:
        """Take out the rows of both sides that have the same key, in order. A key of None matches nothing."""
        waiting, pairs = defaultdict[object, list[OldRow]](list), []
        for old in reversed(self.old):
            waiting[key_of(old)].append(old)
        for new in self.new:
            if (key := key_of(new)) is not None and waiting[key]:
                pairs.append((waiting[key].pop(), new))
        paired = {row for pair in pairs for row in pair}
        self.old = [row for row in self.old if row not in paired]
        self.new = [row for row in self.new if row not in paired]
        return pairs


def _compare(component: str, rows: list[NewRow], history: FileHistory, found: Differences) -> None:
    history.rename_sources(rows)
    earlier = EarlierRows(history, rows)
    present = earlier.rest(found.calendars.get(rows[0].event.component))
    found.left += sum(not ids.is_worked_out(row.id) for row in set(rows).difference(present))
    given = history.given_by({row.event.file for row in rows} | earlier.files | history.former_names(present))
    found.former_files.update(old.file for old in given if old.file and old.file not in found.files)
    others, own = set(history.of_run(history.run)).difference(given), {row.id for row in rows if not is_numbered(row)}
    given += [old for old in others if old.id in own]

    rest, sure_keys = _Unpaired(given, present), _surely(given) | _surely(present)
    rest.pair(lambda row: (row.id, _content(row)))
    same = rest.pair(lambda row: _content(row) if is_numbered(row) else (ids.as_given(row.id), _content(row)))
    found.known |= {
        (new.event.component, new.id): old.id for old, new in same if old.was_synced or ids.is_another(old.id)
    }
    # A void cannot be amended to follow its gap, so once that row has moved it is no longer known.
    stuck = {old for old in rest.old if not old.still_counts and ids.is_relative(old.id)}
    scored = _Unpaired([old for old in rest.old if _is_scored(old) and old not in stuck], rest.new)
    changed = scored.pair(sure_keys.get)
    rest = _Unpaired([old for old in rest.old if not _is_scored(old)], scored.new)
    changed += rest.pair(lambda row: (ids.as_given(row.id), row.kind)) + rest.pair(_but_for_its_time)

    found.void(component, [*scored.old, *rest.old], rows[0].event.file)
    found.amend(component, changed)
    # Another file's row keeps its id, so that the intake skips or refuses this one, as it would without a sync.
    found.add(rest.new, history.taken - {old.id for old in others}, history.rows)


def compare(placed: Iterable[Placed], log_of: Callable[[str], Iterable[Json]], found: Differences) -> None:
    """The rows are held in memory, and so are the logs of their components."""
    rows, histories = defaultdict[str, list[NewRow]](list), dict[str, FileHistory]()
    for place, record in placed:
        if isinstance(record, PlanRecord) and not record.from_reader:
            raise InputError("is an export, which holds its own corrections; import it without --sync").at(place)
        if not (isinstance(record, Event) and record.file):
            found.records.append((place, record))
            continue
        if record.component not in histories:
            histories[record.component] = FileHistory(log_of(record.component))
        fields = {name: getattr(record, name) for name in FIELDS} | {"count": record.failures}
        rows[histories[record.component].component or record.component].append(NewRow(place, record, fields))
        found.files.add(record.file)
    for component, its in rows.items():  # several of the file's names may have been merged into one
        found.components.add(component)
        _compare(component, its, histories[its[0].event.component], found)


def void_absent(log: Iterable[Json], log_of: Callable[[str], Iterable[Json]], found: Differences) -> None:
    """Void what the files gave to components that they no longer name. `log` is the whole campaign's."""
    had = {line["component"] for line in log if line.get("file") in found.files}
    for component in sorted(had - found.components):
        for row in FileHistory(log_of(component)).given_by(found.files):
            found.void(component, [row], row.file)
