"""The one way in. Every record of a request, a file, a pipe, a broker or a replay goes through `take_all`."""

from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter
from typing import Literal, cast

from monitor.campaign import amendments, moving
from monitor.campaign.config import Config
from monitor.campaign.ledger import Book, Ledger, Logged
from monitor.core import ids
from monitor.core.errors import ConflictError, InputError, NotFoundError
from monitor.core.events import Event
from monitor.core.results import Json
from monitor.core.units import instant
from monitor.engine.entries import Entry, check_repeat, differences
from monitor.engine.exposure import measure_of
from monitor.engine.plan import Plan
from monitor.engine.records import CHANGE_KINDS, PlanRecord, Record, RenameRecord
from monitor.engine.rules import checked_plan

# What became of an event. One that `predates` its run's restart, or `postdates` today, is stored all the same. A
# repeat that `differs` has new labels or a new note, which are not taken. A failure may also repeat one that is
# `void`. It is `missed` if it is taken for a repeat of an earlier run's.
Fate = Literal["stored", "predates", "postdates", "repeat", "differs", "void", "missed"]
STORED: tuple[Fate, ...] = ("stored", "predates", "postdates")
_FRESH_DATABASE = "import this export into an empty database"
_FEWEST_IN_STREAK = 3
_SHAPE, _PLAIN = itemgetter("kind", "count", "source", "mode"), ("failure", None, None, None)


def ledger_for(book: Book, record: Record) -> Ledger:
    """A former name stands for its successor. Only an export can still speak of what a merge has left behind."""
    name = record.component
    if successor := book.successors.get(name):
        own = book.ledgers.get(name)
        if not (own and own.number and (own.is_addressed or (record.kind in CHANGE_KINDS and record.at))):
            name = successor
    return book.ledgers.get(name) or book.own(name)


def take_all(book: Book, records: Sequence[Record], config: Config) -> list[Fate | None]:
    """Check records and log them, with the same result as `take` for each. An error carries the record's index."""
    fates: list[Fate | None] = ["stored"] * len(records)
    streaks, singles = _sorted_out(book, records)
    for index in singles:
        try:
            fates[index] = take(book, records[index], config)
        except InputError as error:
            error.index = index
            raise
        if records[index].kind == "rename":  # names now stand for other ledgers
            book.look_up(records[index + 1 :])
    for name, events in streaks.items():
        book.ledgers[name].extend(events)
    return fates


def _sorted_out(book: Book, records: Sequence[Record]) -> tuple[dict[str, list[Event]], Sequence[int]]:
    """By component, the events that need no check of their own; and the places of the records that do.

    If all of a component's records are new and plain failures, whatever allows the first allows the rest.
    """
    if len(records) < _FEWEST_IN_STREAK or book.successors:
        return {}, range(len(records))
    places, others = defaultdict[str, list[int]](list), set[str]()
    for index, record in enumerate(records):
        given = record.__dict__  # quicker than its attributes
        places[given["component"]].append(index)
        if type(record) is not Event or _SHAPE(given) != _PLAIN or given["t"] is None:
            if given["kind"] == "rename":
                return {}, range(len(records))
            others.add(given["component"])
    streaks, singles = {}, []
    for name, its in places.items():
        if name not in others and len(its) >= _FEWEST_IN_STREAK:
            events = cast(list[Event], [records[index] for index in its])
            if _are_all_news(book.ledgers.get(name), events):
                streaks[name], its = events[1:], its[:1]
        singles += its
    return streaks, sorted(singles)


def _are_all_news(ledger: Ledger | None, events: Sequence[Event]) -> bool:
    """Whether each would be stored with no warning."""
    given = [event.__dict__ for event in events]
    own = [each["id"] for each in given if each["id"]]
    if len(distinct := set(own)) < len(own):
        return False
    if ledger is None:  # only in a replay, which warns of nothing
        return True
    if ledger.beginning.is_backdated or ledger.has_any(distinct):
        return False
    return all(_fate_by_date(ledger, at) == "stored" for each in given if (at := each["at"]))


def take(book: Book, record: Record, config: Config) -> Fate | None:
    """Check a record and log it. Only an event has a fate."""
    ledger = (not book.successors and book.ledgers.get(record.component)) or ledger_for(book, record)
    if type(record) is Event:  # asking pydantic whether it is one is slow
        fate = _take_event(ledger, record, config)
        if book.successors and fate in STORED and (successor := book.successors.get(ledger.name)):
            raise ConflictError(f"{ledger.name!r} has since been merged into {successor!r}; {_FRESH_DATABASE}")
        return fate
    if isinstance(record, Event):  # a program's own subclass
        return take(book, Event.parse(record.model_dump(include=set(Event.model_fields))), config)
    if record.kind == "plan":
        _take_plan(book, ledger, record, config)
    elif record.kind == "void":
        amendments.void(ledger, record)
    elif record.kind == "confirm":
        amendments.confirm(ledger, record)
    elif not ledger.number:
        raise NotFoundError(f"there is no component {ledger.name!r}")
    elif record.kind == "amend":
        amendments.amend(ledger, record)
    elif record.kind == "retire":
        amendments.retire(ledger, record)
    elif record.kind == "rename":
        _take_renaming(book, ledger, record, config)
    return None


