"""Where the readers meet a campaign, for a command and for the page alike."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import islice

from monitor.campaign import syncing
from monitor.campaign.config import Config
from monitor.campaign.protocol import Campaign
from monitor.campaign.syncing import Differences
from monitor.core import ids, limits
from monitor.core.errors import NotFoundError
from monitor.core.results import Json
from monitor.core.text import changes_text, plural
from monitor.engine.plan import Plan
from monitor.engine.records import Placed
from monitor.readers.context import Context, Target
from monitor.readers.options import Options

# Past these, an import is not compared with what is stored unless it is a sync.
MOST_COMPARED, MOST_COMPARED_NAMES = 100_000, 200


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


def compared(
    campaign: Campaign | None,
    placed: Iterable[Placed],
    reason: str | None = None,
    by: str | None = None,
    most: int | None = None,
) -> Differences:
    """A component with more than `most` lines in its log is taken to have none."""

    def log_of(component: str) -> list[Json]:
        with suppress(NotFoundError):
            lines = list(islice(campaign.log([component]), most)) if campaign else []
            return [] if len(lines) == most else lines
        return []

    return syncing.differences(placed, log_of, reason, by)


def _is_data(event_id: str) -> bool:
    """Whether it stands for a row, and is no reading that was worked out from the others."""
    name = (ids.row_name(event_id) or "").rpartition("]")[2]
    return not name.startswith(("end-", "by-", ids.ASSUMED))


def _in_short(kind: str, fields: Json) -> str:
    shown = ", ".join(
        f"{name} {value:.10g}" if isinstance(value, float) else f"{name} {value!r:.40}"
        for name, value in fields.items()
        if value is not None and (name != "count" or value > (kind == "failure"))
    )
    return f"{kind} ({shown})"


def in_words(found: Differences) -> Iterator[str]:
    """A line for each difference, those that take something away first."""
    yield from (
        f"void {old.id}: {_in_short(old.kind, old.fields)} is no longer in the file"
        for old in found.removed
        if _is_data(old.id)
    )
    yield from (
        f"amend {old.id}: {changes_text(old.fields, syncing.changes_in(old, new))} ({new.place})"
        for old, new in found.changed
    )
    yield from (
        f"add {new.place}: {_in_short(new.event.kind, new.fields)}"
        for new in found.added
        if _is_data(new.event.id or "")
    )


def summary(found: Differences) -> str:
    added, removed = (
        sum(_is_data(new.event.id or "") for new in found.added),
        sum(_is_data(old.id) for old in found.removed),
    )
    left = f", {found.left:,} left in an earlier run" if found.left else ""
    return f"{plural(added, 'row')} added, {len(found.changed):,} amended, {removed:,} voided{left}"


def warning_without_sync(found: Differences) -> str | None:
    """What a plain import is about to get wrong."""
    moved = sum(old.id != new.event.id for old, new in found.changed) + sum(_is_data(old.id) for old in found.removed)
    if moved:
        return (
            f"{plural(moved, 'row')} that this file gave before changed or went, and the old values still count; "
            "`sprtmon ingest --sync` corrects them"
        )
    if found.left:
        return f"an earlier run has {plural(found.left, 'row')} of this file; `sprtmon ingest --sync` leaves them there"
    return None


def without_known(placed: Iterable[Placed], found: Differences) -> Iterable[Placed]:
    """A row whose time a sync has corrected is stored under its old id, and must not count again under the new."""
    if not found.known:
        return placed
    return (each for each in placed if (each[1].component, getattr(each[1], "id", None)) not in found.known)
