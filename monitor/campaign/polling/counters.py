"""From raw samples of counters to each component's failures and exposure in one window. No I/O and no clock."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from monitor.campaign.polling import pace
from monitor.campaign.polling.processes import Processes
from monitor.campaign.polling.series import CounterSeries, ExposureCounter, FailureCounter, Memory, key_of
from monitor.core.selectors import component_of

GIVE_UP = 3600.0  # seconds for which a vanished failure series holds exposure back
FORGET = 7 * 86400.0  # a series that returns after this long is new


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
    is_failure: bool  # so a scrape's exposure sorts first, and tells of a restart in time
    key: str
    value: float


def _samples(memory: Memory, found: Sequence[CounterSeries], is_failure: bool, template: str) -> Iterator[_Sample]:
    """The usable samples of one side's series that have begun. Those that are new are added to `memory`."""
    for labels, samples in found:
        usable = [(at, value) for at, value in samples if 0 <= value < math.inf]
        if not usable or min(usable)[0] > memory.until:
            continue
        key, component, (at, value) = key_of(labels), component_of(template, labels), min(usable)
        target = f"{labels.get('job', '')} {labels['instance']}" if "instance" in labels else ""
        if is_failure:
            unseen = FailureCounter(component, target, math.nextafter(at, 0), 0, appeared=at if value else 0.0)
            memory.failures.setdefault(key, unseen)
        elif key not in memory.exposure:
            memory.exposure[key] = ExposureCounter(component, target, at, value, born=at, first=value, steady_since=at)
        yield from (_Sample(at, is_failure, key, value) for at, value in usable)


def advance(
    memory: Memory,
    failures: Sequence[CounterSeries],
    exposure: Sequence[CounterSeries],
    end: float,
    template: str,
    gap: float,
    outcome: Collection[str] = (),
) -> Window:
    """Take each series' samples that are later than its last, up to `end`. Samples may be given more than once.

    Samples more than `gap` seconds apart have no exposure between them. Those after `end` can only bear out a rise
    before it. `outcome` is from `outcome_labels`.
    """
    now = Memory(
        end,
        {key: replace(counter) for key, counter in memory.failures.items()},
        {key: replace(each, held=list(each.held), falls=list(each.falls)) for key, each in memory.exposure.items()},
    )
    samples = sorted([*_samples(now, failures, True, template), *_samples(now, exposure, False, template)])
    processes, rises = Processes(now, outcome), defaultdict[str, int](int)
    later = defaultdict[str, list[tuple[float, float]]](list)
    for sample in samples:
        if sample.at > end:
            if not sample.is_failure:
                later[sample.key].append((sample.at, sample.value))
        elif sample.is_failure:
            rises[sample.key] += _take_failure(now.failures[sample.key], sample, processes, gap)
        elif sample.at > (series := now.exposure[sample.key]).at:
            processes.see(series, sample.at, sample.value, gap)
            pace.take(series, sample.at, sample.value, gap)
            series.expected = True
    for key, series in now.exposure.items():
        pace.expire(series, end, gap)
        if series.waiting and key in later:
            pace.look_ahead(series, later[key], gap)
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
    strays += _release(processes, shares, end, gap)
    for counters in (now.failures, now.exposure):
        for key in [key for key, counter in counters.items() if end - counter.at > FORGET]:
            del counters[key]
    return Window(now, dict(shares), strays)


def begin(
    failures: Sequence[CounterSeries],
    exposure: Sequence[CounterSeries],
    start: float,
    template: str,
    gap: float,
    outcome: Collection[str] = (),
) -> Memory:
    """Where the counters stood at `start`. Their history gives their pace, and counts on neither side."""
    memory = advance(Memory(start), failures, exposure, start, template, gap, outcome).memory
    for process in Processes(memory, outcome).all:
        for series in process.exposure:
            series.held, series.first, series.waiting = [], 0.0, None
        for counter in process.failures.values():  # one that had gone by then is not waited for
            counter.expected = all(series.at <= counter.at for series in process.exposure)
            counter.appeared = 0.0
    return memory


def _take_failure(counter: FailureCounter, sample: _Sample, processes: Processes, gap: float) -> int:
    at, _, key, value = sample
    if at <= counter.at:
        return 0
    base, restarted = counter.value, processes.restarted(key, counter)
    if restarted or value < base:
        # After a restart it may be back at its old count already, and show no fall.
        dipped = value > base / 2 and at - counter.at <= gap and processes.went_on(key, counter)
        counter.peak = max(base, counter.peak) if dipped and counter.dipped and at - counter.fell <= gap else base
        counter.fell, counter.dipped, base = at, dipped, base if dipped else 0
        counter.downs += not restarted
    elif value > base:
        counter.ups += 1
    if at - counter.fell <= gap and (counter.dipped or (value >= counter.peak and processes.returned(key, counter))):
        base = max(base, counter.peak)
    counter.at, counter.value, counter.expected = at, value, True
    return max(0, math.ceil(value) - math.ceil(base))


def _release(processes: Processes, shares: dict[str, Share], end: float, gap: float) -> list[Stray]:
    """Exposure counts once its process's failures have been read as far."""
    strays = []
    for process in processes.all:
        # One that left its target together with a series of exposure has ended.
        left = {(series.target, series.at) for series in process.exposure if end - series.at > gap}
        awaited = sorted(
            (counter.at, key)
            for key, counter in process.failures.items()
            if counter.expected and (counter.target, counter.at) not in left and not processes.restarted(key, counter)
        )
        # So has one that has been silent for `gap`, if another goes on.
        read, key = next((each for each in awaited if end - each[0] <= gap), max(awaited, default=(math.inf, "")))
        for series in process.exposure:
            held, series.held = series.held, []
            if not (name := series.component):
                continue
            for began, ended, amount in held:
                if ended <= read:
                    shares[name].stretches.append((began, amount))
                elif end - ended <= gap:
                    series.held.append((began, ended, amount))
            if held and series.at - read > max(GIVE_UP, gap) and process.failures[key].expected:
                for counter in process.failures.values():
                    counter.expected = False
                strays.append(Stray(key, "it vanished while exposure went on, so failures may be going unseen", name))
    return strays
