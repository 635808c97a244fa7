"""`sprtmon compare`."""

import time
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.access import configuration, connect
from monitor.cli.commands.query import seconds
from monitor.cli.options import JsonFlag, StrictFlag, Where
from monitor.cli.output.printing import say, show, show_json, warn_once
from monitor.cli.waiting import once_known
from monitor.core.errors import InputError, MonitorError
from monitor.core.results import Comparison
from monitor.display import phrases
from monitor.readers.options import Options
from storage.errors import StoreError

if TYPE_CHECKING:
    from monitor.campaign.protocol import Campaign
    from monitor.engine.requests import Terms


def compare(
    where: Where,
    reading: Options,
    old: Annotated[str, typer.Argument(metavar="OLD", help="A component, or NAME@RUN.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="The same, for the new build.")],
    margin: Annotated[
        float,
        typer.Option(
            metavar="RATIO", help="An accept shows that the new build fails less than this many times as often."
        ),
    ] = 2.0,
    alpha: Annotated[float, typer.Option(metavar="RISK", help="The risk of rejecting a build that is no worse.")] = 0.1,
    beta: Annotated[
        float, typer.Option(metavar="RISK", help="The risk of accepting a build that is --margin times worse.")
    ] = 0.1,
    good_enough: Annotated[
        str | None, typer.Option(metavar="MTBF", help="Also accept if the new build alone is shown to be above this.")
    ] = None,
    file: Annotated[Path | None, typer.Option("--file", metavar="FILE", help="Read both from this file.")] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Block until there is a verdict.")] = False,
    timeout: Annotated[str | None, typer.Option(metavar="TIME", help="For --wait: give up after this.")] = None,
    strict: StrictFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Is the new build worse than the old? Exit 0 if it is within the margin, 3 if worse, else 4."""
    from monitor.engine.requests import Terms

    terms = Terms.parse({"margin": margin, "alpha": alpha, "beta": beta, "good_enough": good_enough})
    if timeout and not wait:
        raise InputError("needs --wait", "--timeout")
    if file:
        from monitor.campaign.read.comparing import in_memory
        from monitor.cli.reading import load

        if wait or where.url or where.db:
            raise InputError("cannot go with --wait, --url or --db", "--file")
        result = in_memory(load([file], reading, configuration(where)), old, new, terms)
    else:
        reading.refuse("a stored campaign", *(field.name for field in fields(reading)))
        with connect(where) as campaign:
            result = _stored(campaign, old, new, terms, seconds(timeout, "--timeout") if wait else 0.0, strict)
    if as_json:
        show_json(result)
    else:
        show(f"{phrases.comparison_answer(result)} ({result['verdict']}): {result['reason']}")
        show(*(f"  {label:<32}  {text}" for label, text in phrases.comparison_figures(result)))
        show(*(f"note: {note}" for note in result["notes"]), *(f"doubt: {d['text']}" for d in result["doubts"]))
    raise typer.Exit(_exit_code(result, strict))


def _is_awaited(result: Comparison, strict: bool) -> bool:
    """Whether more input may yet give an answer that would end the command well."""
    codes = {doubt["code"] for doubt in result["doubts"]}
    will_lift = strict and result["verdict"] == "accept" and bool(codes) and codes <= {"provisional", "stale"}
    return result["verdict"] == "continue" or will_lift


def _stored(campaign: "Campaign", old: str, new: str, terms: "Terms", patience: float, strict: bool) -> Comparison:
    deadline, ask = time.monotonic() + patience, partial(campaign.compare, old, new, terms)
    result, took = once_known(ask, deadline), 0.0
    while _is_awaited(result, strict) and (left := deadline - time.monotonic()) > 0:
        time.sleep(min(left, 0.5 + min(30.0, 3 * took)))
        began = time.monotonic()
        try:
            result = ask()
        except InputError:
            raise
        except (MonitorError, StoreError) as error:
            warn_once(str(error))
        took = time.monotonic() - began
    if patience and _is_awaited(result, strict):
        is_open = result["verdict"] == "continue"
        say("timed out with no verdict" if is_open else "timed out with an accept that is not yet final")
    return result


def _exit_code(result: Comparison, strict: bool) -> int:
    if result["verdict"] != "accept":
        return 3 if result["verdict"] == "reject" else 4
    if result["doubts"] and strict:
        return 3 if any(doubt["code"] == "regressed" for doubt in result["doubts"]) else 4
    if result["doubts"]:
        say("warning: the exit code is 0, with an accept in doubt; give --strict to fail on that")
    return 0
