"""A run's sources as users see them."""

from collections.abc import Collection, Iterator, Mapping

from monitor.core.results import ClockState, Source, Status
from monitor.core.text import amount, lookalikes, plural
from monitor.engine.exposure.source import Meter

_BY_PRECEDENCE: tuple[ClockState, ...] = ("running", "down", "silent", "stopped")


def joint_clock(states: Collection[str | None]) -> ClockState | None:
    return next((state for state in _BY_PRECEDENCE if state in states), None)


def add_sources(status: Status, meters: Mapping[str, Meter]) -> None:
    status["sources"] = [
        {
            "source": name,
            "t": meter.exposure,
            "failures": meter.failures,
            "last_heard": meter.last_heard,
            "silent": bool(meter.wall and meter.wall.state == "silent"),
        }
        for name, meter in sorted(meters.items())
    ]
    status["notes"] += _outliers(status["sources"], status["unit"])
    if idle := [name for name, meter in sorted(meters.items()) if _is_stuck(meter)]:
        status["notes"].append(
            f"{plural(len(idle), 'meter')}, such as {idle[0]!r}, added nothing by reading no more than before; "
            "for one that was reset, send a start with its reading"
        )
    status["notes"] += lookalikes(meters)


def _is_stuck(meter: Meter) -> bool:
    return meter.behind >= 3 or bool(not meter.exposure and (meter.behind or meter.carried))


def _outliers(sources: list[Source], unit: str) -> Iterator[str]:
    """Notes on sources that fail at three times the others' rate, too often for chance even among this many."""
    failures, exposure = sum(each["failures"] for each in sources), sum(each["t"] for each in sources)
    if len(sources) < 2 or not exposure:
        return
    for each in sorted(sources, key=lambda each: -each["failures"])[:3]:
        own, share = each["failures"], each["t"] / exposure
        if own >= 3 and share < 1 and own * (1 - share) >= 3 * (failures - own) * share:
            from scipy.special import bdtrc

            if bdtrc(own - 1, failures, share) * len(sources) < 0.02:
                yield (
                    f"{each['source']!r} fails far more than the rest: {plural(own, 'failure')} in "
                    f"{amount(each['t'], unit)}, against {failures - own:,} in {amount(exposure - each['t'], unit)}; "
                    "it may be a faulty unit"
                )
