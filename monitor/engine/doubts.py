"""What stands against a run's verdict, as far as its own log can tell."""

import math
from collections.abc import Iterable, Iterator

from monitor.core.results import Doubt
from monitor.core.text import amount, plural
from monitor.engine.builds import RARE, far_above
from monitor.engine.plan import RUNS
from monitor.engine.rules.base import CROSSED
from monitor.engine.run import Run
from monitor.engine.trends import is_worsening


def _is_worsening(run: Run) -> bool:
    state = run.state
    if state.time_sum >= state.failures * state.spacing.latest * CROSSED:  # one instant shows no trend
        return False
    ends_at_a_failure = state.spacing.latest == state.t and not state.spacing.counted
    return is_worsening(state.failures, state.time_sum, state.t, ends_at_a_failure, run.plan.burstiness)


def recent_stretch(run: Run) -> tuple[int, float] | None:
    """The latest failures and their exposure, where things have got so much worse that only they describe now."""
    state = run.state
    if not (run.regression or _is_worsening(run)) or state.t == state.recent.start:
        return None
    return state.failures - state.recent.failures, state.t - state.recent.start


def doubts_of(run: Run) -> Iterator[Doubt]:
    state, plan = run.state, run.plan
    if (alarm := run.regression) and state.watch:
        claimed = amount(1 / state.watch.rate if state.watch.rate else None, plan.unit)
        text = f"after the accept, failures up to {amount(alarm.t, plan.unit)} showed an MTBF below {claimed}"
        yield {"code": "regressed", "text": f"{text}; do not ship on that accept, and restart once the cause is fixed"}
    if run.verdict == "accept" and (unconfirmed := _unconfirmed(run)):
        yield {"code": "unconfirmed", "text": unconfirmed}
    if _is_worsening(run):
        text = "failures are getting more frequent, so early exposure flatters the component"
        yield {"code": "worsening", "text": f"{text}; find what changed, and restart if it is a new build"}
    if state.spacing.exceeds(plan.burstiness, state.failures):
        text = f"failures cluster more than burstiness = {plan.burstiness:g} allows, so the stated risks are too low"
        advice = "report each incident once, or replan with a higher burstiness (`sprtmon plan --from` proposes one)"
        yield {"code": "bursts", "text": f"{text}; {advice}"}
    if state.builds and (hidden := _hidden_by_suite(run)):
        advice = "judge whole reports with --per-report, or each test with --per-test"
        yield {"code": "always-fails", "text": f"{hidden}, which the rate over all tests hides; {advice}"}
    if run.origin.retried and state.fixed_after is None and run.verdict in ("accept", "continue"):
        text = f"run {run.origin.retried} was rejected or abandoned, and nothing on record says what has changed"
        yield {
            "code": "retried",
            "text": f"{text}; each try is another chance for a wrong accept, so record the fix, if there was one",
        }


def _hidden_by_suite(run: Run) -> str | None:
    state, builds = run.state, run.state.builds
    if not (builds and run.rule and state.t) or run.verdict == "reject":
        return None
    allowed = run.rule.claimed_rate(state.trial.memory, run.standing.t or state.t)
    if run.plan.unit not in RUNS:  # the chance of a failure in a report of average length
        allowed = -math.expm1(-allowed * state.t / builds.reports)
    if state.t == builds.reports:  # each report is one run, so the rule sees all there is
        return None
    # However long the suite takes, no plan means to allow a test that fails more often than not.
    if worst := builds.worst_test(min(max(allowed, RARE), 0.5)):
        name, failed, reports = worst
        return f"{name!r} failed in {failed:,} of the last {plural(reports, 'report')}"
    if builds.failed > 2 and far_above(builds.failed, builds.reports, max(allowed, RARE)):
        return f"{builds.failed:,} of {plural(builds.reports, 'report')} had a failure"
    return None


def _unconfirmed(run: Run) -> str | None:
    state, unit = run.state, run.plan.unit
    if state.vouched and not (state.vouched.outcome and state.vouched.outcome.verdict == "accept"):
        if state.has_sources and run.plan.clock != "wall":
            return (
                f"the accept needs some of {amount(state.unvouched, unit)} from a meter that began high, leapt back "
                "after a reset, or gained more than the time between its events; if that device was used or swapped, "
                "send its start, and otherwise void the wrong event"
            )
        if run.plan.clock != "wall":
            return (
                f"this run's first t carries on from the {amount(state.unvouched, unit)} of the run before, and the "
                "accept needs that time; t counts from 0 after a restart, so void those events, or send dt"
            )
        return (
            f"the accept needs some of {amount(state.unvouched, unit)} that nothing vouches for, in gaps longer than "
            "max_silence or from before the run began; check the events' dates, and replan with a longer "
            "max_silence if the gaps really were watched"
        )
    if run.awaits_confirmation and state.wall:
        unheard = amount(run.standing.t - state.wall.heard_t, unit)
        return (
            f"the service counted the last {unheard} of this accept with no word from the component; "
            "an event within max_silence confirms it, and a later one withdraws it"
        )
    return None


def crossed_meters(run: Run) -> str | None:
    """A log sent newest first runs backwards all the time, and is no cause for this."""
    state = run.state
    if state.backwards < 3 or not 0.1 < state.backwards / state.steps < 0.75:
        return None
    return (
        f"{plural(state.backwards, 'report')} of t ran backwards; if several rigs each send their own meter, "
        "only the highest counts, so have each send its source"
    )


def similar_name(name: str, lookalikes: Iterable[str]) -> Doubt | None:
    """`lookalikes` are the components with data whose names fold as this one does."""
    if other := next((each for each in lookalikes if each != name), None):
        text = f"{other!r} looks like {name!r} but is counted apart, so failures may have gone to the wrong one"
        return {"code": "similar-name", "text": f"{text}; send them again under one name, and restart the other"}
    return None


def predating_note(events: int) -> str:
    return f"{plural(events, 'event')} dated before this run began may belong to the old build; void any that do"
