"""Templates escape everything they are given, and the policy lets only our own style and script run."""

import base64
import hashlib
import re
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from monitor import __version__
from monitor.core import text
from monitor.display import observed, phrases
from monitor.engine.doubts import can_be_confirmed

_FOLDER = Path(__file__).parent / "templates"
_COMMAND = re.compile(r"`(sprtmon [\w -]+|at)`")
_COLUMN = re.compile(r"`([^`]*)`")
_VERDICTS = {"accept": "Accepted", "reject": "Rejected", "continue": "Keep testing", "inconclusive": "Inconclusive"}
VERDICT_WORDS = _VERDICTS | {"no-plan": "No plan"}


def _allowed(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def _prose(said: object, marked: re.Pattern[str] = _COMMAND) -> Markup:
    """A message written for a terminal, with its commands set as code. All the rest stays text."""
    parts = marked.split(str(said))
    return Markup().join(Markup("<code>{}</code>").format(part) if i % 2 else part for i, part in enumerate(parts))


def _capital(words: str) -> str:
    """Unlike `capitalize`, it leaves the other letters as they are."""
    return words[:1].upper() + words[1:]


def _sentence(said: object) -> Markup:
    return _prose(f"{_capital(str(said).removesuffix('.'))}.")


def _exact(value: float | None) -> str:
    """A number for a form's field, with no digit lost."""
    return "" if value is None else repr(value).removesuffix(".0")


@cache
def _environment() -> Environment:
    style, script = ((_FOLDER / name).read_text(encoding="utf-8") for name in ("style.css", "live.js"))
    policy = (
        f"default-src 'none'; img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'; "
        f"style-src {_allowed(style)}; script-src {_allowed(script)}"
    )
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        auto_reload=False,
    )
    environment.globals |= {
        "style": Markup(style),
        "script": Markup(script),
        "policy": policy,
        "version": __version__,
        "observed": observed,
        "phrases": phrases,
        "can_be_confirmed": can_be_confirmed,
        "visitor": {"may_write": False, "signs_in": False},  # as for a report, or before the token is given
        "amount": text.amount,
        "plural": text.plural,
        "verdict_words": VERDICT_WORDS,
        "link": lambda **query: "?" + urlencode({key: value for key, value in query.items() if value}),
    }
    environment.filters |= {
        "prose": _prose,
        "named": partial(_prose, marked=_COLUMN),
        "capital": _capital,
        "sentence": _sentence,
        "exact": _exact,
    }
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(f"{template}.html").render(values)
