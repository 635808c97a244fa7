"""Commands that change a run, on the record."""

from typing import Annotated, Any

import typer

from monitor.cli.access import connect
from monitor.cli.options import By, ComponentName, DryRun, JsonFlag, NeededReason, PlanFlags, Reason, Where
from monitor.cli.output import present
from monitor.cli.output.printing import say, show_json
from monitor.cli.values import typed_exposure, typed_time
from monitor.core.results import Changed, Corrected, Status
from monitor.core.text import plural
from monitor.display.phrases import exposure_text


def _show(result: Changed, as_json: bool) -> None:
    if as_json:
        show_json(result)
        return
    for decision in result["decisions"]:
        present.show_decision(decision)
    present.show_statuses([result["status"]])


def _show_corrected(result: Corrected, as_json: bool) -> None:
    _show(result, as_json)
    say(f"nothing was changed (--dry-run); otherwise, {result['summary']}" if result["dry_run"] else result["summary"])


def _say_plan_changes(before: Status, result: Changed) -> None:
    from monitor.engine.status import plan_changes

    if changes := plan_changes(before["plan"], result["status"]["plan"]):
        say(f"the plan changed: {changes}")


def amend(
    where: Where,
    component: ComponentName,
    event_id: Annotated[str, typer.Argument(metavar="ID", help="As `failures` or `history` lists it.")],
    t: Annotated[str | None, typer.Option("--t", metavar="TIME", help="Its reading.")] = None,
    dt: Annotated[str | None, typer.Option(metavar="TIME", help="Its exposure since the report before.")] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help='Its date: "2026-10-26 09:30" is local time.')] = None,
    count: Annotated[int | None, typer.Option(metavar="N", help="How many failures.")] = None,
    source: Annotated[str | None, typer.Option(help="The device or rig.")] = None,
    mode: Annotated[str | None, typer.Option(help="What failed.")] = None,
    severity: Annotated[str | None, typer.Option(help="Any text, such as minor.")] = None,
    note: Annotated[str | None, typer.Option(help="What happened.")] = None,
    reason: Reason = None,
    by: By = None,
    dry_run: DryRun = False,
    as_json: JsonFlag = False,
) -> None:
    """Correct an event, and judge the run again. The old values stay on the record. An empty value clears a field."""
    from monitor.engine.requests import Amending

    with connect(where) as campaign:

        def unit() -> str:
            return str(campaign.next_run(component)["plan"]["unit"])

        given: dict[str, Any] = {"at": typed_time(at), "count": count, "source": source, "mode": mode}
        given |= {name: text and typed_exposure(text, name, unit) for name, text in (("t", t), ("dt", dt))}
        given |= {"severity": severity, "note": note}
        fields = {name: None if value == "" else value for name, value in given.items() if value is not None}
        fields |= {"component": component, "id": event_id, "reason": reason, "by": by or None, "dry_run": dry_run}
        _show_corrected(campaign.amend(Amending.parse(fields)), as_json)


def void(
    where: Where,
    component: ComponentName,
    event_ids: Annotated[list[str] | None, typer.Argument(metavar="ID...", help="As `history` lists them.")] = None,
    mode: Annotated[str | None, typer.Option(help="All failures of this mode, in place of ids.")] = None,
    source: Annotated[str | None, typer.Option(help="All events of this source, in place of ids.")] = None,
    reason: Reason = None,
    by: By = None,
    keep_time: Annotated[bool, typer.Option("--keep-time", help="Withdraw the failures, keep the exposure.")] = False,
    dry_run: DryRun = False,
    as_json: JsonFlag = False,
) -> None:
    """Withdraw events, and judge the run without them."""
    from monitor.engine.requests import Voiding

    chosen = {"ids": event_ids or [], "mode": mode, "source": source}
    asked = Voiding.parse(
        {
            "component": component,
            **chosen,
            "reason": reason,
            "by": by or None,
            "keep_time": keep_time,
            "dry_run": dry_run,
        }
    )
    with connect(where) as campaign:
        result = campaign.void(asked)
    _show(result, as_json)
    exposure = exposure_text(result["status"], abs(result["exposure"]))
    change = f"{exposure} of exposure {'go' if result['exposure'] >= 0 else 'is added'}"
    said = f"{plural(len(result['voided']), 'event')}: {plural(result['failures'], 'failure')} and {change}"
    say(f"would void {said}; nothing was changed (--dry-run)" if dry_run else f"voided {said}")


