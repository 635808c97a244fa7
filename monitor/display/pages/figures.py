"""The parts that fit models and draw. The service runs these in a process of their own."""

import base64
import time
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from monitor.campaign import audit, views
from monitor.campaign.local import Campaign
from monitor.campaign.memory import Log
from monitor.campaign.stored import SNAPSHOT_EVERY, entries_after, resume
from monitor.core.results import Json
from monitor.core.text import lookalikes
from monitor.core.units import instant
from monitor.display.charts import drawing
from monitor.display.charts.course import Course
from monitor.display.charts.growth import comparison_charts, growth_charts
from monitor.display.charts.verdicts import verdict_charts
from monitor.display.pages import facts
from monitor.display.pages.templating import render
from monitor.engine.run import Run, State
from monitor.models.choice import compare
from monitor.models.prediction import predict
from storage.tables import components
from storage.transaction import Component, Transaction

MOST_CHARTED = 50  # components with charts in one report
_FOLLOW_SECONDS, _SAMPLES, _COMPARED_ROWS = 0.3, 400, 5000


def _course(tx: Transaction, row: Component, run: Run) -> Course:
    course, deadline = Course(Run(run.plan)), time.monotonic() + _FOLLOW_SECONDS
    course.follow(takewhile(lambda _: time.monotonic() < deadline, entries_after(tx, row, course.run)))
    first, last, states = course.run.state.steps, run.state.steps, list[State]()
    # The first pass finds roughly where the verdict came, and the second spends all its samples before that.
    for _ in range(2 if run.rule and not course.run.state.outcome and first < last else 0):
        steps = np.unique(np.linspace(first, last, _SAMPLES).astype(int) // SNAPSHOT_EVERY * SNAPSHOT_EVERY)
        states = [State.decode(text) for text in tx.snapshots_at(row.id, steps[steps > first].tolist())]
        last = next((state.steps for state in states if state.outcome), last)
    course.skip_to(states)
    course.end_at(run.state)
    return course


def _images(charts: Sequence[drawing.Chart]) -> list[Json]:
    return [
        {"title": c.title, "caption": c.caption, "svg": base64.b64encode(drawing.render([c], "svg")).decode()}
        for c in charts
    ]


def _figures(tx: Transaction, row: Component) -> Json:
    run, estimate = resume(tx, row, row.state), views.estimate_of(row)
    data = run.data()
    return {
        "images": _images(verdict_charts(run, _course(tx, row, run), data) + growth_charts(run, estimate, data)),
        "prediction": predict(estimate, data, None, run.plan.good_mtbf),
        "unit": run.plan.unit,
    }


def charts_html(campaign: Campaign, name: str) -> str:
    with campaign.store.read() as tx:
        return render("charts", figures=_figures(tx, views.find(tx, [name])[0]))


def comparison_html(campaign: Campaign, name: str) -> str:
    with campaign.store.read() as tx:
        (row,) = views.find(tx, [name])
        run = resume(tx, row, row.state)
        data = run.data().grouped(_COMPARED_ROWS)
    result = compare(data, target=run.plan.good_mtbf)
    return render(
        "comparison", result=result, unit=run.plan.unit, images=_images(comparison_charts(result, data, run.plan.unit))
    )


def report_html(campaign: Campaign, names: Sequence[str] = (), source: str | None = None) -> str:
    """One view of the store, so that the digest is that of the log shown."""
    with campaign.store.read() as tx:
        chosen = [components.c.name.in_([row.name for row in views.find(tx, names)])] if names else []
        rows = facts.by_urgency(tx, chosen, 0, None)
        statuses = list(views.statuses(tx, campaign.config, rows, campaign.clock()))
        sections = [
            {
                "status": status,
                "record": facts.record_of(tx, row),
                "figures": _figures(tx, row) if i < MOST_CHARTED else None,
            }
            for i, (row, status) in enumerate(zip(rows, statuses, strict=True))
        ]
        verdicts = [status["verdict"] for status in statuses]
        return render(
            "report",
            counts={verdict: verdicts.count(verdict) for verdict in set(verdicts)},
            statuses=statuses,
            sections=sections,
            warnings=lookalikes(row.name for row in rows),
            aside=tx.aside_count(),
            check=audit.verify(tx),
            source=source,
            made=instant(campaign.clock()),
            most_charted=MOST_CHARTED,
        )


def replay_charts(log: Log, hindsight: bool) -> list[drawing.Chart]:
    course, entries = Course(log.new_run(hindsight)), iter(log.ordered())
    course.follow(entries)
    for entry in entries:
        course.run.apply(entry)
    run, data = course.run, log.data()
    course.end_at(run.state)
    return verdict_charts(run, course, data) + growth_charts(run, run.estimate(), data)
