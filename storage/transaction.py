"""The queries on a campaign's log, runs and decisions."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import orjson
from sqlalchemy import (
    ClauseElement,
    Connection,
    Dialect,
    Executable,
    bindparam,
    delete,
    func,
    insert,
    null,
    select,
    text,
    tuple_,
    update,
)

from storage.tables import changes, components, decisions, events, marks, modes, snapshots, sources

Row = Sequence[Any]
PAGE = 2000  # rows read at once where there may be millions
_COMPONENT_PAGE = 500  # their rows are large
ENTRY = [*list(events.c)[2:], null()]  # an entry's last field is its spot, which has a table of its own
_TOGETHER = 25  # events in one statement; an old SQLite takes only 999 values
_START = (float("-inf"), 0, 0)


class SourceRow(NamedTuple):
    source: str
    run: int
    meter: str
    arrived: float | None
    clock: str | None
    due: float | None


class KnownEvent(NamedTuple):
    component: int
    run: int
    entry: Row  # the other columns, as `entries` gives them


@dataclass(slots=True)
class Component:
    """A row of `components`, in its column order."""

    id: int
    name: str
    run: int = 0  # until its first run starts
    revision: int = 0
    plan: str = ""
    seq: int = 0
    measure: str | None = None
    state: str = ""
    verdict: str = ""
    t: float = 0.0
    failures: int = 0
    estimate: str = ""
    decision_id: int | None = None
    clock: str | None = None
    arrived: float | None = None
    due: float | None = None
    beginning: str | None = None
    folded: str | None = None
    doubts: str | None = None
    warned: bool | None = None
    silent: bool | None = None
    pool: str | None = None
    confirmed: str | None = None
    retired: str | None = None
    aliases: str | None = None
    moved: int | None = None
    reported: float | None = None


_CHANGING = [field.name for field in fields(Component) if field.name not in ("id", "name", "folded")]
_changing_then_id = attrgetter(*_CHANGING, "id")
_blank = attrgetter("name", *_CHANGING)


def change_in(kind: str, run: int, detail: str) -> dict[str, Any]:
    return {"kind": kind, "run": run, **orjson.loads(detail)}


class Statements:
    """The statements that every event runs, compiled once: building one costs more than running it."""

    def __init__(self, dialect: Dialect) -> None:
        self.shared = dialect.name == "postgresql"  # several writers at once

        def sql(statement: ClauseElement) -> str:
            return str(statement.compile(dialect=dialect))

        @cache
        def prepared(statement: ClauseElement) -> tuple[str, Callable[[Mapping[str, Any]], Row]]:
            compiled: Any = statement.compile(dialect=dialect)
            constants, names = compiled.params, compiled.positiontup
            return str(compiled), lambda values: [values[name] if name in values else constants[name] for name in names]

        self.prepared = prepared
        # A list travels as one JSON value, so that the statement is the same for any length.
        if self.shared:
            listed = "= ANY(ARRAY(SELECT json_array_elements_text(CAST(:names AS json))))"
            found = (
                "json_each(CAST(:ids AS json)) AS c, json_array_elements_text(c.value) AS i, LATERAL (SELECT * FROM "
                "events WHERE component_id = CAST(c.key AS bigint) AND id = i.value LIMIT 1) AS events"
            )
        else:
            listed = "IN (SELECT value FROM json_each(:names))"
            found = (
                "json_each(:ids) AS c CROSS JOIN json_each(c.value) AS i CROSS JOIN events "
                "ON events.component_id = CAST(c.key AS INTEGER) AND events.id = i.atom"
            )
        named = select(components).where(text(f"name {listed}")).order_by(components.c.name)
        self.named, self.locked = sql(named), sql(named.with_for_update())
        # One event a request is the common case, and plain lookups halve its time in the database.
        self.one_named = sql(select(components).where(components.c.name == bindparam("n")))
        self.one_known = sql(
            select(events).where(events.c.component_id == bindparam("c"), events.c.id == bindparam("i"))
        )
        self.known = sql(text(f"SELECT {', '.join(f'events.{c.name}' for c in events.c)} FROM {found}"))
        blank: dict[str, Any] = {name: bindparam(name) for name in ("name", *_CHANGING)}
        self.create = sql(insert(components).values(blank).inline()) + " ON CONFLICT DO NOTHING"
        self.save = sql(
            update(components)
            .values({name: bindparam(name) for name in _CHANGING})
            .where(components.c.id == bindparam("which"))
        )
        self.set_folded = sql(update(components).values(folded=bindparam("f")).where(components.c.id == bindparam("c")))
        self.add_event, self.add_snapshot = sql(insert(events)), sql(insert(snapshots))

        @cache
        def add_event_columns(used: tuple[int, ...], rows: int) -> str:
            # Any error undoes the whole transaction, so SQLite need not keep a journal to undo this statement alone.
            statement = insert(events).prefix_with("OR FAIL", dialect="sqlite")
            one = sql(statement.values({events.c[i].name: bindparam(events.c[i].name) for i in used}).inline())
            return one + f", {one.partition(' VALUES ')[2]}" * (rows - 1)

        self.add_event_columns = add_event_columns
        detail: dict[str, Any] = {column.name: bindparam(column.name) for column in list(changes.c)[1:]}
        self.add_change = sql(insert(changes).values(detail).inline())
        place = list(events.primary_key)[2:]
        self.entries = (
            sql(
                select(*ENTRY)
                .where(events.c.component_id == bindparam("c"), events.c.run == bindparam("r"))
                .where(tuple_(*place) > tuple_(*(bindparam(c.name, type_=c.type) for c in place)))
                .order_by(*place)
            )
            + f" LIMIT {PAGE}"
        )
        its = snapshots.c.component_id == bindparam("c")
        self.snapshot_before = (
            sql(
                select(snapshots.c.state)
                .where(its, tuple_(snapshots.c.key, snapshots.c.rank) < tuple_(bindparam("k"), bindparam("r")))
                .order_by(snapshots.c.step.desc())
            )
            + " LIMIT 1"
        )
        self.drop_snapshots = sql(delete(snapshots).where(its, snapshots.c.step > bindparam("s")))
        self.failures = sql(
            select(snapshots.c.failures).where(its, snapshots.c.step <= bindparam("s")).order_by(snapshots.c.step)
        )
        one_source = (
            sources.c.component_id == bindparam("c"),
            sources.c.source == bindparam("s"),
            sources.c.run <= bindparam("r"),
        )
        self.source = sql(select(*list(sources.c)[1:]).where(*one_source).order_by(sources.c.run.desc())) + " LIMIT 1"
        self.save_source = (
            sql(insert(sources))
            + " ON CONFLICT (component_id, source, run) DO UPDATE SET "
            + ", ".join(f"{column.name} = excluded.{column.name}" for column in sources.c if not column.primary_key)
        )
        self.add_mode = sql(insert(modes)) + " ON CONFLICT DO NOTHING"
        self.mark = sql(select(marks.c.value).where(marks.c.name == bindparam("n")))
        self.set_mark = sql(insert(marks)) + " ON CONFLICT (name) DO UPDATE SET value = excluded.value"


class Transaction:
    def __init__(self, connection: Connection, statements: Statements) -> None:
        self.connection, self._sql = connection, statements
        self._cursor = connection.connection.cursor()

    def command(self, sql: str, *values: Any) -> None:
        self._cursor.execute(sql, values)

    def _rows(self, sql: str, *values: Any) -> Sequence[Row]:
        self._cursor.execute(sql, values)
        return self._cursor.fetchall()

    def _many(self, sql: str, rows: Sequence[Row]) -> None:
        if len(rows) == 1:
            self._cursor.execute(sql, rows[0])
        elif rows:
            self._cursor.executemany(sql, rows)

    def query(self, statement: ClauseElement, **values: Any) -> Sequence[Row]:
        """Run a statement that is built once and kept, and so is compiled only once."""
        sql, ordered = self._sql.prepared(statement)
        return self._rows(sql, *ordered(values))

    def each(self, statement: ClauseElement, rows: Iterable[Mapping[str, Any]]) -> None:
        """Run such a statement for each set of values."""
        sql, ordered = self._sql.prepared(statement)
        self._many(sql, list(map(ordered, rows)))

    def insert(self, statement: ClauseElement, rows: Sequence[Row]) -> None:
        """Run such a statement, which inserts every column of its table, for rows in the order of those columns."""
        self._many(self._sql.prepared(statement)[0], rows)

    def exclude(self, job: str) -> None:
        """Keep other transactions out of `job` until this one ends. SQLite has one writer anyway."""
        if self._sql.shared:
            self.command("SELECT pg_advisory_xact_lock(hashtext(current_schema()), hashtext(%s))", job)

    def dicts(self, statement: Executable) -> list[dict[str, Any]]:
        result = self.connection.execute(statement)
        names = [str(name) for name in result.keys()]  # noqa: SIM118 - a result is no dict
        return [dict(zip(names, row, strict=True)) for row in result]

    def scalar(self, statement: Executable) -> Any:
        return self.connection.execute(statement).scalar()

    # Components

    def components(self, names: Collection[str]) -> list[Component]:
        if len(names) == 1:
            return [Component(*row) for row in self._rows(self._sql.one_named, *names)]
        return [Component(*row) for row in self._rows(self._sql.named, orjson.dumps(list(names)).decode())]

    def lock(self, names: Sequence[str], create: bool, found: list[Component] | None = None) -> list[Component]:
        """The named components, kept from other writers until the end. New ones have run 0.

        `found` is what `components` has just said of them, if it was asked.

        Every writer creates in name order and then locks in name order, so none can deadlock.
        """
        found = self.components(names) if found is None else found
        if create and len(found) < len(names):
            new = sorted(set(names) - {component.name for component in found})
            self._many(self._sql.create, [_blank(Component(0, name)) for name in new])
        elif not self._sql.shared:
            return found
        return [Component(*row) for row in self._rows(self._sql.locked, orjson.dumps(names).decode())]

    def all_components(self, retired: bool = True) -> Iterator[Component]:
        last = ""
        while True:
            query = select(components).where(components.c.name > last).order_by(components.c.name)
            if not retired:
                query = query.where(components.c.retired.is_(None))
            rows = self.connection.execute(query.limit(_COMPONENT_PAGE)).all()
            yield from (Component(*row) for row in rows)
            if len(rows) < _COMPONENT_PAGE:
                return
            last = rows[-1].name

    def component_count(self) -> int:
        return int(self.scalar(select(func.count()).select_from(components)))

    def save(self, changed: Iterable[Component]) -> None:
        self._many(self._sql.save, [_changing_then_id(component) for component in changed])

    def set_folded(self, pairs: Sequence[tuple[str, int]]) -> None:
        """Store folded names by component id. `save` leaves them out, or every event would rewrite their index."""
        self._many(self._sql.set_folded, pairs)

    # The log

    def add_events(self, rows: Sequence[Row]) -> None:
        """Store rows of a component, a run and an entry. The entry's spot is left out."""
        if len(rows) < 16:
            self._many(self._sql.add_event, [row[:-1] for row in rows])
            return
        # It is quicker with each component's rows together, and with several rows in a statement.
        # Binding a NULL is slow in sqlite3, and most columns of most batches hold nothing else.
        columns, nothing = zip(*sorted(rows, key=itemgetter(0)), strict=True), (None,) * len(rows)
        used = {i: column for i, column in enumerate(columns) if column != nothing}
        width, values = len(used), list[Any](nothing) * len(used)
        for place, column in enumerate(used.values()):
            values[place::width] = column
        odd = len(rows) % _TOGETHER * width
        for count, start, stop in ((1, 0, odd), (_TOGETHER, odd, len(values))):
            each = [values[i : i + count * width] for i in range(start, stop, count * width)]
            self._many(self._sql.add_event_columns(tuple(used), count), each)

    def known_events(self, ids: Mapping[int, Sequence[str]]) -> list[KnownEvent]:
        """The events that have these ids, which are listed by component."""
        if not (asked := {component: its for component, its in ids.items() if its}):
            return []
        component, its = next(iter(asked.items()))
        if len(asked) == len(its) == 1:
            rows = self._rows(self._sql.one_known, component, its[0])
        else:
            rows = self._rows(self._sql.known, orjson.dumps(asked, option=orjson.OPT_NON_STR_KEYS).decode())
        return [KnownEvent(component, run, entry) for component, run, *entry in rows]

    def entries(self, component: int, run: int, after: Row | None = None) -> Iterator[Row]:
        """A run's events in their order, from just past the place `after`."""
        while True:
            rows = self._rows(self._sql.entries, component, run, *(after or _START))
            yield from rows
            if len(rows) < PAGE:
                return
            after = rows[-1][: len(_START)]

    def events_by_id(self, component: int, ids: Iterable[str]) -> list[Row]:
        return [event.entry for event in self.known_events({component: list(ids)})]

    def void(self, component: int, event: str, how: int) -> None:
        self.connection.execute(
            update(events).where(events.c.component_id == component, events.c.id == event).values(void=how)
        )

    def set_origins(self, component: int, origin_of: Callable[[str], str | None]) -> None:
        """Fill in the column for events that were stored without it."""
        its = events.c.component_id == component
        ids = self.connection.execute(select(events.c.id).where(its, events.c.id.contains(":"))).scalars()
        if found := [{"event": each, "origin": origin} for each in ids if (origin := origin_of(each))]:
            self.connection.execute(update(events).where(its, events.c.id == bindparam("event")), found)

    def add_changes(self, rows: Sequence[Row]) -> None:
        self._many(self._sql.add_change, rows)

    def changes(self, component: int) -> list[dict[str, Any]]:
        found = self.dicts(select(changes).where(changes.c.component_id == component).order_by(changes.c.id))
        return [change_in(row["kind"], row["run"], row["detail"]) for row in found]

    # Sources and modes, as far as every event needs them; sources.py has the rest

    def source(self, component: int, source: str, run: int) -> SourceRow | None:
        """A source as it was in the latest run, up to `run`, that has it."""
        rows = self._rows(self._sql.source, component, source, run)
        return SourceRow(*rows[0]) if rows else None

    def save_sources(self, component: int, rows: Iterable[SourceRow]) -> None:
        self._many(self._sql.save_source, [(component, *row) for row in rows])

    def add_mode(self, component: int, run: int, mode: str) -> bool:
        """Note a run's mode, and return whether it is new."""
        self.command(self._sql.add_mode, component, run, mode)
        return bool(self._cursor.rowcount)

    # Snapshots

    def add_snapshots(self, rows: Sequence[Row]) -> None:
        self._many(self._sql.add_snapshot, rows)

    def snapshot_before(self, component: int, key: float, rank: float = -1e300) -> str | None:
        rows = self._rows(self._sql.snapshot_before, component, key, rank)
        return rows[0][0] if rows else None

    def snapshots_at(self, component: int, steps: Sequence[int]) -> list[str]:
        query = select(snapshots.c.state).where(snapshots.c.component_id == component, snapshots.c.step.in_(steps))
        return list(self.connection.execute(query.order_by(snapshots.c.step)).scalars())

    def drop_snapshots(self, component: int, after_step: int) -> None:
        self.command(self._sql.drop_snapshots, component, after_step)

    def failures(self, component: int, up_to_step: int) -> bytes:
        return b"".join(row[0] for row in self._rows(self._sql.failures, component, up_to_step))

    # Decisions

    def last_decision_id(self) -> int:
        return int(self.scalar(select(func.max(decisions.c.id))) or 0)

    def next_decision_id(self) -> int:
        """Ids are handed out under a lock that lasts until the commit, so they become visible in order."""
        self.exclude("decisions")
        return self.last_decision_id() + 1

    def add_decisions(self, made: Sequence[Mapping[str, Any]]) -> None:
        self.connection.execute(insert(decisions), made)

    def decisions(self, after: int = 0, component: str | None = None, limit: int | None = None) -> list[dict[str, Any]]:
        query = select(decisions).where(decisions.c.id > after).order_by(decisions.c.id).limit(limit)
        return self.dicts(query if component is None else query.where(decisions.c.component == component))

    def decisions_by_id(self, ids: Iterable[int | None]) -> dict[int, dict[str, Any]]:
        wanted = [each for each in ids if each]
        found = self.dicts(select(decisions).where(decisions.c.id.in_(wanted))) if wanted else []
        return {decision["id"]: decision for decision in found}

    # Marks

    def mark(self, name: str) -> Any:
        rows = self._rows(self._sql.mark, name)
        return orjson.loads(rows[0][0]) if rows else None

    def set_mark(self, name: str, value: Any) -> None:
        self.command(self._sql.set_mark, name, orjson.dumps(value).decode())
