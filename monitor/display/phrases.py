"""A status in words, the same for the terminal, the page and the report."""

import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import orjson

from monitor.core.results import (
    Comparison,
    Confirmed,
    Correction,
    DoubtCode,
    Estimate,
    Failure,
    Forecast,
    Interval,
    Json,
    Prediction,
    Source,
    Status,
    Step,
    Trend,
)
from monitor.core.text import amount, changes_text, number, percent, plural
from monitor.core.wording import Wording, exposure_unit

if TYPE_CHECKING:
    from monitor.engine.plan import Plan
    from monitor.engine.rules.base import Rule

FEW_FAILURES, _MOST_SOURCES = 10, 50
_FAR_PAST = 5  # times the exposure, for an MTBF that only a model could give
ROUGH = (
    f"~ a rough figure: it rests on under {FEW_FAILURES} failures or on the latest few, or reaches far past the data"
)


def _plan_of(status: Status) -> "Plan":
    from monitor.engine.plan import decode_plan

    return decode_plan(orjson.dumps(status["plan"]).decode())


def rule_of(status: Status) -> "Rule[Any] | None":
    from monitor.engine.rules import rule_for

    return rule_for(_plan_of(status))


def wording_of(status: Status) -> Wording:
    return Wording.of_plan(status["plan"])


def has_wear(status: Status) -> bool:
    """Whether its exposure is other than what the meters read."""
    return bool(status["plan"].keys() & {"shape", "acceleration"})


def exposure_text(status: Status, t: float) -> str:
    return _plan_of(status).exposure_text(t) if has_wear(status) else amount(t, status["unit"])


def tested_text(status: Status) -> str | None:
    """What the meters read, beside what that counts for."""
    if not has_wear(status):
        return None
    from monitor.engine.status import with_assumptions

    tested, counted = (amount(each, status["unit"]) for each in (status["tested"], status["t"]))
    how = "weighted by age" if "shape" in status["plan"] else "of use"
    return with_assumptions(f"{tested} on test count as {counted} {how}", _plan_of(status))


def counted_text(status: Status, t: float) -> str:
    """An exposure in short, for a table."""
    return amount(t, exposure_unit(status["plan"]))


def _far_past_data(status: Status) -> bool:
    return status["mtbf"] is not None and status["mtbf"] > _FAR_PAST * status["t"]


def is_rough(status: Status) -> bool:
    recent = has_regressed(status) or has_doubt(status, "worsening")
    return status["mtbf"] is not None and (_far_past_data(status) or status["failures"] < FEW_FAILURES or recent)


def mtbf_text(status: Status) -> str:
    words = wording_of(status)
    if _far_past_data(status):
        return f"~over {words.figure(status['t'])}"
    return ("~" if is_rough(status) else "") + words.figure(status["mtbf"])


def any_rough(statuses: Iterable[Status]) -> bool:
    return any(map(is_rough, statuses))


def outlook(status: Status) -> str:
    """What has happened, or what happens next."""
    # A service of an earlier release gives only the decision.
    crossing, verdict = status.get("crossing") or status["decision"], status["verdict"]
    if verdict == "no-plan":
        return "no plan; set require_mtbf to get a verdict"
    if verdict != "continue" and crossing:
        counted = plural(crossing["failures"], "incident" if "merge_within" in status["plan"] else "failure")
        done = "time ran out" if verdict == "inconclusive" else f"{verdict}ed"
        return f"{done} at {exposure_text(status, crossing['t'])} after {counted}"
    if status["accept_at"] is not None:
        return f"accepts at {exposure_text(status, status['accept_at'])} if nothing more fails"
    if (rule := rule_of(status)) and rule.every_event:
        return "judged again at each event"
    return f"no accept is left {'before max_time' if 'max_time' in status['plan'] else 'under this plan'}"


def distances(status: Status, unit: str | None = None) -> tuple[str, str]:
    """How far the accept and the reject boundary are. `unit` takes the place of the exposure's marked one."""
    accept_at, more = status["accept_at"], status["rejects_after"]
    return (
        "-" if accept_at is None else amount(accept_at - status["t"], unit or exposure_unit(status["plan"])),
        "-" if more is None else plural(more, "failure"),
    )


