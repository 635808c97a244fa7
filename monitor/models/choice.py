"""Rank the models on one data set, and say what to conclude."""

import math
from collections.abc import Callable, Sequence

from monitor.core.errors import InputError
from monitor.core.results import Json, finite
from monitor.models import DEFAULT_MODEL, check_estimator, checks, exact, lookup, measures
from monitor.models.catalog import MODELS, POWER_LAW
from monitor.models.data import Data
from monitor.models.fitting import Fit, Fitter
from monitor.models.fleet import Fleet
from monitor.models.prediction import CONFIDENCE, predict, remaining

# Each measure's key, and whether more is better.
RANKINGS = {
    "aic": ("aic", False),
    "bic": ("bic", False),
    "prr": ("prr", False),
    "correlation": ("correlation", True),
    "conditional": ("conditional_correlation", True),
    "holdout": ("holdout", False),
}
_POOLED_RANKINGS = ("aic", "bic")
_TIE = 2.0  # AIC differences below this are no evidence
_TREND_LEVEL = 0.05


def choose_models(names: Sequence[str], estimator: str) -> list[str]:
    chosen = list(dict.fromkeys(names)) or ([DEFAULT_MODEL] if estimator == "mmle" else list(MODELS))
    for name in chosen:
        check_estimator(name, estimator)
    return chosen


def check_ranking(rank_by: str) -> None:
    if rank_by not in RANKINGS:
        raise InputError(f"should be one of {', '.join(RANKINGS)}", "--rank-by")


def _row(fit: Fit, fitter: Fitter, holdout: measures.Holdout | None) -> Json:
    estimate, curve, data, size = fit.estimate, fit.curve, fitter.data, len(fit.model.params)
    row: Json = {key: getattr(estimate, key) for key in ("model", "estimator", "state", "limit", "note", "params")}
    figures = dict.fromkeys([*(key for key, _ in RANKINGS.values()), "mtbf", "remaining"], None) | {
        "loglik": fit.loglik
    }
    if curve and fit.loglik is not None:
        figures |= {
            "aic": 2 * size - 2 * fit.loglik,
            "bic": size * math.log(data.failures) - 2 * fit.loglik,
            "mtbf": 1 / estimate.rate if estimate.rate else None,
            "remaining": remaining(curve, estimate.params, data.t),
        }
    if curve and fit.loglik is not None and holdout:
        figures |= {
            "prr": measures.prr(curve, estimate.params, data),
            "correlation": measures.papers_correlation(fit, fitter),
            "conditional_correlation": measures.correlation(curve, estimate.params, data, conditional=True),
            "holdout": holdout.error(fit.model, estimate.estimator),
        }
    if fit.model is POWER_LAW:
        figures["unbiased_shape"] = exact.unbiased_shape(data) if curve else None
    return row | {key: finite(value) for key, value in figures.items()} | {"rank": None, "tests": {}}


def compare(
    observed: Data | Fleet,
    models: Sequence[str] = tuple(MODELS),
    estimator: str = "mle",
    rank_by: str = "aic",
    mission: float | None = None,
    target: float | None = None,
    bootstrap: int = 0,
    each_run: Callable[[], object] = object,
    burstiness: float = 1.0,
    confidence: float = CONFIDENCE,
    noun: str = "MTBF",
) -> Json:
    """`noun` is what the conclusion calls the figure that the models estimate."""
    data, fleet = (observed.data, observed) if isinstance(observed, Fleet) else (observed, None)
    caveats = _fleet_sentences(fleet, rank_by, bootstrap, noun) if fleet else []
    if fleet:  # the other measures, and the tests of fit, follow one unit's count through time
        rank_by, bootstrap = rank_by if rank_by in _POOLED_RANKINGS else "aic", 0
    fitter, holdout = Fitter(data), None if fleet else measures.Holdout(data)
    fits = {name: fitter.fit(lookup(name), estimator) for name in models}
    rows = {name: _row(fit, fitter, holdout) for name, fit in fits.items()}
    key, more_is_better = RANKINGS[rank_by]
    # A limit that is another model is ranked under that name; one that is not stands for itself.
    ranked = [row for row in rows.values() if row[key] is not None and row["limit"] not in MODELS]
    ranked.sort(key=lambda row: -row[key] if more_is_better else row[key])
    for place, row in enumerate(ranked, 1):
        row["rank"] = place
        if bootstrap:
            row["tests"] |= checks.bootstrap(fits[row["model"]], data, bootstrap, each_run) or {}
    for name, regression in checks.r_squared_tests(data, [] if fleet else list(models)).items():
        rows[name]["tests"]["r_squared"] = regression
    best = fits[ranked[0]["model"]] if ranked else None
    if (
        best
        and best.curve
        and not fleet
        and (test := checks.chi_squared(best.curve, best.estimate.params, data, len(best.model.params)))
    ):
        ranked[0]["tests"]["chi_squared"] = test
    trend = fleet.laplace() if fleet else checks.laplace(data)
    return {
        "t": data.exposure,
        "failures": data.failures,
        "cumulative_mtbf": data.exposure / data.failures if data.failures else None,
        "confidence": confidence,
        "best": best and best.model.name,
        "rank_by": rank_by,
        "conclusion": " ".join(
            [trend_sentence(trend, bool(fleet)), *_choice_sentences(ranked, rank_by, noun), *caveats]
        ),
        "laplace": trend,
        "prediction": best and predict(best.estimate, data, mission, target, burstiness, confidence),
        "models": ranked + [row for row in rows.values() if row["rank"] is None],
        "units": fleet and len(fleet.ages),
        "oldest_age": fleet and data.t,
        "mcf": fleet and fleet.mcf(),
    }


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def is_clear(trend: checks.Test | None) -> bool:
    return trend is not None and trend["p"] < _TREND_LEVEL


