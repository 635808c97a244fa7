"""When will it be done? The run is carried on many times, at rates that the evidence so far allows."""

import math
import random
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from monitor.analysis.devices import Running, wait_for
from monitor.core.results import Forecast
from monitor.core.units import instant
from monitor.engine.doubts.worsening import recent_stretch, stretch_since_decline
from monitor.engine.rules.base import Rule
from monitor.engine.run import Run
from monitor.engine.trial import Outcome

_RUNS, _FEWEST_RUNS, _BUDGET = 400, 40, 60_000  # the last in simulated failures
_MOST_FAILURES = 1500
_PRIOR = 2.0  # failures that the plan's own targets count for
_LATEST_DATE = 4e9


class Pace(NamedTuple):
    since: float  # Unix time of the latest exposure
    seconds: float  # for each unit of exposure


def _evidence(run: Run) -> tuple[float, float]:
    """The failures and the exposure that speak of the present rate."""
    state = run.state
    if run.plan.start_mtbf or run.plan.good or state.fixed_after is not None:  # the rate is meant to be changing
        return recent_stretch(run)
    return stretch_since_decline(run) or (state.failures, state.t)


def _carried_on(run: Run, rule: Rule[Any], rate: float, rng: random.Random) -> Outcome | None:
    trial, t, failures = replace(run.state.trial), run.state.t, run.state.failures
    leaves = 2 / (run.plan.burstiness + 1)  # the chance that a failure is the last of its cluster
    for _ in range(_MOST_FAILURES):
        t += rng.expovariate(rate * leaves) if rng.random() < leaves else 0.0
        if not trial.pass_time(t, t, failures, 1, rule.deadline, rule.decides_at_end):
            break
        trial.judge(rule, t, failures := failures + 1, 1, None)
        if trial.outcome:
            break
    return trial.outcome


def forecast(run: Run, pace: Pace | None, runs: int = _RUNS, devices: Sequence[Running] = ()) -> Forecast | None:
    """`devices` are those that are still on test, if the plan has a shape."""
    rule, plan, (failures, exposure) = run.rule, run.plan, _evidence(run)
    if rule is None or run.outcome or rule.every_event:
        return None
    typical = math.sqrt(plan.good_mtbf * plan.bad_mtbf) if plan.good_mtbf and plan.bad_mtbf else 0.0
    shape, scale = (
        failures / plan.burstiness + (_PRIOR if typical else 0.5),
        exposure / plan.burstiness + _PRIOR * typical,
    )
    if not scale:
        return None
    rng, outcomes, spent = random.Random(1), list[Outcome | None](), 0
    while len(outcomes) < _FEWEST_RUNS or (len(outcomes) < runs and spent < _BUDGET):
        outcomes.append(outcome := _carried_on(run, rule, max(rng.gammavariate(shape, 1 / scale), 1e-200), rng))
        spent += outcome.failures - run.state.failures if outcome else _MOST_FAILURES
    waits = sorted(outcome.t - run.state.t if outcome else math.inf for outcome in outcomes)
    remaining = [wait if math.isfinite(wait := waits[int(share * len(waits))]) else None for share in (0.1, 0.5, 0.9)]
    found: Forecast = {
        "accept_chance": sum(outcome is not None and outcome.verdict == "accept" for outcome in outcomes)
        / len(outcomes),
        "remaining": remaining,
        "dates": None if plan.shape else pace and [_date(pace, wait) for wait in remaining],
    }
    if devices:
        seconds = [wait and wait_for(wait, devices, plan.wear) for wait in remaining]
        found["to_test"] = [each and each * sum(device.pace or 1.0 for device in devices) for each in seconds]
        if pace and all(device.pace for device in devices):
            found["dates"] = [_date(pace._replace(seconds=1.0), each) for each in seconds]
    elif plan.wear.is_uniform and plan.acceleration:
        found["to_test"] = [wait and wait / plan.wear.factor() for wait in remaining]
    return found


def _date(pace: Pace, wait: float | None) -> str | None:
    when = math.inf if wait is None else pace.since + wait * pace.seconds
    return instant(round(when)) if when < _LATEST_DATE else None
