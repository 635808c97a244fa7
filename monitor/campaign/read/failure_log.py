"""A run's failures as a lab keeps them: each with whether it counts, and with its changes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from monitor.campaign.read.stored_run import StoredRun
from monitor.core.errors import NotFoundError
from monitor.core.results import Correction, Failure, Json
from monitor.engine import sifting
from monitor.engine.entries import Entry
from monitor.engine.requests import FailureFilter
from monitor.engine.run import Run
from storage import correcting, failures
from storage.transaction import PAGE, Row


class FailurePage(NamedTuple):
    failures: list[Failure]  # the latest first
    has_later: bool
    has_earlier: bool


def _correction(change: Json) -> Correction:
    return {
        "kind": change["kind"],
        "old": change.get("old", {}),
        "new": change.get("new", {}),
        "reason": change["reason"],
        "by": change.get("by"),
        "at": change["at"],
    }


class FailureLog:
    def __init__(self, stored: StoredRun) -> None:
        self._stored, self._tx, self._component, self._plan = stored, stored.tx, stored.row.id, stored.run.plan
        self._merged: dict[int, int] = {}  # by seq, for failures that only the run itself can merge

    def _entries(self, wanted: FailureFilter, past: Row | None, backwards: bool, most: int) -> list[Entry]:
        rows = failures.page(self._tx, self._component, self._stored.number, past, backwards, most, **wanted._asdict())
        return list(map(Entry._make, rows))

    def entry(self, event_id: str) -> Entry:
        """Any event of the run, with failures or not."""
        for found in self._tx.known_events({self._component: [event_id]}):
            if found.run == self._stored.number:
                return Entry(*found.entry)
        raise NotFoundError(f"run {self._stored.number} of {self._stored.name!r} has no event {event_id!r}")

    def each(self, wanted: FailureFilter) -> Iterator[Failure]:
        """All that are wanted, in the log's order."""
        past = None
        while entries := self._entries(wanted, past, False, PAGE):
            yield from self.lines(entries)
            past = entries[-1][:3]

    def page(
        self, wanted: FailureFilter, most: int, before: str | None = None, after: str | None = None
    ) -> FailurePage:
        """The latest few, or those next to the event with one of these ids."""
        past = self.entry(edge)[:3] if (edge := after or before) else None
        entries = self._entries(wanted, past, not after, most + 1)
        lines, has_more = self.lines(entries[:most]), len(entries) > most
        return FailurePage(lines[::-1], has_more, True) if after else FailurePage(lines, bool(before), has_more)

    def lines(self, entries: Sequence[Entry]) -> list[Failure]:
        changes = defaultdict[str, list[Correction]](list)
        for change in correcting.changes_of_each(self._tx, self._component, [entry.id for entry in entries]):
            changes[change["id"]].append(_correction(change))
        if self._plan.merge_within:
            self._merge(
                [e for e in entries if e.source is None and e.failures and not e.void and e.seq not in self._merged]
            )
        return [self._line(entry, changes.get(entry.id, [])) for entry in entries]

    def _line(self, entry: Entry, changes: list[Correction]) -> Failure:
        counted = sifting.counted(entry._replace(merged=self._merged.get(entry.seq, entry.merged)), self._plan)
        is_ignored = self._plan.ignores(entry.severity)
        return {
            "id": entry.id,
            "at": entry.at,
            "source": entry.source,
            "t": entry.t,
            "dt": entry.dt,
            "count": entry.failures,
            "mode": entry.mode,
            "severity": entry.severity,
            "note": entry.note,
            "by": entry.by,
            "counted": counted,
            "left_out": (
                "void" if entry.void else "ignored" if is_ignored else "merged" if counted < entry.failures else None
            ),
            "changes": changes,
        }

    def _merge(self, entries: Sequence[Entry]) -> None:
        """Follow the run across these entries, from the snapshot before them, to see which it merges."""
        if not entries:
            return
        waiting = {entry.seq for entry in entries}
        earlier, rest = self._stored.before(min(e.key if e.moment is None else e.moment for e in entries))
        run = Run(self._plan.without_targets(), earlier.beginning, earlier.state)  # with no rule, nothing is refitted
        for entry in rest:
            merged = run.state.sieve.merged
            run.apply(entry)
            if entry.failures and entry.source is None:
                self._merged[entry.seq] = run.state.sieve.merged - merged
            waiting.discard(entry.seq)
            if not waiting and self._stored.is_present:  # an earlier run is followed once, to its end
                return
