"""What a component's files gave it before, read from its export, for a sync to compare with."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from monitor.core import ids
from monitor.core.events import Event
from monitor.core.results import Json
from monitor.engine.aliases import aliases_in, successors_of
from monitor.engine.records import CHANGE_KINDS
from monitor.engine.recounting import RowKey, goes_on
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
    was_synced: bool = False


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


def _key(row: OldRow | NewRow, base: float = 0.0) -> RowKey:
    source, t, dt, count = (row.fields[name] for name in ("source", "t", "dt", "count"))
    return RowKey.of(row.id, source, t if t is None or source else max(0.0, t - base), dt, count or 0)


def _total(rows: Iterable[OldRow | NewRow]) -> float:
    return max((row.fields["t"] or 0.0 for row in rows if row.fields["source"] is None), default=0.0)


class FileHistory:
    def __init__(self, log: Iterable[Json]) -> None:
        self.component: str | None = None  # its present name
        self.rows: dict[str, OldRow] = {}
        self.run, self.t_from, changes = 1, dict[int, float](), list[Json]()
        for line in log:
            self.component = line["component"]
            if line["kind"] == "plan":
                self.run = line["run"]
                self.t_from.setdefault(self.run, line.get("t_from", 0.0))
            elif line["kind"] in CHANGE_KINDS:
                changes.append(line | {"run": self.run})
            else:
                fields = {name: line.get(name) for name in FIELDS}
                self.rows[line["id"]] = OldRow(line["id"], self.run, line["kind"], line.get("file"), fields)
        self.taken, self._successors = set(self.rows), successors_of(aliases_in(changes))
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
                row.is_void = True
                if change.get("file"):
                    del self.rows[row.id]
            elif change.get("file"):
                row.was_synced = True
                settled.update((row.id, name) for name in change["new"])
            else:
                row.by_hand = True
                row.fields |= {name: old for name, old in change["old"].items() if (row.id, name) not in settled}

    def _repeats(self, run: int, rows: Sequence[NewRow], base: float) -> set[NewRow]:
        """The rows that an earlier run has. Its times may be those of the sheet, or have had `base` taken off."""
        repeats = {row for row in rows if not is_numbered(row) and (old := self.rows.get(row.id)) and old.run == run}
        by_file = defaultdict[str | None, Counter[RowKey]](Counter)
        for old in self.rows.values():
            if old.run == run and is_numbered(old) and not ids.is_worked_out(old.id):
                by_file[old.file][_key(old)] += 1
        for file, left in by_file.items():
            given, shared = left.total(), dict[NewRow, RowKey]()
            for row in filter(is_numbered, rows):
                key = _key(row) if left[_key(row)] else _key(row, base)
                if left[key] and not ids.is_worked_out(row.id):
                    left[key] -= 1
                    shared[row] = key
            if goes_on(shared.values(), given, file == rows[0].event.file):
                repeats.update(shared)
        return repeats

    def since_restart(self, rows: list[NewRow]) -> list[NewRow]:
        """The rows that no earlier run has. A total or a meter that goes on from one counts from where that ended."""
        base, reached = 0.0, dict[str | None, float]()
        for run in range(1, self.run):
            if not (rows and (repeats := self._repeats(run, rows, base))):
                continue
            rows = [row for row in rows if row not in repeats]
            its = [old for old in self.rows.values() if old.run == run and not old.is_void]
            base = max(_total(repeats), _total(its) + (0.0 if self.t_from.get(run) else base))
            for old in its:
                reached[old.fields["source"]] = max(reached.get(old.fields["source"], 0.0), old.fields["t"] or 0.0)
        if reached:
            reached[None] = base
        # What was worked out for the earlier run's stretch, such as a meter's start, is that run's too.
        rows = [
            row
            for row in rows
            if not (ids.is_worked_out(row.id) and (row.fields["t"] or 0.0) <= reached.get(row.fields["source"], -1.0))
        ]
        if not self.t_from.get(self.run):
            for row in rows:
                if row.fields["t"] is not None and row.fields["source"] is None:
                    row.fields["t"] = max(0.0, row.fields["t"] - base)
        return rows

    def given_by(self, files: set[str | None], own: set[str]) -> list[OldRow]:
        """The present run's events from these files, whose rows now have the ids `own`.

        A file was moved or renamed if it has half of the rows that came under another name.
        """
        present = [row for row in self.rows.values() if row.run == self.run]
        imported = [row for row in present if row.file or is_numbered(row)]
        sizes, shared = Counter(row.file for row in imported), Counter(row.file for row in imported if row.id in own)
        files = files | {file for file, size in sizes.items() if 2 * shared[file] >= size}
        theirs = {row for row in imported if row.file in files}
        return [row for row in present if row in theirs or row.id in own]
