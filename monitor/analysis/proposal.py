"""Plan keys from an earlier campaign: the gentlest growth that it would have kept up with, and its burstiness."""

import math
from typing import Any

import numpy as np

from monitor.analysis import history
from monitor.core.errors import InputError
from monitor.core.results import Json
from monitor.core.text import amount
from monitor.core.wording import Wording
from monitor.engine.plan import Plan
from monitor.engine.plan.rule_list import rule_class
from monitor.engine.rules import checked_plan, rule_for
from monitor.models.base import Model, Params
from monitor.models.catalog import MODELS
from monitor.models.data import Data
from monitor.models.fitting import Fitter
from monitor.models.prediction import time_to_mtbf

_MARGIN = 1.25  # room for the next campaign to start worse
_FARTHEST = 10  # campaign lengths beyond which a fit is not trusted


def _best_curve(data: Data) -> tuple[Model, Params]:
    fitter = Fitter(data)
    fits = [fit for model in MODELS.values() if (fit := fitter.fit(model)).estimate.state == "ok"]
    if data.failures < 5 or not fits:
        raise InputError("needs a campaign with at least 5 failures to learn from", "--from")
    best = min(fits, key=lambda fit: len(fit.model.params) - (fit.loglik or 0))
    return best.model, best.estimate.params


def _two_digits(value: float, up: bool) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{(math.ceil if up else math.floor)(value / step) * step:.2g}")


def _growth(data: Data, good_mtbf: float | None, words: Wording) -> dict[str, Any]:
    """With no `good_mtbf`, the aim is the MTBF at which the earlier campaign ended."""
    model, params = _best_curve(data)
    good = good_mtbf or _two_digits(1 / max(float(model.intensity(data.t, params)), 0.1 / data.t), up=False)
    proposal: dict[str, Any] = {"model": model.name, "good_mtbf": good, "start_mtbf": None, "grow_until": None}
    fitted, aim = f"By its best fit ({model.name}), the earlier campaign", words.of(good)
    wait = time_to_mtbf(model, params, data.t, good)
    if wait is None or wait > _FARTHEST * data.t:
        return proposal | {"reason": f"{fitted} is not on its way to {aim}, so no growth curve follows from it."}
    # Some models start at an infinite rate; the first few failures' average stands in for it.
    early = float(model.time_of(min(5, data.failures / 2), params))
    times = np.linspace(early, data.t + wait, 2000)
    rates = model.intensity(times, params)
    if rates.max() <= 1 / good:
        return proposal | {"reason": f"{fitted} had {aim} from the start, so it needs no room to grow."}
    start = _two_digits(1 / (_MARGIN * max(rates.max(), float(model.mean(early, params)) / early)), up=False)
    behind = rates > 1 / good
    until = (times[behind] / (1 - np.log(rates[behind] * good) / math.log(good / start))).max()
    reached = amount(times[behind][-1], words.unit)
    return proposal | {
        "start_mtbf": start,
        "grow_until": _two_digits(float(until), up=True),
        "reason": f"{fitted} reaches {aim} at {reached}, and always keeps up with this curve.",
    }


def propose(data: Data, plan: Plan, runs: int) -> tuple[Plan, Json]:
    """The plan with the proposed keys, and the proposal. A burstiness that the plan already has is kept."""
    proposal: Json = {
        "good_mtbf": plan.good_mtbf,
        "start_mtbf": None,
        "grow_until": None,
        "model": None,
        "reason": None,
    }
    if rule_class(plan.rule).allows_growth:
        proposal = _growth(data, plan.good_mtbf, plan.wording)
        plan = checked_plan(plan.fields() | {key: proposal[key] for key in ("good_mtbf", "start_mtbf", "grow_until")})
    if (gaps := history.levelled_gaps(data)) is None:
        return plan, proposal | {"burstiness": None, "risks": []}
    burstiness, risks = history.by_dispersion(gaps), {}
    if (rule := rule_for(plan)) and rule.tests_targets and not rule.caveat:
        burstiness, found = history.proposed_burstiness(gaps, plan, runs)
        risks[burstiness] = found
        for other in {1.0, plan.burstiness} - {burstiness}:
            risks[other] = history.risks_on(gaps, plan.model_copy(update={"burstiness": other}), runs)
    if plan.burstiness == 1:
        plan = checked_plan(plan.as_asked() | {"burstiness": burstiness})
    rows = [{"burstiness": each, **risks[each]._asdict()} for each in sorted(risks)]
    return plan, proposal | {"burstiness": burstiness, "risks": rows}
