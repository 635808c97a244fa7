"""Records read to the end and kept on disk, so that a bad row is found before the database is touched."""

import tempfile
from collections.abc import Iterable, Iterator

import orjson

from monitor.core.errors import too_many_components
from monitor.core.events import Event
from monitor.engine.records import Record, parse_record


class Spool:
    def __init__(self, placed: Iterable[tuple[str, Record]], most_components: int) -> None:
        self.names: set[str] = set()
        self.length = 0
        self._file = tempfile.SpooledTemporaryFile(8 << 20)  # noqa: SIM115 - lives as long as the spool
        for place, record in placed:
            self.names.add(record.component)
            if len(self.names) > most_components:
                raise too_many_components(most_components).at(place)
            if type(record) is Event:  # most of its fields are empty, and each would be validated again
                fields = {name: value for name, value in vars(record).items() if value is not None}
            else:
                fields = record.model_dump()
            self._file.write(orjson.dumps((place, fields), option=orjson.OPT_APPEND_NEWLINE))
            self.length += 1

    def __iter__(self) -> Iterator[tuple[str, Record]]:
        self._file.seek(0)
        for line in self._file:
            place, fields = orjson.loads(line)
            yield place, parse_record(fields)

    def close(self) -> None:
        self._file.close()
