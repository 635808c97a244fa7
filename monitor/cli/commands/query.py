"""Commands that only read."""

import math
import sys
import time
from contextlib import suppress
from functools import partial
from shutil import get_terminal_size
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.access import connect
from monitor.cli.options import (
    CheckFlag,
    ComponentName,
    ComponentNames,
    JsonFlag,
    Mission,
    RunNumber,
    StrictFlag,
    TargetMtbf,
    Where,
)
from monitor.cli.output import present
from monitor.cli.output.printing import say, show, show_json, show_table
from monitor.cli.output.watching import show_screen
from monitor.cli.waiting import once_known
from monitor.core.errors import InputError, MonitorError, NotFoundError
from monitor.core.results import Status
from monitor.core.text import plural
from monitor.display.phrases import has_doubt, has_regressed
from storage.errors import StoreError

if TYPE_CHECKING:
    from monitor.campaign.protocol import Campaign


def seconds(text: str | None, option: str) -> float:
    from monitor.core.units import duration

    value = math.inf if text is None else duration(text, "s", option)
    if value < 0:
        raise InputError("should not be negative", option)
    return value


class StatusPoller:
    """Statuses again and again. Once there has been an answer, an outage is waited out."""

    def __init__(self, campaign: "Campaign", names: list[str], quiet: bool = False, with_retired: bool = False) -> None:
        self._quiet, self._ask, self.complaint = quiet, partial(campaign.statuses, names, with_retired), ""
        self.statuses = self._ask()

    def refresh(self, longest_pause: float = math.inf) -> None:
        time.sleep(min(longest_pause, 0.2 + len(self.statuses) / 2000))
        try:
            self.statuses, self.complaint = self._ask(), ""
        except InputError:
            raise
        except (MonitorError, StoreError) as error:
            if str(error) != self.complaint and not self._quiet:
                say(f"warning: {error}")
            self.complaint = str(error)


def status(
    where: Where,
    component: Annotated[str | None, typer.Argument(metavar="[COMPONENT]", help="Show one in detail.")] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Keep it up to date until Ctrl-C.")] = False,
    with_retired: Annotated[bool, typer.Option("--all", help="Show retired components too.")] = False,
    check: CheckFlag = False,
    strict: StrictFlag = False,
    run: RunNumber = None,
    mission: Mission = None,
    target_mtbf: TargetMtbf = None,
    as_json: JsonFlag = False,
) -> None:
    """Where things stand."""
    if run and component is None:
        raise InputError("needs a component", "--run")
    watch = watch and not run
    on_screen = watch and not as_json and sys.stdout.isatty()
    wants_prediction = bool(mission or target_mtbf)
    with connect(where) as campaign:

        def look(statuses: list[Status]) -> tuple[list[Status], list[str]]:
            if component is not None:
                statuses = [campaign.detail(component, mission, target_mtbf, run)]
            aside = sum(not message["dismissed"] for message in campaign.set_aside())
            warning = f"warning: {plural(aside, 'message')} could not be stored; see `sprtmon set-aside`"
            return statuses, [warning] if aside else []

        poller = StatusPoller(campaign, [] if component is None else [component], on_screen, with_retired)
        if run and component is not None:
            poller.statuses = [campaign.detail(component, run=run)]
        shown, drawn = None, None
        with suppress(KeyboardInterrupt):
            while True:
                if poller.statuses != shown:
                    statuses, warnings = look(poller.statuses)
                    if not on_screen:
                        print(end="\n" if shown is not None and not as_json else "")
                        _show_once(statuses, component is not None, as_json, watch, warnings, wants_prediction)
                    shown = poller.statuses
                if on_screen and drawn != (drawn := (shown, poller.complaint, get_terminal_size())):
                    stale = [f"warning: this is out of date: {poller.complaint}"] if poller.complaint else []
                    show_screen(statuses, component is not None, [*warnings, *stale], wants_prediction)
                if not watch:
                    break
                poller.refresh()
    checked = present.active(poller.statuses) if component is None else poller.statuses
    raise typer.Exit(present.exit_code(checked, strict) if check or strict else 0)


def _show_once(
    statuses: list[Status], detail: bool, as_json: bool, one_line: bool, warnings: list[str], wants_prediction: bool
) -> None:
    if as_json:
        show_json(statuses[0] if detail else statuses, one_line)
    elif detail:
        present.show_status(statuses[0], wants_prediction)
    else:
        present.show_statuses(statuses)
    for warning in warnings:
        say(warning)


