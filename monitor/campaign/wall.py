"""The wall clock's rules. What they conclude is logged as events, so the log alone reproduces it."""

import math
from typing import Literal, NamedTuple

from monitor.core.units import SECONDS
from monitor.engine.run import DOWNTIME, ON_TIME, SILENCE, Run

BEAT = "beat"  # the mark that says when a service was last known to be up
LAPSE = 5.0  # seconds without a beat that mean that no service is up
_UNHEARD = "not heard from within max_silence"


class Step(NamedTuple):
    """An event for the monitor to log."""

    id: str
    kind: Literal["progress", "start", "stop"]
    at: float
    note: str


def _silent_at(run: Run, arrived: float) -> float:
    # A backlog of old events is no silence while it is still arriving.
    plan = run.plan
    return max(run.state.heard + plan.max_silence, arrived + min(plan.grace, plan.max_silence))


def _crosses_at(run: Run) -> float:
    ahead, state = run.next_outcome, run.state
    return state.wall + (ahead.t - state.t) * SECONDS[run.plan.unit] if ahead else math.inf


def _decides_at(run: Run) -> float:
    # The extra millisecond keeps rounding from leaving the logged time just short of the crossing.
    when = _crosses_at(run) + run.plan.grace + 0.001
    return when if when <= run.state.heard + run.plan.max_silence else math.inf


def due(run: Run, arrived: float | None) -> float | None:
    """When the service next has something to do about this run."""
    if run.state.clock != "running" or run.state.outcome:
        return None
    # Grace counts from arrival too, so that the rest of a backlog can come in first.
    when = min(max(_decides_at(run), (arrived or 0) + run.plan.grace), _silent_at(run, arrived or 0))
    return when if math.isfinite(when) else None


def silence(run: Run, arrived: float | None, now: float) -> list[Step]:
    state = run.state
    if state.clock != "running" or now <= _silent_at(run, arrived or 0):
        return []
    # A verdict that was reached in good order is not taken back by the quiet after it.
    at = state.wall if state.outcome else state.heard
    return [Step(SILENCE, "stop", at, _UNHEARD)]


def on_time(run: Run, arrived: float | None, now: float) -> list[Step]:
    when = due(run, arrived)
    if when is None or now < when:
        return []
    if _decides_at(run) <= now <= run.state.heard + run.plan.max_silence + LAPSE:
        at = min(now, run.state.heard + run.plan.max_silence) - run.plan.grace
        return [Step(ON_TIME, "progress", at, "no failure was reported up to here")]
    return silence(run, arrived, now)


def is_live(run: Run, arrived: float | None) -> bool:
    """Whether its last event was news when it came, and not part of a past log."""
    return arrived is not None and arrived - run.state.heard <= run.plan.max_silence + LAPSE


def may_reopen(run: Run, arrived: float | None) -> bool:
    """Whether a late event could start the clock in a gap that nobody watched."""
    return math.isfinite(run.plan.max_silence) and (run.state.was_silent or is_live(run, arrived))


def reopened(run: Run, t_before: float, at: float) -> list[Step]:
    """A late event may start the clock inside a silence. It vouches for its own moment, not for what followed."""
    if (run.state.t - t_before) * SECONDS[run.plan.unit] <= run.plan.max_silence:
        return []
    return [Step(SILENCE, "stop", at, _UNHEARD)]


def downtime(run: Run, since: float, now: float) -> list[Step]:
    start = max(since, run.state.wall)
    if run.state.clock != "running" or start >= now:
        return []
    # Time that the service would not yet have vouched for must not decide anything now.
    if start - run.state.heard > run.plan.max_silence:
        start = run.state.wall
    start = max(run.state.wall, min(start, _crosses_at(run) - max(run.plan.grace, 0.001)))
    return [
        Step(DOWNTIME, "stop", start, "the service was down from here"),
        Step(DOWNTIME, "start", now, "the service is up again"),
    ]
