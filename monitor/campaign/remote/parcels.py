"""An import, cut in order into requests that the service and any proxy before it will take."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain

from monitor.core import limits
from monitor.core.errors import InputError, LimitError
from monitor.core.results import Receipt
from monitor.engine.doubts.set_aside import UNFINISHED
from monitor.engine.records import Placed, Record


class TooLargeError(LimitError):
    """The request was refused for its size, so its halves may pass."""


def name_of(read: Iterable[Placed], is_sync: bool = False) -> str:
    """What an import is known by: all that its files give. Only the same import can then end one that was cut short."""
    digest = hashlib.sha256(b"sync" if is_sync else b"")
    for _, record in read:
        # A reader's note of the unit is left out, since it hangs on what was stored before.
        if not (record.kind == "plan" and record.from_reader):
            digest.update(record.model_dump_json(exclude_none=True).encode())
    return digest.hexdigest()[:16]


class Parcels:
    def __init__(self, placed: Iterable[Placed], send: Callable[[Sequence[Record], bool], Receipt]) -> None:
        """`send` is told whether more is to come."""
        self._rest, self._send = iter(placed), send
        self._ahead = next(self._rest, None)  # the first that is not yet waiting
        self._waiting: list[Placed] = []
        self._most = limits.REQUEST_EVENTS
        self._plans: dict[str, Placed] = {}
        self.begun = False  # some of it is stored
        self.total: Receipt = {"stored": 0, "duplicates": 0, "decisions": []}

    def send_all(self) -> Receipt:
        if not self._ahead:  # an earlier attempt may have left nothing to do but to say so
            self._send([], False)
        while self._fill():
            while self._waiting:
                self._send_next()
        if warnings := [each for each in self.total.pop("warnings", ()) if not each.endswith(UNFINISHED)]:
            self.total["warnings"] = warnings
        return self.total

    def unsent(self) -> Iterator[Record]:
        return (record for _, record in chain(self._waiting, filter(None, [self._ahead]), self._rest))

    def _fill(self) -> bool:
        size = 0
        while self._ahead and len(self._waiting) < limits.REQUEST_EVENTS and size <= limits.REQUEST_BYTES - limits.MIB:
            self._waiting.append(self._ahead)
            size += len(self._ahead[1].model_dump_json(exclude_none=True).encode()) + 1
            self._ahead = next(self._rest, None)
        return bool(self._waiting)

    def _send_next(self) -> None:
        parcel = self._waiting[: self._most]
        # An export's plan line says which run its events belong to, and each request has to be told.
        names = dict.fromkeys(record.component for _, record in parcel)
        places, records = zip(*(self._plans[name] for name in names if name in self._plans), *parcel, strict=True)
        try:
            if len(records) > limits.REQUEST_EVENTS:
                raise TooLargeError("too many events for one request")
            receipt = self._send(records, bool(self._ahead) or len(parcel) < len(self._waiting))
        except TooLargeError as error:
            if len(parcel) == 1:
                raise error.at(parcel[0][0]) from None
            self._most = len(parcel) // 2
            return
        except InputError as error:
            raise error.at(places[error.index or 0]) from None
        self.begun = True
        del self._waiting[: len(parcel)]
        for place, record in parcel:
            if record.kind == "plan" and not record.from_reader:
                self._plans[record.component] = place, record
        self.total["stored"] += receipt["stored"]
        self.total["duplicates"] += receipt["duplicates"]
        self.total["decisions"] += receipt["decisions"]
        if "warnings" in receipt:
            self.total["warnings"] = self.total.get("warnings", []) + receipt["warnings"]
