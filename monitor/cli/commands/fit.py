"""`sprtmon fit`."""

import math
import sys
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from monitor.cli.access import configuration
from monitor.cli.options import JsonFlag, Mission, PlanFlags, RunNumber, TargetMtbf, Where
from monitor.cli.output.plots import PlotPath, save_plot
from monitor.cli.output.present import show_fields
from monitor.cli.output.printing import Ticker, show, show_json, show_prose, show_table
from monitor.core.errors import InputError
from monitor.core.results import Json
from monitor.core.text import amount, number, plural
from monitor.core.wording import WEIGHED, Wording, assuming
from monitor.display import phrases
from monitor.display.observed import NO_TREND
from monitor.readers.options import Options

if TYPE_CHECKING:
    from monitor.campaign.memory.replaying import MemoryCampaign, MemoryLedger
    from monitor.display.charts.drawing import Chart
    from monitor.models.data import Data
    from monitor.models.fleet import Fleet

_TESTS = {"r_squared": "R-squared", "ks": "KS", "cvm": "Cramer-von Mises", "ad": "Anderson-Darling"}
_ACCEPTED = (
    "No lower bound on the {} is given, because this run was accepted: a test that can stop as soon as it "
    "looks good makes that bound too high. Go by the run's verdict, which says what was shown and at what risk."
)
_ENOUGH_TO_RANK = 20  # failures; with fewer, nearly every model fits as well as any other
_UNPOOLED = "The sources are not pooled by age, because some failures or exposure have no source."


class _Wanted(NamedTuple):
    """Which of the models' results are printed."""

    ranking: bool
    prediction: bool
    warning: bool  # that nothing speaks for the prediction's growth


def fit(
    where: Where,
    reading: Options,
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help="Default: the campaign.")] = None,
    model: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this model; repeatable.")] = None,
    estimator: Annotated[
        str, typer.Option(metavar="NAME", help="How to fit: mle (maximum likelihood), or mmle for goel-okumoto.")
    ] = "mle",
    rank_by: Annotated[
        str, typer.Option(help="The score to rank models by: aic, bic, prr, correlation, conditional or holdout.")
    ] = "aic",
    bootstrap: Annotated[
        int, typer.Option(min=0, metavar="RUNS", help="Test each model's fit by this many simulations, e.g. 200.")
    ] = 0,
    mission: Mission = None,
    target_mtbf: TargetMtbf = None,
    unit: Annotated[str | None, typer.Option(help="The unit to work in. Default: the file's.")] = None,
    burstiness: Annotated[
        float | None, typer.Option(min=1, max=1000, metavar="FACTOR", help="Widen the intervals for bursts.")
    ] = None,
    confidence: Annotated[
        str, typer.Option(metavar="PERCENT", help="The confidence of every interval and bound.")
    ] = "90%",
    run: RunNumber = None,
    plot: PlotPath = None,
    as_json: JsonFlag = False,
) -> None:
    """Say what MTBF a file or a stored component has shown, compare the growth models, and predict from the best."""
    from monitor.core.units import positive_duration
    from monitor.models.choice import check_ranking, choose_models, compare, is_clear

    models = choose_models(model or [], estimator)
    check_ranking(rank_by)
    level = _level(confidence)
    campaign = _to_fit(where, reading, files, unit, run)
    units = {name: campaign.unit_of(name) for name in campaign.ledgers}
    ticker, done, results = Ticker(), count(1), []
    observed: dict[str, Data | Fleet] = {}
    words: dict[str, Wording] = {}
    wanted: dict[str, _Wanted] = {}
    total = len(campaign.ledgers) * (bootstrap * len(models) + 1)

    def advance() -> None:
        ticker.bar("fitting", next(done), total)

    for name, log in sorted(campaign.ledgers.items()):
        words[name] = log.plan.wording._replace(unit=units[name])
        length = positive_duration(mission, units[name], "--mission")
        if length and log.plan.shape:
            raise InputError(
                "cannot be used under a plan with a shape; use `sprtmon status NAME --mission`", "--mission"
            )
        length = length or log.plan.over
        target = positive_duration(target_mtbf, units[name], "--target-mtbf") or log.plan.good_mtbf
        scatter = burstiness or log.plan.burstiness
        data, fleet = log.data(), log.fleet()
        seen = observed[name] = fleet if fleet and _holds_all(fleet, data) else data
        noun = words[name].noun
        result = compare(seen, models, estimator, rank_by, length, target, bootstrap, advance, scatter, level, noun)
        if fleet and seen is data:
            result["conclusion"] += f" {_UNPOOLED}"
        # Scripts read the table from a pipe, so a pipe always gets it.
        is_asked = bool(model or bootstrap) or (estimator, rank_by) != ("mle", "aic") or not sys.stdout.isatty()
        has_trend = is_clear(result["laplace"]) or bool(log.plan.grow_until)
        wanted[name] = _Wanted(
            ranking=is_asked or result["failures"] >= _ENOUGH_TO_RANK,
            prediction=is_asked or has_trend or bool(mission or target_mtbf),
            warning=not has_trend,
        )
        shown = _what_is_shown(result, words[name], scatter, _was_accepted(log))
        if assumed := log.plan.wear.assumptions():
            shown["demonstrated_note"] += f" {assuming(WEIGHED, assumed)}."
        results.append({"component": name, "unit": units[name] or None, **shown, **result})
        advance()
    ticker.clear()
    if plot:
        by_name = {result["component"]: result for result in results}
        save_plot(plot, by_name, lambda r: _charts(r, observed[r["component"]]))
    if as_json:
        show_json(results)
    for index, result in enumerate(() if as_json else results):
        _show_fit(result, words[result["component"]], wanted[result["component"]], "\n" if index else "")


