"""Which rows of a sheet that goes on after a restart are the old build's, and where the new one's times count from."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from monitor.campaign.file_history import FileHistory, NewRow, OldRow, is_numbered
from monitor.core import ids
from monitor.core.errors import ConflictError
from monitor.engine.recounting import RowFacts, RowKey, goes_on, keys_of

Times = dict[str | None, float]  # by source
_ROUNDING = 1 + 1e-12


def _t(row: OldRow | NewRow) -> float:
    return float(row.fields["t"] or 0.0)


def _facts(row: OldRow | NewRow, base: float) -> RowFacts:
    """`base` comes off a total. A meter's readings are stored as they are."""
    source, t = row.fields["source"], row.fields["t"]
    return RowFacts(row.id, source, t if t is None or source else t - base, row.fields["dt"], row.fields["count"] or 0)


class EarlierRows:
    def __init__(self, history: FileHistory, rows: list[NewRow]) -> None:
        self._history, self._rows = history, rows
        self._data = sorted((row for row in rows if not ids.is_worked_out(row.id)), key=_t)
        self._ends: Times = {}  # where the earlier runs end, in the sheet's own times
        self._matched: set[NewRow] = set()
        self._unmatched_failures = 0  # of those runs, from this sheet
        for run in range(1, history.run):
            self._take(run, history.of_run(run))

    def _take(self, run: int, its: Sequence[OldRow]) -> None:
        before, t_from = dict(self._ends), self._history.t_from.get(run, 0.0)
        reached = defaultdict[str | None, float](float)
        by_file = defaultdict[str | None, list[OldRow]](list)
        for old in sorted(its, key=_t):
            if not old.is_void:
                reached[old.fields["source"]] = _t(old)
            if is_numbered(old) and not ids.is_worked_out(old.id):
                by_file[old.file].append(old)
        shifts: Times = {}  # how much later the sheet has the run's last rows than the run does
        for row in self._data:
            if not is_numbered(row) and (same := self._history.rows.get(row.id)) and same.run == run:
                self._matched.add(row)
                shifts[row.fields["source"]] = max(0.0, _t(row) - _t(same))
        for old_rows in by_file.values():
            # A sync gave the run only what came after the runs before it. A plain import gave it the whole sheet.
            found = self._find(run, old_rows, before, t_from) if before else None
            shifts |= (self._find(run, old_rows, {}, 0.0) or {}) if found is None else found
        for source in reached if shifts else ():
            self._ends[source] = max(before.get(source, 0.0), reached[source] + shifts.get(source, 0.0))

    def _find(self, run: int, old_rows: Sequence[OldRow], after: Times, t_from: float) -> Times | None:
        """The shifts, if the sheet's rows after those times begin with these."""
        rows = [row for row in self._data if is_numbered(row) and not self._is_within(row, after)]
        by_gaps, base = any(ids.is_relative(old.id) for old in old_rows), after.get(None, 0.0)
        old_keys = keys_of([_facts(old, t_from) for old in old_rows], by_gaps)
        keys = keys_of([_facts(row, base) for row in rows], by_gaps)
        shared = Counter(old_keys) & Counter(keys)
        if not goes_on(shared, len(old_keys), old_rows[0].file == self._rows[0].event.file):
            return None
        shifts: Times = {old.fields["source"]: 0.0 if old.fields["source"] else base - t_from for old in old_rows}
        key_of, left = dict(zip(rows, keys, strict=True)), Counter(old_keys)
        if by_gaps:
            pairs = self._by_place(run, dict(zip(old_rows, old_keys, strict=True)), key_of)
            shifts |= {old.fields["source"]: _t(new) - _t(old) for old, new in pairs}
            rows = [new for _, new in pairs]
        for row in rows:
            if left[key := key_of[row]]:
                left[key] -= 1
                self._matched.add(row)
        self._unmatched_failures += sum(key.failures * count for key, count in left.items())
        return shifts

    def _by_place(
        self, run: int, old_rows: dict[OldRow, RowKey], rows: dict[NewRow, RowKey]
    ) -> list[tuple[OldRow, NewRow]]:
        """Gaps are known only by their order, so a row may have been corrected, but none put in or taken out."""
        waiting = defaultdict[str | None, list[NewRow]](list)
        for row in reversed(rows):
            waiting[row.fields["source"]].append(row)
        pairs = [(old, waiting[key.source].pop()) for old, key in old_rows.items() if waiting[key.source]]
        in_place = sum(old_rows[old] == rows[new] for old, new in pairs)
        if in_place < (Counter(old_rows.values()) & Counter(rows[new] for _, new in pairs)).total():
            raise ConflictError(
                f"rows that run {run} had from it were put in, taken out or moved, so it is not known where the new "
                "run's rows begin; put those back as they were, or give the new run a sheet of its own"
            ).at(self._rows[0].place.rpartition(", ")[0] or self._rows[0].place)
        return pairs

    @staticmethod
    def _is_within(row: NewRow, ends: Times) -> bool:
        return row.fields["t"] is not None and _t(row) <= ends.get(row.fields["source"], -1.0) * _ROUNDING

    def rest(self) -> list[NewRow]:
        """The present run's rows, with a total counted from where the earlier runs ended.

        An earlier run is closed, so a failure that was added to its part of the sheet counts at the start of this one.
        """
        kept, allowed = [], self._unmatched_failures  # those were only corrected
        base = 0.0 if self._history.t_from.get(self._history.run) else self._ends.get(None)
        for row in self._rows:
            if row in self._matched:
                continue
            if is_numbered(row) and self._is_within(row, self._ends):
                failures = row.fields["count"]
                row.fields["count"], allowed = max(0, failures - allowed), max(0, allowed - failures)
                if not row.fields["count"]:
                    continue
            if base and row.fields["t"] is not None and not row.fields["source"]:
                row.fields["t"] = max(0.0, float(f"{_t(row) - base:.14g}"))
            kept.append(row)
        return kept
