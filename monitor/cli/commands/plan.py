"""`sprtmon plan`."""

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.access import configuration
from monitor.cli.options import ConfigPath, JsonFlag, Local, PlanFlags
from monitor.cli.output.planning import show_cost, show_proposal
from monitor.cli.output.plots import PlotPath, save_plot
from monitor.cli.output.printing import Ticker, show_json
from monitor.core.errors import InputError
from monitor.core.results import Json
from monitor.core.text import plural
from monitor.readers.options import Options

if TYPE_CHECKING:
    from monitor.campaign.config import Config
    from monitor.engine.plan import Plan


def plan(
    flags: PlanFlags,
    reading: Options,
    earlier: Annotated[
        Path | None,
        typer.Option("--from", metavar="FILE", help="Propose growth and burstiness from an earlier campaign."),
    ] = None,
    runs: Annotated[int | None, typer.Option(min=10, metavar="N", help="Simulated runs for each case.")] = None,
    devices: Annotated[
        int | None, typer.Option(min=1, max=10**9, metavar="N", help="Also give the time on each of this many devices.")
    ] = None,
    plot: PlotPath = None,
    config: ConfigPath = None,
    as_json: JsonFlag = False,
) -> None:
    """How long a plan will take, and how often it will be wrong."""
    from monitor.analysis import assumptions
    from monitor.analysis.alternatives import alternatives, in_bursts
    from monitor.analysis.planning import cost_of

    settings, proposal = configuration(Local(config), flags), None
    chosen = settings.plan_for(reading.component or "")
    if earlier:
        chosen, proposal = _proposed(earlier, reading, settings, runs or 2000)
    ticker, done = Ticker(), count(1)
    cost = cost_of(chosen, runs, lambda total: ticker.bar("simulating", next(done), total))
    cost["alternatives"] = alternatives(chosen)
    cost["in_bursts"], cost["if_wrong"] = in_bursts(chosen, cost), list(assumptions.if_wrong(chosen, cost, devices))
    cost["warnings"] = chosen.warnings()
    if devices:
        cost["per_device"] = assumptions.per_device(chosen, cost, devices)
        cost["by_devices"] = assumptions.by_devices(chosen, cost, devices)
        cost["warnings"] += assumptions.far_from_mission(chosen, cost["per_device"])
    ticker.clear()
    if plot:
        from monitor.display.charts.verdicts import plan_charts
        from monitor.engine.run import Run

        save_plot(plot, {"": cost}, lambda _: plan_charts(Run(chosen), cost))
    if as_json:
        show_json(cost | {"proposal": proposal})
        return
    if proposal:
        show_proposal(proposal, chosen)
    show_cost(cost, chosen)


def _proposed(earlier: Path, reading: Options, config: "Config", runs: int) -> tuple["Plan", Json]:
    from monitor.analysis.proposal import propose
    from monitor.cli.reading import load

    logs = load([earlier], reading, config).ledgers
    if len(logs) != 1:
        raise InputError(f"{earlier} holds {plural(len(logs), 'component')}; pick one with --component", "--from")
    (log,) = logs.values()
    return propose(log.data(), log.plan, runs)
