"""Groups of options that several commands share."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer

from monitor.core.errors import InputError
from monitor.readers.options import Flag, flag_for

RARE_PLAN = "Plan, rarely needed"

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON.")]
ComponentName = Annotated[str, typer.Argument(metavar="COMPONENT", help="Its name, as `status` lists it.")]
ComponentNames = Annotated[list[str] | None, typer.Argument(metavar="[COMPONENT]...", help="Default: all.")]
Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Data files, or - for standard input.")]
Mission = Annotated[str | None, typer.Option(metavar="TIME", help="Predict reliability over this much use.")]
TargetMtbf = Annotated[str | None, typer.Option(metavar="TIME", help="Predict the test time needed to reach it.")]
StrictFlag = Annotated[bool, typer.Option("--strict", help="Never exit 0 on an accept with a doubt.")]
CheckFlag = Annotated[bool, typer.Option("--check", help="Exit 0 if all accepted, 3 if any rejected, else 4.")]
RunNumber = Annotated[int | None, typer.Option("--run", min=1, max=10**9, metavar="N", help="An earlier run.")]
Reason = Annotated[str | None, typer.Option(help="Why; it is kept on the record.")]
NeededReason = Annotated[str, typer.Option(help="Why; it is kept on the record.")]
By = Annotated[str | None, typer.Option(metavar="NAME", envvar="SPRTMON_BY", help="Who you are, for the record.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what it would do, and change nothing.")]


def _option(panel: str, meaning: str, metavar: str, *names: str, **more: Any) -> Any:
    return typer.Option(
        *names, help=meaning, metavar=metavar or None, rich_help_panel=panel, show_default=False, **more
    )


ConfigPath = Annotated[
    Path | None,
    _option("Campaign", "The config file. Default: sprtmon.toml.", "FILE", envvar="SPRTMON_CONFIG"),
]


@dataclass
class Local:
    config: ConfigPath = None
    db: Annotated[str | None, _option("Campaign", "A path or a database URL. Default: sprtmon.db.", "PATH")] = None


@dataclass
class Where(Local):
    url: Annotated[str | None, _option("Campaign", "Use the service at this address.", "ADDRESS")] = None


class PlanFlags:
    """The plan keys that were given as flags. Each flag follows from its key's declaration in `Plan`."""

    def __init__(self, **given: Any) -> None:
        self.given = {key: value for key, value in given.items() if value is not None}

    @staticmethod
    def parameters() -> Iterator[inspect.Parameter]:
        from monitor.engine.plan import Plan
        from monitor.engine.plan.keys import keys_of

        # Those with no default come first, so that the help begins with the requirement.
        keys = sorted(keys_of(Plan).items(), key=lambda item: Plan.model_fields[item[0]].default is not None)
        for name, key in keys:
            if key.meaning:
                option = _option("Plan" if key.common else RARE_PLAN, key.meaning, key.shown_as)
                kind = str if key.kind in ("duration", "seconds") else _flag_type(Plan.model_fields[name].annotation)
                typed = Annotated[kind | None, option]  # type: ignore[valid-type]
                yield inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=typed)

    def layer(self) -> dict[str, Any]:
        from monitor.engine.plan import Plan
        from monitor.engine.plan.keys import keys_of

        layer = {key: ",".join(value) if isinstance(value, list) else value for key, value in self.given.items()}
        curves = keys_of(Plan, lambda key: key.shown_as == "CURVE")
        return {key: _curve(value, key) if key in curves else value for key, value in layer.items()}


def _flag_type(annotation: Any) -> Any:
    """A number or a list where the key takes only that, and otherwise text."""
    shape, parts = get_origin(annotation), [part for part in get_args(annotation) if part is not NoneType]
    if shape is Literal:
        return type(parts[0])
    if shape is Annotated or (shape in (Union, UnionType) and len(parts) == 1):
        return _flag_type(parts[0])
    return list[str] if shape is list else annotation if annotation in (int, float) else str


def _curve(text: str, key: str) -> dict[str, float]:
    try:
        pairs = [pair.replace(":", "=").split("=") for pair in text.strip("{} ").split(",")]
        return {name.strip('" '): float(value) for name, value in pairs}
    except ValueError:
        raise InputError(f"should look like a=17,b=0.004, not {text!r}", f"--{key}") from None


def _as_option(parameter: inspect.Parameter) -> inspect.Parameter:
    """Turn a reader's option, which is described without typer, into one of typer's."""
    kind, mark = get_args(parameter.annotation)
    if not isinstance(mark, Flag):
        return parameter
    option = _option("Reading files", mark.meaning, mark.metavar, flag_for(parameter.name))
    return parameter.replace(annotation=Annotated[kind, option])


def _members(group: Any) -> list[inspect.Parameter]:
    if group is PlanFlags:
        return list(PlanFlags.parameters())
    if isinstance(group, type) and is_dataclass(group):
        return [_as_option(each) for each in inspect.signature(group).parameters.values()]
    return []


def expand(command: Callable[..., None]) -> Callable[..., None]:
    """Show each group of options to typer as its members, and hand it to the command whole."""
    own = inspect.signature(command).parameters
    groups = {name: members for name, parameter in own.items() if (members := _members(parameter.annotation))}

    @wraps(command)
    def call(**given: Any) -> None:
        made = {name: own[name].annotation(**{p.name: given.pop(p.name) for p in its}) for name, its in groups.items()}
        command(**given, **made)

    flat = [p for p in own.values() if p.name not in groups] + [p for members in groups.values() for p in members]
    call.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    call.__annotations__ = {p.name: p.annotation for p in flat}
    del call.__wrapped__
    return call
