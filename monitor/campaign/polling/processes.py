"""Which series belong together, and what the exposure shows of whether their process restarted."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from monitor.campaign.polling.pace import far_beyond, in_step
from monitor.campaign.polling.series import Counter, ExposureCounter, FailureCounter, Memory, labels_in


@dataclass
class CountedProcess:
    """A component's series that agree in every label that its failures and its exposure share."""

    failures: dict[str, FailureCounter] = field(default_factory=dict)
    exposure: list[ExposureCounter] = field(default_factory=list)


def _values(series: Iterable[dict[str, str]]) -> set[tuple[str, str]]:
    return {pair for labels in series for pair in labels.items()}


class Processes:
    def __init__(self, memory: Memory, outcome: Collection[str]) -> None:
        """`outcome` names the labels that tell a failure from a success, and so not one process from another."""
        labels = {key: labels_in(key) for key in (*memory.failures, *memory.exposure)}
        sides = defaultdict[str | None, tuple[list[str], list[str]]](lambda: ([], []))
        for key, counter in memory.failures.items():
            sides[counter.component][0].append(key)
        for key, series in memory.exposure.items():
            sides[series.component][1].append(key)
        self.all: list[CountedProcess] = []
        for failures, exposure in sides.values():
            # A label whose values never coincide, such as a sidecar's `instance`, pairs nothing.
            common = _values(labels[key] for key in failures) & _values(labels[key] for key in exposure)
            shared = {name for name, _ in common}.difference(outcome, ["__name__"])
            found = defaultdict[tuple[str | None, ...], CountedProcess](CountedProcess)
            for key in failures:
                found[tuple(map(labels[key].get, shared))].failures[key] = memory.failures[key]
            for key in exposure:
                found[tuple(map(labels[key].get, shared))].exposure.append(memory.exposure[key])
            self.all += found.values()
        # By failure series, its process's exposure on its own target.
        self._witnesses: dict[str, list[ExposureCounter]] = {}
        for process in self.all:
            on_target = defaultdict[str, list[ExposureCounter]](list)
            for series in process.exposure:
                on_target[series.target].append(series)
            self._witnesses |= {key: on_target[counter.target] for key, counter in process.failures.items()}
        self._restarts = defaultdict[tuple[str | None, str], float](float)
        for each in memory.exposure.values():
            self._restarts[each.component, each.target] = max(self._last_restart(each), each.restarted)

    def see(self, counter: ExposureCounter, at: float, value: float, gap: float) -> None:
        """Note what a series' next sample shows, before the series moves on to it."""
        # It went on if it is too high to have come from 0 since. The further it fell, the surer that must be.
        pace = max(counter.pace, value - counter.value)
        is_near = value >= 0.9 * counter.value and not in_step(value, pace)
        if (is_near or (value >= counter.value / 2 and far_beyond(value, pace))) and at - counter.at <= gap:
            return
        counter.steady_since = at
        # One that returns late, and lower, tells of a restart that others have shown already.
        if value < counter.value and counter.expected and self._last_restart(counter) <= counter.at:
            self._restarts[counter.component, counter.target] = counter.restarted = at

    def went_on(self, key: str, counter: FailureCounter) -> bool:
        """Whether its process's exposure shows that there was no restart after its last sample."""
        return any(each.steady_since <= counter.at < each.at for each in self._witnesses[key])

    def restarted(self, key: str, counter: FailureCounter) -> bool:
        """Whether exposure has fallen on its target since its last sample, with no sign that it was another's."""
        return self._last_restart(counter) > counter.at and not self.went_on(key, counter)

    def returned(self, key: str, counter: FailureCounter) -> bool:
        """Whether its process's exposure has leapt back, since its last sample, to where it was before a fall."""
        return any(each.returned > counter.at for each in self._witnesses[key])

    def _last_restart(self, counter: Counter) -> float:
        return self._restarts[counter.component, counter.target]
