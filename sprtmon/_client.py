"""Events wait in one queue, and leave it in order, once the service has stored or refused them.

A signal handler or a `__del__` may call in between any two steps, or raise there. So the queue changes only by single
dict operations that are safe to repeat, and each event carries its own fate. A call from within a send posts the
unanswered events again, ahead of its own, and their ids keep them from counting twice.
"""

import _thread
import atexit
import json
import logging
import os
import sys
import threading
import time
import uuid
import weakref
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Self, TypedDict, Unpack
from urllib.parse import urlencode

from sprtmon._http import Connection, Error, Json, RequestError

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


@dataclass(eq=False, slots=True)
class _Queued:
    line: bytes
    event: Json
    is_stored: bool = False
    problem: RequestError | None = None  # why it will not be tried again

    @property
    def is_waiting(self) -> bool:
        return not (self.is_stored or self.problem)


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
        self._queue: dict[_Queued, None] = {}  # a refused event stays until a call has raised for it
        self._timer = threading.Lock()  # held while a thread is on its way to send
        self._sending = threading.RLock()
        self._has_refusal = False

    def failure(self, component: str, **fields: Unpack[Fields]) -> None:
        """Returns once the failure, and every event before it, is stored."""
        self.send({**fields, "component": component, "kind": "failure"})

    def progress(self, component: str, **fields: Unpack[Fields]) -> None:
        """Sent within about a second, or at once if it has a `count` of failures."""
        self.send({**fields, "component": component, "kind": "progress"})

    def send(self, *events: Mapping[str, Any]) -> None:
        """Events of any kind, such as a fix, or those of `Error.unsent`."""
        now = datetime.now(UTC).isoformat()
        whole = [self._completed(event, now) for event in events]
        try:
            lines = [json.dumps(event, allow_nan=False, default=_plain).encode() for event in whole]
        except (TypeError, ValueError) as error:
            raise Error(f"an event cannot be written as JSON: {error}", whole) from None
        mine = [_Queued(line, json.loads(line)) for line in lines]
        _owed.update(dict.fromkeys(mine, self))
        self._queue.update(dict.fromkeys(mine))
        if _is_exiting:  # nothing will send them later
            self._close_aloud(mine)
            return
        self._send_soon()
        urgent = any(event.get("kind") != "progress" or event.get("count") for event in whole)
        if urgent or self._has_refusal or len(self._queue) >= _BATCH:
            self._settle(mine)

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
        self._settle()

    def status(self, component: str) -> Status:
        """Where a component stands, with all of this client's events counted."""
        self.flush()
        try:
            reply = self._connection.ask("/v1/components?" + urlencode({"component": component}))
        except RequestError as error:
            raise Error(str(error), status=error.status) from None
        try:
            (found,) = reply
            doubts = tuple(doubt["text"] for doubt in found.get("doubts", ()))
            return Status(found["component"], found["verdict"], found["t"], found["failures"], doubts, found)
        except (TypeError, ValueError, KeyError, AttributeError):
            raise Error("the reply is not a status; check the url") from None

    def close(self) -> None:
        """Flush. What could not be sent is then on the `Error` alone, and is not tried again."""
        self._settle(give_up=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _close_aloud(self, mine: Sequence[_Queued] = ()) -> None:
        try:
            self._settle(mine, give_up=True)
        except Error as error:
            _print_unsent(str(error), error.unsent)
            raise

    def _settle(self, mine: Sequence[_Queued] = (), give_up: bool = False) -> None:
        """Send what is queued, and raise for what is not stored. Another call may have dealt with `mine` already."""
        self._has_refusal = False
        owed = list(self._queue.copy() | dict.fromkeys(mine))
        outage = self._drain(owed)
        unsent = [(each, problem) for each in owed if not each.is_stored and (problem := each.problem or outage)]
        if not unsent:
            return
        problems = list(dict.fromkeys(problem for _, problem in unsent))
        causes = "; ".join(list(dict.fromkeys(map(str, problems)))[:5])
        events = [each.event for each, _ in unsent]
        try:
            raise Error(f"{causes} (events not acknowledged: {len(events)})", events, problems[-1].status)
        finally:  # they leave the queue only once an exception holds them
            for each, problem in unsent:
                if give_up or each.problem:
                    each.problem = problem
                    self._forget(each)

    def _forget(self, queued: _Queued) -> None:
        self._queue.pop(queued, None)
        _owed.pop(queued, None)

    def _send_soon(self) -> None:
        if not self._timer.locked():
            timer = threading.Lock()
            timer.acquire()
            with suppress(RuntimeError):  # no thread starts while Python exits, and the exit flushes
                # One step, where an interrupt can leave `threading.Thread.start` half done.
                _thread.start_new_thread(self._send_later, (timer,))
                self._timer = timer

    def _send_later(self, timer: threading.Lock) -> None:
        try:
            time.sleep(max(_LINGER, self._connection.pause_left()))
            owed = list(self._queue.copy())
            if outage := self._drain(owed):
                _log.warning("%s; the events stay in the queue", outage)
            if any(each.problem for each in owed if each in self._queue):
                self._has_refusal = True
        finally:
            timer.release()
            if any(each.is_waiting for each in self._queue.copy()):
                self._send_soon()

    def _turn(self) -> AbstractContextManager[object]:
        """Turns only spare the service repeats. A thread that Python's exit has stopped never ends its turn."""
        return nullcontext() if sys.is_finalizing() else self._sending

    def _drain(self, owed: list[_Queued]) -> RequestError | None:
        """Post in order those that still wait. Returns what stopped it, if anything did."""
        warnings: list[str] = []
        try:
            with self._turn():
                start, most = 0, _BATCH
                while part := owed[start : start + most]:
                    if self._post([each for each in part if each.is_waiting], warnings):
                        start, most = start + len(part), min(2 * most, _BATCH)
                    else:  # none was stored, so halving finds the cause and keeps the order
                        most = len(part) // 2
        except RequestError as error:
            return error
        finally:
            for each in owed:
                if each.is_stored:
                    self._forget(each)
            # Not during its turn: a signal handler that waits for the turn may hold logging's lock.
            for warning in warnings:
                _log.warning("%s", warning)
        return None

    def _post(self, batch: list[_Queued], warnings: list[str]) -> bool:
        """Returns whether each event now has its fate. If not, the batch must be split."""
        if not batch:
            return True
        if len(batch) > 1 and sum(len(each.line) for each in batch) > _BATCH_BYTES:
            return False
        try:
            receipt = self._connection.ask("/v1/events", b"[%s]" % b",".join(each.line for each in batch))
        except RequestError as error:
            if error.status not in _REFUSALS:
                raise
            if len(batch) == 1:
                batch[0].problem = error
            return len(batch) == 1
        if not isinstance(receipt, dict) or receipt.get("stored", 0) + receipt.get("duplicates", 0) != len(batch):
            raise RequestError("the reply is not a receipt for these events; check the url")
        for each in batch:
            each.is_stored = True
        warnings += receipt.get("warnings", ())
        return True


_clients: weakref.WeakSet[Client] = weakref.WeakSet()
_owed: dict[_Queued, Client] = {}  # keeps a client alive until its events are accounted for
_is_exiting = False


def _print_unsent(cause: str, events: Iterable[Json]) -> None:
    print(f"sprtmon: {cause}", *map(json.dumps, events), sep="\n", file=sys.stderr)


@atexit.register
def _close_all() -> None:
    global _is_exiting
    _is_exiting = True
    try:
        for client in dict.fromkeys(_owed.copy().values()):
            with suppress(Error):
                client._close_aloud()
    except BaseException:
        _print_unsent("interrupted at exit", [each.event for each in _owed.copy() if not each.is_stored])
        raise


def _leave_to_parent() -> None:
    _owed.clear()
    for client in _clients:
        client._start_empty()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)
