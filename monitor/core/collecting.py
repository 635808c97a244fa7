"""Keeps Python's garbage collector out of the way of work on many records."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collecting_rarely(objects: int = 100_000) -> Iterator[None]:
    """Have the collector wait for more objects than a chunk of records holds, since it finds nothing among those."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], objects))
    try:
        yield
    finally:
        gc.set_threshold(*usual)
