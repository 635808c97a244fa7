"""Doubts that come from around a run: other components' names, and input that could not be stored."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from monitor.core.events import Event
from monitor.core.jsonlines import load_line
from monitor.core.results import Doubt
from monitor.core.text import folded, plural
from monitor.core.units import unix_time
from monitor.engine.clocks import Origin
from monitor.engine.doubts import doubts_of, similar_name
from monitor.engine.run import Run
from storage import aside, listing
from storage.transaction import Transaction


def similar_names(tx: Transaction, names: Iterable[str]) -> Iterator[tuple[str, Doubt]]:
    names = iter(names)
    while page := {name: folded(name) for name in islice(names, 500)}:
        groups = listing.by_folded(tx, page.values())
        yield from ((name, doubt) for name, key in page.items() if (doubt := similar_name(name, groups.get(key, ()))))


def doubts_by_name(tx: Transaction, runs: Mapping[str, Run]) -> dict[str, list[Doubt]]:
    found = {name: list(doubts_of(run)) for name, run in runs.items()}
    for name, doubt in around(tx, {name: run.origin for name, run in runs.items()}):
        found[name].append(doubt)
    return found


def around(tx: Transaction, origins: Mapping[str, Origin]) -> Iterator[tuple[str, Doubt]]:
    yield from similar_names(tx, origins)
    suspicions = aside.suspicions(tx) if origins else {}
    for name, origin in origins.items() if suspicions else ():
        its = filter(None, [suspicions.get(None), suspicions.get(folded(name))])
        since = origin.began if origin.restarted and origin.began else 0
        if messages := sum(each.messages for each in its if unix_time(each.latest) >= since):
            text = f"{plural(messages, 'message')} that may hold its failures could not be stored"
            advice = "send again what `sprtmon set-aside` lists, and then add --dismiss"
            yield name, {"code": "set-aside", "text": f"{text}; {advice}"}


def suspect_of(content: bytes) -> str | None:
    """The folded name whose failures a message may hold: empty if surely nobody's, None if anybody's."""
    fields = load_line(content)
    if not isinstance(fields, dict) or not isinstance(name := fields.get("component"), str):
        return None
    if (
        fields.get("kind") in ("progress", "start", "fix")
        and not fields.get("count")
        and fields.keys() <= Event.model_fields.keys()
    ):
        return ""
    return folded(name) if name.strip() and name.isprintable() else None
