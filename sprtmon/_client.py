"""Events wait in one queue, and leave it in order, once the service has stored or refused them."""

import atexit
import json
import logging
import os
import sys
import threading
import uuid
import weakref
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Self, TypedDict, Unpack
from urllib.parse import urlencode

from sprtmon._http import Connection, Error, Json

_LINGER = 1.0  # seconds that progress waits for company
_BATCH, _BATCH_BYTES = 500, 256 * 1024
_REFUSALS = (409, 413, 422)  # the fault lies in an event, so the others can still go
_STAMPED = "sprtmon:sent:"  # begins an id, to tell the service that `at` is only when the event was sent
_log = logging.getLogger("sprtmon.client")


class Fields(TypedDict, total=False):
    t: float | None
    dt: float | None
    count: int | None
    at: datetime | str | None
    id: str | None
    source: str | None
    mode: str | None
    severity: str | None
    note: str | None
    by: str | None


@dataclass(frozen=True)
class Status:
    """`doubts` holds the text of each reason not to trust an accept, and `fields` the service's whole answer."""

    component: str
    verdict: str
    t: float
    failures: int
    doubts: tuple[str, ...]
    fields: Json = field(repr=False)


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat()
    if hasattr(value, "item"):  # one of numpy's numbers
        return value.item()
    raise TypeError(f"a {type(value).__name__} is not text or a number")


class Client:
    """Sends events to the service at `url`, trying each request for `retry_for` seconds. Threads may share one."""

    def __init__(self, url: str, *, source: str | None = None, token: str | None = None, retry_for: float = 60) -> None:
        if not retry_for >= 0:
            raise ValueError("retry_for should be 0 or more seconds")
        self._connection = Connection(url, (token or os.environ.get("SPRTMON_TOKEN", "")).strip(), retry_for)
        self._source = source
        self._start_empty()
        _clients.add(self)

    def _start_empty(self) -> None:
        self._queue: list[bytes] = []
        self._refused: list[Error] = []
        self._timer: threading.Timer | None = None
        self._queueing, self._sending = threading.RLock(), threading.RLock()

    def failure(self, component: str, **fields: Unpack[Fields]) -> None:
        """Returns once the failure, and every event before it, is stored."""
        self.send({**fields, "component": component, "kind": "failure"})

    def progress(self, component: str, **fields: Unpack[Fields]) -> None:
        """Sent within about a second, or at once if it has a `count` of failures."""
        self.send({**fields, "component": component, "kind": "progress"})

    def send(self, *events: Mapping[str, Any]) -> None:
        """Events of any kind, such as a fix, or those of `Error.unsent`."""
        with self._queueing:
            now = datetime.now(UTC).isoformat()
            whole = [self._completed(event, now) for event in events]
            try:
                self._queue += [json.dumps(event, allow_nan=False, default=_plain).encode() for event in whole]
            except (TypeError, ValueError) as error:
                raise Error(f"an event cannot be written as JSON: {error}", whole) from None
            _owing.add(self)
            urgent = any(event.get("kind") != "progress" or event.get("count") for event in whole)
            due = urgent or self._refused or len(self._queue) >= _BATCH
            self._send_soon()
        if due:
            self.flush()

    def _completed(self, event: Mapping[str, Any], now: str) -> Json:
        if not isinstance(event, Mapping):
            raise TypeError(f"an event should be a dict, not a {type(event).__name__}; unpack a list with *")
        # An event with an id of its own may be a repeat, which a new date would turn into a conflict.
        is_stamped = not event.get("id") and event.get("at") is None
        new_id = (_STAMPED if is_stamped else "") + uuid.uuid4().hex
        defaults = {"id": new_id, "at": now if is_stamped else None, "source": self._source}
        whole = {key: value for fields in (defaults, event) for key, value in fields.items() if value is not None}
        # Odd text about a failure must not cost the failure.
        return whole | {
            key: str(whole[key]).encode(errors="replace").decode() for key in ("note", "mode") if key in whole
        }

    def flush(self) -> None:
        """Returns once every event so far is stored. After an `Error`, those not refused stay in the queue."""
        with self._sending:
            problems = []
            try:
                self._drain()
            except Error as error:
                problems.append(Error(str(error), map(json.loads, list(self._queue)), error.status))
            with self._queueing:
                problems, self._refused = self._refused + problems, []
                if not self._queue:
                    _owing.discard(self)
        if problems:
            unsent = [event for problem in problems for event in problem.unsent]
            causes = "; ".join(list(dict.fromkeys(map(str, problems)))[:5])
            raise Error(f"{causes} (events not acknowledged: {len(unsent)})", unsent, problems[-1].status)

    def status(self, component: str) -> Status:
        """Where a component stands, with all of this client's events counted."""
        self.flush()
        reply = self._connection.ask("/v1/components?" + urlencode({"component": component}))
        try:
            (found,) = reply
            doubts = tuple(doubt["text"] for doubt in found.get("doubts", ()))
            return Status(found["component"], found["verdict"], found["t"], found["failures"], doubts, found)
        except (TypeError, ValueError, KeyError, AttributeError):
            raise Error("the reply is not a status; check the url") from None

    def close(self) -> None:
        """Flush. What could not be sent is then on the `Error` alone, and is not tried again."""
        with self._sending:
            try:
                self.flush()
            except Error as error:
                with self._queueing:
                    self._queue[:] = [line for line in self._queue if json.loads(line) not in error.unsent]
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _send_soon(self) -> None:
        if self._queue and not self._timer:
            timer = threading.Timer(_LINGER, self._send_waiting)
            timer.daemon = True
            with suppress(RuntimeError):  # no thread starts while Python exits, and the exit flushes
                timer.start()
                self._timer = timer

    def _send_waiting(self) -> None:
        try:
            with self._sending:
                self._drain()
        except Error as error:
            _log.warning("%s; the events stay in the queue", error)
        finally:
            with self._queueing:
                self._timer = None
                self._send_soon()

    def _drain(self) -> None:
        """Only the holder of `_sending` takes from the queue's front; others add at its end."""
        left, most = len(self._queue), _BATCH
        while left:
            batch = self._queue[: min(left, most)]
            while len(batch) > 1 and sum(map(len, batch)) > _BATCH_BYTES:
                del batch[len(batch) // 2 :]
            try:
                self._post(batch)
            except Error as error:
                if error.status not in _REFUSALS:
                    raise
                if len(batch) > 1:  # none was stored, so halving finds the cause and keeps the order
                    most = len(batch) // 2
                    continue
                self._refused.append(Error(str(error), [json.loads(batch[0])], error.status))
            with self._queueing:
                del self._queue[: len(batch)]
            left, most = left - len(batch), min(2 * most, _BATCH)

    def _post(self, batch: list[bytes]) -> None:
        receipt = self._connection.ask("/v1/events", b"[%s]" % b",".join(batch))
        if not isinstance(receipt, dict) or receipt.get("stored", 0) + receipt.get("duplicates", 0) != len(batch):
            raise Error("the reply is not a receipt for these events; check the url")
        for warning in receipt.get("warnings", ()):
            _log.warning("%s", warning)


_clients: weakref.WeakSet[Client] = weakref.WeakSet()
_owing: set[Client] = set()  # kept alive until their events are accounted for


@atexit.register
def _close_all() -> None:
    for client in list(_owing):
        try:
            client.close()
        except Error as error:
            print(f"sprtmon: {error}", *(json.dumps(event) for event in error.unsent), sep="\n", file=sys.stderr)


def _leave_to_parent() -> None:
    for client in _clients:
        client._start_empty()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)
