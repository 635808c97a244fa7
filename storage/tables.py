"""The schema. Changing it takes a migration in migrations/versions and a new `REVISION`."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    PrimaryKeyConstraint,
    Table,
    Text,
    text,
)

REVISION = "0003"
VERSION_TABLE = "sprtmon_version"

metadata = MetaData()
_SERIAL = BigInteger().with_variant(Integer(), "sqlite")
_SORTED = Text().with_variant(Text(collation="C"), "postgresql")  # the same order everywhere
_BY_SOURCE = "source IS NOT NULL OR moment IS NOT NULL"


def _needed(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _where(condition: str) -> dict[str, Any]:
    return {"sqlite_where": text(condition), "postgresql_where": text(condition)}


# The log: events and changes. Everything else about a component follows from these two.
events = Table(
    "events",
    metadata,
    _needed("component_id", BigInteger),
    _needed("run", Integer),
    _needed("key", Double),
    _needed("rank", Integer),
    _needed("seq", BigInteger),
    _needed("id", _SORTED),
    _needed("kind", Text),
    Column("t", Double),
    Column("dt", Double),
    Column("at", Text),
    _needed("failures", Integer),
    Column("note", Text),
    _needed("void", Integer),
    Column("live", Boolean),
    Column("source", _SORTED),
    Column("mode", Text),
    Column("severity", Text),
    Column("by", Text),
    Column("file", Text),
    Column("origin", Text),  # what its id says of who made it
    # These five follow from the source's other events.
    Column("advance", Double),
    Column("age", Double),
    Column("unvouched", Double),
    Column("merged", Integer),
    Column("since", Double),
    # In a pooled run, these three follow from the events that arrived before it.
    Column("moment", Double),
    Column("arrived", Double),
    Column("leap", Double),
    Index("events_by_source", "component_id", "run", "source", "moment", "seq", **_where(_BY_SOURCE)),
    Index("events_by_moment", "component_id", "run", "moment", "seq", **_where("moment IS NOT NULL")),
    PrimaryKeyConstraint("component_id", "run", "key", "rank", "seq"),
    Index("events_by_id", "component_id", "id", unique=True),
    sqlite_with_rowid=False,
)

changes = Table(
    "changes",
    metadata,
    Column("id", _SERIAL, primary_key=True),
    _needed("component_id", BigInteger),
    _needed("run", Integer),
    _needed("kind", Text),  # of its record
    _needed("detail", Text),  # JSON
    Column("event", _SORTED),  # the id of the event that it corrects
    Index("changes_by_event", "component_id", "event"),
    Index("changes_by_component", "component_id", "id"),
)

# Each component's current run.
components = Table(
    "components",
    metadata,
    Column("id", _SERIAL, primary_key=True),
    _needed("name", _SORTED),
    _needed("run", Integer),
    _needed("revision", Integer),  # how many plans this run has had
    _needed("plan", Text),
    _needed("seq", BigInteger),
    Column("measure", Text),  # of its exposure
    _needed("state", Text),
    _needed("verdict", Text),
    _needed("t", Double),
    _needed("failures", BigInteger),
    _needed("estimate", Text),
    Column("decision_id", BigInteger),
    Column("clock", Text),
    Column("arrived", Double),
    Column("due", Double),
    Column("beginning", Text),  # JSON: how the run began
    Column("folded", _SORTED),  # its name, as lookalikes share it
    Column("doubts", Text),  # their codes, for listing
    Column("warned", Boolean),  # of its regression
    Column("silent", Boolean),  # itself, or any of its sources
    Column("pool", Text),  # JSON: the sums over its sources, if they are pooled
    Column("confirmed", Text),  # JSON: this run's confirmations
    Column("retired", Text),  # why
    Column("aliases", Text),  # JSON: its renamed sources
    Column("moved", BigInteger),  # how many of the events that `seq` counts have since gone to another run
    Column("reported", Double),  # when a sender last added exposure, or else when it was first heard
    Index("components_by_folded", "folded"),
    Index("components_by_name", "name", unique=True),
    Index("components_by_due", "due", **_where("due IS NOT NULL")),
    Index("components_by_clock", "clock", **_where("clock IS NOT NULL")),
)

# The names that components used to have. Events and questions under one go to its successor.
former_names = Table(
    "former_names",
    metadata,
    Column("name", _SORTED, primary_key=True),
    _needed("successor", _SORTED),
    Index("former_names_by_successor", "successor"),
)

# Each run's meters, so that an event reads and writes only its own.
sources = Table(
    "sources",
    metadata,
    _needed("component_id", BigInteger),
    _needed("source", _SORTED),
    _needed("run", Integer),
    _needed("meter", Text),  # JSON
    Column("arrived", Double),  # its latest event
    Column("clock", Text),
    Column("due", Double),
    PrimaryKeyConstraint("component_id", "source", "run"),
    Index("sources_by_clock", "component_id", "run", "clock", "due", **_where("clock IS NOT NULL")),
    sqlite_with_rowid=False,
)

# A pooled source as it was every few events, so that a late one has it read again from nearby.
checkpoints = Table(
    "checkpoints",
    metadata,
    _needed("component_id", BigInteger),
    _needed("source", _SORTED),
    _needed("step", BigInteger),
    _needed("moment", Double),
    _needed("seq", BigInteger),
    _needed("exposure", Double),
    _needed("line", Text),  # JSON
    PrimaryKeyConstraint("component_id", "source", "step"),
)

# Where a pooled run's failures and fixes lie.
spots = Table(
    "spots",
    metadata,
    _needed("component_id", BigInteger),
    _needed("run", Integer),
    _needed("moment", Double),
    _needed("turn", Double),
    _needed("seq", BigInteger),
    _needed("key", Double),
    _needed("short", Double),
    Column("since", Double),
    _needed("length", Double),
    _needed("start", Double),
    _needed("end", Double),
    _needed("unvouched", Double),
    PrimaryKeyConstraint("component_id", "seq"),
    Index("spots_in_order", "component_id", "run", "moment", "turn", "seq"),
    sqlite_with_rowid=False,
)

modes = Table(
    "modes",
    metadata,
    _needed("component_id", BigInteger),
    _needed("run", Integer),
    _needed("mode", _SORTED),
    PrimaryKeyConstraint("component_id", "run", "mode"),
    sqlite_with_rowid=False,
)

# The current run's state every few events, so that a late event is recomputed from nearby.
snapshots = Table(
    "snapshots",
    metadata,
    _needed("component_id", BigInteger),
    _needed("step", BigInteger),
    _needed("key", Double),
    _needed("state", Text),
    _needed("failures", LargeBinary),  # those since the snapshot before
    Column("rank", Double),
    PrimaryKeyConstraint("component_id", "step"),
)

decisions = Table(
    "decisions",
    metadata,
    Column("id", BigInteger().with_variant(Integer(), "sqlite"), primary_key=True, autoincrement=False),
    _needed("component", _SORTED),
    _needed("run", Integer),
    _needed("verdict", Text),
    _needed("t", Double),
    _needed("unit", Text),
    _needed("failures", BigInteger),
    Column("supersedes", BigInteger),
    _needed("reason", Text),
    _needed("at", Text),
    Index("decisions_by_component", "component", "id"),
)

outbox = Table(
    "outbox",
    metadata,
    Column("id", _SERIAL, primary_key=True),
    _needed("message_id", Text),
    _needed("destination", Text),  # a name or a digest; URLs hold secrets
    _needed("label", Text),
    _needed("component", _SORTED),
    _needed("body", Text),
    _needed("state", Text),  # pending, delivered or failed; for an accept, also held or superseded
    _needed("attempts", Integer),
    _needed("created", Double),
    _needed("next_try", Double),
    Column("error", Text),
    Index("outbox_by_state", "state", "destination", "component", "id"),
)

# Input that could not be stored.
set_aside = Table(
    "set_aside",
    metadata,
    Column("id", _SERIAL, primary_key=True),
    _needed("source", Text),
    _needed("error", Text),
    _needed("content", Text),
    _needed("at", Text),
    Column("suspect", Text),  # the folded name whose failures it may hold; empty for none, null for anyone's
    Column("dismissed", Text),  # when
    Column("event", Text),  # its id, and a digest of its content: a failure that is stored with either clears it
    Column("gist", Text),
    Column("unlisted", BigInteger),  # for a row that only counts, how many it stands for
    Index("set_aside_open", "suspect", **_where("dismissed IS NULL")),
    Index("set_aside_by_source", "source", unique=True),
)

# Small JSON values: the service's heartbeat and destinations, and positions in followed files.
marks = Table(
    "marks",
    metadata,
    Column("name", Text, primary_key=True),
    _needed("value", Text),
)
