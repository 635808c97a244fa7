"""A run's quick way through a streak: single failures at exact times, in order, that cannot change its verdict.

Each stage takes the whole streak in one pass. The state must come out just as `Run.apply` would leave it, and
`sprtmon verify`, which takes one entry at a time, checks that it did.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, repeat
from typing import TYPE_CHECKING, Any

from monitor.engine.entries import Entry
from monitor.engine.rules.base import Rule
from monitor.models import goel_okumoto

if TYPE_CHECKING:
    from monitor.engine.run import Run

LONGEST = 256  # entries to look ahead at


def take(run: "Run", entries: Sequence[Entry]) -> int:
    """Take the streak that these entries begin with, if any, and return its length."""
    if not _allows_one(run):
        return 0
    state = run.state
    times = state.measure.streak_in(entries, state.t, state.last, run.setting)
    if times and run.rule and not state.trial.outcome:
        times = _judge(run, run.rule, times)
    if not times:
        return 0
    last = entries[len(times) - 1]
    state.measure.take_streak(entries[0], last, len(times))
    state.checks.see_streak(run, times)
    state.record.add_streak(times)
    state.refits.note_streak(state.failures, times)
    state.steps, state.failures = state.steps + len(times), state.failures + len(times)
    state.last, state.t = last, times[-1]
    return len(times)


def _allows_one(run: "Run") -> bool:
    state, outcome = run.state, run.state.trial.outcome
    if run.sifts or state.fix_from is not None:
        return False
    if outcome:  # an accept is watched a failure at a time, and a reject until it is left well behind
        is_quiet = outcome.verdict == "reject" and outcome.failures < state.failures and outcome.t + 1 < state.t
    else:
        is_quiet = not run.rule or (run.needs_only_rate and not state.record.untimed)
    return is_quiet and state.checks.allow_streak(run)


def _judge(run: "Run", rule: Rule[Any], times: list[float]) -> list[float]:
    """Carry the trial on through these failures until a verdict is near, and return those that it took."""
    state, times = run.state, times[: bisect_left(times, rule.deadline)]
    counts = range(state.failures + 1, state.failures + 1 + len(times))
    next(sums := accumulate(times, initial=state.record.time_sum))
    rates = map(goel_okumoto.rate_now, counts, sums, times, repeat(run.estimator))
    return times[: state.trial.judge_streak(rule, times, state.failures, rates)]
