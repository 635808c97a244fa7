"""`sprtmon soak`: a command as the component under test."""

import shlex
import shutil
import signal
from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli import present
from monitor.cli.access import connect
from monitor.cli.options import JsonFlag, PlanFlags, StrictFlag, Where
from monitor.cli.output import Ticker, say, show_json
from monitor.cli.query import seconds
from monitor.core.errors import InputError, NotFoundError
from monitor.core.results import Status
from monitor.core.text import amount, as_name, plural
from monitor.display.phrases import outlook

if TYPE_CHECKING:
    from monitor.campaign.protocol import Campaign
    from monitor.cli.runner import Result, Runner
    from monitor.engine.plan import Plan


def _check(plan: "Plan") -> None:
    from monitor.core.units import SECONDS
    from monitor.engine.plan import RUNS

    if not plan.decides:
        raise InputError("soak needs a plan, such as --unit runs --require-mtbf 100")
    if plan.clock == "wall":
        raise InputError('soak reports its own exposure, so it needs clock = "reported"', "clock")
    if plan.unit not in (*SECONDS, *RUNS):
        raise InputError(f"soak measures time or runs, not {plan.unit!r}", "unit")
    plan.check_single_failures()


def soak(
    where: Where,
    plan: PlanFlags,
    command: Annotated[list[str], typer.Argument(metavar="-- COMMAND...", help="Run as given, with no shell.")],
    component: Annotated[str | None, typer.Option(help="Its name. Default: the command line.")] = None,
    timeout: Annotated[str | None, typer.Option(metavar="TIME", help="A longer run fails: 90, 5min.")] = None,
    jobs: Annotated[int, typer.Option(min=1, max=256, help="Runs at a time.")] = 1,
    strict: StrictFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a command again and again until there is a verdict. Exit 0 on accept, 3 on reject, else 4."""
    from monitor.cli.files import Destination
    from monitor.cli.runner import Runner
    from monitor.core.events import Event

    name, longest = (
        Event.parse({"component": component or as_name(shlex.join(command))}).component,
        seconds(timeout, "--timeout"),
    )
    if not longest:
        raise InputError("should be above 0", "--timeout")
    if shutil.which(command[0]) is None:
        raise InputError(f"cannot start {command[0]!r}: no such program, or it is not executable")
    with closing(Destination(where, plan)) as destination:
        its_plan = destination.target(name).plan
    _check(its_plan)
    with connect(where, plan, create=True) as campaign:
        _resume(campaign, name)
        with closing(Runner(command, longest, jobs)) as runner:
            _run(campaign, runner, name, its_plan.unit)
        status = _status(campaign, name)
    if as_json:
        show_json(status)
    elif status:
        present.show_statuses([status], reasons=True)
    raise typer.Exit(present.exit_code([status] if status else [], strict))


def _status(campaign: "Campaign", name: str) -> Status | None:
    try:
        return campaign.statuses([name])[0]
    except NotFoundError:
        return None


def _resume(campaign: "Campaign", name: str) -> None:
    status = _status(campaign, name)
    if status and status["verdict"] not in ("continue", "no-plan"):
        again = f"sprtmon restart {shlex.quote(name)}"
        raise InputError(
            f"this run is already finished ({outlook(status)}), so nothing was run; `{again}` starts a new one"
        )
    if status and status["t"]:
        say(f"resuming from {plural(status['failures'], 'failure')} in {amount(status['t'], status['unit'])}")
    for note in status["notes"] if status else ():
        say(note)


def _run(campaign: "Campaign", runner: "Runner", name: str, unit: str) -> None:
    from monitor.core.events import Event
    from monitor.core.units import convert
    from monitor.engine.plan import RUNS

    # A flag and not an exception, so that no write or clean-up is cut short.
    interrupted: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda caught, _: interrupted.append(caught))

    def event_for(result: "Result") -> Event:
        # Nobody knows when a run that timed out stopped working, so none of its time counts.
        exposure = 1 if unit in RUNS else 0.0 if result.timed_out else convert(result.seconds, "s", unit)
        return Event(
            component=name, kind="progress", dt=exposure, count=int(result.failure is not None), note=result.failure
        )

    ticker, passed = Ticker(), False
    for result in runner.results():
        if result:
            passed = passed or result.failure is None
            if campaign.ingest([event_for(result)])["decisions"]:
                break
        if interrupted:
            say("interrupted; run the same command again to resume")
            break
        if ticker.ready() and (status := _status(campaign, name)):
            if status["verdict"] not in ("continue", "no-plan"):  # another rig's run decided it
                break
            ticker.tick(f"{plural(status['failures'], 'failure')} in {amount(status['t'], unit)}; {outlook(status)}")
    ticker.clear()
    if late := runner.unreported_failures():
        campaign.ingest([event_for(result) for result in late])
    if not passed and (status := _status(campaign, name)) and status["verdict"] == "accept":
        say("warning: no run passed; the accept says only that the command runs for long enough before it fails")
