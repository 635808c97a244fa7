"""One write transaction: components locked, records taken, and decisions and alerts committed with them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from monitor.campaign import intake
from monitor.campaign.config import Config
from monitor.campaign.read.surroundings import around, similar_names
from monitor.campaign.read.view import no_such_component
from monitor.campaign.snapshots import Decoded
from monitor.campaign.write import refusals
from monitor.campaign.write.receipts import Caution, Fates, not_counted
from monitor.campaign.write.routing import Notice, queue_alerts
from monitor.campaign.write.stored import Pending, StoredLedger
from monitor.campaign.write.stored_book import StoredBook
from monitor.core.events import Event
from monitor.core.results import Receipt
from monitor.core.text import folded
from monitor.core.units import instant
from monitor.engine.doubts import against_verdict
from monitor.engine.records import Record
from storage import aside
from storage.draft import Draft
from storage.transaction import Transaction


class Batch:
    """Nothing outlives the transaction, so no writer can act on stale state.

    A batch is judged as a whole: a late event inside it never causes a verdict that it then takes back.
    """

    def __init__(self, tx: Transaction, config: Config, now: float, decoded: Decoded) -> None:
        self.tx, self.config, self.now = tx, config, now
        self._pending = Pending(tx, now, config.file.limits.components, decoded)
        self.book = StoredBook(self._pending)
        self._ledgers = self.book.ledgers
        self.decisions, self.notices = self._pending.decisions, self._pending.notices
        self.fates = Fates()
        self.cautions: list[Caution] = []  # about whole components
        self._settled = False
        self.queued = 0  # alerts

    def open(self, names: Iterable[str], create: bool = True) -> None:
        """Lock components. Name all that the batch needs in one call, or writers could deadlock."""
        self.book.open(names, create)

    def present_name(self, name: str) -> str:
        """What an opened name stands for."""
        return self.book.successors.get(name, name)

    def ledger_if_any(self, name: str) -> StoredLedger | None:
        self.open([name], create=False)
        ledger = self._ledgers.get(self.present_name(name))
        return ledger if ledger and ledger.number else None

    def ledger(self, name: str) -> StoredLedger:
        """The ledger of a component, which must exist."""
        if not (ledger := self.ledger_if_any(name)):
            raise no_such_component(self.tx, name)
        return ledger

    def add(self, records: Sequence[Record]) -> list[intake.Fate | None]:
        """Take records in order, and say what became of each. An error carries the record's index."""
        self.open({record.__dict__["component"] for record in records})
        self.book.look_up(records)
        fates = intake.take_all(self.book, records, self.config)
        self._pending.flush()
        self.fates.add(records, fates)
        if aside.has_suspects(self.tx):
            refusals.clear(self.tx, self._settling(records, fates))
        return fates

    def _settling(self, records: Sequence[Record], fates: Sequence[intake.Fate | None]) -> Iterator[Event]:
        """The failures that were stored or amended, under their components' present names."""
        for record, fate in zip(records, fates, strict=True):
            if isinstance(record, Event) and record.failures and fate in intake.STORED:
                name = self.present_name(record.component)
                yield record if name == record.component else record.model_copy(update={"component": name})
            elif record.kind == "amend" and (found := (ledger := self.ledger(record.component)).find(record.id)):
                yield Event.parse(found.entry.as_event(ledger.name) | {"id": None})  # only its content is new

    def keep_up(self) -> None:
        """Call this between the parts of a long batch, so that what waits for its end stays small."""
        for ledger in self._ledgers.values():
            ledger.keep_up()

    def receipt(self) -> Receipt:
        return self.fates.receipt(self.decisions, self.cautions)

    def warnings(self) -> list[Caution]:
        return [*self.fates.cautions(), *self.cautions]

    def settle_ledgers(self) -> list[StoredLedger]:
        """The part of settling that each component does by itself. Returns those that have changed."""
        changed = [ledger for _, ledger in sorted(self._ledgers.items()) if ledger.changed]
        for ledger in changed:
            ledger.settle()
        self._pending.flush()
        return changed

    def take_over(self, drafted: "Batch", draft: Draft) -> None:
        """Make its own what another batch did in a draft, up to `settle_ledgers`. Its components are open, and new."""
        created = drafted._pending.created
        rows = {row.id: replace(row, id=self._ledgers[row.name].row.id) for row in created}
        draft.copy_into(self.tx, {there: row.id for there, row in rows.items()})
        for row in rows.values():
            self._ledgers[row.name] = ledger = StoredLedger(row, self._pending)
            ledger.changed = True
        self._pending.created += rows.values()
        self.decisions += drafted.decisions
        self.notices += drafted.notices
        self.fates = drafted.fates

    def settle(self) -> None:
        """Write what the batch has led to. A second call does nothing."""
        if self._settled:
            return
        self._settled = True
        changed = self.settle_ledgers()
        if len(changed) < len(self._ledgers):
            self.book.drop_blanks()
        if missed := self.fates.missed:
            listed = [
                (event.model_dump(exclude_none=True), not_counted(event)) for its in missed.values() for event in its
            ]
            refusals.keep(self.tx, listed, self.now, self.fates.missed_unlisted)
        if self.decisions:
            for number, decision in enumerate(self.decisions, self.tx.next_decision_id()):
                decision["id"], decision["at"] = number, instant(self.now)
                row = self._ledgers[decision["component"]].row
                if row.run == decision["run"]:
                    row.decision_id = number
            self.tx.add_decisions(self.decisions)
        self.tx.save(ledger.row for ledger in changed)
        self.tx.set_folded([(folded(row.name), row.id) for row in self._pending.created])
        if self.decisions or self.notices or self._pending.created:
            self._announce()

    def _announce(self) -> None:
        """Queue the alerts and warnings. A verdict goes with its doubts, and a new name with any that it looks like."""
        created = [row.name for row in self._pending.created]
        decided = {d["component"] for d in self.decisions if d["verdict"] in ("accept", "reject")}
        ledgers = [self._ledgers[name] for name in sorted(decided)]
        outer = around(self.tx, [ledger.row for ledger in ledgers])
        doubts = {
            ledger.name: against_verdict(ledger.run, outer[ledger.name], ledger.confirmations) for ledger in ledgers
        }
        news = [
            Notice("decision", d, doubts[d["component"]] if d["verdict"] in ("accept", "reject") else [])
            for d in self.decisions
        ]
        self.cautions += [Caution(name, doubt["text"]) for name, its in doubts.items() for doubt in its]
        self.cautions += [Caution(n.data["component"], n.data["reason"]) for n in self.notices if n.kind == "regressed"]
        self.cautions += [Caution(name, doubt["text"]) for name, doubt in similar_names(self.tx, created)]
        self.cautions = list(dict.fromkeys(self.cautions))
        if news or self.notices:
            self.queued = queue_alerts(self.tx, self.config, [*news, *self.notices], self.now)
