"""From two names, each a component or NAME@RUN, to a comparison of their runs."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from monitor.analysis.versus.comparison import Build, Hearing, Weighing, compare
from monitor.analysis.versus.trail import Cutoff, Log, Trail
from monitor.campaign.read.following import Followed, Following
from monitor.campaign.read.stored_run import StoredRun
from monitor.campaign.read.surroundings import around
from monitor.campaign.read.view import View
from monitor.core.errors import InputError, NotFoundError, suggest
from monitor.core.results import Comparison
from monitor.engine.doubts import raised_in, still_open
from monitor.engine.requests import Terms
from monitor.engine.run import Run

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


def find(view: View, text: str) -> tuple[StoredRun, int]:
    """The component that a name stands for, and the number of the run."""
    name, number = _named(text, view.present_run_of)
    present = view.component(name)
    return present, present.number if number is None else number


class Side(NamedTuple):
    build: Build
    stored: StoredRun
    followed: Followed
    judged: Run  # on the evidence that counts


def side_of(following: Following, run: tuple[StoredRun, int], is_new: bool, cutoff: Cutoff) -> Side:
    stored, followed = following.follow(*run, is_new, cutoff)
    judged = stored.run if cutoff == Cutoff() else followed.own_test.run(stored.run, followed.trail)
    # What is wrong with its input matters here even if its own plan has rejected it.
    row = replace(stored.row, verdict="accept" if judged.verdict == "accept" else "continue")
    outside = around(stored.tx, [row])[row.name] if stored.is_present else []
    doubts = still_open([*raised_in(judged), *outside], stored.confirmations())
    vouched = max(0.0, judged.state.t - followed.trail.totals.unvouched)
    if judged is not stored.run and judged.verdict == "accept" and vouched < judged.state.t:
        text = "the accept rests on readings that are out of step with the rest; amend any that is wrong"
        doubts += [] if judged.totals_accept(vouched) else [{"code": "unconfirmed", "text": text}]
    build = Build(stored.name, stored.number, stored.run, followed.trail, judged.verdict, doubts)
    return Side(build, stored, followed, judged)


def weigh(following: Following, old: Side, new: Side, terms: Terms, now: float, is_gate: bool) -> Weighing:
    hearing = None
    if old.stored.is_present and new.stored.is_present:
        reported = new.stored.row.reported
        hearing = Hearing(now, old.stored.row.reported, reported and max(reported, new.build.trail.cutoff.at), is_gate)
    return compare(old.build, new.build, terms, hearing, partial(following.pairing, old.followed, new.followed))


def of_runs(
    view: View, following: Following, old: tuple[StoredRun, int], new: tuple[StoredRun, int], terms: Terms
) -> Comparison:
    before, after = (side_of(following, run, run is new, Cutoff()) for run in (old, new))
    return weigh(following, before, after, terms, view.now, False).comparison


def in_memory(campaign: "MemoryCampaign", old: str, new: str, terms: Terms) -> Comparison:
    ledgers, statuses = campaign.ledgers, {status["component"]: status for status in campaign.statuses()}

    def build(text: str, is_new: bool) -> Build:
        name, number = _named(text, lambda name: ledgers[name].number if name in ledgers else None)
        if name not in ledgers:
            raise NotFoundError(f"the file has no component {name[:200]!r}{suggest(name, ledgers)}")
        if number not in (None, (log := ledgers[name]).number):
            raise InputError(f"a file gives only the last run of {name!r}, run {log.number}; ingest it for the others")
        run, entries = log.present_run(), log.ordered()
        (trail := Trail(run.setting, is_new, Cutoff())).follow(Log(run, len(entries), lambda _: entries))
        return Build(name, log.number, run, trail, run.verdict, statuses[name]["doubts"])

    return compare(build(old, False), build(new, True), terms).comparison