def flags(status: Status) -> list[str]:
    waiting = [f"{plural(status['undelivered'], 'alert')} undelivered"] if status["undelivered"] else []
    states = ["retired"] if is_retired(status) else ["silent"] if status["silent"] else []
    return [*(doubt["code"] for doubt in status["doubts"]), *states, *waiting]


def is_retired(status: Status) -> bool:
    return status.get("retired", False)  # a service of an earlier release does not say


def in_doubt(status: Status) -> bool:
    return status["verdict"] == "accept" and bool(status["doubts"])


def has_doubt(status: Status, code: DoubtCode) -> bool:
    return any(doubt["code"] == code for doubt in status["doubts"])


def has_regressed(status: Status) -> bool:
    return has_doubt(status, "regressed")


def is_questioned(status: Status) -> bool:
    """Whether a doubt stands against its accept or its reject."""
    return in_doubt(status) or has_doubt(status, "contradicted") or has_doubt(status, "provisional")


def questioned_verdict(status: Status) -> tuple[str, str]:
    """What to show in place of a verdict that is questioned: in full, and in short."""
    done = f"{status['verdict'].capitalize()}ed"
    if has_regressed(status) and status["verdict"] == "accept":
        return "Regressed after its accept", "Regressed"
    if has_doubt(status, "contradicted"):
        return f"{done}, but contradicted", "Contradicted"
    return (
        ("Rejected, provisionally", "Rejected for now")
        if status["verdict"] == "reject"
        else ("Accepted, in doubt", "In doubt")
    )


def decision_text(status: Status) -> str:
    """A decision's sentence, which never stands alone once the evidence contradicts it."""
    reason = status["decision"]["reason"] if status["decision"] else ""
    against = (doubt["text"].partition("; ")[0] for doubt in status["doubts"] if doubt["code"] == "contradicted")
    return "".join([reason, *(f". CONTRADICTED: {text}" for text in against)])


def confirmation_text(confirmed: Confirmed) -> str:
    who = f" by {confirmed['by']}" if confirmed["by"] else ""
    when = f" on {date_text(confirmed['at'])} UTC" if confirmed["at"] else ""
    return f"{confirmed['code']} was answered{who}{when}: {confirmed['reason']}"


def requirement_text(status: Status) -> str:
    plan, unit = status["plan"], status["unit"]
    if not status["rule"]:
        return "none set"
    if "bad_mtbf" not in plan:
        return f"the rule {status['rule']}"
    if (words := wording_of(status)).is_reliability:
        return words.above(plan["bad_mtbf"])
    return f"MTBF above {amount(plan['bad_mtbf'], unit)}"


def shown_text(status: Status) -> str:
    """What the test has shown of its requirement."""
    verdict, rule = status["verdict"], rule_of(status)
    if verdict == "accept" and rule:
        claim = (
            rule.claim("accept") if (status["crossing"] or status)["t"] <= rule.deadline else rule.late_claim("accept")
        )
        from monitor.engine.status import with_assumptions

        claim = with_assumptions(claim, rule.plan)
        return f"Only if its doubts are answered: {claim}" if status["doubts"] else claim
    words = {"reject": "Not met", "continue": "Not yet shown", "inconclusive": "Not shown", "no-plan": "Not judged"}
    return words[verdict]


def reading_text(failure: Failure, unit: str) -> str:
    """With every digit that was entered, so that it can be checked against the bench's notes."""
    value = failure["dt"] if failure["t"] is None else failure["t"]
    return "" if value is None else f"{'+' if failure['t'] is None else ''}{value:,.10g} {unit}".rstrip()


def counting_text(failure: Failure) -> str:
    counted, count = failure["counted"], failure["count"]
    if failure["left_out"] is None:
        return "yes" if count == 1 else f"yes, {count:,} failures"
    why = {"void": "void", "ignored": "severity ignored", "merged": "same incident"}[failure["left_out"]]
    return f"{counted:,} of {count:,}: {why}" if counted else f"no: {why}"


def correction_text(change: Correction) -> str:
    what = "voided" if change["kind"] == "void" else changes_text(change["old"], change["new"])
    who = f" by {change['by']}" if change["by"] else ""
    when = f" on {date_text(change['at'])} UTC" if change["at"] else ""
    return f"{what}{who}{when}: {change['reason'] or 'no reason given'}"


