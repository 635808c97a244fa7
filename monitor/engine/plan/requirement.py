"""From what an engineer writes to a plan's keys: a requirement, a confidence or a standard's name."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from monitor.core import limits
from monitor.core.errors import InputError, suggest
from monitor.core.units import SECONDS
from monitor.core.wording import Wording

Layer = dict[str, Any]


class Standard(NamedTuple):
    ratio: float  # of the good MTBF to the bad
    risk: float  # both nominal risks


STANDARDS = {
    "781-I-D": Standard(1.5, 0.1),
    "781-II-D": Standard(1.5, 0.2),
    "781-III-D": Standard(2, 0.1),
    "781-IV-D": Standard(2, 0.2),
    "781-V-D": Standard(3, 0.1),
    "781-VI-D": Standard(3, 0.2),
    "781-VII-D": Standard(1.5, 0.3),
    "781-VIII-D": Standard(2, 0.3),
}


def read_confidence(given: object) -> float:
    """
    >>> read_confidence(0.9), read_confidence(90), read_confidence("99.5 %")
    (0.9, 0.9, 0.995)
    """
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(%?)\s*", str(given)[:40])
    value = float(found[1]) if found else 0.0
    share = round(value / 100, 14) if (found and found[2]) or value >= 1 else value
    if not 0.5 <= share < 1:
        raise InputError(
            f'should be at least 50% and below 100%, such as 0.9, 90 or "90%", not {str(given)[:40]!r}', "confidence"
        )
    return share


def _read_reliability(given: object) -> float:
    try:
        return read_confidence(given)
    except InputError:
        cause = 'should be the share that succeeds, from 50% to below 100%, such as "99.9%", or "90%" for a B10 life'
        raise InputError(f"{cause}, not {str(given)[:40]!r}", "require_reliability") from None


def _require_reliability(fields: Layer) -> None:
    """It stands in for `require_mtbf`."""
    fields["require_reliability"] = share = _read_reliability(fields["require_reliability"])
    unit, over = fields["unit"], fields.get("over")
    if over is None and unit in SECONDS:
        raise InputError(f'is missing; give the mission, such as "100{unit}", or count in unit = "runs"', "over")
    if over is not None and not (isinstance(over, int | float) and 1 / limits.EXPOSURE <= over <= limits.EXPOSURE):
        raise InputError("should be a duration above 0, and finite", "over")
    mtbf, given = Wording(unit, True, over).mtbf_for(share), fields.get("require_mtbf")
    # A stored plan spells out both, and always its scheme.
    if given is not None and not ("scheme" in fields and isinstance(given, int | float) and math.isclose(given, mtbf)):
        raise InputError("is what require_reliability sets; give one of the two", "require_mtbf")
    fields["require_mtbf"] = given or mtbf


def _set(fields: Layer, key: str, value: float, because: str) -> None:
    given = fields.setdefault(key, value)
    if not (isinstance(given, int | float) and abs(given - value) <= 1e-9 * value):
        raise InputError(f"is {value:g} by {because}; leave it out", key)


def fill_in(given: Layer, table_keys: Iterable[str]) -> Layer:
    """Add the keys that follow from others. A value of a wrong type is left for its own field to refuse."""
    fields = {key: value for key, value in given.items() if value is not None or key not in ("confidence", *_DERIVED)}
    allowed = round(1 - read_confidence(fields.pop("confidence")), 14) if "confidence" in fields else None
    if allowed and not fields.get("standard"):
        _set(fields, "beta", allowed, "confidence")
    if any(fields.get(key) is not None for key in table_keys):
        fields.setdefault("rule", "table")
    if fields.get("require_reliability") is not None:
        _require_reliability(fields)
    if (required := fields.get("require_mtbf")) is not None:
        # A stored plan spells out both, and always its scheme.
        if "bad_mtbf" in fields and not (fields["bad_mtbf"] == required and "scheme" in fields):
            raise InputError("is what require_mtbf sets; give one of the two", "bad_mtbf")
        fields["bad_mtbf"] = required
        fields.setdefault("rule", "optimal" if fields.get("start_mtbf") is None else "adaptive")
        fields.setdefault("scheme", 2 if fields["rule"] == "adaptive" else 1)
        fields.setdefault("on_regression", "reject")
    ratio = 2.0
    if isinstance(name := fields.get("standard"), str):
        fields["standard"] = name = _standard(name)
        ratio, risk = STANDARDS[name]
        if allowed and risk > allowed:
            raise InputError(f"{name} gives only {1 - risk:.0%}; ask for no more, or choose another plan", "confidence")
        for key in ("alpha", "beta"):
            _set(fields, key, risk, name)
    good, bad = fields.get("good_mtbf"), fields.get("bad_mtbf")
    if isinstance(bad, int | float) and (good is None or (name and bad > 0)):
        _set(fields, "good_mtbf", bad * ratio, str(name))
    elif bad is None and isinstance(good, int | float):
        fields["bad_mtbf"] = good / ratio
    return fields


_DERIVED = ("good_mtbf", "bad_mtbf")


def _standard(name: str) -> str:
    found = re.fullmatch(r"(?:MIL\W*(?:HDBK|STD)\W*)?(?:781[A-D]?\W*)?([IV]+)\W*D", name.strip().upper()[:40])
    if not found or (known := f"781-{found[1]}-D") not in STANDARDS:
        hint = suggest(name, STANDARDS) or ""
        raise InputError(f"should be one of 781-I-D to 781-VIII-D, not {name[:40]!r}{hint}", "standard")
    return known
