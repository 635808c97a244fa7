"""What a component's files gave it before, read from its export, for a sync to compare with."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from monitor.core import ids
from monitor.core.events import Event
from monitor.core.results import Json
from monitor.engine.aliases import aliases_in, successors_of
from monitor.engine.records import CHANGE_KINDS
from monitor.engine.recounting import RowFacts, RowKey, keys_of
from monitor.engine.requests import Amendable

FIELDS = tuple(Amendable.model_fields)


@dataclass(eq=False)
class OldRow:
    """An event as its file last gave it. What people have changed by hand since is left out, and so stays."""

    id: str
    run: int
    kind: str
    file: str | None
    fields: Json
    by_hand: bool = False  # it has been amended so
    is_void: bool = False  # by hand
    keeps_time: bool = False  # though it is void
    was_synced: bool = False

    @property
    def still_counts(self) -> bool:
        """Its time does, if not its failure."""
        return self.keeps_time or not self.is_void


@dataclass(eq=False)
class NewRow:
    """A row of the file as it is now."""

    place: str
    event: Event
    fields: Json

    @property
    def id(self) -> str:
        return self.event.id or ""

    @property
    def kind(self) -> str:
        return self.event.kind


def is_numbered(row: OldRow | NewRow) -> bool:
    """Whether sprtmon gave it its id, which then follows from its time or its place."""
    return ids.row_name(row.id) is not None


def facts_of(row: OldRow | NewRow, base: float = 0.0) -> RowFacts:
    """`base` comes off a total. A meter's readings are stored as they are."""
    source, t = row.fields["source"], row.fields["t"]
    return RowFacts(row.id, source, t if t is None or source else t - base, row.fields["dt"], row.fields["count"] or 0)


def _keys(rows: Iterable[OldRow | NewRow]) -> Counter[RowKey]:
    return Counter(keys_of([facts_of(row) for row in rows if not ids.is_worked_out(row.id)], by_gaps=False))


def _with_failures(keys: Counter[RowKey]) -> int:
    return sum(count for key, count in keys.items() if key.failures)


class FileHistory:
    def __init__(self, log: Iterable[Json]) -> None:
        self.component: str | None = None  # its present name
        self.rows: dict[str, OldRow] = {}
        self.run, self.t_from, changes = 1, dict[int, float](), list[Json]()
        self.began, self.unit = "", ""  # of its present run
        for line in log:
            self.component = line["component"]
            if line["kind"] == "plan":
                if line["run"] != self.run:
                    self.began = line.get("began") or line.get("at") or ""
                self.run, self.unit = line["run"], line["plan"].get("unit", "")
                self.t_from.setdefault(self.run, line.get("t_from", 0.0))
            elif line["kind"] in CHANGE_KINDS:
                changes.append(line | {"run": self.run})
            else:
                fields = {name: line.get(name) for name in FIELDS}
                self.rows[line["id"]] = OldRow(line["id"], self.run, line["kind"], line.get("file"), fields)
        # A row that a late restart took over also holds the id that it would get in this run.
        moved = (ids.row_name(row.id) for row in self.of_run(self.run))
        self.taken = set(self.rows).union(ids.of_row(name, self.run) for name in moved if name)
        self._successors = successors_of(aliases_in(changes))
        self._undo_hand_changes(changes)
        self.rename_sources(self.rows.values())

    def rename_sources(self, rows: Iterable[OldRow | NewRow]) -> None:
        for row in rows:
            row.fields["source"] = self._successors.get(row.fields["source"], row.fields["source"])

    def _undo_hand_changes(self, changes: Sequence[Json]) -> None:
        settled = set[tuple[str, str]]()  # fields that a sync has set since
        for change in reversed(changes):
            if not (row := self.rows.get(change.get("id", ""))):
                continue
            if change["kind"] == "void":
                if not row.is_void:
                    row.is_void, row.keeps_time = True, bool(change.get("keep_time"))
                if change.get("file"):
                    del self.rows[row.id]
            elif change.get("file"):
                row.was_synced = True
                settled.update((row.id, name) for name in change["new"])
            else:
                row.by_hand = True
                row.fields |= {name: old for name, old in change["old"].items() if (row.id, name) not in settled}

    def of_run(self, run: int) -> list[OldRow]:
        return [row for row in self.rows.values() if row.run == run]

    def former_names(self, rows: Sequence[NewRow]) -> set[str | None]:
        """A file was renamed if it has half of the rows, and half of the failures, that came under another name."""
        now, by_file = _keys(rows), defaultdict[str | None, list[OldRow]](list)
        for old in self.of_run(self.run):
            if old.file or is_numbered(old):
                by_file[old.file].append(old)
        given = {file: _keys(its) for file, its in by_file.items()}
        return {
            file
            for file, keys in given.items()
            if keys
            and 2 * (keys & now).total() >= keys.total()
            and 2 * _with_failures(keys & now) >= _with_failures(keys)
        }

    def given_by(self, files: set[str | None]) -> list[OldRow]:
        return [row for row in self.of_run(self.run) if row.file in files and (row.file or is_numbered(row))]
