"""Records kept on disk, to be read again as they were."""

import pickle
import tempfile
from collections.abc import Iterator, Sequence
from typing import Any, Generic, TypeVar

import orjson

from monitor.core.events import Event, Strict

_Record = TypeVar("_Record", bound=Strict)
_EVERY_FIELD = set(Event.model_fields)
_set = object.__setattr__


def _event_of(fields: dict[str, Any]) -> Event:
    """The event that had these very fields. `model_construct` would take longer than validating them again."""
    event = object.__new__(Event)
    _set(event, "__dict__", fields)
    _set(event, "__pydantic_fields_set__", _EVERY_FIELD)
    _set(event, "__pydantic_extra__", None)
    _set(event, "__pydantic_private__", None)
    return event


class Shelf(Generic[_Record]):
    """Chunks of records, each with its place. The file has no name, so only what was put there is unpickled."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(8 << 20)  # noqa: SIM115 - lives as long as the shelf
        self._sizes: list[int] = []

    def put(self, chunk: Sequence[tuple[str, _Record]]) -> None:
        """Add a chunk. All must be put before any is read."""
        # JSON is much quicker than a pickle, and holds an event's fields exactly. A null stands for another record.
        events = orjson.dumps([record.__dict__ if type(record) is Event else None for _, record in chunk])
        others = [record for _, record in chunk if type(record) is not Event]
        self._sizes.append(self._file.write(pickle.dumps(([place for place, _ in chunk], events, others))))

    def __iter__(self) -> Iterator[tuple[str, _Record]]:
        start = 0
        for size in self._sizes:
            self._file.seek(start)
            places, events, others = pickle.loads(self._file.read(size))
            rest = iter(others)
            records: list[Any] = [_event_of(fields) if fields else next(rest) for fields in orjson.loads(events)]
            yield from zip(places, records, strict=True)
            start += size

    def close(self) -> None:
        self._file.close()
