"""Goutham and Satya Prasad's procedure: the two curves come from the estimate itself."""

import math

from monitor.core.errors import InputError
from monitor.core.results import Side
from monitor.engine.plan import Plan
from monitor.engine.rules.base import Fitted
from monitor.engine.rules.curves import CurveTerms, TwoMeans
from monitor.models import ModelEstimate, lookup

_CAVEAT = "the curves come from the data they judge, so the risks alpha and beta do not hold"


class Plugin(TwoMeans[CurveTerms]):
    """It remembers the terms of the test at the last event."""

    memory_type = CurveTerms
    uses_estimate = every_event = allows_hindsight = True
    fixed_boundaries = False
    caveat = 'rule "plugin" does not keep the risks alpha and beta'

    @classmethod
    def check_keys(cls, plan: Plan) -> None:
        if lookup(plan.model).rate is None:
            raise InputError(f'rule "plugin" needs a rate parameter, and {plan.model} has none', "model")

    def obstacle(self, fit: ModelEstimate | None) -> str | None:
        if fit is None or fit.state != "ok":
            return f"the model has no estimate ({fit.note if fit else 'there are too few failures'})"
        name = lookup(fit.model).rate or ""
        if self.plan.delta and fit.params[name] <= self.plan.delta:
            return f"{name} = {fit.params[name]:.4g} is not above delta = {self.plan.delta:g}"
        return None

    def observe(self, memory: CurveTerms, t: float, failures: int, added: int, fit: Fitted) -> CurveTerms:
        if not isinstance(fit, ModelEstimate) or self.obstacle(fit):
            return CurveTerms()
        model = lookup(fit.model)
        assert model.rate
        rate = fit.params[model.rate]
        delta = self.plan.delta or rate / 2
        good, bad = (float(model.mean(t, {**fit.params, model.rate: rate + by})) for by in (-delta, delta))
        return CurveTerms(math.log(bad / good), bad - good) if 0 < good < bad < math.inf else CurveTerms()

    def terms(self, memory: CurveTerms, t: float) -> CurveTerms:
        return memory

    def crossing(self, memory: CurveTerms, t: float, failures: int) -> None:
        return None

    def claim(self, side: Side) -> str:
        curve = "lower" if side == "accept" else "upper"
        return f"failures follow the {curve} of two curves around the fit; {_CAVEAT}"

    def describe(self) -> str:
        return (
            f"After each event the count is tested against two {self.plan.model} curves placed either side of "
            f"the estimate. This reproduces the literature and should not decide a release: {_CAVEAT}."
        )

    def most_failures(self) -> float:
        return 200
