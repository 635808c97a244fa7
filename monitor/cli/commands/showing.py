"""The command that shows how a file is read."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.access import configuration
from monitor.cli.options import ConfigPath, Files, JsonFlag, Local, PlanFlags
from monitor.cli.output.printing import say, show, show_json, show_table, writing
from monitor.core.text import amount
from monitor.readers.options import Options

if TYPE_CHECKING:
    from monitor.readers.choices import Shown, ShownColumn


def _show_columns(columns: Sequence["ShownColumn"]) -> None:
    rows = (
        [each.name or f"({i})", each.role, ", ".join(cell[:24] for cell in each.samples)]
        for i, each in enumerate(columns, 1)
    )
    show_table(("column", "role", "first values"), rows)
    show("")


def _shared(readings: Sequence["Shown"], given: Options) -> Options:
    """Tables that are read differently have only some of their options in common."""
    first, *others = [each.options.given() for each in readings] or [given.given()]
    return Options(**{k: v for k, v in first.items() if k != "reading" and all(each.get(k) == v for each in others)})


def read(
    plan: PlanFlags,
    reading: Options,
    files: Files,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Keep the reading, for --reading.")] = None,
    config: ConfigPath = None,
    as_json: JsonFlag = False,
) -> None:
    """Show how a file would be read: each column's role, and the totals. Nothing is stored."""
    from monitor.campaign.memory.what_if import WhatIf
    from monitor.cli.reading import read_files, what_if_context
    from monitor.readers.choices import AmbiguousError
    from monitor.readers.saving import as_toml
    from monitor.readers.totals import totals_of

    context = what_if_context(reading, WhatIf(configuration(Local(config), plan)), any_unit=True)
    context.with_ids, context.is_saving, context.choose = False, save is not None, None if as_json else context.choose
    try:
        totals = totals_of(read_files(files, context), context.plan_of)
    except AmbiguousError as question:
        if as_json:
            choices = [
                {"options": each.options.as_flags(), "failures": each.failures, "t": each.t}
                for each in question.choices
            ]
            columns = [each._asdict() for each in question.columns]
            show_json({"options": reading.as_flags(), "columns": columns, "components": [], "choices": choices})
        raise
    options = _shared(context.readings, reading).as_flags()
    if as_json:
        columns = [column._asdict() for each in context.readings for column in each.columns]
        components = [{key: value for key, value in each.items() if key != "events"} for each in totals]
        show_json({"options": options, "columns": columns, "components": components, "choices": []})
    else:
        for each in context.readings:
            show(*([each.label] if len(context.readings) > 1 else []), "")
            _show_columns(each.columns)
        rows = ([each["component"], f"{each['failures']:,}", amount(each["t"], each["unit"])] for each in totals)
        show_table(("component", ">failures", ">exposure"), rows)
        show(*(["", f"Spelt out: {shlex.join(options)}"] if options else []))
    if save:
        with writing(save) as draft:
            draft.write_text(
                as_toml(context.readings, reading, files[0].stat().st_size if files[0].is_file() else 0),
                encoding="utf-8",
            )
        say(f"wrote {save}; give --reading {shlex.quote(str(save))} to read the next file the same way")
