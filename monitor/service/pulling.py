"""The sources that a running service pulls from, for whoever reports on their health."""

from collections.abc import Mapping, Sequence
from typing import Protocol
from weakref import WeakKeyDictionary

from monitor.campaign.local import LocalCampaign


class PulledSource(Protocol):
    name: str
    working: bool | None  # None before its first try, and while another worker has it


running: WeakKeyDictionary[LocalCampaign, Mapping[str, Sequence[PulledSource]]] = WeakKeyDictionary()  # by kind


def health(campaign: LocalCampaign) -> dict[tuple[str, str], bool]:
    """By kind and name. Sources that share a name are well only if all of them are."""
    found: dict[tuple[str, str], bool] = {}
    for kind, sources in running.get(campaign, {}).items():
        for source in sources:
            if (working := source.working) is not None:
                found[kind, source.name] = working and found.get((kind, source.name), True)
    return found
