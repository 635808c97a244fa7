"""An import. A long one into new components is worked out in a draft, so that other writers wait only for a copy."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain, islice
from operator import itemgetter

from monitor.campaign.config import Config
from monitor.campaign.snapshots import Decoded
from monitor.campaign.write.batch import Batch
from monitor.core.errors import InputError
from monitor.core.text import folded
from monitor.engine.records import Placed
from storage import aside, naming
from storage.draft import Draft
from storage.store import Store
from storage.transaction import Transaction

CHUNK = 5000  # records held at once; an import of fewer is too short for a draft
_COMPONENT_AND_KIND = itemgetter("component", "kind")


class Import:
    def __init__(self, placed: Iterable[Placed], names: Iterable[str], config: Config) -> None:
        self._placed, self._names, self._config = placed, set(names), config
        self._drafted: tuple[Batch, Draft] | None = None
        self._opened = ExitStack()

    def try_draft(self, store: Store, now: float) -> None:
        """Take the records into a draft, if nothing in the campaign bears on them. It holds no lock meanwhile."""
        if isinstance(self._placed, Iterator):  # they could not be read again if the draft were of no use
            return
        with store.read() as tx:
            if not self._stands_alone(tx):
                return
        chunks = self._chunks()
        first = next(chunks, [])
        if len(first) == CHUNK and (draft := self._opened.enter_context(store.draft())):
            with store.explaining(), draft.write() as tx:
                batch = Batch(tx, self._config, now, Decoded())
                batch.open(self._names)
                for chunk in chain([first], chunks):
                    if not self._keeps_to_its_names(chunk):
                        return
                    _add(batch, chunk)
                batch.settle_ledgers()
                self._drafted = batch, draft

    def add_to(self, batch: Batch) -> None:
        """Copy the draft if it still holds, and otherwise take the records now."""
        drafted = self._drafted if self._drafted and self._stands_alone(batch.tx) else None
        batch.open(self._names)
        if drafted:
            batch.take_over(*drafted)
            return
        for chunk in self._chunks():
            _add(batch, chunk)

    def close(self) -> None:
        self._opened.close()

    def _chunks(self) -> Iterator[list[Placed]]:
        placed = iter(self._placed)
        while chunk := list(islice(placed, CHUNK)):
            yield chunk

    def _stands_alone(self, tx: Transaction) -> bool:
        """Whether the intake would treat its components here just as in an empty campaign."""
        names = list(self._names)
        return not (
            tx.components(names)
            or naming.successors(tx, names)
            or naming.predecessors(tx, names)
            or tx.component_count() + len(names) > self._config.file.limits.components
            or not aside.suspicions(tx).keys().isdisjoint(map(folded, names))
        )

    def _keeps_to_its_names(self, chunk: Sequence[Placed]) -> bool:
        """A renaming may reach any component."""
        named = {_COMPONENT_AND_KIND(record.__dict__) for _, record in chunk}
        return all(name in self._names and kind != "rename" for name, kind in named)


def _add(batch: Batch, chunk: Sequence[Placed]) -> None:
    places, records = zip(*chunk, strict=True)
    try:
        batch.add(records)
    except InputError as error:
        raise error.at(places[error.index or 0]) from None
    batch.keep_up()