def _holds_all(fleet: "Fleet", data: "Data") -> bool:
    return fleet.data.failures == data.failures and math.isclose(fleet.data.exposure, data.t)


def _charts(result: Json, observed: "Data | Fleet") -> list["Chart"]:
    from monitor.display.charts.by_age import fleet_charts
    from monitor.display.charts.growth import comparison_charts
    from monitor.models.fleet import Fleet

    if isinstance(observed, Fleet):
        return fleet_charts(result, observed, result["unit"])
    return comparison_charts(result, observed, result["unit"])


def _level(confidence: str) -> float:
    from monitor.engine.plan.requirement import read_confidence

    try:
        return read_confidence(confidence)
    except InputError as error:
        raise InputError(error.cause, "--confidence") from None


def _was_accepted(log: "MemoryLedger") -> bool:
    """Only a stored or exported run counts: a plan that the config lends to a plain file did not stop its test."""
    if not (log.imported and log.plan.decides):
        return False
    outcome = log.present_run().state.trial.outcome  # an accept stays here when a regression overturns it
    return outcome is not None and outcome.verdict == "accept"


def _what_is_shown(result: Json, words: Wording, burstiness: float, accepted: bool) -> Json:
    from monitor.models.choice import is_getting_worse
    from monitor.models.exact import demonstrated

    if accepted:
        return {"demonstrated": None, "demonstrated_note": _ACCEPTED.format(words.noun)}
    bound = demonstrated(result["failures"], result["t"], result["confidence"], burstiness)
    scatter = "no bursts" if burstiness == 1 else f"a burstiness of at most {burstiness:g}"
    note = (
        f"With {100 * result['confidence']:.14g}% confidence, {words.above(bound)}. "
        f"This assumes a constant failure rate, {scatter}, and a test length that was fixed beforehand."
    )
    if not bound:
        note = "There is no exposure yet, so nothing is shown."
    elif is_getting_worse(result["laplace"]):
        note += f" Warning: failures are getting more frequent, so the {words.noun} now may be far lower; "
        note += "do not quote it."
    return {"demonstrated": bound, "demonstrated_note": note}


def _to_fit(
    where: Where, reading: Options, files: list[Path] | None, unit: str | None, run: int | None
) -> "MemoryCampaign":
    from monitor.cli.reading import load, load_stored

    if run and (files or not reading.component):
        raise InputError("goes with --component, for a stored campaign", "--run")
    if files:
        return load(files, reading, configuration(where, PlanFlags(unit=unit)))
    return load_stored(where, [reading.component] if reading.component else [], unit, run)


