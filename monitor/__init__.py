"""Sequential reliability testing. The names in `__all__` are the whole public Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from monitor.campaign.memory.replaying import replay
    from monitor.core.errors import InputError
    from monitor.core.events import Event
    from monitor.engine.plan import Plan

__version__ = "1.2.0"
__all__ = ["Event", "InputError", "Plan", "replay"]

_HOMES = {
    "Event": "core.events",
    "InputError": "core.errors",
    "Plan": "engine.plan",
    "replay": "campaign.memory.replaying",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts quickly.
    if name not in _HOMES:
        raise AttributeError(f"module 'monitor' has no attribute {name!r}")
    found = globals()[name] = getattr(import_module(f"monitor.{_HOMES[name]}"), name)
    return found