def is_getting_worse(trend: checks.Test | None) -> bool:
    return trend is not None and is_clear(trend) and trend["statistic"] > 0


def trend_sentence(trend: checks.Test | None, is_fleet: bool) -> str:
    return _ageing_sentence(trend) if is_fleet else _growth_sentence(trend)


def _evidence(trend: checks.Test) -> str:
    return f"(Laplace test {trend['statistic']:.2f}, {p_text(trend['p'])})"


def _ageing_sentence(trend: checks.Test | None) -> str:
    if trend is None:
        return "Too little is known of when each unit failed to test whether the fleet is wearing out."
    if trend["p"] >= _TREND_LEVEL:
        return f"There is no clear sign that the fleet is wearing out or improving with age {_evidence(trend)}."
    if is_getting_worse(trend):
        return f"The fleet is wearing out: units fail more often as they age {_evidence(trend)}."
    return f"The fleet is improving: units fail less often as they age {_evidence(trend)}."


def _fleet_sentences(fleet: Fleet, rank_by: str, bootstrap: int, noun: str) -> list[str]:
    sentences, reached = [], int(fleet.watched_at(0.9 * fleet.ages.max()))
    if fleet.data.failures:
        sentences.append(f"The models' {noun} and predictions are for one unit at the oldest age.")
        if reached < min(5, len(fleet.ages) / 2):
            sentences.append(f"Only {reached} of the {len(fleet.ages):,} units came near that age, so they are rough.")
    if rank_by not in _POOLED_RANKINGS:
        sentences.append(f"Ranking by {rank_by} needs a single unit, so AIC is used.")
    if bootstrap:
        sentences.append("The bootstrap tests need a single unit, so they are left out.")
    return sentences


def _growth_sentence(trend: checks.Test | None) -> str:
    if trend is None:
        return "There is too little data to look for a trend."
    evidence = _evidence(trend)
    if trend["p"] >= _TREND_LEVEL:
        return f"There is no clear sign of growth {evidence}."
    return f"Reliability is {'getting worse' if is_getting_worse(trend) else 'growing'} {evidence}."


def _choice_sentences(ranked: list[Json], rank_by: str, noun: str) -> list[str]:
    if not ranked:
        return ["No model can be ranked on this data."]
    best, name = ranked[0], ranked[0]["model"]
    if best["limit"]:
        name += f" (in its limit, {best['limit']})"
    measure = rank_by.upper() if len(rank_by) == 3 else rank_by
    sentences = [f"The best by {measure} is {name}." if len(ranked) > 1 else f"Only {name} is ranked."]
    rivals = [row for row in ranked[1:] if abs(row["aic"] - best["aic"]) < _TIE]
    if rivals:
        names = [row["model"] for row in rivals[:3]] + [f"{len(rivals) - 3} more"] * (len(rivals) > 3)
        sentences.append(f"It cannot be told apart from {', '.join(names)} (AIC within {_TIE:g}).")
        mtbfs = [row["mtbf"] for row in (best, *rivals) if row["mtbf"]]
        if mtbfs and max(mtbfs) > 1.5 * min(mtbfs):
            sentences.append(f"They disagree on the current {noun}, so do not rely on any one of them.")
    lowest = min(ranked, key=lambda row: row["aic"])
    if best["aic"] - lowest["aic"] >= _TIE:
        sentences.append(f"AIC prefers {lowest['model']}.")
    for test, label, level in (("ad", "Anderson-Darling", 0.05), ("chi_squared", "chi-squared", 0.01)):
        if (p := best["tests"].get(test, {}).get("p", 1)) <= level:
            sentences.append(
                f"Even the best fits badly ({label} test, {p_text(p)}): failures may come in clusters, "
                "or the testing may have changed. Treat its predictions as rough."
            )
            break
    return sentences
