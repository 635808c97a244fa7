"""Ingestion for sources that cannot be told of an error: what is bad is set aside, and the rest goes on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from monitor.campaign.local import LocalCampaign
from monitor.campaign.write.refusals import clues_in
from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.core.loops import log
from monitor.core.text import printable
from monitor.core.units import instant
from storage import aside


class Message(NamedTuple):
    source: str  # names it uniquely
    content: bytes
    events: Sequence[Event] | InputError


def ingest_messages(campaign: LocalCampaign, messages: Sequence[Message], mark: tuple[str, Any] | None = None) -> None:
    """The good events, the bad messages and the source's position commit together."""
    messages = list(messages)
    while True:
        good = [
            (i, event) for i, m in enumerate(messages) if not isinstance(m.events, InputError) for event in m.events
        ]
        bad = [message for message in messages if isinstance(message.events, InputError)]
        try:
            with campaign.batch(events := [event for _, event in good]) as batch:
                batch.add(events)
                for source, content, error in bad:
                    shown = printable(content[:4000].decode(errors="replace"))
                    aside.add(batch.tx, source, printable(str(error)), shown, instant(batch.now), clues_in(content))
                if mark:
                    batch.tx.set_mark(*mark)
            break
        except InputError as error:
            culprit = good[error.index or 0][0]
            messages[culprit] = messages[culprit]._replace(events=error)
    for message in bad:
        log.warning("set aside %s: %s", message.source, message.events)
