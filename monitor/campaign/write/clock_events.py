"""What a service concludes while nothing arrives: a verdict that falls due, a silence, or its own downtime.

Each is logged as an event, so the log alone reproduces it. The engine says what the time is worth.
"""

import math
from typing import Literal, NamedTuple

from monitor.campaign.serving import LAPSE
from monitor.core.ids import DOWNTIME, ON_TIME, SILENCE
from monitor.core.units import SECONDS
from monitor.engine.exposure.wall_clock import WallClock
from monitor.engine.plan import Plan
from monitor.engine.run import Run


class ClockEvent(NamedTuple):
    """An event for the monitor to log."""

    id: str
    kind: Literal["progress", "start", "stop"]
    at: float
    note: str
    source: str | None = None


def _running(run: Run) -> WallClock | None:
    return run.state.measure.clock() if run.clock == "running" else None


def _crosses_at(run: Run, clock: WallClock) -> float:
    if (ahead := run.next_outcome) is None:
        return math.inf
    return (
        clock.start_of_count(run.beginning) + (ahead.t - run.state.t) * SECONDS[run.plan.unit] / run.plan.wear.factor()
    )


def _decides_at(run: Run, clock: WallClock) -> float:
    # The extra millisecond keeps rounding from leaving the logged time just short of the crossing.
    when = _crosses_at(run, clock) + run.plan.grace + 0.001
    return when if when <= clock.heard + run.plan.max_silence else math.inf


def silent_at(clock: WallClock, plan: Plan, arrived: float | None) -> float:
    """When a clock falls silent. A backlog of old events is no silence while it is still arriving."""
    return max(clock.heard + plan.max_silence, (arrived or 0) + min(plan.grace, plan.max_silence))


def silence(at: float, source: str | None = None) -> ClockEvent:
    return ClockEvent(SILENCE, "stop", at, "not heard from within max_silence", source)


def outage(start: float, now: float, source: str | None = None) -> list[ClockEvent]:
    steps = [
        ClockEvent(DOWNTIME, "stop", start, "the service was down from here", source),
        ClockEvent(DOWNTIME, "start", now, "the service is up again", source),
    ]
    return steps if start < now else []


def due(run: Run, arrived: float | None) -> float | None:
    """When the service next has something to do about this run. Quiet after a settled verdict is no news."""
    clock, plan = _running(run), run.plan
    if clock is None or (run.outcome and not run.awaits_confirmation):
        return None
    # Grace counts from arrival too, so that the rest of a backlog can come in first.
    decides = max(_decides_at(run, clock), (arrived or 0) + plan.grace)
    silent = silent_at(clock, plan, arrived)
    return min(decides, silent) if math.isfinite(min(decides, silent)) else None


def on_time(run: Run, arrived: float | None, now: float) -> list[ClockEvent]:
    clock, when = _running(run), due(run, arrived)
    if clock is None or when is None or now < when:
        return []
    longest = clock.heard + run.plan.max_silence
    if _decides_at(run, clock) <= now <= longest + LAPSE:
        return [
            ClockEvent(ON_TIME, "progress", min(now, longest) - run.plan.grace, "no failure was reported up to here")
        ]
    # An accept stands, in doubt, until the component's next event settles it.
    at = clock.at if run.outcome else clock.heard
    return [silence(at)] if now > longest else []


def downtime(run: Run, since: float, now: float) -> list[ClockEvent]:
    """The events that take a time with no service, from `since` until now, off the run's clock."""
    clock = _running(run)
    if clock is None or (start := max(since, clock.at)) >= now:
        return []
    # Time that the service would not yet have vouched for must not decide anything now.
    if start - clock.heard > run.plan.max_silence:
        start = clock.at
    start = max(clock.at, min(start, _crosses_at(run, clock) - max(run.plan.grace, 0.001)))
    return outage(start, now)
