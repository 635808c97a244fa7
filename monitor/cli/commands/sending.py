"""Commands that take events in."""

import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.access import configuration, connect
from monitor.cli.options import (
    By,
    CheckFlag,
    ComponentName,
    ConfigPath,
    Files,
    JsonFlag,
    Local,
    PlanFlags,
    StrictFlag,
    Where,
)
from monitor.cli.output import present
from monitor.cli.output.plots import PlotPath, save_plot
from monitor.cli.output.printing import say, show, show_json
from monitor.cli.values import typed_exposure, typed_time
from monitor.core.collecting import collecting_rarely
from monitor.core.errors import InputError, MonitorError
from monitor.core.results import Receipt
from monitor.core.text import plural
from monitor.display.phrases import exposure_text, flags, outlook
from monitor.readers.options import Options
from storage.errors import StoreError

if TYPE_CHECKING:
    from collections.abc import Iterable

    from monitor.campaign.protocol import Campaign
    from monitor.campaign.syncing import Differences
    from monitor.engine.records import Placed

_MOST_DIFFERENCES = 200


def record(
    where: Where,
    plan: PlanFlags,
    component: ComponentName,
    kind: Annotated[str, typer.Argument(metavar="KIND", help="failure, progress, fix, start or stop.")] = "failure",
    t: Annotated[str | None, typer.Option("--t", metavar="TIME", help="Exposure so far.")] = None,
    dt: Annotated[str | None, typer.Option(metavar="TIME", help="Exposure since your last report.")] = None,
    count: Annotated[int | None, typer.Option(metavar="N", help="How many failures.")] = None,
    event_id: Annotated[str | None, typer.Option("--id", help="Makes it safe to send twice.")] = None,
    source: Annotated[str | None, typer.Option(help="The device or rig. Its --t is its own meter.")] = None,
    mode: Annotated[str | None, typer.Option(help="What failed, or what was fixed.")] = None,
    severity: Annotated[str | None, typer.Option(help="Any text, such as minor.")] = None,
    note: Annotated[str | None, typer.Option(help="What happened.")] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help='When: "2026-10-26 09:30" is local time.')] = None,
    by: By = None,
    as_json: JsonFlag = False,
) -> None:
    """Store one event."""
    from monitor.cli.reading import Destination
    from monitor.core.events import Event
    from monitor.engine.records import PlanRecord, unit_record

    first: list[PlanRecord] = []

    def unit() -> str:
        with closing(Destination(where, plan)) as destination:
            run, its_plan, _ = destination.target(component)
        first[:] = [unit_record(component, run, its_plan)] if its_plan.asks_for_unit else []
        return its_plan.unit

    fields: dict[str, Any] = {"component": component, "kind": kind, "count": count, "id": event_id, "by": by or None}
    fields |= {name: typed_exposure(text, name, unit) for name, text in (("t", t), ("dt", dt)) if text is not None}
    event = Event.parse(
        fields | {"note": note, "at": typed_time(at), "source": source, "mode": mode, "severity": severity}
    )
    with connect(where, plan, create=True) as campaign:
        try:
            receipt = campaign.ingest([*first, event])
        except InputError as error:
            campaign.note_refusal([event.model_dump(exclude_none=True)], error)
            raise
        if as_json:
            show_json(receipt)
            return
        present.show_receipt(receipt)
        status = campaign.statuses([component])[0]
        so_far = f"{plural(status['failures'], 'failure')} in {exposure_text(status, status['t'])}"
        state = "; ".join([outlook(status), *flags(status)])
        show(f"{'stored' if receipt['stored'] else 'already stored'}; {status['component']} has {so_far}; {state}")
        _warn_of_unused_flags(campaign, where, plan, [component])


def _warn_of_unused_flags(campaign: "Campaign", where: Where, plan: PlanFlags, names: list[str]) -> None:
    from monitor.engine.plan import Plan
    from monitor.engine.status import plan_difference

    if plan.layer() and names:
        config = configuration(where, plan)
        for status in campaign.statuses(names[:20]):
            if difference := plan_difference(Plan.parse(status["plan"]), config.plan_for(status["component"])):
                say(f"{status['component']}: {difference}")


