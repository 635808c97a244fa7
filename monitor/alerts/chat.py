"""The https URLs that chat services give out, which take only their own kind of body."""

import re
from functools import cache

from monitor.campaign.config import Alert
from monitor.core.errors import InputError
from monitor.core.loops import log

_APPRISE = r"hooks\.slack(-gov)?\.com(:443)?/services/|(\w+\.)?discord(app)?\.com(:443)?/api/(v\d+/)?webhooks/"
_CONNECTOR = r"([\w-]+\.webhook\.office\.com|outlook\.office(365)?\.com)(:443)?/webhook"
_FLOW = r"[\w.-]+\.(logic\.azure\.\w+|powerplatform\.com)[:/]|hooks\.slack\.com/(workflows|triggers)/"


def _is(pattern: str, url: str) -> bool:
    return bool(re.match(f"https?://({pattern})", url, re.IGNORECASE))


@cache
def _warn_of_flow(label: str) -> None:
    advice = "for a chat message, use Apprise's workflows:// (Teams) or slack:// form of the URL"
    log.warning("warning: the alert to %s goes to a workflow, which gets sprtmon's own JSON; %s", label, advice)


def apprise_url(alert: Alert) -> str | None:
    """The URL as Apprise knows it, if it is that of a chat service and no ordinary webhook."""
    if _is(_CONNECTOR, alert.url):
        raise InputError("a Teams connector cannot take alerts; make a Teams workflow and use workflows://", "url")
    if _is(_FLOW, alert.url):  # its owner may have built it to read our body, so it stays a webhook
        _warn_of_flow(alert.label)
    if not _is(_APPRISE, alert.url):
        return None
    return re.sub(r"//(\w+\.)?discord(app)?\.com(:443)?/api/(v\d+/)?", "//discord.com/api/", alert.url, count=1)
