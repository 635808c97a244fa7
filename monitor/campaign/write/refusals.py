"""Failures that were sent and not counted. A sender may ignore the reply, so each is set aside until it is stored."""

import hashlib
import uuid
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import orjson

from monitor.core import limits
from monitor.core.errors import InputError
from monitor.core.events import Event
from monitor.core.jsonlines import load_line
from monitor.core.text import folded, printable
from monitor.core.units import instant
from monitor.engine.entries import Entry, differences
from monitor.engine.records import CHANGE_KINDS
from storage import aside, naming
from storage.aside import Likeness
from storage.transaction import Transaction

_PAST_THE_LIMIT = "more was refused than is listed"


def _suspect(fields: Any) -> str | None:
    if not isinstance(fields, dict) or not isinstance(name := fields.get("component"), str):
        return None
    known = fields.keys() <= Event.model_fields.keys()
    if fields.get("kind") in CHANGE_KINDS or (
        fields.get("kind") in ("progress", "start", "fix") and known and not fields.get("count")
    ):
        return ""
    return folded(name) if name.strip() and name.isprintable() and len(name) <= limits.NAME_CHARACTERS else None


def _digest(value: Any) -> str:
    return hashlib.sha256(orjson.dumps(value, default=str, option=orjson.OPT_SORT_KEYS)).hexdigest()[:16]


def _gist(event: Event) -> str | None:
    """A digest of all but its id. There is none where a later failure could well look just the same."""
    if event.t is None and not (event.at or event.note or (event.dt and event.kind == "failure")):
        return None
    return _digest([event.t, event.dt, event.at, event.failures, event.source, event.mode, event.severity, event.note])


def _as_event(fields: Any) -> Event | None:
    with suppress(InputError):
        return Event.parse(fields)
    return None


def _clues(fields: Any) -> Likeness:
    if not (suspect := _suspect(fields)):
        return Likeness(suspect)
    event, named = _as_event(fields), _as_event({"component": "any", "id": fields.get("id")})
    return Likeness(suspect, named.id if named else None, _gist(event) if event else None)


def clues_in(content: bytes) -> Likeness:
    return _clues(load_line(content))


def may_hold_failures(items: Iterable[Any]) -> list[Any]:
    """Those of some refused items that name a component and may be failures."""
    return [item for item in items if _suspect(item)]


def not_yet_stored(tx: Transaction, items: Sequence[Any]) -> Iterator[Any]:
    """Leaves out the repeats of stored events, which were refused only for the company that they came in."""
    names = list({item["component"] for item in items})
    successors = naming.successors(tx, names)
    rows = {row.name: row for row in tx.components({*names, *successors.values()})}
    events = [_as_event(item) if item.get("id") else None for item in items]
    places = [(rows.get(successors.get(e.component, e.component)), e.id or "") if e else (None, "") for e in events]
    asked = defaultdict[int, list[str]](list)
    for row, event_id in places:
        if row:
            asked[row.id].append(event_id)
    found = tx.known_events(asked)
    stored = {(each.component, each.run, entry.id): entry for each in found for entry in [Entry(*each.entry)]}
    for item, event, (row, event_id) in zip(items, events, places, strict=True):
        twin = stored.get((row.id, row.run, event_id)) if row else None
        if not (event and twin) or differences(event, twin):
            yield item


def keep(
    tx: Transaction, refused: Iterable[tuple[Any, str]], now: float, unlisted: Mapping[str, int] | None = None
) -> None:
    """Set items aside, each with its cause. Past the limits they are only counted, so no sender can fill the disk."""
    tx.exclude("set aside")
    known, at = aside.open_sources(tx), instant(now)
    held, copies, beyond = Counter(known.values()), Counter[str](), Counter[str | None]()
    for name, count in (unlisted or {}).items():
        beyond[folded(name)] += count
    for item, cause in refused:
        if not (suspect := _suspect(item)):
            continue
        # A retry is listed once. Copies within one request are so many failures, as are items with nothing to go by.
        is_distinct = any(item.get(field) is not None for field in ("id", "t", "at"))
        copies[digest := _digest(item) if is_distinct else uuid.uuid4().hex[:16]] += 1
        source = f"a refusal for {suspect} ({digest[:10]}{f', copy {copies[digest]}' if copies[digest] > 1 else ''})"
        if source not in known:
            if held[suspect] >= limits.REFUSED_EACH or len(known) >= limits.REFUSED_ALL:
                beyond[suspect] += 1
                continue
            known[source], held[suspect] = suspect, held[suspect] + 1
        content = printable(orjson.dumps(item, default=str)[:4000].decode(errors="replace"))
        aside.renew(tx, source, printable(cause), content, at, _clues(item))
    _count_unlisted(tx, beyond, known, at)


def _count_unlisted(tx: Transaction, beyond: Mapping[str | None, int], known: dict[str, str | None], at: str) -> None:
    anyone = 0
    for suspect, count in beyond.items():
        source = f"more refusals for {suspect}"
        if source in known or len(known) < limits.REFUSED_ALL + limits.REFUSED_NAMES:
            known[source] = suspect
            aside.add_unlisted(tx, source, _PAST_THE_LIMIT, at, suspect, count)
        else:
            anyone += count
    if anyone:
        aside.add_unlisted(tx, "more refusals", _PAST_THE_LIMIT, at, None, anyone)


def clear(tx: Transaction, stored: Iterable[Event]) -> None:
    """Drop what was set aside and is now stored: all that has an event's id, or else one item with its content."""
    events = defaultdict[str, list[Event]](list)
    for event in stored:
        events[event.component].append(event)
    if not events:
        return
    owners = {folded(name): now for name, now in naming.predecessors(tx, list(events)).items()}
    owners |= {folded(name): name for name in events}
    by_id, by_gist = (defaultdict[tuple[str, str | None], list[int]](list) for _ in range(2))
    for message, (suspect, event_id, gist) in aside.open_clues(tx, owners):
        by_id[owners[suspect or ""], event_id].append(message)
        by_gist[owners[suspect or ""], gist].append(message)
    gone: set[int] = set()
    for name in {owner for owner, _ in by_id}:
        rest = []
        for event in events[name]:
            if event.id and (name, event.id) in by_id:
                gone.update(by_id[name, event.id])
            else:
                rest.append(event)
        for gist in filter(None, map(_gist, rest)):
            gone.update([message for message in by_gist.get((name, gist), ()) if message not in gone][:1])
    aside.drop(tx, sorted(gone))
