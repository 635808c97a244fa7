"""The rules by name. A new rule is a module in engine/rules/ and a line here."""

from importlib import import_module
from typing import Any, NamedTuple


class Listing(NamedTuple):
    """What a plan must know of a rule before loading it. Some rules need numpy, and the default starts without it."""

    title: str  # of its class
    needs_targets: bool = True  # it decides nothing without good_mtbf


RULES = {
    "adaptive": Listing("Adaptive"),
    "optimal": Listing("Optimal"),
    "table": Listing("TableRule"),
    "wald": Listing("Wald"),
    "curves": Listing("Curves", needs_targets=False),
    "plugin": Listing("Plugin", needs_targets=False),
}


def rule_class(name: str) -> Any:
    return getattr(import_module(f"monitor.engine.rules.{name}"), RULES[name].title)
