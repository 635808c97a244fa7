"""`sprtmon soak`: a command as the component under test."""

import hashlib
import math
import os
import shlex
import shutil
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.access import configuration, connect
from monitor.cli.commands.query import seconds
from monitor.cli.options import JsonFlag, PlanFlags, StrictFlag, Where
from monitor.cli.output import present
from monitor.cli.output.printing import say, show_json
from monitor.cli.soak.bisect import ABORT, BAD, GOOD, UNTESTABLE, BisectExit
from monitor.core.errors import InputError
from monitor.core.results import Status
from monitor.core.text import amount, as_name, plural
from monitor.display.phrases import has_regressed, outlook

if TYPE_CHECKING:
    from monitor.cli.soak.counting import RunSeries
    from monitor.cli.soak.runner import Runner
    from monitor.engine.plan import Plan

    Ending = tuple[RunSeries, Status | None]


def _check(plan: "Plan", needs_plan: bool) -> None:
    from monitor.core.units import SECONDS
    from monitor.engine.plan import RUNS

    if needs_plan and not plan.decides:
        raise InputError("soak needs a plan, such as --unit runs --require-mtbf 100")
    if plan.keeps_own_time:
        raise InputError('soak reports its own exposure, so it needs clock = "reported"', "clock")
    if plan.unit not in (*SECONDS, *RUNS):
        raise InputError(f"soak measures time or runs, not {plan.unit!r}", "unit")
    if plan.shape:
        raise InputError("does not apply to soak, which has no devices that age; leave it out", "shape")
    plan.check_single_failures()


