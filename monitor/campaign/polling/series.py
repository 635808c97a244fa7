"""What is remembered of each series between polls. A field that release 1.1 did not store has a default."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from monitor.core.results import Json

_PAIR = re.compile(r"""[{,]([^=]+)=('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")

DIP = -1.0  # marks a fall that is no reset
Rise = tuple[float, float, float]  # from when, to when and by how much


class CounterSeries(NamedTuple):
    labels: Mapping[str, str]
    samples: Sequence[tuple[float, float]]  # Unix time and value


def key_of(labels: Mapping[str, str]) -> str:
    return "{" + ",".join(f"{name}={value!r}" for name, value in sorted(labels.items())) + "}"


def labels_in(key: str) -> dict[str, str]:
    """A series' labels, with each value still in its quotes."""
    return dict(_PAIR.findall(key))


@dataclass
class Counter:
    component: str | None
    target: str  # its job and instance
    at: float
    value: float
    expected: bool = True  # to go on from its last sample
    held: list[Rise] = field(default_factory=list)  # exposure that waits for its failures to be read
    ups: int = 0  # how often it has risen
    downs: int = 0  # and how often fallen, leaving out the failures of a process that restarted


@dataclass
class FailureCounter(Counter):
    appeared: float = 0.0  # when it was first seen, if it came with its first failure while polling went on
    fell: float = 0.0  # when it last dipped or was counted from 0
    peak: float = 0.0  # its value before that
    dipped: bool = False  # which of the two it was


@dataclass
class ExposureCounter(Counter):
    pace: float = 0.0  # the largest rise between two samples that has counted
    born: float = 0.0  # the time of its first sample
    first: float = 0.0  # its first value, until its first rise shows whether the process had only just begun
    waiting: Rise | None = None  # for the next rise to bear it out
    leaps: list[float] = field(default_factory=list)  # the last rises that nothing bore out, since it last fell
    steepest: float = 0.0  # the largest rise since it last fell, whether or not it counted
    falls: list[tuple[float, float, float]] = field(default_factory=list)  # when, size, and a reset's rise or DIP
    steady_since: float = 0.0  # its process cannot have restarted after this sample
    restarted: float = 0.0  # when a fall last showed that its process may have
    returned: float = 0.0  # when it last leapt back from such a fall, which was then no restart


@dataclass
class Memory:
    until: float
    failures: dict[str, FailureCounter] = field(default_factory=dict)
    exposure: dict[str, ExposureCounter] = field(default_factory=dict)

    @classmethod
    def stored_in(cls, position: Json) -> Self:
        failures = {key: FailureCounter(**kept) for key, kept in position["failures"].items()}
        exposure = {key: ExposureCounter(**kept) for key, kept in position["exposure"].items()}
        return cls(position["until"], failures, exposure)
