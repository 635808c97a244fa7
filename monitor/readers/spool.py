"""Records read to the end and kept on disk, so that a bad row is found before the database is touched."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import cast

from monitor.core.errors import too_many_components
from monitor.core.events import Event
from monitor.engine.records import Placed
from monitor.readers.columns import EventColumns, Read, one_by_one, size_of
from monitor.readers.shelf import Shelf, in_pages


def _in_columns(read: Iterable[Read]) -> Iterator[Read]:
    for are_events, run in groupby(read, lambda each: type(each[1]) is Event):
        for page in in_pages(run, 500 if are_events else 1):
            yield EventColumns.of(cast(list[Placed], page)) if are_events else page[0]


class Spool:
    def __init__(self, read: Iterable[Read], most_components: int) -> None:
        self.names: set[str] = set()
        self.length, self._most = 0, most_components
        self._shelf = Shelf(map(self._noted, _in_columns(read)))

    def _noted(self, read: Read) -> Read:
        names = read.columns["component"] if isinstance(read, EventColumns) else [read[1].component]
        if len(self.names) + len(names) <= self._most:
            self.names.update(names)
        else:
            for place, record in one_by_one([read]):
                self.names.add(record.component)
                if len(self.names) > self._most:
                    raise too_many_components(self._most).at(place)
        self.length += size_of(read)
        return read

    def __iter__(self) -> Iterator[Placed]:
        return one_by_one(self._shelf)
