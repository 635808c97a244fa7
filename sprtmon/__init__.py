"""A client for the service, on the standard library alone. The names in `__all__` are its whole interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sprtmon._client import Client, Status
    from sprtmon._http import Error

__all__ = ["Client", "Error", "Status"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, since every pytest run imports this package.
    if name not in __all__:
        raise AttributeError(f"module 'sprtmon' has no attribute {name!r}")
    return getattr(import_module("sprtmon._http" if name == "Error" else "sprtmon._client"), name)