def ingest(
    where: Where,
    plan: PlanFlags,
    reading: Options,
    files: Files,
    sync: Annotated[
        bool, typer.Option("--sync", help="Amend the rows that changed, and void those that went.")
    ] = False,
    reason: Annotated[str | None, typer.Option(help="With --sync: why they did.")] = None,
    by: By = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what it would do, and store nothing.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Store the events in files, all or nothing; or JSON Lines from standard input as they arrive."""
    from monitor.cli.reading import Destination, Storing, context_for, read_files, show_reading
    from monitor.service import importing

    if reason and not sync:
        raise InputError("goes with --sync", "--reason")
    if files == [Path("-")] and (sync or not dry_run):
        if sync or reading != Options(reading.component):
            raise InputError("standard input is read as JSON Lines; for other layouts, name a file or /dev/stdin")
        with connect(where, plan, create=True) as campaign:
            refused = _ingest_stream(campaign, reading.component, as_json)
        raise typer.Exit(2 if refused else 0)
    with closing(Destination(where, plan)) as destination, collecting_rarely():
        context = context_for(reading, destination.config, destination.target)
        context.is_sync = sync
        if sync:
            rows = list(read_files(files, context))
            found = importing.synced(destination.campaign, rows, context, reason, by or None)
            _show_differences(found, dry_run and as_json)
            records = Storing(found.records, context.most_components)
        elif dry_run:
            show_reading(read_files(files, context), context, as_json)
        else:
            records = Storing.from_files(files, context, destination.campaign)
    if dry_run:
        if not as_json:
            say("nothing was stored (--dry-run)")
        return
    with connect(where, plan, create=True) as campaign, collecting_rarely():
        if where.url is None:
            receipt = campaign.ingest_all(records, records.names)
        else:
            receipt = _send_in_parts(campaign, records, rows if sync else records.as_read(), sync)
        present.show_receipt(receipt, as_json)
        _say_receipt(receipt["stored"], receipt["duplicates"])
        _warn_of_unused_flags(campaign, where, plan, sorted(records.names))


def _send_in_parts(campaign: "Campaign", records: "Iterable[Placed]", read: "Iterable[Placed]", sync: bool) -> Receipt:
    """The import goes by what was `read`, since a sync that is run again sends only the differences that are left."""
    from monitor.campaign.remote.client import RemoteCampaign
    from monitor.campaign.remote.parcels import name_of

    assert isinstance(campaign, RemoteCampaign)
    return campaign.ingest_in_parts(records, name_of(read, sync))


def _show_differences(found: "Differences", as_json: bool) -> None:
    from monitor.service import importing

    if as_json:
        show_json([record.model_dump(exclude_none=True) for _, record in found.records])
    lines = list(importing.in_words(found))
    for line in lines[:_MOST_DIFFERENCES]:
        say(line)
    if len(lines) > _MOST_DIFFERENCES:
        say(f"and {len(lines) - _MOST_DIFFERENCES:,} more")
    say(importing.summary(found))


def _say_receipt(stored: int, duplicates: int, refused: int = 0) -> None:
    parts = [f"stored {plural(stored, 'event')}"]
    if duplicates:
        parts.append(f"{duplicates:,} already stored")
    if refused:
        parts.append(f"{plural(refused, 'line')} refused")
    say("; ".join(parts))


def _ingest_stream(campaign: "Campaign", component: str | None, as_json: bool) -> int:
    from monitor.engine.records import parse_record
    from monitor.readers.stream import read_stream

    stored = duplicates = refused = 0
    for line, item in read_stream(sys.stdin.buffer, component):
        try:
            if isinstance(item, InputError):
                raise item
            receipt = campaign.ingest([parse_record(item)])
        except InputError as error:
            refused += 1
            say(f"error: {error.at(f'line {line}')}")
            campaign.note_refusal([item] if isinstance(item, dict) else [], error)
            continue
        except (MonitorError, StoreError) as error:
            raise MonitorError(f"line {line}: {error}; stopped there, so send it and the rest again") from None
        stored, duplicates = stored + receipt["stored"], duplicates + receipt["duplicates"]
        present.show_receipt(receipt, as_json)
    _say_receipt(stored, duplicates, refused)
    return refused


def replay(
    plan: PlanFlags,
    reading: Options,
    files: Files,
    trace: Annotated[bool, typer.Option("--trace", help="Add the history, event by event.")] = False,
    hindsight: Annotated[bool, typer.Option("--hindsight", help="For plugin: estimate from the whole file.")] = False,
    check: CheckFlag = False,
    strict: StrictFlag = False,
    plot: PlotPath = None,
    config: ConfigPath = None,
    as_json: JsonFlag = False,
) -> None:
    """Judge the events in a file with the same engine, and no database."""
    from monitor.cli.reading import load

    campaign = load(files, reading, configuration(Local(config), plan))
    statuses = campaign.statuses(trace, hindsight)
    if plot:
        from monitor.display.pages.figures import replay_charts

        save_plot(plot, campaign.ledgers, lambda log: replay_charts(log, hindsight))
    if as_json:
        show_json(statuses)
    else:
        if trace:
            for status in statuses:
                show(status["component"])
                present.show_history(status["trace"])
                show("")
        present.show_statuses(statuses, reasons=True)
    raise typer.Exit(present.exit_code(present.active(statuses), strict) if check or strict else 0)
