"""A run's sources as users see them."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping

from monitor.core.results import ClockState, Source, Status
from monitor.core.text import amount, lookalikes, plural
from monitor.engine.exposure.source import UNNAMED, SourceState
from monitor.engine.plan import Plan
from monitor.engine.plan.wear import FAR_LIVES

_BRIEF = 0.1  # of the requirement
_BY_PRECEDENCE: tuple[ClockState, ...] = ("running", "down", "silent", "stopped")


def joint_clock(states: Collection[str | None]) -> ClockState | None:
    return next((state for state in _BY_PRECEDENCE if state in states), None)


def add_sources(status: Status, states: Mapping[str, SourceState], plan: Plan) -> None:
    """List the named sources on a status, with what stands out among them."""
    named = {name: its for name, its in sorted(states.items()) if name != UNNAMED}
    status["sources"] = [
        {
            "source": name,
            "t": its.exposure if its.credit is None else its.credit,
            "tested": its.exposure,
            "failures": its.failures,
            "last_heard": its.last_heard,
            "silent": bool((clock := its.clock()) and clock.state == "silent"),
        }
        for name, its in named.items()
    ]
    status["notes"] += _outliers(status["sources"], status["unit"])
    if idle := [name for name, its in named.items() if its.is_stuck]:
        status["notes"].append(
            f"{plural(len(idle), 'meter')}, such as {idle[0]!r}, read no more than before, and so added no exposure; "
            "for one that was reset, send a start with its reading"
        )
    status["notes"] += lookalikes(named)
    if status["verdict"] == "accept" and plan.bad_mtbf and not plan.shape:
        status["notes"] += _brief_runs(status, plan.over or plan.bad_mtbf)


def add_wear(status: Status, plan: Plan, sources: Callable[[], Mapping[str, SourceState]]) -> None:
    """Where hours do not all count alike, add up the meters, and say what was made of them."""
    wear = plan.wear
    if wear.is_uniform:
        return
    states = sources()
    rest = status["t"] - math.fsum(its.credit or 0.0 for its in states.values())  # that has no source
    rest = rest if rest > 1e-9 * status["t"] else 0.0
    status["tested"] = math.fsum(its.exposure for its in states.values()) + rest
    unmatched = sorted(name for name, its in states.items() if its.exposure and not wear.pattern_for(name))
    if wear.by_source and (rest or UNNAMED in unmatched):
        status["notes"].append("exposure with no source gets no acceleration, since the plan gives that by source")
    if wear.by_source and (named := [name for name in unmatched if name != UNNAMED]):
        who = f"{named[0]!r} matches" if len(named) == 1 else f"{named[0]!r} and {len(named) - 1:,} more match"
        status["notes"].append(f"{who} no pattern of the plan, so those hours get no acceleration")
    if plan.shape and status["verdict"] == "accept":
        lives = {name: its.age * wear.factor(name) / wear.life for name, its in states.items()}
        for way, low, high in (("past", FAR_LIVES, math.inf), ("short of", 0.0, 1 / FAR_LIVES)):
            if sum(its.credit or 0.0 for name, its in states.items() if low < lives[name] < high) > status["t"] / 2:
                status["notes"].append(
                    f"this accept rests on devices that are far {way} the mission of {amount(plan.over, plan.unit)}, "
                    "so it holds only if the shape is right; `sprtmon plan --devices N` shows the risk if it is not"
                )


def _brief_runs(status: Status, required: float) -> Iterator[str]:
    brief = [each["t"] for each in status["sources"] if 0 < each["t"] <= _BRIEF * required]
    if sum(brief) > status["t"] / 2:
        yield (
            f"this accept rests on {plural(len(brief), 'source')} that each ran {amount(max(brief), status['unit'])} "
            "or less; it assumes that a device fails no more often as it ages, and shows nothing about wear"
        )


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
