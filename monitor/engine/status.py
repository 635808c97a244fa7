"""A run as users see it: its status, its decisions' sentences, and its history."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from monitor.core import results
from monitor.core.results import Decision, Json, Prediction, Progress, Status, Step, Trend, finite
from monitor.core.text import amount, percent, plural
from monitor.core.wording import assuming
from monitor.engine.doubts import Raised, raised_in, still_open
from monitor.engine.doubts.worsening import is_growing, stretch_since_decline
from monitor.engine.entries import Entry
from monitor.engine.plan import Plan
from monitor.engine.plan.wear import Wear
from monitor.engine.rules.base import Sides
from monitor.engine.run import Run
from monitor.models import ModelEstimate


def with_assumptions(claim: str, plan: Plan) -> str:
    return assuming(claim, plan.wear.assumptions())


def sentence(run: Run) -> str:
    verdict, t, failures = run.standing
    when = (
        f"at {run.plan.exposure_text(t)} after {plural(failures, 'incident' if run.plan.merge_within else 'failure')}"
    )
    if verdict == "reject" and run.regression and (accept := run.state.trial.outcome):
        return f"rejected {when}: it regressed after its accept at {amount(accept.t, run.plan.unit)}"
    if run.rule and (verdict == "accept" or verdict == "reject"):
        claim = run.rule.claim(verdict) if t <= run.rule.deadline else run.rule.late_claim(verdict)
        if verdict == "reject" and run.plan.require_mtbf:
            claim = f"{run.plan.wording.required(run.plan.require_mtbf)} was not shown; {claim}"
        return f"{verdict}ed {when}: {with_assumptions(claim, run.plan)}"
    if verdict == "inconclusive":
        return f"inconclusive {when}: the time limit came before either boundary, so nothing is shown"
    return f"undecided again {when}: the earlier verdict is withdrawn, keep testing"


def decision_of(component: str, number: int, run: Run, supersedes: int | None, cause: str | None) -> Decision:
    """The run's verdict as a decision. Whoever announces it fills in its `id` and `at`."""
    standing, reason = run.standing, sentence(run)
    if supersedes:
        reason += f"; replaces decision {supersedes}" + (f" after {cause}" if cause else "")
    return {
        "id": 0,
        "component": component,
        "run": number,
        "verdict": standing.verdict,
        "t": standing.t,
        "unit": run.plan.unit,
        "failures": standing.failures,
        "supersedes": supersedes,
        "reason": reason,
        "at": None,
    }


def _in_place_of_a_fit(run: Run) -> tuple[int, float] | None:
    """The failures and exposure whose plain rate is the present one. Devices that wear out show no growth to fit."""
    state = run.state
    whole = (state.failures, state.t) if run.plan.shape and state.failures and state.t else None
    return stretch_since_decline(run) or whole


def trend_of(run: Run) -> Trend | None:
    """Why exposure over failures may not describe the present. Without a reason, people are not shown the model.

    A growth model finds some growth in about half of all runs that have none, and then it flatters them.
    """
    plan = run.plan
    if stretch_since_decline(run):
        return "worsening"
    if plan.shape:
        return None
    if is_growing(run):
        return "growing"
    judges_by_curves = run.rule is not None and not run.rule.tests_targets
    return "planned" if plan.grow_until or judges_by_curves else None


def current_mtbf(run: Run, estimate: ModelEstimate) -> float | None:
    """The MTBF by the fit, or the plain average with none. Where things have got worse, that of the latest failures."""
    if recent := _in_place_of_a_fit(run):
        failures, exposure = recent
        return exposure / failures
    if estimate.rate is not None:
        return finite(1 / estimate.rate) if estimate.rate else None
    return run.state.t / estimate.failures if estimate.failures and run.state.t else None


