"""Goutham and Satya Prasad's procedure: the two curves come from the estimate itself."""

import math

from monitor.engine.rules.base import Memory, Pair
from monitor.engine.rules.curves import TwoMeans
from monitor.models import Estimate, lookup

_CAVEAT = "the curves come from the data they judge, so the risks alpha and beta do not hold"


class Plugin(TwoMeans):
    """Memory: the two terms of the test at the last event; empty when there was no usable estimate."""

    uses_estimate = every_event = True

    def obstacle(self, fit: Estimate | None) -> str | None:
        if fit is None or fit.state != "ok":
            return f"there is no finite estimate ({fit.state if fit else 'too-few'})"
        name = lookup(fit.model).rate or ""
        if self.plan.delta and fit.params[name] <= self.plan.delta:
            return f"{name} = {fit.params[name]:.4g} is not above delta = {self.plan.delta:g}"
        return None

    def observe(self, memory: Memory, t: float, failures: int, added: int, fit: Estimate | None) -> Memory:
        if fit is None or self.obstacle(fit):
            return []
        model = lookup(fit.model)
        assert model.rate
        rate = fit.params[model.rate]
        delta = self.plan.delta or rate / 2
        good, bad = (float(model.mean(t, {**fit.params, model.rate: rate + by})) for by in (-delta, delta))
        return [math.log(bad / good), bad - good] if 0 < good < bad < math.inf else []

    def terms(self, memory: Memory, t: float) -> Pair | None:
        return (memory[0], memory[1]) if memory else None

    def crossing(self, memory: Memory, t: float, failures: int) -> None:
        return None

    def claim(self, verdict: str) -> str:
        side = "lower" if verdict == "accept" else "upper"
        return f"failures follow the {side} of two curves around the fit; {_CAVEAT}"

    def describe(self) -> str:
        return (
            f"After each event the count is tested against two {self.plan.model} curves placed either side of "
            f"the estimate. This reproduces the literature and should not decide a release: {_CAVEAT}."
        )
