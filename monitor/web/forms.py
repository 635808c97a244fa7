"""What each of the page's forms does. One that returns a question has stored nothing."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from monitor.campaign.local import LocalCampaign
from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.core.results import Changed, Corrected
from monitor.core.text import plural
from monitor.display.pages.bench import Bench, bench_of
from monitor.engine.requests import Amending, Change, Confirming, Renaming, Restarting, Retiring, Voiding
from monitor.web.filled import Filled, Question

_Result = TypeVar("_Result", bound=Changed)


def _store(campaign: LocalCampaign, filled: Filled, bench: Bench, events: Sequence[Event]) -> Question | None:
    if filled.is_sure:
        campaign.ingest(events)
    elif surprises := campaign.ingest_if_usual(events, bench.last):
        return Question(surprises)
    return None


def failure(campaign: LocalCampaign, filled: Filled) -> Question | None:
    bench, source = bench_of(campaign, filled.component), filled.text("source")
    reading = filled.number("reading", "reading")
    if bench.given_as == "t" and reading is None:
        raise InputError("is missing; read the meter, or give the total so far", "reading")
    if bench.needs_source and not source:
        raise InputError("is missing; say which device failed", "device")
    exposure = {bench.given_as: reading or 0.0} if bench.given_as else {}
    labels = {name: filled.text(name) for name in ("mode", "severity", "note")}
    event = filled.event(campaign.clock(), source=source, **exposure, **labels)
    twins = [
        each["id"] for each in bench.latest if (each["source"], each["t"]) == (source, event.t) and each["counted"]
    ]
    if twins and event.t is not None and event.id not in twins and not filled.is_sure:
        return Question(["the log has a failure at this very reading already, and this would be another"])
    return _store(campaign, filled, bench, [event])


def _readings(filled: Filled, bench: Bench, now: float) -> Iterator[Event]:
    seen = set()
    for row in (name.removeprefix("reading-") for name in filled.values if name.startswith("reading-")):
        source = filled.values.get(f"known-{row}") or filled.text(f"source-{row}")
        label = source or "reading"
        reading, start = filled.number(f"reading-{row}", label), filled.number(f"start-{row}", label)
        if reading is None and start is None:
            if filled.text(f"source-{row}") or f"reset-{row}" in filled.values:
                raise InputError("has no reading", label)
            continue
        if source in seen:
            raise InputError("is in two rows", label)
        if source is None and (bench.needs_source or start is not None):
            raise InputError("is missing beside a reading", "device")
        seen.add(source)
        if f"reset-{row}" in filled.values:
            yield filled.event(now, kind="start", source=source, t=reading)
        elif reading is not None:
            yield filled.event(now, kind="progress", source=source, **{bench.given_as: reading})
        if start is not None:
            if source in bench.last or (reading is not None and start > reading):
                raise InputError("a starting reading is for a new device, and cannot be above its reading now", label)
            # After the reading and with no date, it says where the meter counts from, whenever that was.
            yield filled.event(now, kind="start", source=source, t=start, at=None)


def readings(campaign: LocalCampaign, filled: Filled) -> Question | None:
    bench = bench_of(campaign, filled.component)
    if not bench.given_as or not (events := list(_readings(filled, bench, campaign.clock()))):
        raise InputError("enter at least one reading")
    return _store(campaign, filled, bench, events)


def fix(campaign: LocalCampaign, filled: Filled) -> None:
    note = filled.needed("note", "what was changed")
    campaign.ingest([filled.event(campaign.clock(), kind="fix", mode=filled.text("mode"), note=note)])


def _previewed(
    campaign: LocalCampaign, filled: Filled, do: Callable[[bool], _Result], say: Callable[[_Result], str]
) -> Question | None:
    """Show what a correction would do, and make it when the form comes back unchanged. `do` takes `dry_run`."""
    result = do(not filled.is_sure)
    if filled.is_sure:
        return None
    after = result["status"]
    before = bench_of(campaign, after["component"]).status or campaign.statuses([filled.component])[0]
    return Question([say(result)], before, after)


def _summary(result: Corrected) -> str:
    return result["summary"]


def correct(campaign: LocalCampaign, filled: Filled) -> Question | None:
    """Only the fields that were edited are sent, so that another person's correction of the rest stands."""
    fields: dict[str, Any] = {}
    for name in ("t", "dt", "count", "source", "mode", "severity", "note"):
        if name in filled.values and filled.text(name) != filled.text(f"was-{name}"):
            fields[name] = filled.number(name, name) if name in ("t", "dt", "count") else filled.text(name)
    if at := filled.time(campaign.clock()):
        fields["at"] = at
    if not fields:
        raise InputError("nothing has been changed")
    fields |= filled.signed() | {"id": filled.event_id}
    return _previewed(campaign, filled, lambda dry: campaign.amend(Amending.parse(fields | {"dry_run": dry})), _summary)


