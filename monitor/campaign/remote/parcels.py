"""An import, cut in order into requests that the service and any proxy before it will take."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain

from monitor.core import limits
from monitor.core.errors import InputError, LimitError
from monitor.core.results import Receipt
from monitor.engine.records import Placed, Record


class TooLargeError(LimitError):
    """The request was refused for its size, so its halves may pass."""


class Parcels:
    def __init__(self, placed: Iterable[Placed], send: Callable[[Sequence[Record]], Receipt]) -> None:
        self._rest, self._send = iter(placed), send
        self._waiting: list[Placed] = []
        self._most = limits.REQUEST_EVENTS
        self._plans: dict[str, Placed] = {}
        self.begun = False  # some of it is stored
        self.total: Receipt = {"stored": 0, "duplicates": 0, "decisions": []}

    def send_all(self) -> Receipt:
        while self._fill():
            while self._waiting:
                self._send_next()
        return self.total

    def unsent(self) -> Iterator[Record]:
        return (record for _, record in chain(self._waiting, self._rest))

    def _fill(self) -> bool:
        size = 0
        for place, record in self._rest:
            self._waiting.append((place, record))
            size += len(record.model_dump_json(exclude_none=True).encode()) + 1
            if len(self._waiting) == limits.REQUEST_EVENTS or size > limits.REQUEST_BYTES - limits.MIB:
                break
        return bool(self._waiting)

    def _send_next(self) -> None:
        parcel = self._waiting[: self._most]
        # An export's plan line says which run its events belong to, and each request has to be told.
        names = dict.fromkeys(record.component for _, record in parcel)
        places, records = zip(*(self._plans[name] for name in names if name in self._plans), *parcel, strict=True)
        try:
            if len(records) > limits.REQUEST_EVENTS:
                raise TooLargeError("too many events for one request")
            receipt = self._send(records)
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
