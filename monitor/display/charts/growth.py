"""Charts of what the models make of the data."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from monitor.core.wording import exposure_unit, share_text
from monitor.display.charts.drawing import ACCEPT, GREY, INK, MODEL, REJECT, Chart, label, set_axes
from monitor.display.charts.verdicts import legend_below, steps
from monitor.engine.run import Run
from monitor.engine.status import current_mtbf, trend_of
from monitor.models import ModelEstimate, lookup, measures
from monitor.models.base import Model, Params
from monitor.models.catalog import CURVES
from monitor.models.data import Array, Data
from monitor.models.fitting import Fitter, curve_of
from monitor.models.prediction import CONFIDENCE, mtbf_interval

_REFITS = 14
_ROUND_SHARES = (0.01, 0.1, 0.3, *(1 - fails / 10**power for power in range(1, 10) for fails in (5, 2, 1)))
_LEADERS = ((MODEL, "-", "o"), (ACCEPT, "--", "s"), ("#009E73", ":", "^"))


def _observed(axes: Axes, data: Data, unit: str) -> None:
    axes.plot(*steps(data, data.t, data.failures), color=INK, lw=1.3, label="failures seen")
    axes.set(xlim=(0, data.t * 1.02 or 1), ylim=(0, 1.12 * max(data.failures, 1)))
    set_axes(axes, label("exposure", unit), "failures", counts=True)


def _mtbf_history(data: Data, estimate: ModelEstimate, burstiness: float) -> Array:
    """Rows of t, and the MTBF with its interval as they would have been estimated then."""
    grouped, model, rows = data.grouped(600), lookup(estimate.model), []
    times = np.linspace(0, data.t, _REFITS + 1)[1:]
    if not grouped.exact.all():  # a count is known only at the end of its stretch
        times = np.unique(grouped.points[np.minimum(np.searchsorted(grouped.points, times), len(grouped.points) - 1)])
    for t in times:
        fitter = Fitter(grouped.until(t))
        rate = fitter.fit(model, estimate.estimator).estimate.rate
        if rate and (interval := mtbf_interval(data.until(t), model.name, burstiness, fitter=fitter)):
            low, high = interval
            rows.append((t, 1 / rate, low or 0, high or np.inf))
    return np.array(rows).reshape(-1, 4)


def growth_charts(run: Run, estimate: ModelEstimate, data: Data) -> list[Chart]:
    plan, curve, words = run.plan, curve_of(estimate), run.plan.wording
    if not data.failures or not data.t:
        return []

    trend, unit = trend_of(run), exposure_unit(plan.fields())
    recent = current_mtbf(run, estimate) if trend == "worsening" else None

    def fitted(axes: Axes) -> None:
        _observed(axes, data, unit)
        if not trend:
            axes.plot([0, data.t], [0, data.failures], "--", color=GREY, lw=1.1, label="the average rate")
        elif curve:
            t = np.linspace(0, data.t, 200)
            name = "constant rate (no growth)" if estimate.state == "no-growth" else curve.name
            axes.plot(t, curve.mean(t, estimate.params), color=MODEL, label=f"fitted: {name}")
        legend_below(axes)

    def mtbf(axes: Axes) -> None:
        t, value, low, high = history.T
        targets = [x for x in (plan.good_mtbf, plan.bad_mtbf, plan.start_mtbf, data.t / data.failures, recent) if x]
        bottom, top = min(*targets, value.min()) / 3, 4 * max(*targets, min(value.max(), 30 * max(targets)))
        interval = np.clip(low, bottom, top), np.clip(high, bottom, top)
        axes.fill_between(t, *interval, color=MODEL, alpha=0.18, lw=0, label=f"{CONFIDENCE:.0%} interval")
        if len(t) == 1:
            axes.vlines(t, *interval, color=MODEL, alpha=0.18, lw=8)
        axes.plot(t, value, ".-", color=MODEL, label="estimate at the time")
        if recent:
            axes.plot([data.t], [recent], "v", color=INK, ms=8, clip_on=False, label="by the latest failures")
        if plan.good_mtbf and plan.bad_mtbf:
            axes.axhline(plan.good_mtbf, color=ACCEPT, lw=1.3, label=f"good {words.noun}")
            axes.axhline(plan.bad_mtbf, color=REJECT, lw=1.3, ls="--", label=f"bad {words.noun}")
        if run.rule and plan.grow_until:
            ends = [0, min(plan.grow_until, 2 * data.t)]  # a straight line on this scale
            axes.plot(ends, np.array([run.rule.planned_mtbf(x) for x in ends]), ":", color=INK, label="planned growth")
        axes.set(xlim=(0, data.t * 1.02), ylim=(bottom, top))
        set_axes(axes, label("exposure", unit), label("MTBF", f"{plan.unit}, log scale"), log=True)
        if words.is_reliability:
            shares = [each for each in _ROUND_SHARES if bottom <= words.mtbf_for(each) <= top]
            axes.set_yticks([words.mtbf_for(each) for each in shares], [share_text(each) for each in shares])
            axes.set_ylabel(f"reliability{words.mission}")
        legend_below(axes)

    history = _mtbf_history(data, estimate, plan.burstiness)
    flattening = "A curve that flattens means that failures are getting rarer."
    estimates = "Higher is better. This is the growth model's estimate; the verdict comes from the test."
    charts = [Chart("All failures, and the fitted model" if trend else "All failures", flattening, fitted)]
    if len(history) and not plan.shape:  # devices that wear out show no growth
        title = f"{'Reliability' if words.is_reliability else 'MTBF'} over time"
        charts.append(Chart(title, estimates, mtbf, is_folded=not trend))
    return charts


def leaders_of(result: dict[str, Any]) -> list[tuple[str, Model, Params, tuple[str, str, str]]]:
    """The best models, each with its curve, its parameters and a style."""
    return [
        (row["model"], CURVES[row["limit"] or row["model"]], row["params"], style)
        for row, style in zip(result["models"], _LEADERS, strict=False)
        if row["rank"]
    ]


def comparison_charts(result: dict[str, Any], data: Data, unit: str) -> list[Chart]:
    leaders = leaders_of(result)

    def curves(axes: Axes) -> None:
        _observed(axes, data, unit)
        t = np.linspace(0, data.t, 200)
        for name, model, params, (colour, line, _) in leaders:
            axes.plot(t, model.mean(t, params), line, color=colour, label=name)
        legend_below(axes)

    def quantiles(axes: Axes) -> None:
        axes.plot([0, data.t], [0, data.t], color=GREY, lw=1, label="a perfect fit")
        for name, model, params, (colour, _, marker) in leaders:
            modelled, seen = measures.quantiles(model, params, data.grouped(150), conditional=True)
            axes.plot(modelled, seen, marker, color=colour, mfc="none", ms=4.5, label=name)
        set_axes(axes, label("when the model expects it", unit), label("when it came", unit))
        legend_below(axes)

    how = "Each mark is a failure, or a report of counts. The closer to the diagonal, the better the model."
    charts = [Chart("The leading models", "The best three over the data.", curves)]
    if leaders:
        charts.append(Chart("Q-Q plot", how, quantiles))
    return charts