def _show_ranking(ranked: list[Json], words: Wording, pooled: bool) -> None:
    def figure(key: str, form: str) -> Callable[[Json], str]:
        return lambda row: "-" if row[key] is None else format(row[key], form)

    columns = {">#": figure("rank", "d"), "model": figure("model", "s")}
    columns |= {">AIC": figure("aic", ".1f"), ">BIC": figure("bic", ".1f")}
    if not pooled:
        columns |= {">PRR": figure("prr", ".4g"), ">corr": figure("correlation", ".4f")}
        columns |= {">cond": figure("conditional_correlation", ".4f"), ">holdout": lambda r: amount(r["holdout"], "")}
    columns |= {f">{words.noun} now": lambda row: words.figure(row["mtbf"]), "parameters": phrases.model_remark}
    spare = [name for name in (">cond", ">corr", ">PRR", ">holdout", ">BIC") if name in columns]
    rows = ([cell(row) for cell in columns.values()] for row in ranked)
    if lost := show_table(tuple(columns), rows, spare=spare):
        show(f"Too narrow for {', '.join(lost)}; `| cat` shows every column.")
    higher = [name for name in ("corr", "cond") if f">{name}" in columns and name not in lost]
    key = "AIC and the scores beside it say how well a model fits. Lower is better"
    key += f", except for {' and '.join(higher)}, where 1 is perfect." if higher else "."
    show_prose(key + (f" The {words.noun} is that of one unit at the oldest age." if pooled else ""))
    show("")


def _show_fit(result: Json, words: Wording, wanted: _Wanted, gap: str) -> None:
    from monitor.models.choice import trend_sentence

    unit = result["unit"] or ""
    print(end=gap)
    show(f"{result['component']}: {plural(result['failures'], 'failure')} in {amount(result['t'], unit)}", "")
    if result["failures"]:
        average = f"{words.figure(result['cumulative_mtbf'])}{words.mission}, the average over the whole test"
        show_fields([(f"{words.noun} so far", average)])
    show_fields([("demonstrated", result["demonstrated_note"])])
    if result["units"]:
        show_fields(
            [("units", f"{result['units']:,}, pooled by age; the oldest is at {amount(result['oldest_age'], unit)}")]
        )
    if not result["failures"]:
        show("", "With no failures there is no model to fit.")
        return
    if result["mcf"]:
        last = result["mcf"][-1]
        mean = f"{number(last['mean'])} on average by an age of {amount(last['t'], unit)}"
        show_fields([("failures per unit", f"{mean} (standard error {last['error']:.2g})")])
    show("")
    if wanted.ranking:
        _show_models(result, words)
    else:
        # The whole conclusion says how far a prediction can be trusted.
        trend = trend_sentence(result["laplace"], bool(result["units"]))
        show_prose(result["conclusion"] if wanted.prediction else trend)
        if result["conclusion"].endswith(_UNPOOLED) and not wanted.prediction:
            show_prose(_UNPOOLED)
        show_prose(
            f"With under {_ENOUGH_TO_RANK} failures the growth models can hardly be told apart, so they are not "
            "listed. Add `| cat` to see them all."
        )
    if result["prediction"] and wanted.prediction:
        whose = f", for one unit at the oldest age, {amount(result['oldest_age'], unit)}" if result["units"] else ""
        show("", f"By the model that fits best, {result['best']}{whose}:")
        show_fields(phrases.prediction_lines(result["prediction"], words))
        if wanted.warning and result["best"] != "constant" and not result["units"]:
            show_prose(NO_TREND)


def _show_models(result: Json, words: Wording) -> None:
    from monitor.models.choice import p_text

    if ranked := [row for row in result["models"] if row["rank"]]:
        _show_ranking(ranked, words, bool(result["units"]))
    show_fields((row["model"], f"not ranked; {phrases.model_remark(row)}") for row in result["models"][len(ranked) :])
    for row in result["models"]:
        if shape := row.get("unbiased_shape"):
            meaning = "below 1, failures are getting rarer; above 1, more frequent"
            show_fields([(row["model"], f"unbiased Crow-AMSAA shape b = {number(shape)} ({meaning})")])
    for row in result["models"]:
        tests = [f"{label} {p_text(row['tests'][key]['p'])}" for key, label in _TESTS.items() if key in row["tests"]]
        show_fields([(row["model"], f"test of fit: {', '.join(tests)}")] if tests else [])
    if any(row["tests"].keys() & _TESTS for row in result["models"]):
        show("A p below 0.05 speaks against a model.")
    show("")
    show_prose(result["conclusion"])
