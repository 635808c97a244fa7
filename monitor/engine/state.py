"""All that a run needs to go on. It follows from the log, and is stored so that the log need not be read again."""

from dataclasses import dataclass, field
from typing import Any, Self

from monitor.engine import codec
from monitor.engine.doubts import Checks
from monitor.engine.entries import Entry, Place
from monitor.engine.estimating import FailureRecord, Refits
from monitor.engine.exposure import AnyMeasure, Measure
from monitor.engine.rules.base import Rule
from monitor.engine.sifting import Sieve
from monitor.engine.trial import Trial


@dataclass(slots=True)
class State:
    """Stored as JSON. A change to it needs a new format, whose migration computes every run again.

    The parts that each entry touches have slots: encoding an object without them makes its attributes slow for good.
    """

    trial: Trial
    steps: int = 0
    last: Place | Entry | None = None  # the last entry; only its place is stored
    t: float = 0.0
    failures: int = 0  # that count
    measure: AnyMeasure = field(default_factory=Measure)
    sieve: Sieve = field(default_factory=Sieve)
    record: FailureRecord = field(default_factory=FailureRecord)
    refits: Refits = field(default_factory=Refits)
    checks: Checks = field(default_factory=Checks)
    fixed_after: int | None = None  # how many failures there had been at the latest fix
    fix_from: float | None = None  # a fix that the rule has yet to hear of, and the exposure from which it may
    predating: int = 0  # events dated before its restart

    def encode(self) -> str:
        self.last = self.last and Place(self.last.key, self.last.rank, self.last.seq)
        return codec.encode(self)

    @classmethod
    def decode(cls, text: str, rule: Rule[Any] | None) -> Self:
        return codec.decode(cls, text, rule.memory_type if rule else tuple)
