"""What a component's files gave it before, read from its export, for a sync to compare with."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from monitor.core import ids
from monitor.core.events import Event
from monitor.core.results import Json
from monitor.engine.aliases import aliases_in, successors_of
from monitor.engine.records import CHANGE_KINDS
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

    def of_run(self, run: int) -> list[OldRow]:
        return [row for row in self.rows.values() if row.run == run]

    def names_of(self, rows: Sequence[NewRow]) -> set[str | None]:
        """The names under which these rows' files came before. One was renamed if it has half of another's rows."""
        now = {row.id: row.fields for row in rows}
        sizes, shared = Counter[str | None](), Counter[str | None]()
        for old in self.of_run(self.run):
            if (old.file or is_numbered(old)) and not ids.is_worked_out(old.id):
                new = now.get(old.id)
                sizes[old.file] += 1
                shared[old.file] += bool(new and all(new[name] == old.fields[name] for name in ("t", "dt", "count")))
        return {row.event.file for row in rows} | {file for file, size in sizes.items() if 2 * shared[file] >= size}

    def given_by(self, files: set[str | None]) -> list[OldRow]:
        return [row for row in self.of_run(self.run) if row.file in files and (row.file or is_numbered(row))]
