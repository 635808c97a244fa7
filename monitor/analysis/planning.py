"""What a plan will cost and risk, before the test starts."""

import math
import random
import statistics
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import gammaincinv, gammaln, pdtrc

from monitor.analysis.simulation import FailureTimes, constant_rate, simulate
from monitor.core.errors import InputError
from monitor.core.results import Json
from monitor.core.text import amount
from monitor.engine.plan import Plan
from monitor.engine.rules import rule_for
from monitor.engine.rules.adaptive import Adaptive
from monitor.engine.rules.base import Rule
from monitor.engine.rules.curves import Curves
from monitor.engine.rules.wald import Wald
from monitor.engine.run import Run
from monitor.models import DEFAULT_MODEL

VERDICTS = ("accept", "reject", "inconclusive", "continue")
_WIDEST = 120  # failures between the two boundaries; the work grows with its cube


def wald_exactly(rule: Wald, mtbf: float) -> Json:
    """Carry the distribution of N from one corner of the boundaries to the next."""
    end = rule.plan.max_time or math.inf
    alive, lowest, t = np.ones(1), 0, 0.0  # alive[i]: undecided with lowest + i failures
    rejecting = math.floor(rule.log_a / rule.log_ratio + 1e-12) + 1
    accept = reject = duration = 0.0
    while t < end and alive.sum() > 1e-10:
        accepts_at, widens_at = rule.accept_time(lowest), rule.reject_time(rejecting)
        until = min(accepts_at, widens_at, end)
        if until > t:
            expected, room = (until - t) / mtbf, np.arange(rejecting - lowest)
            alive = np.pad(alive, (0, len(room) - len(alive)))
            beyond = pdtrc(room, expected)
            reject += alive @ beyond[::-1]
            duration += mtbf * (alive @ np.cumsum(beyond)[::-1])
            step = np.exp(room * math.log(expected) - expected - gammaln(room + 1))
            alive, t = np.convolve(alive, step)[: len(room)], until
        if until == accepts_at:
            accept, alive, lowest = accept + alive[0], alive[1:], lowest + 1
        if until == widens_at:
            rejecting += 1
    shares = (accept, reject, alive.sum() if t >= end else 0.0, 0.0)
    return dict(zip(VERDICTS, map(float, shares), strict=True)) | {"mean_time": float(duration), "mean_time_error": 0.0}


def _simulated(plan: Plan, truth: FailureTimes, runs: int, most: int, each_run: Callable[[], object]) -> Json:
    rng, outcomes = random.Random(1), []
    for _ in range(runs):
        outcomes.append(simulate(plan, truth(rng), most=most))
        each_run()
    # A run cut off at `most` counts with the time it had reached; one whose curve ran dry has none.
    times = [t for _, t, _ in outcomes if t < 1e299]
    return {verdict: sum(outcome[0] == verdict for outcome in outcomes) / runs for verdict in VERDICTS} | {
        "mean_time": statistics.fmean(times) if times else None,
        "mean_time_error": statistics.stdev(times) / math.sqrt(len(times)) if len(times) > 1 else None,
    }


def _planned_growth(rule: Adaptive) -> FailureTimes:
    def times(rng: random.Random) -> Iterator[float]:
        t = 0.0
        while True:  # thinning: the allowed rate never rises
            ceiling = rule.allowed_rate(t)
            t += rng.expovariate(ceiling)
            if rng.random() * ceiling < rule.allowed_rate(t):
                yield t

    return times


def _along(rule: Curves, params: dict[str, float]) -> FailureTimes:
    def times(rng: random.Random) -> Iterator[float]:
        expected = np.zeros(1)
        while True:
            expected = expected[-1] + np.cumsum([rng.expovariate(1) for _ in range(64)])
            yield from map(float, rule.model.time_of(expected, params))

    return times