def prediction_of(run: Run, estimate: ModelEstimate, mission: float | None, target: float | None) -> Prediction | None:
    from monitor.models.data import Data
    from monitor.models.prediction import predict

    if recent := _in_place_of_a_fit(run):
        failures, t = recent
        estimate = ModelEstimate("constant", "mle", "ok", t, failures, {"rate": failures / t}, rate=failures / t)
        data = Data.of([t, t, failures], t)
    else:
        data = run.data()
    plan, mission = run.plan, mission or run.plan.over
    # Under a shape, the mission is that of a new device in use.
    length = mission and Wear.of(plan.shape, plan.over, None).credit(None, mission, mission)
    prediction = predict(estimate, data, length, target or plan.good_mtbf, plan.burstiness)
    if prediction and mission:
        prediction["mission"] = mission
    return prediction


def _shown(estimate: ModelEstimate) -> results.Estimate:
    return {
        "model": estimate.model,
        "estimator": estimate.estimator,
        "state": estimate.state,
        "params": estimate.params,
        "limit": estimate.limit,
        "note": estimate.note,
    }


def _bounds(run: Run) -> Sides | None:
    """The rule's bounds on N(t). Those that shift with each failure stop at the verdict, so there are none after."""
    state, rule, end = run.state, run.rule, run.state.trial.outcome or run.state
    if rule is None or not (rule.fixed_boundaries or (end.t, end.failures) == (state.t, state.failures)):
        return None
    return rule.bounds(state.trial.memory, state.t, state.failures)


def _has_moved(run: Run, decision: Decision) -> bool:
    standing = run.standing
    return standing.failures != decision["failures"] or not math.isclose(standing.t, decision["t"], rel_tol=1e-5)


def status_of(
    component: str, number: int, run: Run, estimate: ModelEstimate, decision: Decision | None, replanned: bool = False
) -> Status:
    """The run's status, short of its doubts. `replanned` says that the plan was changed after `decision` was made."""
    state, rule, plan = run.state, run.rule, run.plan
    ahead, progress, rejects_after, notes = run.next_outcome, None, None, []
    if rule and not run.outcome:
        accept, reject = (
            min(1.0, max(0.0, share)) for share in rule.evidence(state.trial.memory, state.t, state.failures)
        )
        progress = Progress(accept=accept, reject=reject)
        if (bounds := _bounds(run)) and math.isfinite(bounds.reject):
            rejects_after = max(1, math.ceil(min(bounds.reject - state.failures - 1e-9, 1e18)))
        if obstacle := rule.obstacle(estimate):
            notes.append(f"the rule cannot judge yet: {obstacle}")
    if rule is None:
        notes.append("counted and fitted only; give it a plan (--require-mtbf) to get a verdict")
    if decision and run.outcome and (replanned or _has_moved(run, decision)):
        notes.append(f"the verdict stands; as the log and plan now read, it is {sentence(run)}")
    notes += state.measure.notes(state.steps, plan)
    if state.predating:
        notes.append(predating_note(state.predating))
    notes += filter(None, [rule.warning() if rule else None, *plan.warnings()])
    status: Status = {
        "component": component,
        "run": number,
        "rule": plan.rule if rule else None,
        "unit": plan.unit,
        "t": state.t,
        "tested": float(f"{state.t / plan.wear.factor():.14g}") if plan.acceleration else state.t,
        "failures": state.failures,
        "counts": {
            "reported": state.failures + state.sieve.merged + state.sieve.ignored,
            "merged": state.sieve.merged,
            "ignored": state.sieve.ignored,
            "counted": state.failures,
        },
        "verdict": run.verdict,
        "decision": decision,
        "crossing": {"t": run.standing.t, "failures": run.standing.failures} if run.outcome else None,
        "accept_at": ahead.t if ahead and ahead.verdict == "accept" else None,
        "rejects_after": rejects_after,
        "progress": progress,
        "mtbf": current_mtbf(run, estimate),
        "observed_mtbf": state.t / state.failures if state.failures else None,
        "estimate": _shown(estimate),
        "clock": run.clock,
        "silent": run.clock == "silent",
        "undelivered": 0,
        "plan": plan.fields(),
        "notes": notes,
        "doubts": [],
        "confirmed": [],
        "retired": False,
        "confirm_by": None,
        "trend": trend_of(run),
    }
    if run.verdict == "inconclusive":
        from monitor.models.exact import demonstrated

        # By all the exposure and failures so far: a count may have run past the deadline.
        status["demonstrated"] = bound = demonstrated(state.failures, state.t, 1 - plan.beta, plan.burstiness)
        notes.append(bound_note(bound, plan, ", with" if plan.require_reliability else " with"))
    return status


