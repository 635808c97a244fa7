"""What a stretch of testing counts for, given the acceleration and the Weibull shape. See docs/methods.md."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

from monitor.core import limits
from monitor.core.errors import InputError
from monitor.core.text import number

BOLTZMANN = 8.617333262e-5  # eV/K
FAR_LIVES = 2.0  # times the mission, either way, from which an error in the shape weighs heavily
_ZERO_C = 273.15
_ARRHENIUS = ("ev", "use_c", "test_c")
_EXAMPLE = "a number, or ev=0.7,use_c=55,test_c=125"
_MOST_FACTOR, _MOST_PATTERNS = 1e9, 1000
_MOST_LIVES = 1e6  # an age beyond this many missions adds no more, so that no power overflows

Law = float | Mapping[str, float]  # a factor, or the three numbers of Arrhenius' law


def is_by_source(acceleration: object) -> bool:
    return isinstance(acceleration, dict) and acceleration.keys().isdisjoint(_ARRHENIUS)


def factor_by(law: Law) -> float:
    """
    >>> round(factor_by({"ev": 0.7, "use_c": 55, "test_c": 125}), 3)
    77.645
    """
    if not isinstance(law, Mapping):
        return law
    use, test = law["use_c"] + _ZERO_C, law["test_c"] + _ZERO_C
    return math.exp(min(100.0, law["ev"] / BOLTZMANN * (1 / use - 1 / test)))


def _number(given: object, field: str) -> float:
    try:
        value = float(given) if isinstance(given, int | float | str) and not isinstance(given, bool) else math.nan
    except (ValueError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"should be {_EXAMPLE}, not {repr(given)[:60]}", field)
    return value


def _read_law(given: object, field: str) -> Law:
    if isinstance(given, str) and "=" in given:
        pairs = [pair.partition("=") for pair in given.strip("{} ").split(",")]
        given = {name.strip(): value for name, _, value in pairs} if len(pairs) == len(_ARRHENIUS) else {}
    law: Law
    if isinstance(given, dict):
        if given.keys() != set(_ARRHENIUS):
            raise InputError("should have ev, use_c and test_c, and nothing else", field)
        law = {key: _number(given[key], field) for key in _ARRHENIUS}
        if not 0 < law["ev"] <= 5:
            raise InputError("ev should be an activation energy in electronvolts, above 0 and at most 5", field)
        if law["test_c"] < law["use_c"]:
            raise InputError("the test is cooler than use; see whether test_c and use_c are swapped", field)
        if law["use_c"] <= -_ZERO_C:
            raise InputError("use_c is below absolute zero", field)
    else:
        law = _number(given, field)
    if not 1 <= factor_by(law) <= _MOST_FACTOR:
        raise InputError("is the hours of use that one hour of test stands for, from 1 to a billion", field)
    return law


def read_acceleration(given: Any) -> Law | dict[str, Law] | None:
    """The key as it is stored. It is None for a factor of 1."""
    if not is_by_source(given):
        return None if (law := _read_law(given, "acceleration")) == 1 else law
    if len(given) > _MOST_PATTERNS or not all(
        isinstance(key, str) and 0 < len(key) <= limits.NAME_CHARACTERS for key in given
    ):
        raise InputError(f"should have at most {_MOST_PATTERNS:,} patterns, each like a source's name", "acceleration")
    return {pattern: _read_law(law, f"acceleration.{pattern[:80]}") for pattern, law in given.items()} or None


def _in_words(law: Law) -> str:
    factor = number(factor_by(law))
    if not isinstance(law, Mapping):
        return factor
    return f"{factor} ({law['ev']:g} eV, from {law['use_c']:g} to {law['test_c']:g} °C)"


@dataclass(frozen=True, eq=False)
class Wear:
    """Ages and steps are as the meters read. What they count for is the exposure that the rule sees."""

    shape: float = 1.0
    life: float = 1.0  # the mission that a shape refers to
    law: Law = 1.0  # for every source that no pattern matches
    by_source: Mapping[str, Law] = field(default_factory=dict)
    is_plain: bool = False  # everything counts as it is read
    _factors: dict[str | None, float] = field(default_factory=dict)

    @classmethod
    def of(cls, shape: float | None, over: float | None, acceleration: Any) -> "Wear":
        if not (shape or acceleration):
            return PLAIN
        law, table = (1.0, acceleration) if is_by_source(acceleration) else (acceleration or 1.0, {})
        return cls(shape or 1.0, over or 1.0, law, table)

    @property
    def is_uniform(self) -> bool:
        """Whether every hour counts alike, whichever source ran it and however old that was."""
        return self.shape == 1 and not self.by_source

    @cached_property
    def mark(self) -> str:
        """What two have in common if they weigh the devices of a table alike. It is empty where all hours are alike."""
        weights = (self.shape, sorted((pattern, factor_by(law)) for pattern, law in self.by_source.items()))
        return "" if self.is_uniform else f"{zlib.crc32(ascii(weights).encode()):08x}"

    @property
    def laws(self) -> list[Law]:
        return list(self.by_source.values()) or [self.law]

    def pattern_for(self, source: str | None) -> str | None:
        """The longest that matches, since a stored table has no order. Of several, the one that counts for least."""
        if not source or source in self.by_source:
            return source or None
        matching = (pattern for pattern in self.by_source if fnmatchcase(source, pattern))
        return min(matching, key=lambda each: (-len(each), factor_by(self.by_source[each])), default=None)

    def factor(self, source: str | None = None) -> float:
        source = source if self.by_source else None
        if (found := self._factors.get(source)) is None:
            if len(self._factors) > limits.SOURCES:
                self._factors.clear()
            found = self._factors[source] = factor_by(self.by_source.get(self.pattern_for(source) or "", self.law))
        return found

    def credit(self, source: str | None, age: float, step: float) -> float:
        """What the step counts for that has brought a source to this age."""
        if self.is_plain or not step:
            return step
        if self.shape == 1:
            return step * self.factor(source)
        lives = self.factor(source) / self.life
        after, before = (min(max(each, 0.0) * lives, _MOST_LIVES) for each in (age, age - step))
        return self.life * float(after**self.shape - before**self.shape)

    def step_for(self, source: str | None, age: float, credit: float) -> float:
        """How much longer a source of this age must run to count for that much more."""
        if self.shape == 1:
            return credit / self.factor(source)
        lives = self.factor(source) / self.life
        return float(((age * lives) ** self.shape + credit / self.life) ** (1 / self.shape)) / lives - age

    def acceleration_text(self, most: int | None = 6) -> str:
        listed = [f"{_in_words(law)} for {pattern!r}" for pattern, law in sorted(self.by_source.items())]
        more = f" and {len(listed) - most:,} more" if most and len(listed) > most else ""
        return ", ".join(listed[:most]) + more or _in_words(self.law)

    def assumptions(self) -> list[str]:
        """Each is a clause, to follow "that"."""
        said = [f"the Weibull shape is {self.shape:g}"] if self.shape != 1 else []
        if self.by_source or self.law != 1:
            said.append(f"the acceleration is {self.acceleration_text()}")
        return said


PLAIN = Wear(is_plain=True)
