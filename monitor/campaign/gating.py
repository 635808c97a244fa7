"""A gate's answer: whether the build that is rolling out now may go on, or should go back."""

from contextlib import nullcontext
from typing import TYPE_CHECKING, NamedTuple

from monitor.analysis.versus.trail import Cutoff
from monitor.campaign import rollouts
from monitor.campaign.read import comparing
from monitor.campaign.read.following import Following
from monitor.campaign.read.stored_run import StoredRun
from monitor.campaign.read.view import View
from monitor.core.errors import InputError, NotFoundError
from monitor.core.results import Doubt, Gate, Side, Verdict
from monitor.core.units import instant
from monitor.engine.requests import Terms
from monitor.engine.status import sentence

if TYPE_CHECKING:
    from monitor.campaign.local import LocalCampaign


class Asking(NamedTuple):
    new: str
    old: str | None  # with none, `new` is a component that is judged by its own plan
    terms: Terms
    want: Side
    checksum: str = ""  # of the rollout
    may_note: bool = True  # whether the caller may say that another rollout has begun


class OnlyReadsError(InputError):
    status = 403


class _Answer(NamedTuple):
    verdict: Verdict
    reason: str
    doubts: list[Doubt]
    notes: list[str]
    is_worse: bool


def _new_run(view: View, asking: Asking) -> tuple[StoredRun, int]:
    if asking.old is not None:
        return comparing.find(view, asking.new)
    present = view.component(asking.new)
    return present, present.number


def _gated(view: View, asking: Asking) -> rollouts.Gated | None:
    """The run that a checksum is about. A closed one takes no more events, so it needs none."""
    try:
        present, number = _new_run(view, asking)
    except NotFoundError:  # its first events may be this rollout's, and come when the next has begun
        return rollouts.Gated(asking.new, None, 1, 0)
    return rollouts.Gated(present.name, present.row.id, number, present.row.seq) if number == present.number else None


def _rollout(campaign: "LocalCampaign", asking: Asking) -> rollouts.Rollout | None:
    with campaign.store.read() as tx:
        gated = _gated(View(tx, campaign.config, campaign.clock()), asking)
        rollout = gated and rollouts.known(tx, gated, asking.checksum)
    if rollout or not gated:
        return rollout
    if not asking.may_note:
        raise OnlyReadsError("is new, and a read-only token cannot record it; use SPRTMON_GATE_TOKEN", "checksum")
    with campaign.store.write() as tx:
        gated = _gated(View(tx, campaign.config, now := campaign.clock()), asking)
        return gated and rollouts.note(tx, gated, asking.checksum, now)


def _alone(view: View, following: Following, present: StoredRun, cutoff: Cutoff) -> _Answer:
    if cutoff == Cutoff():
        status = next(view.statuses([present]))
        verdict, doubts, notes = status["verdict"], status["doubts"], status["notes"]
        reason = status["decision"] and status["decision"]["reason"]
    else:
        side = comparing.side_of(following, (present, present.number), True, cutoff)
        verdict, doubts, notes = side.judged.verdict, side.build.doubts, []
        reason = side.judged.outcome and sentence(side.judged)
    reason = reason or ("it has no plan" if verdict == "no-plan" else "no verdict yet")
    has_regressed = verdict == "accept" and any(doubt["code"] == "regressed" for doubt in doubts)
    return _Answer(verdict, reason, doubts, notes, verdict == "reject" or has_regressed)


def _against(
    following: Following, runs: list[tuple[StoredRun, int]], terms: Terms, cutoff: Cutoff, now: float
) -> _Answer:
    old = comparing.side_of(following, runs[0], False, Cutoff())
    new = comparing.side_of(following, runs[1], True, cutoff)
    result, is_worse = comparing.weigh(following, old, new, terms, now, True)
    return _Answer(result["verdict"], result["reason"], result["doubts"], result["notes"], is_worse)


def answer(campaign: "LocalCampaign", asking: Asking) -> Gate:
    rollout, following = _rollout(campaign, asking) if asking.checksum else None, campaign.following
    cutoff = Cutoff(rollout.seq, rollout.at) if rollout and rollout.at else Cutoff()
    # A component's own verdict is stored, so it need not wait behind a comparison.
    with following.alone() if asking.old or cutoff != Cutoff() else nullcontext(), campaign.view() as view:
        new = _new_run(view, asking)
        if asking.old is None:
            found = _alone(view, following, new[0], cutoff)
        else:
            found = _against(following, [comparing.find(view, asking.old), new], asking.terms, cutoff, view.now)
    is_open = found.verdict == "accept" and not found.doubts if asking.want == "accept" else found.is_worse
    reason, notes = found.reason, found.notes
    if new[0].row.retired is not None:
        is_open, reason = False, "it has been retired"
    if cutoff != Cutoff():
        notes = [f"only what came after {instant(cutoff.at):.19}Z counts, when this checksum was first seen", *notes]
    return {"open": is_open, "verdict": found.verdict, "reason": reason, "doubts": found.doubts, "notes": notes}
