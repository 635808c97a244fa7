"""Commands that change a run, on the record."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.access import connect
from monitor.cli.options import ComponentName, JsonFlag, PlanFlags, Reason, Where
from monitor.cli.output import present
from monitor.cli.output.printing import say, show_json
from monitor.core.results import Changed
from monitor.core.text import amount, plural

if TYPE_CHECKING:
    from monitor.campaign.protocol import Campaign
    from monitor.engine.records import Change


def _show(result: Changed, as_json: bool) -> None:
    if as_json:
        show_json(result)
        return
    for decision in result["decisions"]:
        present.show_decision(decision)
    present.show_statuses([result["status"]])


def _change(campaign: "Campaign", action: Callable[["Change"], Changed], change: "Change", as_json: bool) -> None:
    from monitor.engine.status import plan_changes

    (before,) = campaign.statuses([change.component])
    _show(result := action(change), as_json)
    if changes := plan_changes(before["plan"], result["status"]["plan"]):
        say(f"the plan changed: {changes}")


def void(
    where: Where,
    component: ComponentName,
    event_ids: Annotated[list[str] | None, typer.Argument(metavar="ID...", help="As `history` lists them.")] = None,
    mode: Annotated[str | None, typer.Option(help="All failures of this mode, in place of ids.")] = None,
    source: Annotated[str | None, typer.Option(help="All events of this source, in place of ids.")] = None,
    reason: Reason = None,
    keep_time: Annotated[bool, typer.Option("--keep-time", help="Withdraw the failures, keep the exposure.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would go, and change nothing.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Withdraw events, and judge the run without them."""
    from monitor.engine.records import Voiding

    chosen = {"ids": event_ids or [], "mode": mode, "source": source}
    asked = Voiding.parse(
        {"component": component, **chosen, "reason": reason, "keep_time": keep_time, "dry_run": dry_run}
    )
    with connect(where) as campaign:
        result = campaign.void(asked)
    _show(result, as_json)
    exposure = amount(abs(result["exposure"]), result["status"]["unit"])
    change = f"{exposure} of exposure {'go' if result['exposure'] >= 0 else 'is added'}"
    said = f"{plural(len(result['voided']), 'event')}: {plural(result['failures'], 'failure')} and {change}"
    say(f"would void {said}; nothing was changed (--dry-run)" if dry_run else f"voided {said}")


def confirm(
    where: Where,
    component: ComponentName,
    code: Annotated[str, typer.Argument(metavar="CODE", help="The doubt, as `status` names it.")],
    reason: Annotated[str, typer.Option(help="What you checked; it is kept on the record.")],
    by: Annotated[str | None, typer.Option(metavar="NAME", envvar="SPRTMON_BY", help="Who checked.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Answer a doubt, once you have checked it. A new cause raises it again."""
    from monitor.engine.records import Confirming

    asked = Confirming.parse({"component": component, "code": code, "reason": reason, "by": by or None})
    with connect(where) as campaign:
        _show(campaign.confirm(asked), as_json)


def restart(
    where: Where, plan: PlanFlags, component: ComponentName, reason: Reason = None, as_json: JsonFlag = False
) -> None:
    """Start a new run from zero, as for a new build. The old run stays on the record."""
    from monitor.engine.records import Change

    change = Change.parse({"component": component, "plan": plan.layer(), "reason": reason})
    with connect(where) as campaign:
        _change(campaign, campaign.restart, change, as_json)


def replan(
    where: Where, plan: PlanFlags, component: ComponentName, reason: Reason = None, as_json: JsonFlag = False
) -> None:
    """Judge this run under the present plan. A plan chosen after seeing the data does not keep its risks."""
    from monitor.engine.records import Change

    change = Change.parse({"component": component, "plan": plan.layer(), "reason": reason})
    with connect(where) as campaign:
        _change(campaign, campaign.replan, change, as_json)
