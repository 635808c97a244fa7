"""Which rows of a sheet that goes on after a restart are the old build's, and where the new one's times count from."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from monitor.campaign.file_history import FIELDS, FileHistory, NewRow, OldRow, facts_of, is_numbered
from monitor.core import ids
from monitor.core.errors import ConflictError, InputError
from monitor.core.events import Event
from monitor.core.units import SECONDS, instant, unix_time
from monitor.engine.entries import CLOCK_SKEW
from monitor.engine.recounting import RowKey, goes_on, keys_of

Times = dict[str | None, float]  # by source
_MOVED = (
    "the rows that run {} imported from this file have been added to, deleted or moved, so it is not known where "
    "the new run's rows begin; put those back as they were, or give the new run a sheet of its own"
)
_ROUNDING = 1 + 1e-12


def _t(row: OldRow | NewRow) -> float:
    return float(row.fields["t"] or 0.0)


def _is_telling(old_rows: Sequence[OldRow]) -> bool:
    """Whether another sheet is unlikely to have the same rows by chance, as it may with 168 hours a week."""
    gaps = keys_of([facts_of(old) for old in old_rows], by_gaps=True)
    return any(old.kind == "failure" for old in old_rows) or len({key.place for key in gaps}) > 2


class EarlierRows:
    def __init__(self, history: FileHistory, rows: list[NewRow]) -> None:
        self._history, self._rows = history, rows
        self._data = sorted((row for row in rows if not ids.is_worked_out(row.id)), key=_t)
        self._ends: Times = {}  # where the earlier runs end, in the sheet's own times
        self._matched: set[NewRow] = set()
        self.files: set[str | None] = set()  # the names under which it gave those runs their rows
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
        shifts = self._by_id(run, before.get(None, 0.0))  # how much later the sheet has the run's last rows
        for old_rows in by_file.values():
            # A sync gave the run only what came after the runs before it. A plain import gave it the whole sheet.
            found = self._find(run, old_rows, before, t_from) if before else None
            shifts |= (self._find(run, old_rows, {}, 0.0) or {}) if found is None else found
        for source in reached if shifts else ():
            self._ends[source] = max(before.get(source, 0.0), reached[source] + shifts.get(source, 0.0))

    def _unclear(self, cause: str) -> InputError:
        return ConflictError(cause).at(self._rows[0].place.rpartition(", ")[0] or self._rows[0].place)

    def _by_id(self, run: int, base: float) -> Times:
        """The shifts of rows whose own ids the run has. A fresh sheet may only have begun to number them again."""
        stored = ((self._history.rows.get(row.id), row) for row in self._data if not is_numbered(row))
        pairs = [(old, new) for old, new in stored if old and old.run == run]
        moved = Counter(round(_t(new) - _t(old), 6) for old, new in pairs)
        agreeing = [count for shift, count in moved.items() if count > 1 or shift in (0, round(base, 6))]
        if 2 * max(agreeing, default=0) < len(pairs):
            raise self._unclear(
                f"run {run} has ids such as {pairs[0][1].id!r} at other times; if the numbering starts again in this "
                "sheet, give --id-column none"
            )
        self._matched.update(new for _, new in pairs)
        return {new.fields["source"]: max(0.0, _t(new) - _t(old)) for old, new in pairs}

    def _find(self, run: int, old_rows: Sequence[OldRow], after: Times, t_from: float) -> Times | None:
        """The shifts, if the sheet's rows after those times begin with these."""
        rows = [row for row in self._data if is_numbered(row) and not self._is_within(row, after)]
        by_gaps, base = any(ids.is_relative(old.id) for old in old_rows), after.get(None, 0.0)
        old_keys = keys_of([facts_of(old, t_from) for old in old_rows], by_gaps)
        keys = keys_of([facts_of(row, base) for row in rows], by_gaps)
        shared = Counter(old_keys) & Counter(keys)
        is_same_name = old_rows[0].file in (None, self._rows[0].event.file, *self.files)
        if not (goes_on(shared, len(old_keys), is_same_name) and (is_same_name or _is_telling(old_rows))):
            return None
        self.files.add(old_rows[0].file)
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
        last = {key.source: key for key in old_keys}.values()
        if not by_gaps and not {key[:2] for key in last} <= {key[:2] for key in keys}:
            raise self._unclear(_MOVED.format(run))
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
        anywhere = (Counter(old_rows.values()) & Counter(rows[new] for _, new in pairs)).total()
        if len(pairs) < len(old_rows) or in_place < anywhere:
            raise self._unclear(_MOVED.format(run))
        return pairs

    @staticmethod
    def _is_within(row: NewRow, ends: Times) -> bool:
        return row.fields["t"] is not None and _t(row) <= ends.get(row.fields["source"], -1.0) * _ROUNDING

    def rest(self, calendar: float | None) -> list[NewRow]:
        """The present run's rows, with a total counted from where the earlier runs ended.

        An earlier run is closed, so a failure that was added to its part of the sheet counts at the start of this one.
        `calendar` is the date of the sheet's time 0, if its clock is the calendar.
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
        unit = SECONDS.get(self._history.unit)
        if kept and base is not None and calendar is not None and unit and self._history.began and self._ends:
            self._date(kept, calendar + base * unit, unit)
        return kept

    def _date(self, rows: list[NewRow], origin: float, unit: float) -> None:
        """Calendar time before the restart may be the old build's. Dates on its rows let the run doubt it."""
        # The latest that is still taken to be before the restart.
        t = min(max(map(_t, rows)), math.floor(unix_time(self._history.began) - origin - 2 * CLOCK_SKEW) / unit)
        if t > 0 and t not in map(_t, rows):
            event = Event(component=rows[0].event.component, kind="progress", t=t, file=rows[0].event.file)
            event = event.model_copy(update={"id": ids.of_row(f"end-restart-{t:.14g}", self._history.run)})
            rows.append(NewRow(rows[-1].place, event, dict.fromkeys(FIELDS) | {"t": t, "count": 0}))
        for row in rows:
            if 0 < _t(row) <= t:
                row.fields["at"] = row.fields["at"] or instant(round(origin + _t(row) * unit))