def _truths(plan: Plan, rule: Rule) -> list[tuple[str | None, float | None, str, FailureTimes]]:
    """Each case: whether it defines the good or the bad risk, its MTBF, its name, and its failures."""
    if isinstance(rule, Curves):
        return [(role, None, f"the {role} curve", _along(rule, getattr(rule, role))) for role in ("bad", "good")]
    good, bad = plan.good_mtbf, plan.bad_mtbf
    if good is None or bad is None:
        raise InputError('rule "plugin" has no targets of its own; give --good-mtbf to simulate it against')
    growing = isinstance(rule, Adaptive) and rule.until
    roles = {bad / 2: None, bad: "bad", math.sqrt(good * bad): None, good: None if growing else "good", 2 * good: None}
    cases: list[tuple[str | None, float | None, str, FailureTimes]] = [
        (role, mtbf, f"MTBF {amount(mtbf, plan.unit)}", constant_rate(mtbf)) for mtbf, role in roles.items()
    ]
    if isinstance(rule, Adaptive) and growing:
        cases.append(("good", None, "the planned growth", _planned_growth(rule)))
    return cases


def fixed_test(good: float, bad: float, alpha: float, beta: float) -> Json:
    """The shortest test of fixed length within both risks, and the most failures with which it accepts."""
    allowed = np.arange(50_000)
    length = bad * gammaincinv(allowed + 1, 1 - beta)
    first = int(np.argmax(pdtrc(allowed, length / good) <= alpha))
    return {"time": float(length[first]), "failures": first}


def default_runs(plan: Plan) -> int:
    slow_fit = plan.model != DEFAULT_MODEL and plan.rule != "curves"
    return 100 if slow_fit else 2000 if plan.rule == "adaptive" else 400


def cost_of(plan: Plan, runs: int, each_run: Callable[[int], object] = id) -> Json:
    """`each_run` is told the total number of simulated runs, once for each."""
    rule = rule_for(plan)
    if rule is None:
        raise InputError("there is no plan to assess; give --good-mtbf")
    width = 6.0
    if plan.good_mtbf and plan.bad_mtbf:
        width = (rule.log_a - rule.log_b) / math.log(plan.good_mtbf / plan.bad_mtbf)
    if width > _WIDEST:
        raise InputError("is so close to good_mtbf that a verdict would take thousands of failures", "bad_mtbf")
    growth = (plan.grow_until or 0) / (plan.start_mtbf or 1)
    most = int(min(100_000, 200 + growth + (0 if plan.rule == "plugin" else 20 * width**2)))
    truths, cases, by_role = _truths(plan, rule), [], {}
    for role, mtbf, name, truth in truths:
        if isinstance(rule, Wald) and mtbf:
            case = wald_exactly(rule, mtbf)
        else:
            case = _simulated(plan, truth, runs, most, lambda: each_run(runs * len(truths)))
        cases.append({"truth": name, "mtbf": mtbf, **case})
        by_role[role] = case
    exact, ahead = isinstance(rule, Wald), Run(plan).next_outcome
    alpha, beta = by_role["good"]["reject"], by_role["bad"]["accept"]
    return {
        "plan": plan.fields(),
        "description": rule.describe(),
        "earliest_accept": ahead[0] if ahead and ahead[1] == "accept" else None,
        "runs": None if exact else runs,
        "true_alpha": alpha,
        "true_beta": beta,
        "true_alpha_error": 0.0 if exact else _share_error(alpha, runs),
        "true_beta_error": 0.0 if exact else _share_error(beta, runs),
        "mean_time_good": by_role["good"]["mean_time"],
        "mean_time_bad": by_role["bad"]["mean_time"],
        "cases": cases,
        "schedule": _schedule(rule),
        "fixed_test": fixed_test(plan.good_mtbf, plan.bad_mtbf, plan.alpha, plan.beta)
        if plan.good_mtbf and plan.bad_mtbf and not isinstance(rule, Curves)
        else None,
    }


def _share_error(share: float, runs: int) -> float:
    # Two added to each side, so that seeing none does not claim certainty.
    padded = (share * runs + 2) / (runs + 4)
    return math.sqrt(padded * (1 - padded) / (runs + 4))


def _schedule(rule: Rule) -> list[Json]:
    end, rows = rule.plan.max_time or math.inf, []
    for failures in range(16):
        times = rule.schedule(failures)
        if times is None:
            return []
        accept, reject = times
        rows.append(
            {
                "failures": failures,
                "accept_at": accept if accept is not None and accept <= end else None,
                "reject_by": None if reject is None else min(reject, end),
            }
        )
    return rows
