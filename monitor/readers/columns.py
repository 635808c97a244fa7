"""Many events as a column for each field, in which form they are quick to check and to keep on disk."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, repeat
from typing import Annotated, Any, NamedTuple

from pydantic import ConfigDict, TypeAdapter

from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.engine.records import Placed

Fields = dict[str, Any]  # of an event that is not yet checked
_DEFAULTS = {name: info.default for name, info in Event.model_fields.items()}
_EVERY_FIELD = set(_DEFAULTS)
_set = object.__setattr__


@cache
def _validator(name: str) -> Callable[[list[Any]], list[Any]]:
    info = Event.model_fields[name]
    kind: Any = Annotated[(info.annotation, *info.metadata, None)]
    return TypeAdapter(list[kind], config=ConfigDict(strict=True)).validate_python


def _valid(name: str, column: list[Any]) -> list[Any]:
    distinct = list(dict.fromkeys(column))
    valid = _validator(name)(distinct)
    return valid if len(valid) == len(column) else list(map(dict(zip(distinct, valid, strict=True)).get, column))


class EventColumns(NamedTuple):
    places: Sequence[str]
    columns: dict[str, list[Any]]  # a field that is left out has its default

    @classmethod
    def parse(cls, places: Sequence[str], rows: Sequence[Fields]) -> "EventColumns":
        """It takes just what `Event.parse` takes. Each row has a kind and a `t`."""
        try:
            columns = {name: _valid(name, [row.get(name) for row in rows]) for name in set().union(*rows)}
            # Whether an event's fields fit together then depends only on its kind and its count.
            for row in dict(zip(zip(columns["kind"], columns.get("count", repeat(None))), rows)).values():  # noqa: B905
                Event.parse(row)
        except (ValueError, InputError):
            for place, row in zip(places, rows, strict=True):
                try:
                    Event.parse(row)
                except InputError as error:
                    raise error.at(place) from None
            raise
        return cls(places, columns)

    @classmethod
    def of(cls, placed: Sequence[Placed]) -> "EventColumns":
        """From events that have been checked."""
        columns = zip(_DEFAULTS, zip(*(vars(event).values() for _, event in placed), strict=True), strict=True)
        return cls(
            [place for place, _ in placed], {name: list(its) for name, its in columns if its.count(None) < len(its)}
        )

    def placed(self) -> Iterator[Placed]:
        """They are not checked again. `model_construct` would take longer than that."""
        names = list(self.columns)
        for place, values in zip(self.places, zip(*self.columns.values(), strict=True), strict=True):
            event, fields = object.__new__(Event), _DEFAULTS.copy()
            fields.update(zip(names, values))  # noqa: B905
            _set(event, "__dict__", fields)
            _set(event, "__pydantic_fields_set__", _EVERY_FIELD)
            _set(event, "__pydantic_extra__", None)
            _set(event, "__pydantic_private__", None)
            yield place, event


Read = Placed | EventColumns  # what a reader yields


def one_by_one(read: Iterable[Read]) -> Iterator[Placed]:
    return chain.from_iterable(each.placed() if isinstance(each, EventColumns) else [each] for each in read)


def size_of(read: Read) -> int:
    return len(read.places) if isinstance(read, EventColumns) else 1
