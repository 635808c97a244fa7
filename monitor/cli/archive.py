"""Commands that take the campaign out, copy it and check it."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.access import connect
from monitor.cli.options import ComponentNames, JsonFlag, Where
from monitor.cli.output import ascii_json, counting, say, show, show_json, writing
from monitor.errors import InputError
from monitor.words import plural


def export(
    where: Where,
    components: ComponentNames = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
    form: Annotated[str | None, typer.Option("--format", help="jsonl, csv or xlsx. Default: by --output.")] = None,
) -> None:
    """Write the log as JSON Lines, which loses nothing, or the current runs in SFRAT's layout."""
    suffix = output.suffix.lower()[1:] if output else ""
    form = form or (suffix if suffix in ("csv", "xlsx", "xls", "ods") else "jsonl")
    if form not in ("jsonl", "csv", "xlsx"):
        raise InputError(f"should be jsonl, csv or xlsx, not {form}", "--format")
    if form == "xlsx" and not output:
        raise InputError("a workbook needs a file", "--output")
    with ExitStack() as stack:
        path = stack.enter_context(writing(output)) if output else None
        if form == "jsonl":
            file = stack.enter_context(path.open("wb")) if path else sys.stdout.buffer
            with connect(where) as campaign:
                lines = counting(campaign.log(components or []), "wrote")
                file.writelines(ascii_json(line, one_line=True).encode() + b"\n" for line in lines)
            return
        from monitor.cli.files import load_stored
        from monitor.exports import write_csv, write_xlsx

        logs = load_stored(where, components or []).logs
        if not logs:
            raise InputError("the campaign has no components yet")
        if path and form == "xlsx":
            write_xlsx(logs, path, say)
        else:
            write_csv(
                logs, stack.enter_context(path.open("w", encoding="utf-8", newline="")) if path else sys.stdout, say
            )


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
