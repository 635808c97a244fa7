"""Charts of several units, pooled by age."""

from statistics import NormalDist
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from monitor.display.charts.drawing import GREY, INK, Chart, label, set_axes
from monitor.display.charts.growth import leaders_of
from monitor.display.charts.verdicts import legend_below
from monitor.models.fleet import Fleet


def fleet_charts(result: dict[str, Any], fleet: Fleet, unit: str) -> list[Chart]:
    oldest, level = fleet.data.t, result["confidence"]
    rows = [(0, 0, 0), *((row["t"], row["mean"], row["error"]) for row in result["mcf"])]
    ages, mean, error = np.array([*rows, (oldest, *rows[-1][1:])], dtype=float).T
    # Symmetric in logarithms, so that it stays above zero.
    factor = np.exp(NormalDist().inv_cdf((1 + level) / 2) * error / np.where(mean > 0, mean, 1))
    step: Literal["post"] | None = "post" if fleet.data.exact.all() else None

    def mcf(axes: Axes) -> None:
        axes.plot(ages, mean, drawstyle="steps-post" if step else "default", color=INK, lw=1.3, label="average seen")
        if result["failures"]:
            band = f"{100 * level:.14g}% confidence band"
            axes.fill_between(ages, mean / factor, mean * factor, step=step, color=GREY, alpha=0.3, lw=0, label=band)
        t = np.linspace(0, oldest, 200)
        for name, model, params, (colour, line, _) in leaders_of(result):
            axes.plot(t, model.mean(t, params), line, color=colour, label=name)
        axes.set(xlim=(0, oldest * 1.02 or 1), ylim=(0, 1.12 * (mean * factor).max() or 1))
        set_axes(axes, label("age", unit), "failures per unit")
        legend_below(axes)

    def watched(axes: Axes) -> None:
        t = np.union1d([0], fleet.ages)
        axes.plot([*t, oldest], [*fleet.watched_at(t), 0], drawstyle="steps-pre", color=INK, lw=1.3)
        axes.set(xlim=(0, oldest * 1.02 or 1), ylim=(0, 1.12 * len(fleet.ages)))
        set_axes(axes, label("age", unit), "units", counts=True)

    bend = "A curve that steepens means wear; one that flattens, that failures get rarer with age."
    return [
        Chart("Mean cumulative failures per unit", bend, mcf),
        Chart("Units that reached each age", "Where few did, the mean and its band are rough.", watched),
    ]
