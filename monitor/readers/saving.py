"""A reading as a TOML file, so that next week's export is read the same way or refused."""

import json
import tomllib
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from pydantic import Field, TypeAdapter, ValidationError

from monitor.core import limits
from monitor.core.errors import InputError, from_validation, suggest
from monitor.core.events import Strict
from monitor.readers.choices import Saved, Shown
from monitor.readers.options import Options

_MAY_CHANGE = {"reading", "component", "sheet", "start", "end", "exposure", "encoding"}  # from one week to the next


class _Content(Strict):
    headers: list[str] = Field(default_factory=list)
    states: list[str] = Field(default_factory=list)
    size: int | None = None
    options: dict[str, Any] = Field(default_factory=dict)


def as_toml(readings: Sequence[Shown], given: Options, size: int) -> str:
    first = readings[0] if readings else Shown("", given, [], [])
    headers = [column.name for column in first.columns]
    for other in readings:
        if (other.options, [column.name for column in other.columns]) != (first.options, headers):
            raise InputError(f"{first.label} and {other.label} are not read alike; save one reading for each", "--save")
    table: dict[str, Any] = {"headers": headers, "states": sorted({word for each in readings for word in each.states})}
    table |= {"size": size} if (first.options.rows or "-")[-1].isdigit() else {}
    options = {name: value for name, value in first.options.given().items() if name != "reading"}

    def lines(values: dict[str, Any]) -> str:  # for these values, JSON is TOML but for one character
        return "".join(f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in values.items()).replace(
            "\x7f", "\\u007f"
        )

    return f"# How sprtmon reads a file, for --reading.\n{lines(table)}\n[options]\n{lines(options)}"


def load(given: Options) -> tuple[Options, Saved]:
    """The options of the reading that `given` names, and what its table was like."""
    path = given.reading or ""
    given.refuse(
        "a saved reading; edit that, or save another",
        *(each.name for each in fields(given) if each.name not in _MAY_CHANGE),
    )
    try:
        with Path(path).open("rb") as file:
            content = _Content.parse(tomllib.loads(file.read(limits.MIB).decode("utf-8-sig")))
        for name in content.options.keys() - vars(given).keys():
            raise InputError(f"unknown option{suggest(name, vars(given))}", name)
        options = TypeAdapter(Options).validate_python(content.options)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}").at(path) from None
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"is not a saved reading: {error}").at(path) from None
    except ValidationError as error:
        raise from_validation(error).at(path) from None
    except InputError as error:
        raise error.at(path) from None
    return replace(options, **given.given()), Saved(path, content.headers, content.states, content.size)
