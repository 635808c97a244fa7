"""One set of plan keys from several: the config's defaults, a component's table and flags."""

from collections.abc import Mapping
from typing import Any

from monitor.engine.plan import RUNS, TABLE_KEYS, takes
from monitor.engine.plan.requirement import Layer

_RELIABILITY = ("require_reliability", "over", "shape")
# A layer that gives one of these keys leaves behind what earlier layers said of those beside it.
_REPLACES = {
    "require_mtbf": ("good_mtbf", "bad_mtbf", *_RELIABILITY),
    "require_reliability": ("good_mtbf", "bad_mtbf", "require_mtbf"),
    "bad_mtbf": ("require_mtbf", *_RELIABILITY),
    "confidence": ("beta",),
    "beta": ("confidence",),
    "allow_failures": ("rule", "max_time", *TABLE_KEYS),
    "table": ("rule", "max_time", *TABLE_KEYS),
    "standard": ("rule", "max_time", "alpha", "beta", *TABLE_KEYS),
}


def merge(*layers: Mapping[str, Any]) -> Layer:
    """Later layers win. A layer that chooses a rule drops the keys that only other rules take."""
    merged: Layer = {}
    for layer in layers:
        replaced = {key for given in layer for key in _REPLACES.get(given, ())}
        if "standard" in layer and merged.keys() & {"bad_mtbf", "require_mtbf", "require_reliability"}:
            replaced.add("good_mtbf")
        if "require_reliability" in layer and layer.get("unit") in RUNS:  # a share of single runs
            replaced |= {"over", "shape", "acceleration"}
        rule = layer.get("rule", "table" if layer.keys() & TABLE_KEYS else None)
        merged = {k: v for k, v in merged.items() if k not in replaced and (rule is None or takes(rule, k))} | {**layer}
    return merged
