"""`sprtmon modes`."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.access import configuration, connect
from monitor.cli.options import JsonFlag, PlanFlags, RunNumber, Where
from monitor.cli.output.plots import PlotPath, save_plot
from monitor.cli.output.present import show_fields
from monitor.cli.output.printing import say, show, show_json, show_table
from monitor.core.errors import InputError
from monitor.core.results import Modes
from monitor.core.text import amount, lookalikes, percent, plural
from monitor.readers.options import Options

if TYPE_CHECKING:
    from monitor.campaign.memory.replaying import MemoryCampaign

_MOST_ROWS = 30


def modes(
    where: Where,
    reading: Options,
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="Default: the campaign.")] = None,
    fix: Annotated[
        list[str] | None,
        typer.Option(metavar="MODE=SHARE", help="Project a fix that removes this share, e.g. leak=70%; repeatable."),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For --fix: constant, or power-law (the default after a fix event)."),
    ] = None,
    unit: Annotated[str | None, typer.Option(help="The unit to work in. Default: the file's.")] = None,
    run: RunNumber = None,
    plot: PlotPath = None,
    as_json: JsonFlag = False,
) -> None:
    """Say which causes of failure matter most, whether their fixes held, and what more fixes would gain."""
    from monitor.analysis.projection import check_model, read_fixes

    fixes = fix or []
    try:
        read_fixes(fixes)  # before a long file is read
        check_model(model)
        if file:
            result = _of_file(where, reading, file, unit, run, fixes, model)
        else:
            result = _of_stored(where, reading, unit, run, fixes, model)
    except InputError as error:
        if error.field in ("fix", "model") and not error.place:
            error.field = f"--{error.field}"
        raise
    if plot:
        from monitor.display.charts.modes import pareto_charts

        if not (charts := pareto_charts(result["modes"])):
            raise InputError("there is nothing to draw, since no failure has a mode", "--plot")
        save_plot(plot, {result["component"]: charts}, list)
    for warning in lookalikes(row["mode"] for row in result["modes"] if row["mode"]):
        say(f"warning: the modes {warning}")
    if as_json:
        show_json(result)
    else:
        _show(result)


def _of_file(
    where: Where, reading: Options, file: Path, unit: str | None, run: int | None, fixes: list[str], model: str | None
) -> Modes:
    from monitor.cli.reading import load

    if run:
        raise InputError("is for a stored campaign, not a file", "--run")
    return _in_memory(load([file], reading, configuration(where, PlanFlags(unit=unit))), fixes, model)


def _of_stored(
    where: Where, reading: Options, unit: str | None, run: int | None, fixes: list[str], model: str | None
) -> Modes:
    reading.refuse("a stored campaign", *(field.name for field in fields(reading) if field.name != "component"))
    with connect(where) as campaign:
        name = reading.component or _only([status["component"] for status in campaign.statuses()])
        if not unit:
            return campaign.modes(name, run, fixes, model)
    from monitor.cli.reading import load_stored

    return _in_memory(load_stored(where, [name], unit, run), fixes, model)


def _in_memory(campaign: "MemoryCampaign", fixes: list[str], model: str | None) -> Modes:
    from monitor.analysis.modes import modes_of
    from monitor.analysis.tally import Tally

    log = campaign.ledgers[name := _only(sorted(campaign.ledgers))]
    tally = Tally(log.plan, log.beginning, log.ordered())
    return modes_of(name, log.number, campaign.unit_of(name) or None, tally, fixes, model)


def _only(names: Sequence[str]) -> str:
    if not names:
        raise InputError("there are no events yet")
    if len(names) > 1:
        listed = ", ".join(map(repr, names[:5])) + (", ..." if len(names) > 5 else "")
        raise InputError(f"there are {len(names):,} components ({listed}); pick one with --component")
    return names[0]


def _show(result: Modes) -> None:
    from monitor.display.mode_phrases import findings, name_of

    unit, rows = result["unit"] or "", result["modes"]
    show(f"{result['component']}: {plural(result['failures'], 'failure')} in {amount(result['t'], unit)}")
    if rows:
        show("")
        show_table(
            ("mode", ">failures", ">share", ">first", ">last", ">since fix"),
            (
                [
                    *(name_of(row, 45), f"{row['failures']:,}", percent(row["share"])),
                    *(amount(row["first"], unit), amount(row["last"], unit)),
                    "-" if row["since_fix"] is None else f"{row['since_fix']:,}",
                ]
                for row in rows[:_MOST_ROWS]
            ),
        )
        if len(rows) > _MOST_ROWS:
            show(f"and {len(rows) - _MOST_ROWS:,} more; --json lists them")
        show("")
    show_fields(findings(result))
