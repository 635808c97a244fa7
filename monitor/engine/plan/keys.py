"""What is declared of a plan key beside its type. Flags, and every list of keys, are worked out from this."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel


@dataclass(frozen=True)
class Key:
    meaning: str | None  # the help of its flag; None for a key with no flag
    shown_as: str = "TIME"  # what the help calls its value
    common: bool = False  # its flag is explained in every command's help
    rules: tuple[str, ...] = ()  # the rules that take it, if not all do
    # A duration is in the plan's unit or in seconds. A model's parameter has no meaning in another unit.
    kind: Literal["duration", "seconds", "parameter"] | None = None
    counts: bool = False  # it says what is counted or fitted, so it applies with no targets too
    left_out_at_default: bool = False  # so that a plan from before the key reads, and digests, as it always has


def keys_of(model: type[BaseModel], wanted: Callable[[Key], object] = bool) -> dict[str, Key]:
    declared = {
        name: next(mark for mark in field.metadata if isinstance(mark, Key))
        for name, field in model.model_fields.items()
    }
    return {name: key for name, key in declared.items() if wanted(key)}
