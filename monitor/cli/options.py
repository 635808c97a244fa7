"""Groups of options that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args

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


def _option(panel: str, meaning: str, metavar: str, *names: str, **more: Any) -> Any:
    return typer.Option(
        *names, help=meaning, metavar=metavar or None, rich_help_panel=panel, show_default=False, **more
    )


def _plan(meaning: str, metavar: str = "TIME") -> Any:
    return _option("Plan", meaning, metavar)


def _rare(meaning: str, metavar: str = "TIME") -> Any:
    return _option(RARE_PLAN, meaning, metavar)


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


@dataclass
class PlanFlags:
    require_mtbf: Annotated[str | None, _plan("The MTBF that an accept must show, e.g. 500 or 90min.")] = None
    confidence: Annotated[str | None, _plan("With which it must show it. Default: 90%.", "PERCENT")] = None
    good_mtbf: Annotated[str | None, _plan("This good should be accepted. Default: twice the requirement.")] = None
    bad_mtbf: Annotated[str | None, _rare("This bad should be rejected. Default: half of good.")] = None
    unit: Annotated[str | None, _plan("ms, s, min, h (default), d, w, or a label such as runs.", "TEXT")] = None
    alpha: Annotated[float | None, _rare("Risk of rejecting a good component. Default: 0.1.", "RISK")] = None
    beta: Annotated[float | None, _rare("Risk of accepting a bad component. Default: 0.1.", "RISK")] = None
    burstiness: Annotated[
        float | None, _plan("How much more than independent failures they cluster. Default: 1.", "FACTOR")
    ] = None
    on_regression: Annotated[
        str | None, _rare("If it gets worse after an accept: warn, or reject (a requirement's default).", "ACTION")
    ] = None
    merge_within: Annotated[str | None, _plan("Failures of one source and mode this close are one incident.")] = None
    ignore_severity: Annotated[list[str] | None, _plan("Log these but do not count them: minor,cosmetic.", "LIST")] = (
        None
    )
    rule: Annotated[str | None, _rare("optimal, table, adaptive, wald, curves or plugin.", "NAME")] = None
    start_mtbf: Annotated[str | None, _rare("The MTBF allowed at the start, while fixes go in.")] = None
    grow_until: Annotated[str | None, _rare("When the allowed MTBF has grown to good.")] = None
    max_time: Annotated[str | None, _plan("The deadline. Rule optimal decides by then; others give up.")] = None
    allow_failures: Annotated[int | None, _rare("A fixed-length test; 0 is the success-run test.", "COUNT")] = None
    standard: Annotated[str | None, _rare("A MIL-HDBK-781 plan: 781-I-D to 781-VIII-D.", "NAME")] = None
    among: Annotated[int | None, _rare("How many components share alpha. Default: 1.", "COUNT")] = None
    scheme: Annotated[int | None, _rare("For adaptive: the staking scheme, 1 or 2.", "NUMBER")] = None
    model: Annotated[str | None, _rare("The growth model. Default: goel-okumoto.", "NAME")] = None
    estimator: Annotated[str | None, _rare("mle (default) or mmle.", "NAME")] = None
    good: Annotated[str | None, _rare("For curves: the good curve, e.g. a=17,b=0.004.", "CURVE")] = None
    bad: Annotated[str | None, _rare("For curves: the bad curve.", "CURVE")] = None
    delta: Annotated[float | None, _rare("For plugin: the shift in b. Default: b/2.", "NUMBER")] = None
    clock: Annotated[str | None, _rare("reported (default) or wall.", "NAME")] = None
    grace: Annotated[str | None, _rare("Wall clock: wait this long for late failures. Default: 5s.")] = None
    max_silence: Annotated[str | None, _rare("Wall clock: stop it after this. Default: 10min; or inf.")] = None

    def layer(self) -> dict[str, Any]:
        given = {key: value for key, value in asdict(self).items() if value is not None}
        if self.ignore_severity:
            given["ignore_severity"] = ",".join(self.ignore_severity)
        return given | {key: _curve(given[key], key) for key in ("good", "bad") if key in given}


def _curve(text: str, key: str) -> dict[str, float]:
    try:
        pairs = [pair.replace(":", "=").split("=") for pair in text.strip("{} ").split(",")]
        return {name.strip('" '): float(value) for name, value in pairs}
    except ValueError:
        raise InputError(f"should look like a=17,b=0.004, not {text!r}", f"--{key}") from None


def _as_option(parameter: inspect.Parameter) -> inspect.Parameter:
    """The readers describe their options without typer."""
    kind, mark = get_args(parameter.annotation)
    if not isinstance(mark, Flag):
        return parameter
    option = _option("Reading files", mark.meaning, mark.metavar, flag_for(parameter.name))
    return parameter.replace(annotation=Annotated[kind, option])


def expand(command: Callable[..., None]) -> Callable[..., None]:
    """Show each dataclass argument to typer as its fields, and hand it to the command whole."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def call(**given: Any) -> None:
        made = {name: group(**{field: given.pop(field) for field in members[name]}) for name, group in groups.items()}
        command(**given, **made)

    flat = [p for p in own if p.name not in groups] + [
        _as_option(p) for group in members.values() for p in group.values()
    ]
    call.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    call.__annotations__ = {p.name: p.annotation for p in flat}
    del call.__wrapped__
    return call
