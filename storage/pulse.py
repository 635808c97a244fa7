"""A sign to other processes that a long write is alive, and so worth waiting for."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_EVERY, _STALE = 0.25, 2.0  # seconds


class Pulse:
    """A file's date. Unlike a lock, it lapses when the process is suspended. It guards nothing, so errors pass."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def is_beating(self) -> bool:
        try:
            return abs(time.time() - self._path.stat().st_mtime) < _STALE
        except OSError:
            return False

    @contextmanager
    def beating(self) -> Iterator[None]:
        """Only for the holder of the write lock."""
        over = threading.Event()

        def go_on() -> None:
            while not over.wait(_EVERY):
                self._beat()

        self._clear()  # a killed writer may have left one that belongs to another user
        self._beat()
        thread = threading.Thread(target=go_on, name="pulse", daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()
            self._clear()

    def _beat(self) -> None:
        with suppress(OSError):
            self._path.touch()

    def _clear(self) -> None:
        with suppress(OSError):
            self._path.unlink()
