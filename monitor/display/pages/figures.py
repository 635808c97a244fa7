"""The parts that fit models and draw. The service runs these in a process of their own."""

import base64
import math
import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, takewhile

import numpy as np

from monitor.analysis.modes import ranked
from monitor.campaign.local import LocalCampaign
from monitor.campaign.memory.replaying import MemoryLedger
from monitor.campaign.read import comparing
from monitor.campaign.read.failure_log import FailureLog
from monitor.campaign.read.following import Following
from monitor.campaign.read.stored_run import StoredRun
from monitor.campaign.read.view import Filter, View
from monitor.core.errors import InputError
from monitor.core.results import Json, Status
from monitor.core.units import instant
from monitor.core.wording import exposure_unit
from monitor.display import phrases
from monitor.display.charts import drawing
from monitor.display.charts.course import Course
from monitor.display.charts.growth import comparison_charts, growth_charts
from monitor.display.charts.modes import pareto_charts, with_fixes
from monitor.display.charts.verdicts import verdict_charts
from monitor.display.pages import facts
from monitor.display.pages.templating import render
from monitor.engine.requests import FailureFilter, Terms
from monitor.engine.state import State
from monitor.engine.status import prediction_of, trend_of
from monitor.models.choice import compare

MOST_CHARTED = 50  # components with charts in one report
_MOST_LISTED, _MOST_LISTED_IN_ALL = 2_000, 20_000  # failures in a report: of one run, and shared among the components
_FOLLOW_SECONDS, _SAMPLES, _COMPARED_ROWS = 0.3, 400, 5000


def _course(stored: StoredRun) -> Course:
    run, (fresh, entries) = stored.run, stored.judged()
    has_snapshots = stored.number == stored.row.run
    course, deadline = Course(fresh), time.monotonic() + (_FOLLOW_SECONDS if has_snapshots else math.inf)
    course.follow(takewhile(lambda _: time.monotonic() < deadline, entries))
    first, last, states = course.run.state.steps, run.state.steps, list[State]()
    # The first pass finds roughly where the verdict came, and the second spends all its samples before that.
    for _ in range(2 if run.rule and not course.run.state.trial.outcome and first < last else 0):
        states = [state for state in stored.states(map(int, np.linspace(first, last, _SAMPLES))) if state.steps > first]
        last = next((state.steps for state in states if state.trial.outcome), last)
    course.skip_to(states)
    course.end_at(run.state)
    return course


def _images(charts: Iterable[drawing.Chart]) -> list[Json]:
    return [
        {
            "title": c.title,
            "caption": c.caption,
            "is_folded": c.is_folded,
            "svg": base64.b64encode(drawing.render([c], "svg")).decode(),
        }
        for c in charts
    ]


def _charts(stored: StoredRun) -> Iterator[drawing.Chart]:
    """The test's own come before any model is fitted."""
    run, data = stored.run, stored.run.data()
    tally = stored.tally() if stored.has_modes_or_fixes() else None
    fixes = tally.fixes if tally else []
    yield from verdict_charts(run, _course(stored), data, fixes)
    yield from pareto_charts(ranked(tally) if tally else [])
    growth = growth_charts(run, stored.estimate, data)
    # The first is of failures against exposure. It goes on past the verdict, and needs no plan.
    yield from (with_fixes(chart, fixes) for chart in growth[:1])
    yield from growth[1:]


def charts_of(stored: StoredRun) -> list[drawing.Chart]:
    return list(_charts(stored))


def _figures(stored: StoredRun, now: float) -> Json:
    run, estimate = stored.run, stored.estimate
    return {
        "images": _images(charts_of(stored)),
        "prediction": prediction_of(run, estimate, None, None),
        "forecast": stored.forecast(now),
        "words": run.plan.wording,
        "unit": exposure_unit(run.plan.fields()),
        "t": run.state.t,
        "trend": trend_of(run),
        "source": phrases.prediction_source(trend_of(run), run.plan.fields(), estimate.model),
    }


def _versus(view: View, stored: StoredRun) -> Json | None:
    """The run against the one before it, or why they cannot be compared."""
    if stored.number < 2:
        return None
    try:
        present = view.component(stored.name)
        result = comparing.of_runs(view, Following(), (present, stored.number - 1), (present, stored.number), Terms())
        return {"result": result, "refusal": None}
    except InputError as error:
        return {"result": None, "refusal": str(error)}


