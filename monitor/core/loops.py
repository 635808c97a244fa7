"""Background work that outlives the errors it meets."""

import logging
import threading
from collections.abc import Callable

from monitor.core.errors import MonitorError
from storage.errors import StoreError

log = logging.getLogger("sprtmon")


class Loop:
    """Calls `step` in a thread: again at once if it returns true, else after `pause` or a `wake`."""

    def __init__(self, name: str, step: Callable[[], object], pause: float) -> None:
        self._name, self._step, self._pause = name, step, pause
        self._woken, self._stopping = threading.Event(), False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self._stopping = True
        self._woken.set()

    def join(self, timeout: float) -> None:
        if self._thread.is_alive():
            self._thread.join(max(timeout, 0))

    def _run(self) -> None:
        complaint = None
        while not self._stopping:
            self._woken.clear()
            try:
                busy, complaint = self._step(), None
            except Exception as error:
                busy = False
                if str(error) != complaint and not self._stopping:  # once, not four times a second
                    complaint = str(error)
                    expected = isinstance(error, StoreError | MonitorError | OSError)
                    log.warning("%s: %s; retrying", self._name, error, exc_info=not expected)
            if not busy and not self._stopping:
                self._woken.wait(self._pause)