def urgency(status: Status) -> tuple[int, float]:
    """A sort key: what someone must act on comes first, and a clean accept last."""
    verdict = status["verdict"]
    signs = [
        verdict == "reject",
        has_regressed(status) or has_doubt(status, "contradicted"),
        in_doubt(status),
        verdict == "inconclusive",
        bool(flags(status)),
        verdict == "continue",
        verdict == "no-plan",
        True,
    ]
    return signs.index(True), status["rejects_after"] or math.inf


def date_text(at: str | None) -> str:
    return f"{datetime.fromisoformat(at).astimezone(UTC):%Y-%m-%d %H:%M}" if at else ""


def to_reject(step: Step) -> str:
    """How far the reject was after an event."""
    reject = step.get("reject_bound")
    if step["verdict"] != "continue" or reject is None:
        return ""
    return plural(max(1, math.ceil(reject - step["failures"] - 1e-9)), "failure")


def params_text(params: dict[str, float]) -> str:
    return ", ".join(f"{name} = {number(value)}" for name, value in params.items())


def model_remark(fit: Estimate | Json) -> str:
    """A model's parameters, or why it has none of its own."""
    state, note = fit["state"], fit["note"] or ""
    if state == "ok":
        return params_text(fit["params"])
    if state == "too-few":
        return f"cannot be fitted yet; it {note}"
    return f"cannot be fitted; {note}" if state in ("failed", "not-applicable") else note


def estimate_text(estimate: Estimate) -> str:
    name = estimate["model"] + (" (by the mmle estimator)" if estimate["estimator"] == "mmle" else "")
    return f"{name}: {model_remark(estimate)}"


def _with_interval(value: str, interval: Interval | None, unit: str, confidence: float) -> str:
    if interval is None:
        return value
    low, high = interval
    if high is None and not low:
        return f"{value} (the data are too few to say how far off that is)"
    span = f"{amount(low, unit)} or more" if high is None else f"{number(low or 0)} to {amount(high, unit)}"
    return f"{value} ({percent(confidence)} interval: {span})"


def _now_lines(p: Prediction, words: Wording) -> list[tuple[str, str]]:
    level, unit = p["confidence"], words.unit
    if not words.is_reliability:
        return [
            ("MTBF now", _with_interval(amount(p["mtbf"], unit), p["mtbf_interval"], unit, level)),
            ("failure rate now", amount(p["rate"], f"per {unit or 'unit of time'}")),
        ]
    text = f"{words.figure(p['mtbf'])}{words.mission}"
    if p["mtbf_interval"]:
        low, high = p["mtbf_interval"]
        span = f"{words.figure(low or 0.0, math.floor)} to {words.figure(high, math.ceil) if high else '100%'}"
        text += f" ({percent(level)} interval: {span})"
    return [("reliability now", text)]


def _remaining_text(p: Prediction) -> str:
    low, high = p["remaining_interval"] or (0.0, 0.0)
    if p["remaining"] is None:
        return "cannot be estimated until failures tail off"
    if high is None:
        return f"{p['remaining']:,.1f}, but there may be many more"
    span = f" ({percent(p['confidence'])} interval: {low or 0:,.1f} to {high:,.1f})" if high else ""
    return f"{p['remaining']:,.1f}{span}"


def prediction_source(trend: Trend | None, plan: Json, model: str) -> str:
    """What a run's prediction rests on, as a heading."""
    if trend == "worsening":
        return "By the latest failures alone"
    return "By the failures so far, and the plan's shape" if "shape" in plan else f"By the growth model, {model}"


def prediction_lines(prediction: Prediction | None, words: Wording, t: float = math.inf) -> list[tuple[str, str]]:
    """`t` is the exposure that it rests on."""
    if prediction is None:
        return []
    if (prediction["mtbf"] or 0.0) > _FAR_PAST * t:
        return [("prediction", "none is shown, because the model reaches far beyond what has been tested")]
    p, unit, lines = prediction, words.unit, _now_lines(prediction, words)
    if p["remaining"] is not None or p["remaining_interval"]:
        lines.append(("faults remaining", _remaining_text(p)))
    if p["reliability"] is not None and p["mission"] != words.over:
        stretch = f"{'a mission of' if words.over else 'the next'} {amount(p['mission'], unit)}"
        lines.append(("reliability", f"{p['reliability']:.1%} chance of no failure in {stretch}"))
    if p["target_mtbf"]:
        wait, aim = p["time_to_target"], words.of(p["target_mtbf"])
        text = f"{aim} takes {amount(wait, unit)} more testing, if the trend holds"
        if not wait:
            text = f"by this estimate, {aim} is {'already' if wait == 0 else 'never'} reached"
        lines.append(("target", text))
    return lines