def restart(book: Book, ledger: Ledger, plan: Plan, record: PlanRecord, config: Config) -> None:
    """Begin the next run: now, or when the record says that it `began`."""
    if record.began:
        _take_over(book, moving.restart_at(ledger, plan, record.reason, record.by, record.began), config)
    else:
        counts_from = instant(ledger.now) if plan.keeps_own_time and ledger.now else None
        amendments.begin(ledger, ledger.number + 1, plan, record.reason, by=record.by, counts_from=counts_from)


def _take_renaming(book: Book, ledger: Ledger, record: RenameRecord, config: Config) -> None:
    if record.to and not record.source:
        ledger.is_addressed = False  # its export has no more events, and later ones are its successor's
    if amendments.is_on_record(ledger, record):
        return
    if record.source and record.to:
        amendments.rename_source(ledger, record, record.source, record.to)
    elif record.to and not record.at:
        _take_over(book, moving.rename(book, ledger, record, record.to), config)
        amendments.adopt(book.own(record.to), config)
    else:
        moving.take_past_renaming(book, ledger, record)


def _take_over(book: Book, records: Sequence[Record], config: Config) -> None:
    for record in records:
        try:
            take(book, record, config)
        except InputError as error:
            raise type(error)(f"the event {getattr(record, 'id', '')!r} cannot move: {error}") from None


def _take_event(ledger: Ledger, event: Event, config: Config) -> Fate:
    if not ledger.number:
        amendments.begin(ledger, 1, config.plan_for(ledger.name))
    elif not ledger.changed and not ledger.plan.decides:
        amendments.adopt(ledger, config)
    if event.id and (
        first := ledger.find(event.id) or (ledger.beginning.is_backdated and _moved_row(ledger, event.id))
    ):
        return _repeat(ledger, event, first)
    if ledger.imported and ledger.imported < ledger.number:
        raise ConflictError(f"it belongs to run {ledger.imported} of {ledger.name!r}, which a restart has closed")
    if ledger.aliases and (source := ledger.source_successors.get(event.source or "")):
        event = event.model_copy(update={"source": source})
    ledger.measure = measure_of(event, ledger.plan, ledger.measure)
    if ledger.retired is not None:
        amendments.bring_back(ledger, "a new event")
    ledger.append(event)
    return _fate_by_date(ledger, event.at) if event.at and not ledger.imported else "stored"


def _fate_by_date(ledger: Ledger, at: str) -> Fate:
    return "predates" if ledger.beginning.comes_after(at) else "postdates" if ledger.is_ahead(at) else "stored"


def _moved_row(ledger: Ledger, event_id: str) -> Logged | None:
    """A row that a late restart took over still has the id that an earlier run gave it."""
    if ledger.imported or (name := ids.row_name(event_id)) is None:
        return None
    ledger.look_up(earlier := [ids.of_row(name, run) for run in range(1, ledger.number)])
    return next((found for found in map(ledger.find, earlier) if found and found.run == ledger.number), None)


def _repeat(ledger: Ledger, event: Event, first: Logged) -> Fate:
    """A repeat may say what the event said before it was corrected."""
    if differing := differences(event, first.entry):
        olds = [change["old"] for change in ledger.changes_of(first.entry.id) if change["kind"] == "amend"]
        differing = [field for field in differing if not _once_said(event, field, first.entry, olds, ledger)]
        check_repeat(event, first.entry, differing, ledger.plan)
    if ledger.imported:  # an export repeats whole runs
        if first.run < ledger.imported == ledger.number and ledger.beginning.is_backdated:
            raise ConflictError(f"{event.id!r} is in run {first.run} here, but has since moved; {_FRESH_DATABASE}")
    elif first.run < ledger.number and event.failures and event.dt is None:  # with dt, its exposure is left out too
        return "missed"
    elif first.entry.void and event.failures and first.entry.origin != "row":
        return "void"
    return "differs" if any(getattr(event, field) is not None for field in differing) else "repeat"


def _once_said(event: Event, field: str, entry: Entry, olds: Sequence[Json], ledger: Ledger) -> bool:
    earlier = [old[field] for old in olds if field in old]
    if field != "source":
        return (event.failures if field == "count" else getattr(event, field)) in earlier
    given, *known = (ledger.source_successors.get(name or "", name) for name in (event.source, entry.source, *earlier))
    return given in known


def _take_plan(book: Book, ledger: Ledger, record: PlanRecord, config: Config) -> None:
    plan = checked_plan(record.plan)
    if not record.from_reader:
        ledger.imported, ledger.is_addressed = record.run, True
        if (record.run, record.revision) == (1, 1):  # an export begins
            ledger.lines_read.clear()
    if record.began and not record.at and record.run == ledger.number + 1 > 1:
        ledger.imported = 0  # this asks for a restart, and is no line of an export
        restart(book, ledger, plan, record, config)
    elif record.run > ledger.number:
        more = record.model_dump(include={"by", "counts_from", "began", "t_from"})
        amendments.begin(ledger, record.run, plan, record.reason, record.at, **more)
    elif record.run < ledger.number:
        return
    elif record.revision > ledger.revision:
        amendments.replan(ledger, plan, record.reason, record.at, record.by)
    elif record.fixes_unit and plan.unit != ledger.plan.unit:
        # The run keeps its own plan, so the events that follow would be read in the wrong unit.
        raise ConflictError(
            f"these times are in {plan.unit!r}, but run {ledger.number} of {ledger.name!r} counts in "
            f"{ledger.plan.unit!r}; keep the two apart",
            "unit",
        )
