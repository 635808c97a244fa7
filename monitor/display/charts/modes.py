"""Failure modes and fixes, drawn."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from monitor.core.results import Mode
from monitor.core.text import plural
from monitor.display.charts.drawing import GREY, INK, MODEL, REJECT, Chart
from monitor.display.mode_phrases import name_of

_MOST_BARS, _NAME_WIDTH, _FIX_PLACES = 10, 23, 200
_PALE = "#bbbbbb"


def pareto_charts(modes: Sequence[Mode]) -> list[Chart]:
    """`modes` are ranked. There is no chart unless one has a name."""
    named = [mode for mode in modes if mode["mode"] is not None]
    if not named:
        return []
    shown = named if len(named) <= _MOST_BARS else named[: _MOST_BARS - 1]
    bars = [(name_of(mode, _NAME_WIDTH), mode["failures"], GREY) for mode in shown]
    if rest := named[len(shown) :]:
        bars.append((f"other ({plural(len(rest), 'mode')})", sum(mode["failures"] for mode in rest), _PALE))
    bars += [(name_of(mode, _NAME_WIDTH), mode["failures"], _PALE) for mode in modes if mode["mode"] is None]
    names, counts, colours = zip(*bars, strict=True)
    back, total = [mode["since_fix"] or 0 for mode in shown], sum(counts)

    def draw(axes: Axes) -> None:
        drawn = axes.barh(range(len(bars)), counts, color=colours)
        shares = [f"{count:,} ({count / total:.0%})".replace("(0%", "(<1%") for count in counts]
        axes.bar_label(drawn, shares, padding=3, fontsize=9, color=INK)
        if any(back):
            left = [count - again for count, again in zip(counts, back, strict=False)]
            axes.barh(range(len(back)), back, left=left, color=REJECT, hatch="//", ec="white", label="after its fix")
            axes.legend(loc="upper center", bbox_to_anchor=(0.45, -0.2))
        axes.set_yticks(range(len(bars)), names, fontsize=9)
        axes.set(xlabel="failures", xlim=(0, 1.35 * max(counts)), ylim=(max(len(bars), 4) - 0.4, -0.6))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))

    return [Chart("Failures by mode", "The most frequent causes come first; fixing those gains most.", draw)]


def with_fixes(chart: Chart, fixes: Sequence[float]) -> Chart:
    """Mark them on a chart whose x is the run's exposure."""
    if not fixes:
        return chart

    def draw(axes: Axes) -> None:
        chart.draw(axes)
        low, high = axes.get_xlim()
        # One mark for those too close to tell apart.
        times = list({round(_FIX_PLACES * t / high): t for t in fixes if low <= t <= high}.values())
        full_height = axes.get_xaxis_transform()
        axes.vlines(times, 0, 1, transform=full_height, color=MODEL, lw=1, ls="-.", zorder=1.5)
        axes.plot(times, [1] * len(times), "v", transform=full_height, color=MODEL, clip_on=False)
        if times:
            text = "fix" if len(times) == 1 else "fixes"
            axes.text(min(times), 1.03, text, transform=full_height, color=MODEL, ha="center", fontsize=9.5)
        axes.set_xlim(low, high)

    return Chart(chart.title, f"{chart.caption} A triangle at the top marks a fix.", draw)