def confirm(
    where: Where,
    component: ComponentName,
    code: Annotated[str, typer.Argument(metavar="CODE", help="The doubt, as `status` names it.")],
    reason: Annotated[str, typer.Option(help="What you checked; it is kept on the record.")],
    by: By = None,
    as_json: JsonFlag = False,
) -> None:
    """Answer a doubt, once you have checked it. A new cause raises it again."""
    from monitor.engine.requests import Confirming

    asked = Confirming.parse({"component": component, "code": code, "reason": reason, "by": by or None})
    with connect(where) as campaign:
        _show(campaign.confirm(asked), as_json)


def rename(
    where: Where,
    component: ComponentName,
    to: Annotated[str, typer.Option(metavar="NEW", help="The right name. If it is in use, the two are merged.")],
    reason: NeededReason,
    source: Annotated[str | None, typer.Option(metavar="OLD", help="Rename this source of the component.")] = None,
    by: By = None,
    dry_run: DryRun = False,
    as_json: JsonFlag = False,
) -> None:
    """Rename a component or a source, or merge it into another. Later events under the old name follow."""
    from monitor.engine.requests import Renaming

    fields = {"component": component, "to": to, "source": source, "reason": reason, "by": by or None}
    with connect(where) as campaign:
        _show_corrected(campaign.rename(Renaming.parse(fields | {"dry_run": dry_run})), as_json)


def retire(
    where: Where,
    components: Annotated[list[str], typer.Argument(metavar="COMPONENT...", help="As `status` lists them.")],
    reason: NeededReason,
    by: By = None,
    as_json: JsonFlag = False,
) -> None:
    """Take components out of the overview and the campaign's checks. A new event brings one back."""
    from monitor.engine.requests import Retiring

    with connect(where) as campaign:
        result = campaign.retire(Retiring.parse({"components": components, "reason": reason, "by": by or None}))
    if as_json:
        show_json(result)
    say(f"retired {plural(len(result['statuses']), 'component')}; `sprtmon status --all` and the report show them")
    for status in result["statuses"]:
        if status["failures"] and status["verdict"] != "accept":
            hidden = f"{status['component']} has {plural(status['failures'], 'failure')} that checks now leave out"
            say(f"warning: {hidden}; if they are another component's, merge the two with `sprtmon rename`")


def restart(
    where: Where,
    plan: PlanFlags,
    component: ComponentName,
    reason: Reason = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the new build went on test. Later events move to it.")
    ] = None,
    by: By = None,
    dry_run: DryRun = False,
    as_json: JsonFlag = False,
) -> None:
    """Start a new run from zero, as for a new build. The old run stays on the record."""
    from monitor.engine.requests import Restarting

    fields = {"component": component, "plan": plan.layer(), "reason": reason, "by": by or None, "dry_run": dry_run}
    asked = Restarting.parse(fields | {"at": typed_time(at, needs_hour=True)})
    with connect(where) as campaign:
        (before,) = campaign.statuses([component])
        result = campaign.restart(asked)
    (_show_corrected if at or dry_run else _show)(result, as_json)
    _say_plan_changes(before, result)


def replan(
    where: Where,
    plan: PlanFlags,
    component: ComponentName,
    reason: Reason = None,
    by: By = None,
    as_json: JsonFlag = False,
) -> None:
    """Judge this run under the present plan. A plan chosen after seeing the data does not keep its risks."""
    from monitor.engine.requests import Change

    change = Change.parse({"component": component, "plan": plan.layer(), "reason": reason, "by": by or None})
    with connect(where) as campaign:
        (before,) = campaign.statuses([component])
        _show(result := campaign.replan(change), as_json)
    _say_plan_changes(before, result)
