"""Where the readers meet a campaign, for a command and for the page alike."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from itertools import islice, starmap
from typing import TypeVar

from monitor.campaign import syncing
from monitor.campaign.config import Config
from monitor.campaign.file_history import NewRow, OldRow
from monitor.campaign.protocol import Campaign
from monitor.campaign.syncing import Differences
from monitor.core import ids, limits
from monitor.core.errors import ConflictError, InputError, NotFoundError
from monitor.core.events import Event
from monitor.core.results import Json
from monitor.core.text import changes_text, plural
from monitor.engine.plan import Plan
from monitor.engine.records import Placed, Record
from monitor.readers.context import Context, Target
from monitor.readers.options import Options

# Past these, an import is not compared with what is stored unless it is a sync.
MOST_COMPARED, MOST_COMPARED_NAMES = 100_000, 200
Row = TypeVar("Row", OldRow, NewRow)


class _Stored(Target):
    """Its sources are looked up only for a file that has some."""

    look_up: Callable[[], frozenset[str] | None]

    def stored_sources(self) -> frozenset[str] | None:
        return self.look_up()


def _sources(campaign: Campaign, component: str) -> frozenset[str] | None:
    try:
        status = campaign.detail(component)
    except NotFoundError:
        return frozenset()
    found = frozenset(each["source"] for each in status.get("sources") or ())
    return None if not found and (status["t"] or status["failures"]) else found


def target_in(campaign: Campaign, component: str) -> Target:
    found = campaign.next_run(component)
    target = _Stored(found["run"], Plan.parse(found["plan"]))
    target.look_up = cache(partial(_sources, campaign, component))
    return target


def context_for(
    options: Options, config: Config, target: Callable[[str], Target], say: Callable[[str], None]
) -> Context:
    most = config.file.limits
    return Context(options, target, say, most.file_mib * limits.MIB, most.components)


def _log_in(campaign: Campaign | None, most: int | None, component: str) -> list[Json]:
    with suppress(NotFoundError):
        lines = list(islice(campaign.log([component]), most)) if campaign else []
        return [] if len(lines) == most else lines
    return []


def synced(
    campaign: Campaign | None, placed: Iterable[Placed], context: Context, reason: str | None, by: str | None
) -> Differences:
    found, log_of = Differences(reason, by, context.calendars), partial(_log_in, campaign, None)
    syncing.compare(placed, log_of, found)
    # Where an option names or picks the component, leaving it out must not empty another.
    names_its_own = any(each.options.component_column != "none" for each in context.readings)
    if campaign and names_its_own and not (context.options.component or context.options.sheet):
        syncing.void_absent(campaign.log(), log_of, found)
    return found


def unsynced(campaign: Campaign, placed: Iterable[Placed]) -> Differences:
    """What a sync would do, for a warning. A component with a very long log is passed over."""
    found = Differences(None, None)
    try:
        syncing.compare(placed, partial(_log_in, campaign, MOST_COMPARED), found)
    except ConflictError:
        found.is_unclear = True
    except InputError:  # an export is no sheet
        return Differences(None, None)
    return found


def _in_short(kind: str, fields: Json) -> str:
    shown = ", ".join(
        f"{name} {value:.10g}" if isinstance(value, float) else f"{name} {value!r:.40}"
        for name, value in fields.items()
        if value is not None and (name != "count" or value > (kind == "failure"))
    )
    return f"{kind} ({shown})"


def _of_rows(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if not ids.is_worked_out(row.id)]


def _is_an_end(row: Row) -> bool:
    """It is no row of the file, but it changes the exposure."""
    return ids.is_an_end(row.id)


def in_words(found: Differences) -> Iterator[str]:
    """A line for each difference, those that take something away first."""
    for name in sorted(found.former_files):
        yield f"treated as a new version of {name}, since this file has at least half of that file's rows"
    for old in filter(_is_an_end, found.removed):
        yield f"take back the end of testing: {_in_short(old.kind, old.fields)} is no longer given"
    for old in _of_rows(found.removed):
        yield f"void {old.id}: {_in_short(old.kind, old.fields)} is no longer in the file"
    for old, new in found.changed:
        yield f"amend {old.id}: {changes_text(old.fields, syncing.changes_in(old, new))} ({new.place})"
    for new in _of_rows(found.added):
        yield f"add {new.place}: {_in_short(new.kind, new.fields)}"
    for new in filter(_is_an_end, found.added):
        yield f"add the end of testing: {_in_short(new.kind, new.fields)}"


def summary(found: Differences) -> str:
    added, removed = len(_of_rows(found.added)), len(_of_rows(found.removed))
    left = f", {found.left:,} left in an earlier run" if found.left else ""
    return f"{plural(added, 'row')} added, {len(found.changed):,} amended, {removed:,} voided{left}"


def warning_without_sync(found: Differences) -> str | None:
    """What a plain import is about to get wrong."""
    if moved := sum(old.id != new.id for old, new in found.changed) + len(_of_rows(found.removed)):
        return (
            f"{plural(moved, 'row')} that this file gave before changed or went, and the old values still count; "
            "`sprtmon ingest --sync` corrects them"
        )
    if found.is_unclear:
        return "an earlier run has some of this file's rows or ids; `sprtmon ingest --sync --dry-run` says what to do"
    if found.former_files and not found.added:
        return (
            f"this file seems to repeat the rows of {min(found.former_files)}, so they add nothing; "
            "if they are another week's or another rig's, put them all in one table"
        )
    if found.left:
        return f"an earlier run has {plural(found.left, 'row')} of this file; `sprtmon ingest --sync` leaves them there"
    return None


def under_known_ids(placed: Iterable[Placed], known: Mapping[tuple[str, str], str]) -> Iterable[Placed]:
    """A row whose time a sync has corrected is stored under its old id, and must not count again under the new."""

    def renamed(place: str, record: Record) -> Placed:
        old = known.get((record.component, record.id or "")) if isinstance(record, Event) else None
        return place, record.model_copy(update={"id": old}) if old else record

    return starmap(renamed, placed) if known else placed