def bound_note(bound: float, plan: Plan, joint: str = ", with") -> str:
    shown = with_assumptions(f"{plan.wording.above(bound)}{joint} {percent(1 - plan.beta)} confidence", plan)
    return shown if plan.shape else f"at a constant rate, {shown}"


def add_doubts(status: Status, run: Run, around: Iterable[Raised], confirmations: Sequence[Json]) -> None:
    """Put each doubt among the status's `doubts` or, if a person has answered it, its answer among `confirmed`."""
    status["doubts"] = still_open([*raised_in(run), *around], confirmations)
    is_open = {doubt["code"] for doubt in status["doubts"]}
    latest = {each["code"]: each for each in confirmations if each["code"] not in is_open}
    status["confirmed"] = [
        {"code": code, "reason": each["reason"], "by": each.get("by"), "at": each.get("at")}
        for code, each in latest.items()
    ]


def add_retirement(status: Status, reason: str | None) -> None:
    if reason is not None:
        status["retired"] = True
        status["notes"].append(f"retired: {reason or 'no reason given'}")


def _own_keys(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A plan's keys, without the MTBFs that only follow from a reliability."""
    fields = dict(fields)
    if isinstance(law := fields.get("acceleration"), dict):
        fields["acceleration"] = Wear.of(None, None, law).acceleration_text(most=None)
    if not fields.get("require_reliability"):
        return fields
    follow = {"require_mtbf", "bad_mtbf", *(["good_mtbf"] if fields["good_mtbf"] == 2 * fields["bad_mtbf"] else [])}
    return {key: value for key, value in fields.items() if key not in follow}


def plan_difference(stored: Plan, present: Plan) -> str | None:
    if not present.decides or present == stored or present.as_asked() == stored.as_asked():
        return None
    if not stored.decides:
        return "a plan is now configured; it applies from the next event, or run `sprtmon replan`"
    old, new = _own_keys(stored.as_asked()), _own_keys(present.as_asked())
    keys = [key for key in Plan.model_fields if old.get(key) != new.get(key)]
    listed = ", ".join(f"{key} {old.get(key, 'unset')} (now {new.get(key, 'unset')})" for key in keys)
    return f"this run keeps the plan it started with: {listed}; `sprtmon replan` applies the present one"


def plan_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    old, new = _own_keys(old), _own_keys(new)
    keys = [key for key in {**old, **new} if key != "table" and old.get(key) != new.get(key)]
    return ", ".join(f"{key} {old.get(key, 'unset')} → {new.get(key, 'unset')}" for key in keys)


def predating_note(events: int) -> str:
    return f"{plural(events, 'event')} dated before this run began may belong to the old build; void any that do"


def trace(run: Run, entries: Iterable[Entry], skip: int = 0) -> Iterator[Step]:
    """Take the entries, and say where things stood after each but the first `skip`."""
    for index, entry in enumerate(entries):
        run.apply(entry)
        if index < skip:
            continue
        estimate = run.estimate()
        step: Step = {
            "id": entry.id,
            "kind": entry.kind,
            "t": run.state.measure.listed_at(entry, run.state.t),
            "count": entry.failures,
            "at": entry.at,
            "note": entry.note,
            "void": bool(entry.void),
            "failures": run.state.failures,
            "verdict": run.verdict,
            "mtbf": current_mtbf(run, estimate),
            "estimate": _shown(estimate),
        }
        if entry.source:
            step["source"] = entry.source
        if entry.mode:
            step["mode"] = entry.mode
        if entry.severity:
            step["severity"] = entry.severity
        if entry.by:
            step["by"] = entry.by
        if not run.plan.wear.is_plain and (reading := entry.dt if entry.t is None else entry.t) is not None:
            step["reading"] = reading
        if run.plan.require_reliability:
            step["reliability"] = step["mtbf"] and run.plan.wording.reliability_at(step["mtbf"])
        if bounds := _bounds(run):
            step["accept_bound"], step["reject_bound"] = finite(bounds.accept), finite(bounds.reject)
        yield step
