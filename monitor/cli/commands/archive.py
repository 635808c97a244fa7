"""Commands that take the campaign out, copy it and check it."""

import re
import sys
import tempfile
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.access import configuration, connect, local, remote
from monitor.cli.options import ComponentNames, JsonFlag, PlanFlags, RunNumber, Where
from monitor.cli.output.printing import ascii_json, counting, say, show, show_json, writing
from monitor.core.errors import InputError
from monitor.core.text import plural
from monitor.readers.options import Options

if TYPE_CHECKING:
    from monitor.campaign.config import Config


def export(
    where: Where,
    components: ComponentNames = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
    form: Annotated[str | None, typer.Option("--format", help="jsonl, csv or xlsx. Default: by --output.")] = None,
) -> None:
    """Write the log as JSON Lines, with every run, plan and void, or the current runs in SFRAT's layout."""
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
                if any(not message["dismissed"] for message in campaign.set_aside()):
                    say("warning: an export leaves out what was set aside, and the doubt that it raises")
            return
        from monitor.cli.reading import load_stored
        from monitor.display.exports import write_csv, write_xlsx

        logs = load_stored(where, components or []).ledgers
        if not logs:
            raise InputError("the campaign has no components yet")
        for unit in sorted({log.plan.unit for log in logs.values()} - {"h"}):
            say(f"this layout carries no unit; times in {unit} need --unit {unit} when they are read back")
        if path and form == "xlsx":
            write_xlsx(logs, path, say)
        else:
            write_csv(
                logs, stack.enter_context(path.open("w", encoding="utf-8", newline="")) if path else sys.stdout, say
            )


def report(
    where: Where,
    plan: PlanFlags,
    reading: Options,
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help="Default: the campaign.")] = None,
    output: Annotated[Path, typer.Option(metavar="FILE", help="An .html file, or .md for a summary.")] = Path(
        "report.html"
    ),
    run: RunNumber = None,
) -> None:
    """Write one self-contained, printable HTML file for a release review, or a summary in Markdown."""
    in_markdown = output.suffix.lower() == ".md"
    names = [reading.component] if reading.component else []
    with writing(output) as draft:
        if run and (files or not reading.component):
            raise InputError("goes with --component, for a stored campaign", "--run")
        if files:
            text = _report_on_files(files, reading, configuration(where, plan), in_markdown)
        elif plan.layer():
            raise InputError("a campaign is reported under its own plans; plan flags go with a data file")
        else:
            text = (_summary_of_campaign if in_markdown else _report_on_campaign)(where, names, run)
        draft.write_text(text, encoding="utf-8")
    say(f"wrote {output}")


def _summary_of_campaign(where: Where, names: list[str], run: int | None) -> str:
    from monitor.display.markdown import report_markdown

    with connect(where) as campaign:
        statuses = [campaign.detail(names[0], run=run)] if run else campaign.statuses(names, with_retired=True)
        title = None if where.url else configuration(where).file.title
        return report_markdown(statuses, campaign.verify(), title)


def _report_on_campaign(where: Where, names: list[str], run: int | None) -> str:
    if where.url is not None:
        with remote(where) as service:
            return service.report(names, run)
    from monitor.display.pages.figures import report_html

    with local(where) as campaign:
        return report_html(campaign, names, run)


def _report_on_files(files: list[Path], reading: Options, config: "Config", in_markdown: bool) -> str:
    from monitor.campaign.local import LocalCampaign
    from monitor.campaign.memory.what_if import WhatIf
    from monitor.cli.reading import read_files, what_if_context
    from monitor.display.markdown import report_markdown

    what_if = WhatIf(config)
    context = what_if_context(reading, what_if, any_unit=False)
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(LocalCampaign.open(f"{folder}/report.db", config, create=True)) as campaign,
    ):
        campaign.config = replace(config, file=config.file.model_copy(update={"alerts": []}))
        campaign.ingest_all(what_if.apply(read_files(files, context)), ())
        if in_markdown:
            statuses = campaign.statuses(with_retired=True)
            return report_markdown(statuses, campaign.verify(), config.file.title, what_if.altered)
        from monitor.display.pages.figures import report_html

        source = ", ".join(file.name for file in files[:5]) + (" ..." if len(files) > 5 else "")
        return report_html(campaign, source=source, what_if=what_if.altered)


def backup(
    where: Where,
    path: Annotated[Path | None, typer.Argument(metavar="FILE", help="A new file; or give --output.")] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="The same as FILE.")] = None,
) -> None:
    """Write a consistent SQLite copy of the campaign. It is safe while events are being written."""
    if (path := path or output) is None:
        raise InputError("name the file to write, as in `sprtmon backup copy.db`")
    # A leftover write-ahead log would be applied to the copy when it is first opened.
    for taken in filter(Path.exists, (path, Path(f"{path}-wal"))):
        raise InputError("already exists, and will not be overwritten").at(str(taken))
    with connect(where) as campaign, writing(path) as draft:
        campaign.copy_to(draft)
    say(f"wrote {path}; `sprtmon verify --db {path}` checks it")


def verify(
    where: Where,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Also confirm this report's digest.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Recompute every run from the log and compare with what is stored. Exit 1 if anything differs."""
    claimed = _digest_in(report) if report else None
    # Checking a backup must not put it out of the old release's reach.
    with local(where, keep=True) if where.url is None else connect(where) as campaign:
        result = campaign.verify()
    if claimed not in (None, result["digest"]):
        problem = f"{report} was made from another log, or events, voids or plans were added since"
        result["ok"], result["problems"] = False, [*result["problems"], problem]
    if as_json:
        show_json(result)
    else:
        size = f"{plural(result['components'], 'component')}, {plural(result['events'], 'event')}"
        verdict = "ok: everything follows from the log" + (f", and {report} was made from it" if report else "")
        show(*result["problems"], f"{verdict if result['ok'] else 'FAILED'} ({size})", f"log digest {result['digest']}")
    raise typer.Exit(0 if result["ok"] else 1)


def _digest_in(report: Path) -> str:
    try:
        found = re.search(rb'<code id="digest">(sha256:[0-9a-f]{64})<', report.read_bytes())
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}").at(str(report)) from None
    if not found:
        raise InputError("is not an HTML report that `sprtmon report` wrote").at(str(report))
    return found[1].decode()