def _is_awaited(status: Status) -> bool:
    """Whether input that is still to come will settle its accept."""
    return bool(status["confirm_by"]) or has_doubt(status, "provisional")


def _is_settled(statuses: list[Status], strict: bool) -> bool:
    if any(each["verdict"] == "reject" or (strict and has_regressed(each)) for each in statuses):
        return True
    return bool(statuses) and not any(
        each["verdict"] == "continue" or (strict and _is_awaited(each)) for each in present.active(statuses)
    )


def _poller_of(campaign: "Campaign", names: list[str], is_patient: bool) -> StatusPoller:
    """A reject is an answer, even while another component has yet to report."""
    try:
        return StatusPoller(campaign, names)
    except NotFoundError:
        for name in names if is_patient else []:
            with suppress(NotFoundError):
                if (poller := StatusPoller(campaign, [name])).statuses[0]["verdict"] == "reject":
                    return poller
        raise


def wait(
    where: Where,
    components: ComponentNames = None,
    timeout: Annotated[str | None, typer.Option(metavar="TIME", help="Give up after this: 90, 30min.")] = None,
    strict: StrictFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Block until all have a verdict or one is rejected. Exit 0 if all accepted, 3 if any rejected, else 4."""
    deadline = time.monotonic() + seconds(timeout, "--timeout")
    with connect(where) as campaign:
        poller = once_known(partial(_poller_of, campaign, components or [], timeout is not None), deadline)
        while True:
            if _is_settled(poller.statuses, strict):
                break
            if time.monotonic() >= deadline:
                say(
                    "timed out with no verdict"
                    if not _is_settled(poller.statuses, False)
                    else "timed out with an accept that is not yet final"
                )
                break
            poller.refresh(max(0.0, deadline - time.monotonic()))
    if as_json:
        show_json(poller.statuses)
    else:
        present.show_statuses(poller.statuses, reasons=True)
    raise typer.Exit(present.exit_code(poller.statuses, strict))


def failures(
    where: Where,
    component: ComponentName,
    run: RunNumber = None,
    source: Annotated[str, typer.Option(help="Only this source's.", show_default=False)] = "",
    mode: Annotated[str, typer.Option(help="Only this mode's.", show_default=False)] = "",
    unscored: Annotated[bool, typer.Option("--unscored", help="Only those with no severity yet.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """The failure log: each failure, whether it counts, and what was changed."""
    from monitor.engine.requests import FailureFilter

    with connect(where) as campaign:
        lines = list(campaign.failures(component, run, FailureFilter(source, mode, unscored=unscored)))
    if as_json:
        show_json(lines)
    else:
        present.show_failures(lines)


def history(
    where: Where,
    component: ComponentName,
    run: RunNumber = None,
    last: Annotated[
        int | None, typer.Option(min=1, max=10**9, metavar="N", help="Only this many of the latest events.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Each event, and where the test stood after it."""
    with connect(where) as campaign:
        steps = campaign.history(component, run, last)
        if as_json:
            show_json(list(steps))
        else:
            present.show_history(steps)


def decisions(
    where: Where,
    component: Annotated[str | None, typer.Argument(metavar="[COMPONENT]", help="Default: all.")] = None,
    after: Annotated[int, typer.Option(min=0, max=2**62, metavar="ID", help="Only decisions with a higher id.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """The decision log. Decisions are never edited; a later one names the one it replaces."""
    with connect(where) as campaign:
        made = campaign.decisions(after, component)
    if as_json:
        show_json(made)
    elif made:
        rows = (
            [str(d["id"]), f"{d['at']:.19}Z", d["component"], str(d["run"]), d["verdict"], d["reason"]] for d in made
        )
        show_table((">id", "made", "component", ">run", "verdict", "reason"), rows)
    else:
        show("No decisions yet.")


def set_aside(
    where: Where,
    dismiss: Annotated[
        bool,
        typer.Option(
            "--dismiss", help="Say that you have dealt with them. This lifts the doubt, but not an unfinished import's."
        ),
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """List refused input and unfinished imports, which may hold failures. Each leaves the list once it is stored."""
    with connect(where) as campaign:
        if dismiss:
            say(f"dismissed {plural(campaign.dismiss_set_aside()['dismissed'], 'message')}")
        messages = campaign.set_aside()
    if as_json:
        show_json(messages)
    elif messages:
        rows = ([m["source"], m["error"], m["content"][:120], "yes" if m["dismissed"] else ""] for m in messages)
        show_table(("source", "error", "content", "dismissed"), rows)
    else:
        show("Nothing was set aside.")
