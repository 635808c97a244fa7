"""The rules by name. A new rule is a module in rules/ and a line here."""

from importlib import import_module
from typing import Any, NamedTuple


class Listing(NamedTuple):
    """What a plan must know of a rule before loading it: some rules need numpy, and the default starts without it."""

    title: str  # of its class
    keys: tuple[str, ...] = ()  # the plan keys that not every rule reads
    needs_targets: bool = True  # it decides nothing without good_mtbf


RULES = {
    "adaptive": Listing("Adaptive", ("start_mtbf", "grow_until")),
    "optimal": Listing("Optimal", ("table",)),
    "table": Listing("TableRule", ("table", "allow_failures", "standard")),
    "wald": Listing("Wald"),
    "curves": Listing("Curves", ("good", "bad"), needs_targets=False),
    "plugin": Listing("Plugin", ("delta",), needs_targets=False),
}
RULE_KEYS = {key: name for name, listing in RULES.items() for key in listing.keys}  # with the last rule to read it


def rule_class(name: str) -> Any:
    return getattr(import_module(f"monitor.engine.rules.{name}"), RULES[name].title)


def reads(rule: object, key: str) -> bool:
    return key not in RULE_KEYS or (isinstance(rule, str) and rule in RULES and key in RULES[rule].keys)
