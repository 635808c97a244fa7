"""Evaluates the named expressions on standard input against the public names, and prints what each gave as JSON."""

import dataclasses
import importlib.util
import inspect
import json
import sys

import pydantic

import monitor

sprtmon = importlib.import_module("sprtmon") if importlib.util.find_spec("sprtmon") else None  # 1.0 has none

PUBLIC_ERRORS = (monitor.InputError, pydantic.ValidationError, ValueError, TypeError, AttributeError, Exception)


def plain(value):
    if isinstance(value, pydantic.BaseModel):
        return value.model_dump()
    if dataclasses.is_dataclass(value):
        return dataclasses.asdict(value)
    raise TypeError(f"{type(value).__name__} is not plain data")


def signature(function):
    """By name, so that parameters may be added; a position is kept only where a caller can rely on it."""
    return {
        name: {"required": p.default is p.empty}
        | ({} if p.default is p.empty else {"default": p.default})
        | ({"by_name": True} if p.kind is not p.POSITIONAL_ONLY else {})
        | ({"position": position} if p.kind is not p.KEYWORD_ONLY else {})
        for position, (name, p) in enumerate(inspect.signature(function).parameters.items())
    }


def fields(model):
    return {
        name: {"required": True} if field.is_required() else {"required": False, "default": field.default}
        for name, field in model.model_fields.items()
    }


def members(kind):
    """The signature of each public method that a class defines."""
    return {name: signature(each) for name, each in vars(kind).items() if callable(each) and name[0] != "_"}


def described(error):
    found = {"is": {kind.__name__: True for kind in PUBLIC_ERRORS if isinstance(error, kind)}}
    if isinstance(error, monitor.InputError):
        found |= {"text": str(error)} | {name: getattr(error, name) for name in ("field", "cause", "index", "place")}
        found["status"] = error.status
    if isinstance(error, pydantic.ValidationError):
        found.pop("text", None)  # the wording is pydantic's, and names its version
        found["errors"] = [{"type": each["type"], "loc": each["loc"]} for each in error.errors()]
    if sprtmon and isinstance(error, sprtmon.Error):
        found |= {"text": str(error), "status": error.status, "unsent": error.unsent}
    return found


def outcome(expression, names):
    try:
        return {"returns": json.loads(json.dumps(eval(expression, names), default=plain, allow_nan=False))}
    except Exception as error:
        return {"raises": described(error)}


if __name__ == "__main__":
    names, expressions = json.load(sys.stdin)
    names |= {name: getattr(monitor, name) for name in monitor.__all__} | {"monitor": monitor, "sprtmon": sprtmon}
    names |= {helper.__name__: helper for helper in (signature, fields, members, described)}
    json.dump({name: outcome(expression, names) for name, expression in expressions.items()}, sys.stdout)
