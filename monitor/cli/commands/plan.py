"""`sprtmon plan`."""

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.access import configuration
from monitor.cli.options import ConfigPath, JsonFlag, Local, PlanFlags
from monitor.cli.output.plots import PlotPath, save_plot
from monitor.cli.output.present import show_fields
from monitor.cli.output.printing import Ticker, show, show_json, show_prose, show_table
from monitor.core.errors import InputError
from monitor.core.results import Json
from monitor.core.text import amount, percent, plural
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
    plot: PlotPath = None,
    config: ConfigPath = None,
    as_json: JsonFlag = False,
) -> None:
    """How long a plan will take, and how often it will be wrong."""
    from monitor.analysis.alternatives import alternatives
    from monitor.analysis.planning import cost_of

    settings, proposal = configuration(Local(config), flags), None
    chosen = settings.plan_for(reading.component or "")
    if earlier:
        chosen, proposal = _proposed(earlier, reading, settings, runs or 2000)
    ticker, done = Ticker(), count(1)
    cost = cost_of(chosen, runs, lambda total: ticker.bar("simulating", next(done), total))
    cost["alternatives"] = alternatives(chosen)
    ticker.clear()
    if plot:
        from monitor.display.charts.verdicts import plan_charts
        from monitor.engine.run import Run

        save_plot(plot, {"": cost}, lambda _: plan_charts(Run(chosen), cost))
    if as_json:
        show_json(cost | {"proposal": proposal})
        return
    if proposal:
        _show_proposal(proposal, chosen)
    _show_cost(cost, chosen)


def _proposed(earlier: Path, reading: Options, config: "Config", runs: int) -> tuple["Plan", Json]:
    from monitor.analysis.proposal import propose
    from monitor.cli.reading import load

    logs = load([earlier], reading, config).ledgers
    if len(logs) != 1:
        raise InputError(f"{earlier} holds {plural(len(logs), 'component')}; pick one with --component", "--from")
    (log,) = logs.values()
    return propose(log.data(), log.plan, runs)


def _show_proposal(proposal: Json, plan: "Plan") -> None:
    bursts = "It has too few failures to tell how bursty they are; real software series need a burstiness of 2 to 4."
    if proposal["burstiness"]:
        bursts = (
            f"Its failures call for a burstiness of about {proposal['burstiness']:g}; the next one's may be higher."
        )
    show_prose(" ".join(filter(None, [proposal["reason"], bursts])))
    show("")
    if proposal["risks"]:
        show("On that history, with its trend taken out and scaled to exactly the bad or the good MTBF:")
        rows = (
            [f"{r['burstiness']:g}", f"{r['wrong_accepts']:.1%}", f"{r['wrong_rejects']:.1%}"]
            for r in proposal["risks"]
        )
        show_table((">burstiness", ">bad ones accepted", ">good ones rejected"), rows)
        show("")
    keys = [
        f"  {key} = {proposal[key]:g}"
        for key in ("good_mtbf", "start_mtbf", "grow_until", "burstiness")
        if proposal[key]
    ]
    required = [f"  require_mtbf = {plan.require_mtbf:g}"] if plan.require_mtbf else []
    show("For the config:", f'  unit = "{plan.unit}"', *required, *keys, "")


def _show_cost(cost: Json, plan: "Plan") -> None:
    def risk(name: str) -> str:
        planned = plan.beta if name == "beta" else plan.alpha / plan.among
        error = f" ± {percent(round(cost[f'true_{name}_error'], 3))}" if cost["runs"] else ""
        return f"{percent(cost[f'true_{name}'])}{error} of the time (planned: {percent(planned)})"

    unit, fixed = plan.unit, cost["fixed_test"]
    method = f"from {cost['runs']:,} simulated runs a case; ± is one standard error" if cost["runs"] else "exact"
    earliest = cost["earliest_accept"]
    fields = [
        (f"plan ({plan.rule})", cost["description"]),
        ("earliest accept", f"{amount(earliest, unit)}, with no failure" if earliest else "none without a failure"),
        ("a good one", f"takes {amount(cost['mean_time_good'], unit)} on average, and is rejected {risk('alpha')}"),
        ("a bad one", f"takes {amount(cost['mean_time_bad'], unit)} on average, and is accepted {risk('beta')}"),
    ]
    if cost["deadline"]:
        fields.append(("deadline", amount(cost["deadline"], unit)))
    if fixed and not cost["alternatives"]:
        same = f"{amount(fixed['time'], unit)}, accepting up to {plural(fixed['failures'], 'failure')}"
        fields.append(("fixed-length test", f"one with the planned risks and a constant rate takes {same}"))
    if plan.burstiness > 1:
        longer = (
            f"makes the test about {plan.burstiness:g} times as long; these figures are for failures that cluster so"
        )
        fields.append(("burstiness", longer))
    if (undecided := max(case["continue"] for case in cost["cases"])) > 0.01:
        fields.append(
            ("warning", f"up to {undecided:.0%} of runs stay undecided, so the means are too low; set max_time")
        )
    show_fields([*fields, ("these figures", f"are {method}")])
    show("")
    verdicts = [v for v in ("accept", "reject", "inconclusive", "continue") if any(case[v] for case in cost["cases"])]
    show_table(
        ("if the truth is", *(f">{'undecided' if v == 'continue' else v}" for v in verdicts), ">mean time"),
        ([c["truth"], *(f"{c[v]:.1%}" for v in verdicts), amount(c["mean_time"], unit)] for c in cost["cases"]),
    )
    if cost["alternatives"]:
        show("", "Beside other ways to show the same:")
        _show_alternatives([cost | {"name": "this plan"}, *cost["alternatives"]], unit)
    if cost["schedule"]:
        show("")
        show_table(
            (">failures", ">accepts at", ">rejects if reached by"),
            (
                [str(r["failures"]), amount(r["accept_at"], unit), amount(r["reject_by"], unit)]
                for r in cost["schedule"]
            ),
        )


def _show_alternatives(rows: list[Json], unit: str) -> None:
    times = ("earliest_accept", "mean_time_good", "mean_time_bad", "deadline")
    show_table(
        ("", ">flawless", ">good", ">bad", ">at most", ">good rejected", ">bad accepted"),
        (
            [r["name"], *(amount(r[key], unit) for key in times), f"{r['true_alpha']:.1%}", f"{r['true_beta']:.1%}"]
            for r in rows
        ),
    )
