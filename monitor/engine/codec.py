"""Any state to JSON and back, by its annotations. A new field or class needs no code here."""

from collections.abc import Callable
from dataclasses import is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import orjson

T = TypeVar("T")
Builder = Callable[[Any], Any]


def encode(state: object) -> str:
    """Dataclasses become objects, and tuples lists."""
    return orjson.dumps(state, default=tuple).decode()


def decode(kind: type[T] | UnionType, text: str, open_type: type = tuple) -> T:
    """A `kind` from its JSON. `open_type` stands in wherever a field is annotated `Any`."""
    build = _builder(cast(Any, kind), cast(Any, open_type))
    assert build
    return cast(T, build(orjson.loads(text)))


@cache
def _builder(kind: Any, open_type: Any) -> Builder | None:
    """What makes a `kind` of its JSON. It is None where the JSON is already right."""
    kind = open_type if kind is Any else kind
    shape = get_origin(kind) or kind
    if shape in (Union, UnionType):
        return _one_of([each for each in get_args(kind) if each is not NoneType], open_type)
    if shape is tuple:
        return tuple
    if isinstance(kind, type) and issubclass(kind, tuple):
        return lambda items: kind(*items)
    if not (isinstance(kind, type) and is_dataclass(kind)):
        return None
    hints = get_type_hints(kind)
    nested = [(name, build) for name, hint in hints.items() if (build := _builder(hint, open_type))]

    def build_dataclass(fields: dict[str, Any]) -> Any:
        for name, build in nested:
            if fields.get(name) is not None:
                fields[name] = build(fields[name])
        return kind(**fields)

    return build_dataclass


def _one_of(kinds: list[Any], open_type: Any) -> Builder | None:
    """Several dataclasses are told apart by their field `name`. Of other types, the first is the one stored."""
    if len(kinds) == 1 or not all(map(is_dataclass, kinds)):
        return _builder(kinds[0], open_type)
    named: dict[str, Any] = {kind.name: _builder(kind, open_type) for kind in kinds}
    return lambda fields: named[fields["name"]](fields)
