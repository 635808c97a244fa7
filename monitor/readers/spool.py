"""Records read to the end and kept on disk, so that a bad row is found before the database is touched."""

from collections.abc import Iterable

from monitor.core.errors import too_many_components
from monitor.core.shelf import Shelf
from monitor.engine.records import Placed, Record

_AT_ONCE = 500


class Spool(Shelf[Record]):
    def __init__(self, placed: Iterable[Placed], most_components: int) -> None:
        super().__init__()
        self.names: set[str] = set()
        self.length = 0
        chunk: list[Placed] = []
        for each in placed:
            self.names.add(each[1].component)
            if len(self.names) > most_components:
                raise too_many_components(most_components).at(each[0])
            self.length += 1
            chunk.append(each)
            if len(chunk) == _AT_ONCE:
                self.put(chunk)
                chunk.clear()
        self.put(chunk)