def counts_text(status: Status) -> str | None:
    counts, plan = status["counts"], status["plan"]
    if not (counts["reported"] and plan.keys() & {"merge_within", "ignore_severity"}):
        return None
    return "{reported:,} reported, {merged:,} merged into incidents, {ignored:,} ignored, {counted:,} counted".format(
        **counts
    )


def leading_sources(status: Status) -> tuple[list[Source], str | None]:
    """The sources to list, and what to say of the rest. Of very many, the silent and the worst are listed."""
    sources = status.get("sources", [])
    if len(sources) <= _MOST_SOURCES:
        return sources, None
    worst = sorted(sources, key=lambda each: (not each["silent"], -each["failures"]))[:_MOST_SOURCES]
    return worst, f"and {len(sources) - _MOST_SOURCES:,} more sources; `sprtmon status COMPONENT --json` lists all"


def forecast_lines(forecast: Forecast | None, unit: str, meter_unit: str) -> list[tuple[str, str]]:
    """`unit` is that of the exposure, which under a shape or an acceleration is not the meters'."""
    if forecast is None:
        return []

    def spread(texts: list[str | None]) -> str:
        soon, likely, late = texts
        if likely is None:
            return "too far off to estimate"
        if late is None:
            return f"most likely {likely}, but it may take far longer"
        return likely if soon == late else f"most likely {likely}; 8 times in 10 between {soon} and {late}"

    chance = round(forecast["accept_chance"] * 20) * 5  # it is no more exact than that
    said = "5% or less" if chance <= 5 else "95% or more" if chance >= 95 else f"about {chance}%"
    lines = [
        ("chance of accept", f"{said}, if the present rate holds"),
        (
            "testing left" if unit == meter_unit else "exposure left",
            spread([None if wait is None else amount(wait, unit) for wait in forecast["remaining"]]),
        ),
    ]
    if waits := forecast.get("to_test"):
        on_meters = [None if wait is None else amount(wait, meter_unit) for wait in waits]
        lines.append(("on all meters", spread(on_meters)))
    if forecast["dates"]:
        lines.append(
            ("done, at this pace", spread([date and f"{date[:10]} {date[11:16]} UTC" for date in forecast["dates"]]))
        )
    return lines


def chance_rejects(statuses: Sequence[Status]) -> str | None:
    """Among many components, some good ones are rejected by chance alone."""
    judged = [status["plan"] for status in statuses if status["rule"]]
    expected = sum(plan["alpha"] / plan.get("among", 1) for plan in judged)
    if expected < 0.999 or not any(status["verdict"] == "reject" for status in statuses):
        return None
    return (
        f"of {len(judged):,} components judged together, up to about {expected:,.0f} could be rejected by chance "
        f"though good; among = {len(judged)} in the plan makes them share that risk"
    )


def comparison_answer(result: Comparison) -> str:
    if result["verdict"] == "accept":
        answer = "Good enough" if result.get("is_good_enough") else "Within the margin"
        return f"{answer}, but in doubt" if result["doubts"] else answer
    return "Worse" if result["verdict"] == "reject" else "Too early to say"


def comparison_figures(result: Comparison) -> list[tuple[str, str]]:
    (low, high), ratio = result["interval"], result["ratio"]
    span = f"{low or 0:.3g} to {high:.3g}" if high else f"above {low:.3g}" if low else "any"
    sides = [
        (f"{which}: {s['component']}@{s['run']}", f"{number(s['failures'])} in {amount(s['t'], result['unit'])}")
        for which, s in (("Old failures", result["old"]), ("New failures", result["new"]))
    ]
    return [
        *sides,
        ("New rate over old", "-" if ratio is None else f"{ratio:.3g}"),
        (f"{percent(result['confidence'])} interval", span),
    ]
