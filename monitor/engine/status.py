"""A run as users see it: its status, its decisions' sentences, and its history."""

import math
from collections.abc import Iterable, Iterator

from monitor.core.results import Json, finite
from monitor.core.text import amount, plural
from monitor.engine.entries import VOID, Entry
from monitor.engine.plan import Plan
from monitor.engine.run import Run
from monitor.models import Estimate


def sentence(run: Run) -> str:
    state, rule = run.state, run.rule
    verdict, t, failures = state.outcome or ("continue", state.t, state.failures)
    when = f"at {amount(t, run.plan.unit)} after {plural(failures, 'failure')}"
    if verdict == "continue" or rule is None:
        return f"undecided again {when}: the earlier verdict is withdrawn, keep testing"
    if verdict == "inconclusive":
        return f"inconclusive {when}: the time limit came before either boundary, so nothing is shown"
    return f"{verdict}ed {when}: {rule.claim(verdict)}"


def decision_of(component: str, number: int, run: Run, supersedes: int | None, cause: str | None) -> Json:
    verdict, t, failures = run.state.outcome or ("continue", run.state.t, run.state.failures)
    reason = sentence(run)
    if supersedes:
        reason += f"; replaces decision {supersedes}" + (f" after {cause}" if cause else "")
    return {
        "id": None,
        "component": component,
        "run": number,
        "verdict": verdict,
        "t": t,
        "unit": run.plan.unit,
        "failures": failures,
        "supersedes": supersedes,
        "reason": reason,
        "at": None,
    }


def current_mtbf(estimate: Estimate, t: float) -> float | None:
    """From the fit; with no fit, the plain average."""
    if estimate.rate is not None:
        return finite(1 / estimate.rate) if estimate.rate else None
    return t / estimate.failures if estimate.failures and t else None


def _estimate_json(estimate: Estimate) -> Json:
    return {
        "model": estimate.model,
        "estimator": estimate.estimator,
        "state": estimate.state,
        "params": estimate.params,
        "limit": estimate.limit,
        "note": estimate.note,
    }


def bounds_of(run: Run) -> Json:
    """The rule's bounds on N(t). The adaptive rule stops staking once it has decided, so it has none after."""
    state = run.state
    if run.rule is None or (state.outcome and state.memory and state.outcome[1:] != (state.t, state.failures)):
        return {}
    bounds = run.rule.bounds(state.memory, state.t, state.failures)
    return {"accept_bound": finite(bounds[0]), "reject_bound": finite(bounds[1])} if bounds else {}


def status_of(component: str, number: int, run: Run, estimate: Estimate, decision: Json | None) -> Json:
    state, rule, plan = run.state, run.rule, run.plan
    ahead, progress, rejects_after, notes = run.next_outcome, None, None, []
    if rule and not state.outcome:
        shares = rule.evidence(state.memory, state.t, state.failures)
        progress = {side: min(1.0, max(0.0, share)) for side, share in zip(("accept", "reject"), shares, strict=True)}
        if (bound := bounds_of(run).get("reject_bound")) is not None:
            rejects_after = max(1, math.ceil(min(bound - state.failures - 1e-9, 1e18)))
        if obstacle := rule.obstacle(estimate):
            notes.append(f"the rule cannot judge yet: {obstacle}")
    if rule is None:
        notes.append("counted and fitted only; give it a plan (--good-mtbf) to get a verdict")
    if decision and state.outcome and not decision["reason"].startswith(sentence(run)):
        notes.append(f"the verdict stands; as the log and plan now read, it is {sentence(run)}")
    if state.clock == "silent":
        notes.append("silent: its clock is stopped until it is heard from again")
    return {
        "component": component,
        "run": number,
        "rule": plan.rule if rule else None,
        "unit": plan.unit,
        "t": state.t,
        "failures": state.failures,
        "verdict": run.verdict,
        "decision": decision,
        "accept_at": ahead[0] if ahead and ahead[1] == "accept" else None,
        "rejects_after": rejects_after,
        "progress": progress,
        "mtbf": current_mtbf(estimate, state.t),
        "estimate": _estimate_json(estimate),
        "clock": state.clock,
        "silent": state.clock == "silent",
        "undelivered": 0,
        "plan": plan.fields(),
        "notes": notes,
    }


def plan_difference(stored: Plan, present: Plan) -> str | None:
    if not present.decides or present == stored:
        return None
    if not stored.decides:
        return "a plan is now configured; it applies from the next event, or run `sprtmon replan`"
    old, new = stored.fields(), present.fields()
    keys = [key for key in Plan.model_fields if old.get(key) != new.get(key)]
    listed = ", ".join(f"{key} {old.get(key, 'unset')} (now {new.get(key, 'unset')})" for key in keys)
    return f"this run keeps the plan it started with: {listed}; `sprtmon replan` applies the present one"


def trace(run: Run, entries: Iterable[Entry], skip: int = 0) -> Iterator[Json]:
    """Take the entries, and say where things stood after each but the first `skip`."""
    for index, entry in enumerate(entries):
        run.apply(entry)
        if index < skip:
            continue
        estimate = run.estimate()
        yield {
            "id": entry.id,
            "kind": entry.kind,
            "t": entry.t if entry.void == VOID and entry.t is not None else run.state.t,
            "count": entry.failures,
            "at": entry.at,
            "note": entry.note,
            "void": bool(entry.void),
            "failures": run.state.failures,
            "verdict": run.verdict,
            "mtbf": current_mtbf(estimate, run.state.t),
            "estimate": _estimate_json(estimate),
            **bounds_of(run),
        }
