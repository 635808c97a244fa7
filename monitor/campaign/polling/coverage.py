"""Whether the selector of failures would show a component's failures, if it had any."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator

from monitor.campaign.config import Prometheus
from monitor.campaign.polling.counters import Share
from monitor.campaign.polling.series import ExposureCounter, FailureCounter, Memory, labels_in
from monitor.core.results import Json
from monitor.core.selectors import metric_of, outcome_labels


def _wordings(source: Prometheus, memory: Memory) -> Iterator[tuple[ExposureCounter, str]]:
    """How each series words its outcome, if the failures are among the exposure. 200 and 404 are one wording."""
    names = sorted(outcome_labels(source.failures, source.exposure))
    if names and metric_of(source.failures) == metric_of(source.exposure):
        for key, series in memory.exposure.items():
            labels = labels_in(key)
            yield series, re.sub(r"\d", "0", ",".join(labels.get(name, "") for name in names))


class Coverage:
    def __init__(self, source: Prometheus, position: Json, memory: Memory) -> None:
        self._series = defaultdict[str | None, list[FailureCounter]](list)
        for counter in memory.failures.values():
            self._series[counter.component].append(counter)
        matching = {counter.component for counter in memory.exposure.values()} & self._series.keys() - {None}
        # Such a counter has no series of failures before the first one, so its other series must speak for it.
        # A wording is known once it has been seen in one scrape with a series of failures.
        wordings = list(_wordings(source, memory))
        scrapes = {(each.component, each.target, each.at) for each in memory.failures.values()}
        known = {wording for each, wording in wordings if (each.component, each.target, each.at) in scrapes}
        known.update(position.get("wordings", ()))
        unlike = {each.component for each, wording in wordings if wording not in known}
        self._alike = {each.component for each, _ in wordings if each.component} - unlike
        self._until: float = position["until"]
        self.matched: bool = position["matched"] or bool(matching)  # for any component, ever
        self.to_store = {"matched": self.matched, "wordings": sorted(known)}

    def in_sight(self) -> Collection[str]:
        """The components that this window shows to be covered."""
        read = {name for name, its in self._series.items() if name and any(each.at > self._until for each in its)}
        return read | self._alike

    def covers(self, name: str, share: Share, since: float) -> bool:
        """Whether a share of the run that began at `since` is covered.

        A series that has ended may be an earlier build's. It counts only if this run's own failures brought it.
        """
        latest, its = max(began for began, _ in share.stretches), self._series.get(name, ())
        return name in self._alike or any(each.at > latest or each.appeared > max(since, 0) for each in its)
