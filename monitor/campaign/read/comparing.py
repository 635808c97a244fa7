"""From two names, each a component or NAME@RUN, to a comparison of their runs."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from monitor.campaign.read.stored_run import StoredRun
from monitor.campaign.read.view import View
from monitor.core.errors import InputError, NotFoundError, suggest
from monitor.core.results import Comparison
from monitor.engine.requests import Terms

if TYPE_CHECKING:
    from monitor.campaign.memory.replaying import MemoryCampaign


def _named(text: str, present_run_of: Callable[[str], int | None]) -> tuple[str, int | None]:
    match = re.fullmatch(r"(.+)@([0-9]{1,9})", text)
    runs = present_run_of(match[1]) if match else None
    if not (match and runs):
        return text, None
    if not (own := present_run_of(text)):
        return match[1], int(match[2])
    if not 1 <= int(match[2]) <= runs:
        return text, None
    ways = f"write {text}@{own} for the component, or {match[1]}@0{match[2]} for the run"
    raise InputError(f"{text!r} is both a component and a run of {match[1]!r}; {ways}")


def of_runs(view: View, old: StoredRun, new: StoredRun, terms: Terms) -> Comparison:
    from monitor.analysis.comparison import Build, compare

    def build(run: StoredRun) -> Build:
        # Lazily, so that one log is open at a time.
        return Build(view.status(run), run.run, (entry for each in [run] for entry in each.entries()))

    return compare(build(old), build(new), terms)


def stored(view: View, old: str, new: str, terms: Terms) -> Comparison:
    before, after = (view.component(*_named(text, view.present_run_of)) for text in (old, new))
    return of_runs(view, before, after, terms)


def in_memory(campaign: "MemoryCampaign", old: str, new: str, terms: Terms) -> Comparison:
    from monitor.analysis.comparison import Build, compare

    ledgers, statuses = campaign.ledgers, {status["component"]: status for status in campaign.statuses()}

    def build(text: str) -> Build:
        name, number = _named(text, lambda name: ledgers[name].number if name in ledgers else None)
        if name not in ledgers:
            raise NotFoundError(f"the file has no component {name[:200]!r}{suggest(name, ledgers)}")
        if number not in (None, (log := ledgers[name]).number):
            raise InputError(f"a file gives only the last run of {name!r}, run {log.number}; ingest it for the others")
        return Build(statuses[name], log.present_run(), log.ordered())

    return compare(build(old), build(new), terms)
