"""The ledgers of one write transaction: locking them, and following and changing their names."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from monitor.campaign.ledger import Book, Ledger
from monitor.campaign.read.surroundings import UNMATCHED
from monitor.campaign.write.stored import Pending, StoredLedger
from monitor.core.text import folded
from monitor.engine.records import Record
from storage import naming
from storage.transaction import Component


class StoredBook(Book):
    def __init__(self, pending: Pending) -> None:
        super().__init__()
        self._pending, self._tx = pending, pending.tx
        self.ledgers: dict[str, StoredLedger] = {}

    def open(self, names: Iterable[str], create: bool) -> None:
        """Lock components, and the successors of any former names among them."""
        wanted = [name for name in set(names) if name not in self.ledgers and name not in self.successors]
        if not wanted:
            return
        found = self._tx.components(wanted)
        if unusual := self._unusual(wanted, found):
            self.successors |= (successors := naming.successors(self._tx, unusual))
            if successors:
                gone = successors.keys() - {row.name for row in found}
                wanted = list({*wanted, *successors.values()} - gone - self.ledgers.keys())
                found = self._tx.components(wanted)
        rows = self._tx.lock(wanted, create, found)
        if new := sum(not row.run for row in rows):
            self._pending.room = self._pending.most_components - self._tx.component_count() + new
        for row in rows:
            self.ledgers[row.name] = StoredLedger(row, self._pending)
        # Where writers work side by side, one may have renamed a component while this one waited for its lock.
        if rows is not found and (overtaken := set(self._unusual(wanted, rows)) - set(unusual)):
            self.successors |= (successors := naming.successors(self._tx, list(overtaken)))
            self.open(successors.values(), create)

    @staticmethod
    def _unusual(names: list[str], rows: list[Component]) -> list[str]:
        """Only a name that is missing or retired can be a former one."""
        active = {row.name for row in rows if row.retired is None}
        return [name for name in names if name not in active] if len(active) < len(names) else []

    def own(self, name: str) -> StoredLedger:
        if name not in self.ledgers:
            (row,) = self._tx.lock([name], True)
            self.ledgers[name] = StoredLedger(row, self._pending)
        return self.ledgers[name]

    def look_up(self, records: Sequence[Record]) -> None:
        """Find out at one go which of the records' ids are stored already."""
        named, asked = defaultdict[str, list[str]](list), defaultdict[int, list[str]](list)
        for record in records:
            if event_id := (given := record.__dict__).get("id"):
                named[given["component"]].append(event_id)
        for name, ids in named.items():
            for ledger in map(self.ledgers.get, {name, self.successors.get(name, name)}):
                if ledger and ledger.seq:
                    asked[ledger.row.id] += ids
        self._pending.flush()
        self._pending.known.clear()
        self._pending.look_up(asked)

    def successor_of(self, name: str) -> str | None:
        return naming.successors(self._tx, [name]).get(name)

    def set_successor(self, old: str, new: str) -> None:
        super().set_successor(old, new)
        naming.set_successor(self._tx, old, new)
        self._hand_over_polling(old, new)

    def _hand_over_polling(self, old: str, new: str) -> None:
        """Exposure that was polled with no failure series in sight stays in doubt, wherever it goes."""
        polled, before, after = self._tx.mark(UNMATCHED) or {}, self.ledgers.get(old), self.ledgers.get(new)
        if before and after and (unmatched := [its for its in polled.values() if its.get(old) == before.number]):
            for runs in unmatched:
                runs[new] = after.number or before.number
            self._tx.set_mark(UNMATCHED, polled)

    def forget(self, name: str) -> None:
        super().forget(name)
        naming.forget(self._tx, name)

    def rename(self, ledger: Ledger, name: str) -> None:
        old, its = ledger.name, self.ledgers.pop(ledger.name)
        naming.drop_blank(self._tx, self.own(name).row.id)
        naming.rename(self._tx, old, name, folded(name))
        its.name, its.row.name, self.ledgers[name] = name, name, its
        for decision in self._pending.decisions:
            if decision["component"] == old:
                decision["component"] = name

    def drop_blanks(self) -> None:
        """Remove the rows of names that were locked and never used."""
        for ledger in self.ledgers.values():
            if not ledger.number:
                naming.drop_blank(self._tx, ledger.row.id)
