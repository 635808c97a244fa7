"""A growth allowance from an earlier campaign: the gentlest planned curve that it would have kept up with."""

import math
from typing import Any

import numpy as np

from monitor.core.errors import InputError
from monitor.core.text import amount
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


def propose(data: Data, good_mtbf: float | None, unit: str) -> dict[str, Any]:
    """With no `good_mtbf`, the aim is the MTBF at which the earlier campaign ended."""
    model, params = _best_curve(data)
    good = good_mtbf or _two_digits(1 / max(float(model.intensity(data.t, params)), 0.1 / data.t), up=False)
    proposal: dict[str, Any] = {"model": model.name, "good_mtbf": good, "start_mtbf": None, "grow_until": None}
    fitted, aim = f"By its best fit ({model.name}), the earlier campaign", f"an MTBF of {amount(good, unit)}"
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
    return proposal | {
        "start_mtbf": start,
        "grow_until": _two_digits(float(until), up=True),
        "reason": f"{fitted} reaches {aim} at {amount(times[behind][-1], unit)}, and always keeps up with this curve.",
    }