def void(campaign: LocalCampaign, filled: Filled) -> Question | None:
    fields = filled.signed() | {"id": filled.event_id, "keep_time": "keep_time" in filled.values}
    return _previewed(
        campaign,
        filled,
        lambda dry: campaign.void(Voiding.parse(fields | {"dry_run": dry})),
        lambda result: f"the event is withdrawn, with {plural(result['failures'], 'counted failure')}",
    )


def restart(campaign: LocalCampaign, filled: Filled) -> Question | None:
    fields, closing = filled.signed() | {"at": filled.time(campaign.clock())}, filled.needed("run", "run")
    run = int(closing) if closing.isdecimal() and len(closing) < 10 else 0
    return _previewed(
        campaign, filled, lambda dry: campaign.restart(Restarting.parse(fields | {"dry_run": dry}), run), _summary
    )


def rename(campaign: LocalCampaign, filled: Filled) -> Question | None:
    fields = filled.signed() | {"source": filled.values.get("source") or None, "to": filled.needed("to", "new name")}
    return _previewed(
        campaign, filled, lambda dry: campaign.rename(Renaming.parse(fields | {"dry_run": dry})), _summary
    )


def retire(campaign: LocalCampaign, filled: Filled) -> None:
    fields = filled.signed()
    campaign.retire(Retiring.parse({"components": [fields.pop("component")]} | fields))


def confirm(campaign: LocalCampaign, filled: Filled) -> None:
    code = filled.needed("code", "doubt")
    texts = [doubt["text"] for doubt in campaign.statuses([filled.component])[0]["doubts"] if doubt["code"] == code]
    if texts and "\n".join(texts) != filled.text("doubt"):
        raise InputError("the doubt has changed since you opened this form; read it again")
    campaign.confirm(Confirming.parse(filled.signed() | {"code": code}))


def requirement(campaign: LocalCampaign, filled: Filled) -> None:
    if campaign.statuses([filled.component])[0]["rule"] is None:  # changing a plan is left to `replan`
        share, over = filled.text("reliability"), filled.text("over")
        if filled.text("mtbf") and (share or over):
            raise InputError("give an MTBF or a share that must succeed, not both")
        plan = {"require_reliability": f"{share}%"} if share else {"require_mtbf": filled.needed("mtbf", "MTBF")}
        plan |= {"confidence": f"{filled.needed('confidence', 'confidence')}%"} | ({"over": over} if over else {})
        by = filled.text("by")
        campaign.replan(
            Change.parse({"component": filled.component, "plan": plan, "reason": "its first plan", "by": by})
        )


class Form(NamedTuple):
    submit: Callable[[LocalCampaign, Filled], Question | None]
    done: str  # said on the page that follows
    needs_component: bool = True  # or else it may be the first that is heard of one
    needs_event: bool = False


# Each has a template of its name.
FORMS = {
    "failure": Form(failure, "The failure is stored.", needs_component=False),
    "readings": Form(readings, "The readings are stored.", needs_component=False),
    "fix": Form(fix, "The fix is on record."),
    "correct": Form(correct, "The correction is on record.", needs_event=True),
    "void": Form(void, "The event is void.", needs_event=True),
    "restart": Form(restart, "The new run has begun."),
    "rename": Form(rename, "The new name is on record."),
    "retire": Form(retire, "It is retired."),
    "confirm": Form(confirm, "Your answer is on record."),
    "requirement": Form(requirement, "The requirement is set."),
}
