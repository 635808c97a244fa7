"""`sprtmon alerts`."""

from collections.abc import Callable
from typing import Annotated

import typer

from monitor.cli.access import Delivery, configuration, connect
from monitor.cli.options import JsonFlag, Local, Where
from monitor.cli.output.printing import show, show_json, show_table
from monitor.core.errors import InputError
from monitor.core.text import plural


def list_alerts(
    where: Where,
    everything: Annotated[bool, typer.Option("--all", help="Delivered and superseded ones too.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Alerts that have not been delivered."""
    with connect(where) as campaign:
        alerts = campaign.alerts(everything)
    if as_json:
        show_json(alerts)
    elif alerts:
        rows = (
            [
                str(a["id"]),
                a["component"],
                a["message"]["data"].get("verdict", a["message"]["type"]),
                a["destination"],
                a["state"],
                str(a["attempts"]),
                a["error"] or "",
            ]
            for a in alerts
        )
        show_table((">id", "component", "verdict", "destination", "state", ">tries", "last error"), rows)
    else:
        show("No alerts are waiting." + ("" if everything else " --all shows the delivered and the superseded."))


def try_alerts(where: Local, as_json: JsonFlag = False) -> None:
    """Send a test message to each destination in the config. Exit 1 if any fails."""
    import time

    from monitor.alerts.errors import DeliveryError
    from monitor.alerts.senders import sender_for
    from monitor.campaign.write.routing import Notice, alert_body, new_message_id

    file = configuration(where).file
    alerts = file.alerts
    if not alerts:
        raise InputError("the config has no [[alerts]]; `sprtmon init` writes one with an example")
    # Its type is not "decision", so that no receiver acts on it.
    body = alert_body(
        Notice("test", {"component": "sprtmon", "verdict": "test", "reason": "this is a test"}), time.time()
    )
    results = []
    for alert, sender in [(alert, sender_for(alert, file.nats)) for alert in alerts]:
        problem = None
        try:
            sender.send(new_message_id(), body)
        except DeliveryError as error:
            problem = str(error)
        results.append({"destination": alert.label, "delivered": problem is None, "error": problem})
        if not as_json:
            show(f"{alert.label}: {problem or 'delivered'}")
    if as_json:
        show_json(results)
    raise typer.Exit(0 if all(result["delivered"] for result in results) else 1)


def retry_alerts(
    where: Where,
    to: Annotated[str | None, typer.Option(metavar="NAME", help="Take over those of removed destinations.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Try every undelivered alert again now, those that failed for good too."""
    from monitor.campaign.local import LocalCampaign

    with connect(where) as campaign:
        result = campaign.retry_alerts(to)
        if result["queued"] and isinstance(campaign, LocalCampaign):
            delivery = Delivery(campaign)
            delivery.wake()
            delivery.finish()
        undelivered = len(campaign.alerts())
    if as_json:
        show_json({**result, "undelivered": undelivered})
    else:
        show(f"{plural(result['queued'], 'alert')} queued again; {undelivered:,} not delivered yet")


COMMANDS: dict[str, Callable[..., None]] = {"list": list_alerts, "test": try_alerts, "retry": retry_alerts}
