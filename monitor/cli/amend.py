"""Commands that change a run, on the record."""

from typing import Annotated

import typer

from monitor.cli import present
from monitor.cli.access import connect
from monitor.cli.options import ComponentName, JsonFlag, PlanFlags, Reason, Where
from monitor.cli.output import show_json
from monitor.core.results import Changed


def _show(result: Changed, as_json: bool) -> None:
    if as_json:
        show_json(result)
        return
    for decision in result["decisions"]:
        present.show_decision(decision)
    present.show_statuses([result["status"]])


def void(
    where: Where,
    component: ComponentName,
    event_id: Annotated[str, typer.Argument(metavar="ID", help="As `history` lists it.")],
    reason: Reason = None,
    keep_time: Annotated[bool, typer.Option("--keep-time", help="Withdraw its failures, keep its exposure.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Withdraw an event, and judge the run without it."""
    from monitor.engine.records import VoidRecord

    record = VoidRecord.parse({"component": component, "id": event_id, "reason": reason, "keep_time": keep_time})
    with connect(where) as campaign:
        _show(campaign.void(record), as_json)


def restart(
    where: Where, plan: PlanFlags, component: ComponentName, reason: Reason = None, as_json: JsonFlag = False
) -> None:
    """Start a new run from zero, as for a new build. The old run stays on the record."""
    from monitor.engine.records import Change

    change = Change.parse({"component": component, "plan": plan.layer(), "reason": reason})
    with connect(where) as campaign:
        _show(campaign.restart(change), as_json)


def replan(
    where: Where, plan: PlanFlags, component: ComponentName, reason: Reason = None, as_json: JsonFlag = False
) -> None:
    """Judge this run under the present plan. A plan chosen after seeing the data does not keep its risks."""
    from monitor.engine.records import Change

    change = Change.parse({"component": component, "plan": plan.layer(), "reason": reason})
    with connect(where) as campaign:
        _show(campaign.replan(change), as_json)
