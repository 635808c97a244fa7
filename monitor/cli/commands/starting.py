"""Commands that start things: the service, the demo and a config."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.access import configuration
from monitor.cli.options import JsonFlag, Local, PlanFlags
from monitor.cli.output import present
from monitor.cli.output.printing import say, show, show_json
from monitor.core.errors import InputError

if TYPE_CHECKING:
    from monitor.campaign.config import Config
    from monitor.core.results import Decision

DATA = Path(__file__).parents[2] / "data"
Port = Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 picks a free one.")]


def _serve(
    config: "Config",
    database: str,
    at: tuple[str, int],
    follow: Sequence[Path],
    on_decision: Callable[["Decision"], None],
    on_ready: Callable[[str, Callable[[], None]], None],
    has_forms: bool = True,
) -> None:
    from monitor.alerts.senders import sender_for
    from monitor.campaign.local import LocalCampaign
    from monitor.engine.rules import spelled_out
    from monitor.service.promql import PrometheusServer
    from monitor.web import server
    from monitor.web.access import Access

    access = Access.from_environment(has_forms)
    for alert in config.file.alerts:  # refused now, before a database is created
        sender_for(alert)
    for source in config.file.prometheus:
        PrometheusServer(source).close()
    if "://" not in database and not Path(database).exists():  # and so is a plan that has no table
        for plan in config.plans:
            spelled_out(plan)
    with (
        server.listen(*at, access) as listener,
        closing(LocalCampaign.open(database, config, create=True, timeout=5)) as campaign,
    ):
        address = server.address(listener)
        server.serve(campaign, listener, access, follow, on_decision, lambda running: on_ready(address, running.stop))


def serve(
    where: Local,
    plan: PlanFlags,
    host: Annotated[str, typer.Option(help="Beyond loopback it needs SPRTMON_TOKEN.")] = "127.0.0.1",
    port: Port = 8000,
    follow: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Tail a JSON Lines file.")] = None,
    read_only_page: Annotated[bool, typer.Option("--read-only-page", help="Leave the forms off the page.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Run the service: take events over HTTP, show the live page, send alerts and print each decision."""
    config = configuration(where, plan)

    def ready(address: str, _: object) -> None:
        say(f"sprtmon is serving at {address} (Ctrl-C stops it)")
        if not config.plan_for("").decides and not config.file.components:
            say("no plan is set, so new components get no verdict; give --require-mtbf, or run `sprtmon init`")

    database = where.db or config.database
    announce = partial(present.show_decision, as_json=as_json)
    _serve(config, database, (host, port), follow or [], announce, ready, has_forms=not read_only_page)


def demo(
    stay: Annotated[bool, typer.Option("--stay", help="Leave the service up, to look at its page.")] = False,
    port: Port = 0,
    as_json: JsonFlag = False,
) -> None:
    """Run published failure data through the real service, on a temporary database."""
    import tempfile
    from concurrent.futures import Future, ThreadPoolExecutor

    from monitor.campaign.config import load_config

    config = load_config(DATA / "demo.toml")
    feeding: list[Future[None]] = []

    def feed(address: str, stop: Callable[[], None]) -> None:
        try:
            say(f"sprtmon is serving at {address}; sending it {len(config.file.components)} published data sets")
            _feed(address, config, as_json)
            say(
                f"The page is at {address} (Ctrl-C stops it)"
                if stay
                else "`sprtmon demo --stay` shows the live page too."
            )
        except BaseException:
            stop()
            raise
        if not stay:
            stop()

    with tempfile.TemporaryDirectory(prefix="sprtmon-demo-") as folder, ThreadPoolExecutor(1) as pool:
        at = ("127.0.0.1", port)
        _serve(
            config,
            f"{folder}/demo.db",
            at,
            [],
            lambda _: None,
            lambda *a: feeding.append(pool.submit(feed, *a)),
        )
    feeding[0].result()


def _feed(address: str, config: "Config", as_json: bool) -> None:
    import time
    from itertools import zip_longest

    from monitor.campaign.remote.client import RemoteCampaign
    from monitor.readers.context import Context, Target
    from monitor.readers.files import read
    from monitor.readers.options import Options

    context = Context(Options(), lambda name: Target(1, config.plan_for(name)), lambda _: None)
    streams = [[record for _, record in read([DATA / f"{name}.csv"], context)] for name in config.file.components]
    with closing(RemoteCampaign(address)) as service:
        for turn in zip_longest(*streams):
            for record in filter(None, turn):
                for decision in service.ingest([record])["decisions"]:
                    if not as_json:
                        present.show_decision(decision)
            time.sleep(0.05)
        if as_json:
            show_json(service.statuses())
        else:
            show("")
            present.show_statuses(service.statuses())
            show("")


def init(
    path: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="Default: sprtmon.toml.")] = None,
    burstiness: Annotated[
        float | None, typer.Option(min=1, max=1000, metavar="FACTOR", help="Allow for failures in bursts: 3 is usual.")
    ] = None,
) -> None:
    """Write a commented config."""
    path, text = path or Path("sprtmon.toml"), (DATA / "sprtmon.toml").read_text(encoding="utf-8")
    if burstiness is not None:
        if not burstiness >= 1:
            raise InputError("should be a number from 1 to 1,000", "--burstiness")
        text = text.replace("# burstiness = 3  ", f"burstiness = {burstiness:<5g}")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError("already exists, and is left as it is").at(str(path)) from None
    say(f"wrote {path}; set require_mtbf in it, then run `sprtmon serve`")
    if burstiness is None:
        say(
            "do your failures come in bursts, as most real ones do? Then set burstiness = 3 in it. The test takes three"
        )
        say("times as long, but without it a bad component passes about 3 times in 10; `sprtmon plan` shows both")
