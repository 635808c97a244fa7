"""`sprtmon fit` and `sprtmon plan`."""

import textwrap
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.access import configuration
from monitor.cli.options import ConfigPath, JsonFlag, Local, Mission, PlanFlags, TargetMtbf, Where
from monitor.cli.output import Ticker, show, show_json, show_table
from monitor.cli.plots import PlotPath, save_plot
from monitor.cli.present import show_fields
from monitor.core.errors import InputError
from monitor.core.results import Json
from monitor.core.text import amount, percent, plural
from monitor.display import phrases
from monitor.readers.options import Options

if TYPE_CHECKING:
    from monitor.campaign.config import Config
    from monitor.campaign.memory import MemoryCampaign
    from monitor.engine.plan import Plan

_TESTS = {"r_squared": "R-squared", "ks": "KS", "cvm": "Cramer-von Mises", "ad": "Anderson-Darling"}


def fit(
    where: Where,
    reading: Options,
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help="Default: the campaign.")] = None,
    model: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this model; repeatable.")] = None,
    estimator: Annotated[str, typer.Option(metavar="NAME", help="mle, or mmle for goel-okumoto.")] = "mle",
    rank_by: Annotated[str, typer.Option(help="aic, bic, prr, correlation, conditional or holdout.")] = "aic",
    bootstrap: Annotated[int, typer.Option(min=0, metavar="RUNS", help="Add KS, CvM and AD tests, e.g. 200.")] = 0,
    mission: Mission = None,
    target_mtbf: TargetMtbf = None,
    unit: Annotated[str | None, typer.Option(help="The unit to work in. Default: the file's.")] = None,
    plot: PlotPath = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare the growth models on a file or a stored component, and predict from the best."""
    from monitor.core.units import positive_duration
    from monitor.models.choice import check_ranking, choose_models, compare

    models = choose_models(model or [], estimator)
    check_ranking(rank_by)
    campaign = _to_fit(where, reading, files, unit)
    units = {name: campaign.unit_of(name) for name in campaign.ledgers}
    ticker, done, results = Ticker(), count(1), []
    total = len(campaign.ledgers) * (bootstrap * len(models) + 1)

    def advance() -> None:
        ticker.bar("fitting", next(done), total)

    for name, log in sorted(campaign.ledgers.items()):
        length = positive_duration(mission, units[name], "--mission")
        target = positive_duration(target_mtbf, units[name], "--target-mtbf") or log.plan.good_mtbf
        result = compare(log.data(), models, estimator, rank_by, length, target, bootstrap, advance)
        results.append({"component": name, "unit": units[name] or None, **result})
        advance()
    ticker.clear()
    if plot:
        from monitor.display.charts.growth import comparison_charts

        by_name = {result["component"]: result for result in results}
        save_plot(plot, by_name, lambda r: comparison_charts(r, campaign.ledgers[r["component"]].data(), r["unit"]))
    if as_json:
        show_json(results)
    for index, result in enumerate(() if as_json else results):
        _show_fit(result, "\n" if index else "")


def _to_fit(where: Where, reading: Options, files: list[Path] | None, unit: str | None) -> "MemoryCampaign":
    from monitor.cli.files import load, load_stored

    if files:
        return load(files, reading, configuration(where, PlanFlags(unit=unit)))
    return load_stored(where, [reading.component] if reading.component else [], unit)


def _show_fit(result: Json, gap: str) -> None:
    from monitor.models.choice import p_text

    def figure(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    unit, ranked = result["unit"] or "", [row for row in result["models"] if row["rank"]]
    print(end=gap)
    show(f"{result['component']}: {plural(result['failures'], 'failure')} in {amount(result['t'], unit)}", "")
    forms = {"aic": ".1f", "bic": ".1f", "prr": ".4g", "correlation": ".4f", "conditional_correlation": ".4f"}
    if ranked:
        show_table(
            (">#", "model", ">AIC", ">BIC", ">PRR", ">corr", ">cond", ">holdout", ">MTBF now", "parameters"),
            (
                [
                    *(str(row["rank"]), row["model"]),
                    *(figure(row[key], form) for key, form in forms.items()),
                    *(amount(row["holdout"], ""), amount(row["mtbf"], unit), phrases.model_remark(row)),
                ]
                for row in ranked
            ),
        )
        show("Lower is better, except for corr and cond, the two quantile correlations.", "")
    show_fields((row["model"], f"not ranked; {phrases.model_remark(row)}") for row in result["models"][len(ranked) :])
    for row in result["models"]:
        tests = [f"{label} {p_text(row['tests'][key]['p'])}" for key, label in _TESTS.items() if key in row["tests"]]
        show_fields([(row["model"], f"test of fit: {', '.join(tests)}")] if tests else [])
    if any(row["tests"].keys() & _TESTS for row in result["models"]):
        show("A p below 0.05 speaks against a model.")
    show("", *textwrap.wrap(result["conclusion"], 100, break_on_hyphens=False))
    if result["prediction"]:
        show("", f"By {result['best']}:")
        show_fields(phrases.prediction_lines(result["prediction"], unit))


def plan(
    flags: PlanFlags,
    reading: Options,
    earlier: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Propose the growth from an earlier campaign.")
    ] = None,
    runs: Annotated[int | None, typer.Option(min=10, help="Simulated runs for each case.")] = None,
    plot: PlotPath = None,
    config: ConfigPath = None,
    as_json: JsonFlag = False,
) -> None:
    """How long a plan will take, and how often it will be wrong."""
    from monitor.analysis.planning import cost_of

    settings, proposal = configuration(Local(config), flags), None
    chosen = settings.plan_for(reading.component or "")
    if earlier:
        chosen, proposal = _proposed(earlier, reading, settings)
    ticker, done = Ticker(), count(1)
    cost = cost_of(chosen, runs, lambda total: ticker.bar("simulating", next(done), total))
    ticker.clear()
    if plot:
        from monitor.display.charts.verdicts import plan_charts
        from monitor.engine.run import Run

        save_plot(plot, {"": cost}, lambda _: plan_charts(Run(chosen), cost))
    if as_json:
        show_json(cost | {"proposal": proposal})
        return
    if proposal:
        keys = [f"  {key} = {proposal[key]:g}" for key in ("good_mtbf", "start_mtbf", "grow_until") if proposal[key]]
        show(*textwrap.wrap(proposal["reason"], 100), "", "For the config:", f'  unit = "{chosen.unit}"', *keys, "")
    _show_cost(cost, chosen)


def _proposed(earlier: Path, reading: Options, config: "Config") -> tuple["Plan", Json]:
    from monitor.analysis.proposal import propose
    from monitor.cli.files import load
    from monitor.engine.registry import rule_class
    from monitor.engine.rules import checked_plan

    logs = load([earlier], reading, config).ledgers
    if len(logs) != 1:
        raise InputError(f"{earlier} holds {plural(len(logs), 'component')}; pick one with --component", "--from")
    (log,) = logs.values()
    if not rule_class(log.plan.rule).allows_growth:
        raise InputError('only rule "adaptive" allows for growth', "--from")
    proposal = propose(log.data(), log.plan.good_mtbf, log.plan.unit)
    proposed = {key: proposal[key] for key in ("good_mtbf", "start_mtbf", "grow_until")}
    return checked_plan(log.plan.fields() | proposed), proposal


def _show_cost(cost: Json, plan: "Plan") -> None:
    def risk(name: str) -> str:
        error = f" ± {percent(round(cost[f'true_{name}_error'], 3))}" if cost["runs"] else ""
        return f"{percent(cost[f'true_{name}'])}{error} of the time (planned: {percent(getattr(plan, name))})"

    unit, fixed = plan.unit, cost["fixed_test"]
    method = f"from {cost['runs']:,} simulated runs a case; ± is one standard error" if cost["runs"] else "exact"
    earliest = cost["earliest_accept"]
    fields = [
        (f"plan ({plan.rule})", cost["description"]),
        ("earliest accept", f"{amount(earliest, unit)}, with no failure" if earliest else "none without a failure"),
        ("a good one", f"takes {amount(cost['mean_time_good'], unit)} on average, and is rejected {risk('alpha')}"),
        ("a bad one", f"takes {amount(cost['mean_time_bad'], unit)} on average, and is accepted {risk('beta')}"),
    ]
    if fixed:
        same = f"{amount(fixed['time'], unit)}, accepting up to {plural(fixed['failures'], 'failure')}"
        fields.append(("fixed-length test", f"one with the planned risks and a constant rate takes {same}"))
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
    if cost["schedule"]:
        show("")
        show_table(
            (">failures", ">accepts at", ">rejects if reached by"),
            (
                [str(r["failures"]), amount(r["accept_at"], unit), amount(r["reject_by"], unit)]
                for r in cost["schedule"]
            ),
        )