def _bare(charts: Iterable[drawing.Chart]) -> str:
    figures = {"images": _images(charts), "prediction": None, "forecast": None, "trend": None}
    return render("charts", figures=figures, versus=None)


def warm_up() -> None:
    """Load the fonts, the drawing code and the templates before anyone waits for them."""
    _bare([drawing.SAMPLE])


def first_chart_html(campaign: LocalCampaign, name: str) -> str:
    """The first chart alone, to look at while the rest are drawn."""
    with campaign.view() as view:
        return _bare(islice(_charts(view.component(name)), 1))


def charts_html(campaign: LocalCampaign, name: str) -> str:
    with campaign.view() as view:
        stored = view.component(name)
        return render("charts", figures=_figures(stored, view.now), versus=_versus(view, stored))


def comparison_html(campaign: LocalCampaign, name: str) -> str:
    with campaign.view() as view:
        run = view.component(name).run
        data = run.data().grouped(_COMPARED_ROWS)
    result = compare(data, target=run.plan.good_mtbf, burstiness=run.plan.burstiness, noun=run.plan.wording.noun)
    return render(
        "comparison",
        result=result,
        words=run.plan.wording,
        images=_images(comparison_charts(result, data, exposure_unit(run.plan.fields()))),
    )


def _shared(said: Iterable[tuple[str | None, str]]) -> dict[str, list[str]]:
    """Each text once, with the components that it is said of."""
    found: dict[str, list[str]] = {}
    for text, name in said:
        if text:
            found.setdefault(text, []).append(name)
    return found


def _section(view: View, stored: StoredRun, status: Status, most_listed: int) -> Json:
    """A change stands once: beside its failure if that is listed, and otherwise among the other changes."""
    record, earlier = facts.record_of(stored), list(stored.earlier())
    runs = [stored, *(each for each in reversed(earlier) if each.number < stored.number)]
    logs = [(each.number, each.run.plan.unit, FailureLog(each).page(FailureFilter(), most_listed)) for each in runs]
    listed = {failure["id"] for *_, log in logs for failure in log.failures}
    record["changes"] = [change for change in record["changes"] if change["id"] not in listed]
    versus = _versus(view, stored)
    return {"status": status, "record": record, "logs": logs, "versus": versus, "earlier": list(view.statuses(earlier))}


def report_html(
    campaign: LocalCampaign,
    names: Sequence[str] = (),
    run: int | None = None,
    source: str | None = None,
    what_if: bool = False,
) -> str:
    """The report, made from one view of the store so that its digest is that of the log shown."""
    with campaign.view() as view:
        listed = view.by_urgency(Filter(names=names, with_retired=True))
        listed = sorted((stored.numbered(run) for stored in listed), key=lambda stored: stored.row.retired is not None)
        statuses = [view.status(s) for s in listed[:MOST_CHARTED]] + list(view.statuses(listed[MOST_CHARTED:]))
        most_listed = max(1, min(_MOST_LISTED, _MOST_LISTED_IN_ALL // max(1, len(listed))))
        sections: list[Json] = [
            _section(view, stored, status, most_listed)
            | {"figures": _figures(stored, view.now) if i < MOST_CHARTED else None}
            for i, (stored, status) in enumerate(zip(listed, statuses, strict=True))
        ]
        active = [status for status in statuses if not status["retired"]]
        verdicts = [status["verdict"] for status in active]
        return render(
            "report",
            title=campaign.config.file.title,
            retired=len(statuses) - len(active),
            counts={verdict: verdicts.count(verdict) for verdict in set(verdicts)},
            statuses=statuses,
            sections=sections,
            premises=_shared((each["record"]["description"], each["status"]["component"]) for each in sections),
            notes=_shared((note, status["component"]) for status in statuses for note in status["notes"]),
            doubted=sum(map(phrases.in_doubt, active)),
            aside=view.aside_count(),
            check=view.verify(),
            source=source,
            what_if=what_if,
            made=instant(view.now),
            most_charted=MOST_CHARTED,
        )


def replay_charts(log: MemoryLedger, hindsight: bool) -> list[drawing.Chart]:
    course, entries = Course(log.new_run(hindsight)), iter(log.ordered())
    course.follow(entries)
    for entry in entries:
        course.run.apply(entry)
    run, data = course.run, log.data()
    course.end_at(run.state)
    return verdict_charts(run, course, data) + growth_charts(run, run.estimate(), data)
