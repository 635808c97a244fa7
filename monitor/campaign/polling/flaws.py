"""Signs that a table's series are not what it takes them for: the same traffic twice, or no counters at all."""

import math
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from monitor.campaign.config import Prometheus
from monitor.campaign.polling.pace import SLACK
from monitor.campaign.polling.series import Counter, CounterSeries, Memory, key_of
from monitor.core.selectors import component_of, is_named_as_counter, time_unit

_SCRAPER = re.compile(r"job|prometheus|(.*_)?replica_*")  # labels that say who scraped a series
_APART = ("pod", "namespace", "cluster")  # series that differ in one of these are different processes
_SKEW = 1.0  # seconds by which a value may be read after its timestamp


class Flaw(NamedTuple):
    component: str
    cause: str  # a key of POLLING_CAUSES
    seen: str  # in words, for the log


def twins(exposure: Sequence[CounterSeries], template: str) -> Iterator[Flaw]:
    """Targets whose busiest series was scraped a second time. Values alone cannot tell: balanced pods agree too."""
    places = defaultdict[tuple[str, str, str], list[CounterSeries]](list)
    for series in exposure:
        if name := component_of(template, series.labels):
            places[name, "instance", series.labels.get("instance", "")].append(series)
            if "pod" in series.labels:
                places[name, "pod", series.labels["pod"]].append(series)
    for (name, label, _), group in places.items():
        busiest = max(group, key=lambda series: sum(b - a for (_, a), (_, b) in pairwise(series.samples) if b > a))
        for other in group:
            if _scraped_apart(busiest, other, label == "instance") and _one_counter(busiest, other):
                yield Flaw(
                    name, "twins", f"{' and '.join(sorted(key_of(s.labels) for s in (busiest, other)))} are twins"
                )
                break


def _scraped_apart(one: CounterSeries, other: CounterSeries, at_one_address: bool) -> bool:
    a, b = one.labels, other.labels
    differing = {label for label in a.keys() | b.keys() if a.get(label) != b.get(label)}
    if any(label in a and label in b for label in differing.intersection(_APART)):
        return False
    # All the series of one scrape have the same timestamps.
    is_offset = at_one_address and "instance" in a and dict(one.samples).keys().isdisjoint(dict(other.samples))
    return is_offset or any(map(_SCRAPER.fullmatch, differing))


def _one_counter(one: CounterSeries, other: CounterSeries) -> bool:
    """Whether the values of `other` lie between those of `one` just before and after, while it moves."""
    times, fits = [at for at, _ in one.samples], []
    for at, value in other.samples:
        if times and times[0] <= at <= times[-1]:
            first, last = max(0, bisect_right(times, at - _SKEW) - 1), bisect_left(times, at + _SKEW)
            near = [each for _, each in one.samples[first : last + 1]]
            if min(near) < max(near) > SLACK:
                fits.append(min(near) <= value <= max(near))
    return sum(fits) > 0.75 * len(fits)


def gauges(
    source: Prometheus, memory: Memory, failures: Sequence[CounterSeries], exposure: Sequence[CounterSeries]
) -> Iterator[Flaw]:
    """Components whose series fall about as often as they rise, or count in fractions."""
    for selector, counters, found in (
        (source.failures, memory.failures, failures),
        (source.exposure, memory.exposure, exposure),
    ):
        of_component = defaultdict[str | None, list[Counter]](list)
        for counter in counters.values():
            of_component[counter.component].append(counter)
        for name, its in of_component.items():
            downs = [counter.downs for counter in its]
            if name and max(downs) >= 3 and 2 * sum(downs) > sum(counter.ups for counter in its):
                yield Flaw(name, "gauge", f"{selector} keeps falling for {name}")
        if found is failures or not (is_named_as_counter(selector) or time_unit(selector)):
            for labels, samples in found:
                is_fractional = any(math.isfinite(value) and value % 1 for _, value in samples)
                if is_fractional and (name := component_of(source.component, labels)):
                    yield Flaw(name, "gauge", f"{selector} is not a whole number for {name}")