def soak(
    where: Where,
    plan: PlanFlags,
    command: Annotated[list[str], typer.Argument(metavar="-- COMMAND...", help="Run as given, with no shell.")],
    component: Annotated[str | None, typer.Option(help="Its name. Default: the command line.")] = None,
    timeout: Annotated[str | None, typer.Option(metavar="TIME", help="A longer run fails: 90, 5min.")] = None,
    jobs: Annotated[int, typer.Option(min=1, max=256, metavar="N", help="Runs at a time.")] = 1,
    skip_exit: Annotated[str | None, typer.Option(metavar="CODES", help="Such runs are no evidence: 5,77.")] = None,
    fail_on: Annotated[
        list[str] | None, typer.Option(metavar="REGEX", help="A run that prints such a line fails.")
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="REGEX", help="A run that prints such a line is no evidence.")
    ] = None,
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop after this long, and show the bound. Needs no plan.")
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Restart the component first, on the record.")] = False,
    bisect: Annotated[bool, typer.Option("--bisect", help="Store nothing, and exit as git bisect run needs.")] = False,
    strict: StrictFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a command again and again until there is a verdict. Exit 0 on accept, 3 on reject, else 4."""
    from monitor.cli.soak.run_result import Criteria, exit_codes
    from monitor.cli.soak.runner import Runner
    from monitor.cli.soak.transcript import pattern, secrets_in

    longest, length = seconds(timeout, "--timeout"), seconds(duration, "--duration")
    for option, value in (("--timeout", longest), ("--duration", length)):
        if not value:
            raise InputError("should be above 0", option)
    patterns = pattern(fail_on or [], "--fail-on"), pattern(ignore or [], "--ignore")
    criteria = Criteria(exit_codes(skip_exit), *patterns, bisect, secrets_in(os.environ))
    name = _name(component, command, criteria.secrets)
    start = partial(Runner, command, longest, jobs, criteria, length)
    if bisect:
        series, status = _in_memory(where, plan, name, start)
    elif shutil.which(command[0]) is None:
        raise InputError(f"cannot start {command[0]!r}: no such program, or it is not executable")
    else:
        series, status = _on_record(where, plan, name, start, fresh, math.isinf(length))
    _report(series, status, as_json)
    if criteria.logs.folder:
        say(f"the output of the first failed runs is in {criteria.logs.folder}")
    if bisect:
        raise BisectExit(_bisect_code(series, status, strict))
    if status and status["verdict"] == "no-plan":
        was_tested = series.counts["passed"] > series.counts["empty"]  # one real run may have filled a cache
        is_clean = series.out_of_time and was_tested and not (strict and status["doubts"])
        raise typer.Exit(3 if status["counts"]["reported"] else 0 if is_clean else 4)
    raise typer.Exit(present.exit_code([status] if status else [], strict))


def _name(component: str | None, command: list[str], secrets: list[str]) -> str:
    from monitor.cli.soak.transcript import hide
    from monitor.core.events import Event

    line, hidden = shlex.join(command), shlex.join(hide(word, secrets) for word in command)
    if hidden != line:  # different commands must not share their evidence
        hidden += f" {hashlib.sha256(os.fsencode(line)).hexdigest()[:8]}"
    return Event.parse({"component": component or as_name(hidden)}).component


def _on_record(
    where: Where, plan: PlanFlags, name: str, start: Callable[[], "Runner"], fresh: bool, needs_plan: bool
) -> "Ending":
    from monitor.cli.reading import Destination
    from monitor.cli.soak.counting import RunSeries
    from monitor.cli.soak.judges import OnRecord
    from monitor.engine.plan import Plan
    from monitor.engine.records import unit_record
    from monitor.engine.requests import Restarting

    with closing(Destination(where, plan)) as destination:
        run, its_plan, _ = destination.target(name)
        configured = destination.config.plan_for(name)
    _check(configured if fresh and configured.decides and not where.url else its_plan, needs_plan)
    with connect(where, plan, create=True) as campaign:
        judge = OnRecord(campaign, name)
        if fresh and judge.status():
            restarted = campaign.restart(Restarting(component=name, plan=plan.layer()))["status"]
            run, its_plan = restarted["run"], Plan.parse(restarted["plan"])
            say(f"restarted as run {run}")
            _check(its_plan, needs_plan)
        _resume(judge.status(), name)
        if (
            plan.given.keys() & {"require_mtbf", "require_reliability"}
            and not where.url
            and _asks_more(configured, its_plan)
        ):
            raise InputError(
                "this run was begun with a weaker requirement, so nothing was run; --fresh starts a new one"
            )
        if its_plan.asks_for_unit:
            judge.first = [unit_record(name, run, its_plan)]
        series = RunSeries(judge, name, its_plan.unit)
        with closing(start()) as runner:
            series.run(runner)
        if series.interrupted:
            say(f"interrupted; run the same command again{', without --fresh,' if fresh else ''} to resume")
        return series, judge.status()


def _asks_more(asked: "Plan", stored: "Plan") -> bool:
    """A pipeline reads only the exit code, and would take an accept under the stored plan for what it asked."""
    if not stored.decides:
        return False
    if asked.wear.factor() < stored.wear.factor():
        return True
    return asked.unit != stored.unit or (asked.bad_mtbf or 0) > (stored.bad_mtbf or 0) or asked.beta < stored.beta


def _in_memory(where: Where, plan: PlanFlags, name: str, start: Callable[[], "Runner"]) -> "Ending":
    from monitor.cli.soak.counting import RunSeries
    from monitor.cli.soak.judges import InMemory
    from monitor.cli.soak.runner import NoProgramError

    if where.db or where.url:
        raise InputError("stores nothing, so it takes neither --db nor --url", "--bisect")
    config = configuration(where, plan)
    _check(its_plan := config.plan_for(name), needs_plan=True)
    series = RunSeries(judge := InMemory(config), name, its_plan.unit)
    with closing(start()) as runner:
        try:
            series.run(runner)
        except NoProgramError as error:
            say(f"this commit cannot be tested: {error}")
            series.counts["untestable"] += 1
    return series, judge.status()


def _resume(status: Status | None, name: str) -> None:
    if status and status["verdict"] not in ("continue", "no-plan"):
        again = f"--fresh or `sprtmon restart {shlex.quote(name)}`"
        raise InputError(
            f"this run is already finished ({outlook(status)}), so nothing was run; {again} starts a new one"
        )
    if status and status["t"]:
        say(f"resuming from {plural(status['failures'], 'failure')} in {amount(status['t'], status['unit'])}")
    if status:
        for note in status["notes"]:
            say(note)


def _report(series: "RunSeries", status: Status | None, as_json: bool) -> None:
    from monitor.cli.soak.counting import add_bound

    if status is None:
        for note in [*series.left_out(), "no run counted, so there is no verdict"]:
            say(note)
    else:
        status["notes"] += series.left_out()
        if series.out_of_time and status["t"] and status["verdict"] in ("continue", "no-plan"):
            add_bound(status)
        if not series.counts["passed"] and status["verdict"] == "accept":
            say("warning: no run passed; the accept says only that the command runs for long enough before it fails")
    if as_json:
        show_json(status)
    elif status:
        present.show_statuses([status], reasons=True)


def _bisect_code(series: "RunSeries", status: Status | None, strict: bool) -> int:
    if series.interrupted:
        say("interrupted")
        return ABORT
    if status is None or series.counts["untestable"]:
        return UNTESTABLE
    code = present.exit_code([status], strict)
    if code == 3:
        return BAD
    return GOOD if code == 0 and series.counts["passed"] and not has_regressed(status) else UNTESTABLE
