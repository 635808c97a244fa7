"""What a plan asks of each device, and what its risks become if an assumption is wrong."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import TypedDict

from monitor.analysis.planning import share_of
from monitor.analysis.simulation import in_clusters
from monitor.core.results import Json
from monitor.core.text import amount, number
from monitor.engine.plan import RUNS, Plan
from monitor.engine.plan.wear import FAR_LIVES, Law, Wear, factor_by
from monitor.engine.rules import rule_for
from monitor.engine.rules.base import Deadlines, constant_rate
from monitor.engine.tables.exact import chances

_TIMES = ("earliest_accept", "mean_time_good", "deadline")
_OFF, _EV_OFF = 0.25, 0.1  # how far off a shape or a factor is taken to be, and an activation energy
_LIVES = 3.0  # where devices are taken to end, past the mission or short of it, if their number is not given


class DeviceTimes(TypedDict):
    """What each of some new devices must run, as its meter reads."""

    devices: int
    earliest_accept: float | None
    mean_time_good: float | None
    deadline: float | None


class IfWrong(TypedDict):
    truth: str
    true_beta: float  # the chance of accepting a component that only just misses the requirement


def _mildest(plan: Plan) -> Law:
    return min(plan.wear.laws, key=factor_by)


def _age_for(plan: Plan, t: float, devices: float) -> float:
    """With acceleration by source, the devices are taken to have the least."""
    return Wear.of(plan.shape, plan.over, _mildest(plan)).step_for(None, 0.0, t / devices)


def per_device(plan: Plan, cost: Json, devices: int) -> DeviceTimes:
    times = [cost[key] and _age_for(plan, cost[key], devices) for key in _TIMES]
    earliest, mean, deadline = (math.ceil(t - 1e-9) if t and plan.unit in RUNS else t for t in times)
    return {"devices": devices, "earliest_accept": earliest, "mean_time_good": mean, "deadline": deadline}


def by_devices(plan: Plan, cost: Json, devices: int) -> list[DeviceTimes]:
    counts = sorted({max(1, round(devices * times)) for times in (0.25, 0.5, 1, 2, 4)})
    return [per_device(plan, cost, count) for count in counts]


def far_from_mission(plan: Plan, times: DeviceTimes) -> Iterator[str]:
    age = times["deadline"] if plan.allow_failures is not None else times["mean_time_good"]
    lives = (age or 0.0) * factor_by(_mildest(plan)) / (plan.over or 1.0)
    if (plan.shape or 1) > 1 and lives and not 1 / FAR_LIVES <= lives <= FAR_LIVES:
        way, remedy = ("past", "more") if lives > 1 else ("short of", "fewer")
        yield (
            f"a good one's devices would end at {lives:.3g} times the mission of {amount(plan.over, plan.unit)}, "
            f"which is far {way} it, so the verdict hangs on the shape; {remedy} devices would bring them nearer"
        )


def _wrong_accepts(plan: Plan, true_exposure: Callable[[float], float], inverse: Callable[[float], float]) -> float:
    """For a component at the requirement, whose failures go by another exposure than the plan counts."""
    rule, mtbf = rule_for(plan), plan.bad_mtbf
    assert rule and mtbf
    if rule.exact_risks and plan.burstiness == 1:

        def schedule(failures: int) -> Deadlines:
            return Deadlines(*(t and true_exposure(t) for t in rule.schedule(failures)))

        end = math.inf if rule.decides_at_end or rule.deadline == math.inf else true_exposure(rule.deadline)
        return chances(schedule, 1 / mtbf, end).accept
    return share_of("accept", plan, in_clusters(lambda rng: map(inverse, constant_rate(mtbf)(rng)), plan.burstiness))


def _if_shape(plan: Plan, shape: float, devices: float, where: str) -> IfWrong:
    power, all_lives = shape / (plan.shape or 1.0), devices * (plan.over or 1.0)
    risk = _wrong_accepts(
        plan, lambda t: all_lives * (t / all_lives) ** power, lambda t: all_lives * (t / all_lives) ** (1 / power)
    )
    return {"truth": f"the shape is {shape:.3g}{where}", "true_beta": risk}


def _weaker(law: Law) -> tuple[Law, str]:
    if not isinstance(law, Mapping):
        return max(1.0, law * (1 - _OFF)), f"the acceleration is {number(max(1.0, law * (1 - _OFF)))}"
    weaker = {**law, "ev": max(law["ev"] - _EV_OFF, law["ev"] / 2)}
    return weaker, f"the activation energy is {weaker['ev']:.3g} eV (an acceleration of {number(factor_by(weaker))})"


def if_wrong(plan: Plan, cost: Json, devices: int | None) -> Iterator[IfWrong]:
    if not plan.bad_mtbf or plan.unit in RUNS:
        return
    shape = plan.shape or 1.0
    if plan.acceleration:
        law = min(plan.wear.laws, key=lambda each: factor_by(_weaker(each)[0]) / factor_by(each))
        weaker, truth = _weaker(law)
        share = (factor_by(weaker) / factor_by(law)) ** shape
        yield {"truth": truth, "true_beta": _wrong_accepts(plan, lambda t: t * share, lambda t: t / share)}
    for true_shape, lives, words in ((1 - _OFF, _LIVES, "3 times"), (1 + _OFF, 1 / _LIVES, "a third of")):
        if plan.over and devices:
            yield _if_shape(plan, shape * true_shape, devices, "")
        elif plan.over and (first := cost["earliest_accept"]):
            where = f", and a flawless test ends at {words} the mission"
            yield _if_shape(plan, shape * true_shape, first / plan.over / lives**shape, where)
