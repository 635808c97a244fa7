"""Commands that take the campaign out, copy it and check it."""

import sys

import orjson
import typer

from monitor.cli.access import connect
from monitor.cli.options import ComponentNames, JsonFlag, Where
from monitor.cli.output import show, show_json
from monitor.words import plural


def export(where: Where, components: ComponentNames = None) -> None:
    """Write the log."""
    with connect(where) as campaign:
        sys.stdout.buffer.writelines(orjson.dumps(line) + b"\n" for line in campaign.log(components or []))


def verify(where: Where, as_json: JsonFlag = False) -> None:
    """Recompute every run from the log and compare with what is stored. Exit 1 if anything differs."""
    with connect(where) as campaign:
        result = campaign.verify()
    if as_json:
        show_json(result)
    else:
        size = f"{plural(result['components'], 'component')}, {plural(result['events'], 'event')}"
        verdict = "ok: everything follows from the log" if result["ok"] else "FAILED"
        show(*result["problems"], f"{verdict} ({size})", f"log digest {result['digest']}")
    raise typer.Exit(0 if result["ok"] else 1)
