"""The figures that lead every screen: exposure over failures, its bound and, given a reason, the model's."""

import math
from collections.abc import Iterable, Sequence

from monitor.analysis.bound import shown_bound
from monitor.core.results import Status
from monitor.core.text import percent, plural
from monitor.display.phrases import counted_text, is_rough, mtbf_text, wording_of

NO_TREND = "There is no clear sign of growth, so a growth model may flatter this component."


def noun_of(statuses: Iterable[Status]) -> str:
    """The heading of a column of `observed_figure`."""
    return " or ".join(sorted({wording_of(status).noun for status in statuses})) or "MTBF"


def observed_figure(status: Status) -> str:
    """Exposure over failures, in the terms of the requirement."""
    # A service of an earlier release does not give `observed_mtbf`.
    return wording_of(status).figure(status["t"] / status["failures"] if status["failures"] else None)


def bound_figure(status: Status) -> str:
    return wording_of(status).figure(shown_bound(status), math.floor)


def observed_text(status: Status) -> str:
    """Exposure over failures, and where it comes from."""
    tested = counted_text(status, status["t"])
    if not status["failures"]:
        return f"no failure in {tested}"
    counted = plural(status["failures"], "incident" if "merge_within" in status["plan"] else "failure")
    return f"{observed_figure(status)}{wording_of(status).mission}, from {counted} in {tested}"


def bound_text(status: Status) -> str:
    """The lower bound with what it rests on, or why there is none."""
    plan, bound = status["plan"], shown_bound(status)
    if bound is None:
        return f"no bound is given, because {_why_no_bound(status)}"
    least = f"at least {bound_figure(status)}{wording_of(status).mission}"
    if status["verdict"] == "accept" and bound == plan.get("bad_mtbf"):
        return f"{least}, as the accept showed"
    assumed = "the shape is right" if "shape" in plan else "the failure rate is constant"
    return f"{least} with {percent(1 - plan['beta'])} confidence, if {assumed}"


def summary_text(status: Status) -> str:
    """Exposure over failures and its bound, in one sentence."""
    noun, seen, bound = wording_of(status).noun, observed_text(status), bound_text(status)
    if status["failures"]:
        return f"the {noun} so far is {seen}; {'it is ' if shown_bound(status) else ''}{bound}"
    return f"{seen}; {f'the {noun} is ' if shown_bound(status) else ''}{bound}"


def _why_no_bound(status: Status) -> str:
    if not status["t"]:
        return "there is no exposure yet"
    if status.get("trend") == "worsening":
        return "failures have become more frequent"
    if status["doubts"]:
        return "a doubt is open"
    if status["verdict"] == "continue":
        return "the test looks good enough to meet the requirement, but only an accept can show that"
    return "only the verdict says what was shown"


def figures_key(statuses: Sequence[Status], with_bound: bool = True) -> str:
    """What a table's columns of `observed_figure` and `bound_figure` mean."""
    nouns = {wording_of(status).noun for status in statuses}
    said = ["MTBF is exposure over failures."] if "MTBF" in nouns else []
    if "reliability" in nouns:
        said.append("Reliability is the chance of success, by the failures so far.")
    if not with_bound:
        return " ".join(said)
    levels = {percent(1 - status["plan"]["beta"]) for status in statuses}
    level = levels.pop() if len(levels) == 1 else "the plan's"
    accepted = ", or what an accept showed" if any(status["verdict"] == "accept" for status in statuses) else ""
    said.append(f'"At least" is its lower bound at {level} confidence{accepted}.')
    if any(status["t"] and shown_bound(status) is None for status in statuses):
        said.append("It is left out where there is a doubt, or where it would say more than the verdict.")
    return " ".join(said)


def has_trend(status: Status) -> bool:
    """Whether the model, or the latest failures, are shown beside exposure over failures."""
    return bool(status.get("trend"))  # a service of an earlier release does not say


def present_figure(status: Status) -> tuple[str, str] | None:
    """Whose figure for the present is shown, if anyone's, and that figure."""
    if status.get("trend") == "worsening":
        return "by the latest failures", mtbf_text(status).removeprefix("~")
    if has_trend(status) and status["mtbf"] and status["estimate"]["state"] in ("ok", "limit"):
        return "by the growth model", mtbf_text(status).removeprefix("~")
    return None


def trend_text(status: Status) -> str | None:
    """The `present_figure` as a sentence, with the reason for showing it."""
    if not (present := present_figure(status)):
        return None
    (whose, figure), words = present, wording_of(status)
    why = {"growing": "failures are getting rarer", "worsening": "failures have become more frequent"}
    about = "" if figure.startswith("over") else "roughly " if is_rough(status) else "about "
    reason = why.get(status["trend"] or "", "growth is planned")
    return f"{reason}; {whose}, the {words.noun}{words.mission} is now {about}{figure}"
