"""Charts of the sequential test itself."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from monitor.core.text import amount
from monitor.core.wording import exposure_unit
from monitor.display.charts.course import Course
from monitor.display.charts.drawing import ACCEPT, GREY, INK, REJECT, Chart, label, set_axes
from monitor.display.charts.modes import with_fixes
from monitor.engine.run import Run
from monitor.engine.trial import Outcome
from monitor.models.data import Array, Data

_COLOURS = {"accept": ACCEPT, "reject": REJECT}


def steps(data: Data, end: float, failures: int) -> tuple[Array, Array]:
    """N(t) up to a moment at which it stood at `failures`. Counts slope, since they came somewhere on the way."""
    shown = data.until(end).grouped(3000)
    after = np.cumsum(shown.count)
    t, counts = np.column_stack([shown.start, shown.end]), np.column_stack([after - shown.count, after])
    return np.concatenate([[0], t.ravel(), [end]]), np.minimum(
        np.concatenate([[0], counts.ravel(), [failures]]), failures
    )


def shade(axes: Axes, t: Array, accept: Array, reject: Array, top: float) -> None:
    for side, bound, edge in (("reject", reject, top), ("accept", accept, -top)):
        bound = np.clip(bound, -top, 2 * top)
        axes.fill_between(
            t, np.minimum(bound, top), edge, color=_COLOURS[side], alpha=0.17, lw=0, label=f"{side} region"
        )
        axes.plot(t, bound, color=_COLOURS[side], lw=1.1)
    axes.set(xlim=(0, t[-1]), ylim=(-0.03 * top, top))
    # Words inside each region, wherever it is deep enough to hold them.
    for side, depth, y, pick in (("reject", top - reject, 0.95, 0), ("accept", accept, 0.03, -1)):
        deep = t[depth > 0.12 * top]
        if len(deep) and np.ptp(deep) > 0.15 * t[-1]:
            x, align = deep[pick] / t[-1] + (-0.02 if pick else 0.02), "right" if pick else "left"
            axes.text(
                x,
                y,
                side.upper(),
                color=_COLOURS[side],
                weight="bold",
                ha=align,
                va="bottom" if pick else "top",
                transform=axes.transAxes,
            )


def _mark(axes: Axes, t: float, y: float, verdict: str, text: str, filled: bool = True) -> None:
    colour = _COLOURS.get(verdict, GREY)
    style: dict[str, Any] = {"mfc": colour if filled else "white", "mec": INK if filled else colour, "ms": 9}
    axes.plot([t], [y], "X" if verdict == "reject" else "o", label=text, clip_on=False, zorder=5, **style)


def legend_below(axes: Axes) -> None:
    axes.legend(loc="upper center", bbox_to_anchor=(0.45, -0.2), ncols=2, columnspacing=1, handlelength=1.6)


def verdict_charts(run: Run, course: Course, data: Data, fixes: Sequence[float] = ()) -> list[Chart]:
    """The charts of a test. `run` is where things stand, and `course` how they got there."""
    plan, outcome, ahead, (end, failures, _) = run.plan, run.state.trial.outcome, run.next_outcome, course.points[-1]
    if run.rule is None:
        return []
    ahead = ahead if ahead and (ahead.t < 20 * end or not failures) else None  # too far off to share an axis
    later = min(run.state.t, 3 * end) if run.state.failures > failures else end  # failures after the verdict show
    until = 1.12 * max(later, ahead.t if ahead else 0) or plan.good_mtbf or 1.0
    t, accept, reject, for_accept, for_reject = course.curves(until).T
    unit = exposure_unit(plan.fields())
    x_label = label("exposure", unit)
    verdict, ending = outcome.verdict if outcome else "", ""
    if outcome:
        ending = f"{'time ran out' if verdict == 'inconclusive' else f'{verdict}ed'} at {amount(end, unit)}"

    def demonstration(axes: Axes) -> None:
        highest = np.nanmax(np.append(reject[t <= until], 0))
        top = max(failures, min(highest, 2 * failures + 12), 1)
        since = _steps_since(data, outcome, later) if outcome and run.state.failures > failures else None
        shade(axes, t, accept, reject, 1.2 * (max(top, min(since[1][-1], 10 * top)) if since else top))
        if since:
            axes.plot(*since, color=GREY, ls=(0, (3, 1)), label="failures after the verdict")
        axes.plot(*steps(data, end, failures), color=INK, label="failures so far")
        if outcome:
            _mark(axes, end, failures, verdict, ending)
        elif ahead:
            axes.plot([end, ahead.t], [failures] * 2, ":", color=INK)
            verb = "ends" if ahead.verdict == "inconclusive" else f"{ahead.verdict}s"
            text = f"{verb} at {amount(ahead.t, unit)} if none fail"
            _mark(axes, ahead.t, failures, ahead.verdict, text, filled=False)
        set_axes(axes, x_label, "failures", counts=True)
        legend_below(axes)

    def evidence(axes: Axes) -> None:
        past = t <= end
        axes.plot(t[past], for_accept[past], color=ACCEPT, label="for accepting")
        axes.plot(t[past], for_reject[past], "--", color=REJECT, label="for rejecting")
        axes.axhline(1, color=INK, lw=1, label="threshold")
        axes.axhline(0, color=GREY, lw=0.5)
        if verdict in _COLOURS:
            _mark(axes, end, min((for_accept if verdict == "accept" else for_reject)[past][-1], 1.3), verdict, ending)
        axes.set(xlim=(0, until), ylim=(-0.7, 1.3))
        set_axes(axes, x_label, "evidence, as a share of\nwhat a verdict needs")
        axes.set_yticks([-0.5, 0, 0.5, 1])
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        legend_below(axes)

    how = "Each failure is a step up, and time with none moves right. The first shaded region reached is the verdict."
    if not data.exact.all():
        how += " A slope is a count with no exact times; only its end is judged."
    if not run.rule.fixed_boundaries:
        how += " Under this rule the boundaries shift after each failure."
    if outcome and run.state.failures > failures:
        how += " Failures after the verdict do not change it."
    charts = [with_fixes(Chart("The test", how, demonstration), [fix for fix in fixes if fix <= until])]
    if run.rule.separate_evidence:
        how = "The first line to reach 100% gives the verdict. Below 0%, the data so far speak against that side."
        charts.append(Chart("Evidence for each verdict", how, evidence))
    if outcome and verdict == "accept" and (ruled_out := run.state.checks.regressed.rate) is not None:
        charts.insert(0 if run.regression else len(charts), _after_accept(run, outcome, ruled_out, data))
    return charts


def _steps_since(data: Data, outcome: Outcome, end: float) -> tuple[Array, Array]:
    t, failures = steps(data, end, int(data.count_by(np.array([end]))[0]))
    later = (t >= outcome.t) & (failures >= outcome.failures)
    return np.append(outcome.t, t[later]), np.append(outcome.failures, failures[later])


def _after_accept(run: Run, accept: Outcome, rate: float, data: Data) -> Chart:
    unit, span = exposure_unit(run.plan.fields()), run.state.t - accept.t

    def draw(axes: Axes) -> None:
        t, failures = _steps_since(data, accept, run.state.t)
        axes.plot(t - accept.t, failures - accept.failures, color=INK, label="failures since the accept")
        axes.plot([0, span], [0, rate * span], "--", color=REJECT, label="expected of a bad component")
        if alarm := run.regression:
            _mark(
                axes,
                alarm.t - accept.t,
                alarm.failures - accept.failures,
                "reject",
                f"regressed at {amount(alarm.t, unit)}",
            )
        axes.set(xlim=(0, 1.05 * span or 1), ylim=(0, None))
        set_axes(axes, label("exposure since the accept", unit), "failures", counts=True)
        legend_below(axes)

    return Chart("After the accept", "The accept holds while the steps stay below, or near, the dashed line.", draw)


def plan_charts(run: Run, cost: dict[str, Any]) -> list[Chart]:
    unit, cases = exposure_unit(run.plan.fields()), cost["cases"]
    words = run.plan.wording
    names = [case["truth"].removeprefix(f"{words.noun} ").replace("the planned ", "planned\n") for case in cases]
    truth = f"true {words.noun}{words.mission}" if cases[0]["mtbf"] else "the truth"

    def bars(axes: Axes, y: str) -> None:
        set_axes(axes, truth, y)
        axes.set_xticks(range(len(cases)), names, fontsize=9)

    def chances(axes: Axes) -> None:
        below = np.zeros(len(cases))
        for verdict, hatch in (("accept", ""), ("reject", "//"), ("inconclusive", ".."), ("continue", "xx")):
            if (shares := np.array([case[verdict] for case in cases])).any():
                name, colour = verdict.replace("continue", "undecided"), _COLOURS.get(verdict, "#aaaaaa")
                axes.bar(range(len(cases)), shares, bottom=below, color=colour, hatch=hatch, ec="white", label=name)
                below += shares
        bars(axes, "chance of each verdict")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.3), ncols=4)

    def durations(axes: Axes) -> None:
        axes.bar(range(len(cases)), [case["mean_time"] or 0 for case in cases], color="#aaaaaa", label="this plan")
        if cost["fixed_test"]:
            axes.axhline(cost["fixed_test"]["time"], color=INK, ls="--", label="a fixed-length test")
        bars(axes, label("mean exposure", unit))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.3), ncols=2)

    def boundaries(axes: Axes) -> None:
        t, accept, reject, _, _ = Course(run).curves(cost["deadline"] or 3 * (cost["mean_time_good"] or 1)).T
        shade(axes, t, accept, reject, 1.2 * min(np.nanmax(reject), 3 * np.nanmax(accept) + 20))
        set_axes(axes, label("exposure", unit), "failures", counts=True)

    charts = [Chart("How it ends", "", chances), Chart("How long it takes", "", durations)]
    if cost["schedule"]:
        charts.append(Chart("The boundaries", "", boundaries))
    return charts
