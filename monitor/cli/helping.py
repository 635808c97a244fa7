"""What `--help` prints."""

import sys
from collections import defaultdict
from shutil import get_terminal_size
from typing import Any

from typer.core import TyperCommand, TyperGroup

from monitor.cli.options import RARE_PLAN

EXAMPLES = {
    "demo": ["demo --stay"],
    "init": ["init"],
    "serve": ["serve --require-mtbf 500"],
    "record": ["record pump failure --t 12.5 --mode leak", "record pump progress --t 40"],
    "read": ["read failures.csv", "read failures.csv --save lab.toml"],
    "ingest": ["ingest failures.csv", "ingest failures.csv --reading lab.toml --sync --dry-run"],
    "soak": ["soak --unit runs --require-mtbf 100 -- ./test.sh"],
    "status": ["status --watch", "status pump --check --strict"],
    "wait": ["wait pump --timeout 30min --strict"],
    "compare": ["compare pump@1 pump@2 --margin 1.5"],
    "history": ["history pump --last 20"],
    "decisions": ["decisions pump"],
    "set-aside": ["set-aside", "set-aside --dismiss"],
    "failures": ["failures pump", "failures pump --unscored"],
    "amend": ['amend pump BUG-17 --severity cosmetic --reason "review board"'],
    "rename": ['rename pmup --to pump --reason "typo"', 'rename pump --source rig1 --to rig-1 --reason "typo"'],
    "retire": ['retire canary-41 canary-42 --reason "rolled out"'],
    "void": ['void pump BUG-17 --reason "rig fault"'],
    "confirm": ['confirm pump unconfirmed --reason "checked against the meter"'],
    "restart": ['restart pump --reason "firmware 1.1"', 'restart pump --at "2026-10-26 09:30" --reason "firmware 1.1"'],
    "replan": ['replan pump --require-mtbf 800 --reason "new spec"'],
    "plan": ["plan --require-mtbf 500 --confidence 90%"],
    "replay": ["replay failures.csv --require-mtbf 500"],
    "fit": ["fit failures.csv --mission 24h"],
    "modes": ["modes --component pump --fix leak=70%"],
    "report": ["report --output sign-off.html"],
    "export": ["export --output log.jsonl"],
    "backup": ["backup copy.db"],
    "verify": ["verify --report sign-off.html"],
    "alerts": ["alerts test"],
    "alerts list": ["alerts list --all"],
    "alerts test": ["alerts test"],
    "alerts retry": ["alerts retry"],
    "": ["demo", "status --help"],
}

_Row = tuple[str, str, str, str]  # a star if it is required, name, value, meaning


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _row(parameter: Any) -> _Row:
    meaning, default = [parameter.help or ""], parameter.default
    if parameter.envvar:
        meaning.append(f"[env var: {parameter.envvar}]")
    if default not in (None, "") and not isinstance(default, bool) and not parameter.required:
        meaning.append(f"[default: {default}]")
    if _is_argument(parameter):
        name, value = parameter.metavar, ""
    else:
        name, value = parameter.opts[0], "" if parameter.is_flag else parameter.metavar or "TEXT"
    return "*" if parameter.required else "", name, value, " ".join(meaning).strip()


def _show_help(command: Any, context: Any) -> None:
    from rich.panel import Panel
    from rich.table import Table

    from monitor.cli.output.printing import wrap
    from monitor.cli.output.terminal import console_for

    path = context.command_path.partition(" ")[2]
    panels = defaultdict[str, list[_Row]](list)
    for name, child in getattr(command, "commands", {}).items():
        title = child.rich_help_panel if isinstance(child.rich_help_panel, str) else "Commands"
        panels[title].append(("", name, "", child.help))
    for parameter in sorted(command.get_params(context), key=lambda each: not _is_argument(each)):
        title = getattr(parameter, "rich_help_panel", None) or "Options"
        panels["Arguments" if _is_argument(parameter) else title].append(_row(parameter))
    rare = panels.pop(RARE_PLAN, [])
    if rare and (path == "plan" or not sys.stdout.isatty()):  # a pipe gets them all, for grep
        panels[RARE_PLAN], rare = rare, []

    console = console_for(sys.stdout, get_terminal_size().columns)
    console.print(f"Usage: {context.command_path} {' '.join(command.collect_usage_pieces(context))}", style="bold")
    console.print(f"\n{command.help}\n\nFor example:")
    console.print("".join(f"  sprtmon {example}\n" for example in EXAMPLES[path]), soft_wrap=True)
    for title, rows in panels.items():
        used = [i for i in range(4) if any(row[i] for row in rows)]
        grid = Table.grid(padding=(0, 2))
        for i in used:
            grid.add_column(style=("red", "bold cyan", "yellow", "")[i], no_wrap=i < 3, overflow="fold")
        for row in rows:
            grid.add_row(*(row[i] for i in used))
        console.print(Panel(grid, title=title, title_align="left", border_style="dim"))
    if rare:
        names = ", ".join(row[1] for row in rare)
        console.print("\n".join(wrap(f"More plan flags, explained by `sprtmon plan --help`: {names}", console.width)))


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        names = ((str(each.metavar), each.required) for each in self.params if _is_argument(each))
        return ["[OPTIONS]", *(name if needed or name.startswith("[") else f"[{name}]" for name, needed in names)]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _show_help(self, ctx)


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _show_help(self, ctx)
