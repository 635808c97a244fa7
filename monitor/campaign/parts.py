"""An import that comes as several requests. Its components are in doubt from its first part until its last.

The doubt is stored with each part, so it is there however the sender ends.
"""

from collections.abc import Iterable

from monitor.core.text import folded
from monitor.core.units import instant
from monitor.engine.records import Record
from storage import aside
from storage.transaction import Transaction

_CAUSE = "only part of it has come; if it has stopped, run the same `sprtmon ingest` again"


class Part(list[Record]):
    """One request's records. `of` names the import, and is the same each time that it is run."""

    def __init__(self, records: Iterable[Record], of: str, is_last: bool) -> None:
        super().__init__(records)
        self.of, self.is_last = of, is_last

    def note(self, tx: Transaction, now: float) -> None:
        """Call this in the transaction that stores the records."""
        if self.is_last:
            aside.end_import(tx, self.of)
        else:
            names = {folded(name): name for name in {record.component for record in self}}
            aside.await_import(tx, self.of, names, _CAUSE, instant(now))
