"""`--plot FILE`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from monitor.cli.output.printing import say, writing
from monitor.core.errors import InputError

if TYPE_CHECKING:
    from monitor.display.charts.drawing import Chart

T = TypeVar("T")
_MOST = 8


def _checked(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".png", ".svg"):
        raise InputError("should end in .png or .svg", "--plot")
    return path


PlotPath = Annotated[Path | None, typer.Option(metavar="FILE", callback=_checked, help="Draw it, as .png or .svg.")]


def save_plot(path: Path, subjects: Mapping[str, T], charts_of: Callable[[T], list["Chart"]]) -> None:
    from monitor.display.charts.drawing import render

    if len(subjects) > _MOST:
        raise InputError(f"holds at most {_MOST} components; pick one with --component, or use `report`", "--plot")
    charts = [
        chart._replace(title=f"{name}: {chart.title}" if name else chart.title)
        for name, subject in sorted(subjects.items())
        for chart in charts_of(subject)
    ]
    if not charts:
        raise InputError("there is nothing to draw with no plan and no failure", "--plot")
    with writing(path) as draft:
        draft.write_bytes(render(charts, path.suffix.lower()[1:], titled=True))
    say(f"wrote {path}")
