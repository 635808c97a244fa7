"""Rows that are slow to parse, kept on disk so that they can be read again."""

import os
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from itertools import islice

from monitor.readers.tables.table import Row


class Grid:
    def __init__(self, rows: Iterable[Row]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the grid
        self._sizes = []
        rows = iter(rows)
        while page := list(islice(rows, 500)):
            self._sizes.append(self._file.write(pickle.dumps(page)))
        self._file.flush()

    def __call__(self) -> Iterator[Row]:
        offset = 0
        for size in self._sizes:
            yield from pickle.loads(os.pread(self._file.fileno(), size, offset))
            offset += size

    def close(self) -> None:
        self._file.close()
