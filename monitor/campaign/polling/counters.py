"""From raw samples of counters to each component's failures and exposure in one window. No I/O and no clock."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from monitor.core.selectors import component_of

GIVE_UP = 3600.0  # seconds for which a vanished failure series holds exposure back
FORGET = 7 * 86400.0  # a series that returns after this long is new


class CounterSeries(NamedTuple):
    labels: Mapping[str, str]
    samples: Sequence[tuple[float, float]]  # Unix time and value


@dataclass
class Counter:
    """What is remembered of a series."""

    component: str | None
    target: str
    at: float
    value: float
    expected: bool = True  # to go on from its last sample; not so once its process has begun again
    held: list[tuple[float, float, float]] = field(default_factory=list)  # of exposure: from, to and how much


@dataclass
class Memory:
    until: float
    failures: dict[str, Counter] = field(default_factory=dict)
    exposure: dict[str, Counter] = field(default_factory=dict)


@dataclass
class Share:
    """A component's part of a window."""

    failures: int = 0
    stretches: list[tuple[float, float]] = field(default_factory=list)  # when each began, and its exposure

    def exposure(self, since: float = -math.inf) -> float:
        return math.fsum(amount for began, amount in self.stretches if began >= since)


class Stray(NamedTuple):
    """A failure series that an accept should not overlook."""

    series: str
    cause: str
    component: str | None = None  # None: it may be anybody's


class Window(NamedTuple):
    memory: Memory
    shares: dict[str, Share]
    strays: list[Stray]


class _Sample(NamedTuple):
    at: float
    is_failure: bool  # so a scrape's exposure sorts first, and tells of a reset in time
    key: str
    value: float
    component: str | None
    target: str


def _samples(found: Sequence[CounterSeries], is_failure: bool, template: str, end: float) -> Iterator[_Sample]:
    for labels, samples in found:
        key = "{" + ",".join(f"{name}={value!r}" for name, value in sorted(labels.items())) + "}"
        target = f"{labels.get('job', '')} {labels['instance']}" if "instance" in labels else ""
        component = component_of(template, labels)
        yield from (_Sample(at, is_failure, key, value, component, target) for at, value in samples if at <= end)


def advance(
    memory: Memory,
    failures: Sequence[CounterSeries],
    exposure: Sequence[CounterSeries],
    end: float,
    template: str,
    gap: float,
) -> Window:
    """Take each series' samples that are later than its last, up to `end`. Samples may be given more than once.

    Samples more than `gap` seconds apart have no exposure between them.
    """
    now = Memory(
        end,
        {key: replace(counter) for key, counter in memory.failures.items()},
        {key: replace(counter, held=list(counter.held)) for key, counter in memory.exposure.items()},
    )
    rises: dict[str, int] = defaultdict(int)
    for sample in sorted([*_samples(failures, True, template, end), *_samples(exposure, False, template, end)]):
        if sample.is_failure:
            rises[sample.key] += _take_failure(now, sample)
        else:
            _take_exposure(now, sample, gap)
    shares: dict[str, Share] = defaultdict(Share)
    strays, exposed = [], {counter.component for counter in now.exposure.values()}
    for key, count in rises.items():
        name = now.failures[key].component
        if count and name is None:
            strays.append(Stray(key, f"it rose by {count}, but its labels do not fill in the component {template!r}"))
        elif count and name:
            shares[name].failures += count
            if name not in exposed:
                strays.append(Stray(key, f"it rose by {count} for {name!r}, which no series of exposure names"))
    strays += _release(now, shares, gap)
    for counters in (now.failures, now.exposure):
        for key in [key for key, counter in counters.items() if end - counter.at > FORGET]:
            del counters[key]
    return Window(now, dict(shares), strays)


def begin(failures: Sequence[CounterSeries], exposure: Sequence[CounterSeries], start: float, template: str) -> Memory:
    """Where the counters stood at `start`. Their history counts on neither side."""
    memory = advance(Memory(start), failures, exposure, start, template, 0.0).memory
    for counter in memory.failures.values():  # one that had gone by then is not waited for
        counter.expected = counter.expected and not any(
            other.target == counter.target and other.at > counter.at for other in memory.exposure.values()
        )
    return memory


def _take_failure(memory: Memory, sample: _Sample) -> int:
    unseen = Counter(sample.component, sample.target, math.nextafter(sample.at, 0), 0)
    counter = memory.failures.setdefault(sample.key, unseen)
    if sample.at <= counter.at or not 0 <= sample.value < math.inf:
        return 0
    value = math.ceil(sample.value)
    rise = value if sample.value < counter.value else value - math.ceil(counter.value)
    counter.at, counter.value, counter.expected = sample.at, sample.value, True
    return rise


def _take_exposure(memory: Memory, sample: _Sample, gap: float) -> None:
    if not 0 <= sample.value < math.inf:
        return
    counter = memory.exposure.setdefault(sample.key, Counter(sample.component, sample.target, sample.at, sample.value))
    if sample.at <= counter.at:
        return
    fell = sample.value < counter.value
    if fell and sample.target and counter.expected:
        # The process began again. Its failures may be back at their old count already, and show no fall.
        for other in memory.failures.values():
            if other.target == sample.target and other.at < sample.at:
                other.value, other.expected = 0, False
        for other in memory.exposure.values():  # one that returns later, and lower, tells of this same reset
            if other.target == sample.target and other.at < sample.at:
                other.expected = False
    if sample.at - counter.at <= gap and (rise := sample.value if fell else sample.value - counter.value):
        counter.held.append((counter.at, sample.at, rise))
    counter.at, counter.value, counter.expected = sample.at, sample.value, True


def _release(memory: Memory, shares: dict[str, Share], gap: float) -> list[Stray]:
    """Exposure counts once the failure series that answer for it have been read as far."""
    targets = {(counter.component, counter.target) for counter in memory.exposure.values()}
    # By component and target. A target with no exposure of its own answers for all of the component, under None.
    slowest: dict[tuple[str | None, str | None], tuple[float, str]] = {}
    for key, counter in memory.failures.items():
        if counter.expected:
            scope = counter.component, counter.target if (counter.component, counter.target) in targets else None
            slowest[scope] = min((counter.at, key), slowest.get(scope, (math.inf, "")))
    strays = []
    for counter in memory.exposure.values():
        held, counter.held = counter.held, []
        if not (name := counter.component):
            continue
        read, key = min(slowest.get((name, target), (math.inf, "")) for target in (counter.target, None))
        for began, ended, amount in held:
            if ended <= read:
                shares[name].stretches.append((began, amount))
            elif memory.until - ended <= gap:
                counter.held.append((began, ended, amount))
        if held and counter.at - read > max(GIVE_UP, gap) and memory.failures[key].expected:
            memory.failures[key].expected = False
            strays.append(Stray(key, "it vanished while exposure went on, so failures may be going unseen", name))
    return strays
