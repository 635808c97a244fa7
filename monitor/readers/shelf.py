"""Pages of anything, kept on disk so that they can be read again and again."""

import pickle
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Generic, TypeVar

T = TypeVar("T")


def in_pages(items: Iterable[T], size: int = 2000) -> Iterator[list[T]]:
    items = iter(items)
    while page := list(islice(items, size)):
        yield page


class Shelf(Generic[T]):
    """Its file has no name, so only what was put there is unpickled. It goes when the shelf does."""

    def __init__(self, pages: Iterable[T] = ()) -> None:
        self._file = tempfile.SpooledTemporaryFile(2 << 20)  # noqa: SIM115 - lives as long as the shelf
        self._sizes: list[int] = []
        weakref.finalize(self, self._file.close)
        for page in pages:
            self._sizes.append(self._file.write(pickle.dumps(page)))

    def __iter__(self) -> Iterator[T]:
        start = 0
        for size in self._sizes:
            self._file.seek(start)
            yield pickle.loads(self._file.read(size))
            start += size


def shelved(items: Iterable[T]) -> Callable[[], Iterator[T]]:
    """Items that are slow to parse, to be gone through any number of times."""
    return partial(chain.from_iterable, Shelf(in_pages(items, 500)))
