"""Origins, where pooled failures lie, confirmations and corrections. The caller computes every run again afterwards."""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _where(condition: str) -> dict[str, Any]:
    return {"sqlite_where": sa.text(condition), "postgresql_where": sa.text(condition)}


def upgrade() -> None:
    op.alter_column("components", "mode", new_column_name="measure")
    op.alter_column("components", "origin", new_column_name="beginning")
    text, real, big = sa.Text(), sa.Double[float](), sa.BigInteger()
    name = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    added: dict[str, dict[str, Any]] = {
        "events": {
            "by": text,
            "file": text,
            "origin": text,
            "since": real,
            "moment": real,
            "arrived": real,
            "leap": real,
        },
        "components": {
            "pool": text,
            "confirmed": text,
            "retired": text,
            "aliases": text,
            "moved": big,
            "reported": real,
        },
        "changes": {"event": name},
        "set_aside": {"event": text, "gist": text, "unlisted": big},
        "snapshots": {"rank": real},
    }
    for table, columns in added.items():
        for column, kind in columns.items():
            op.add_column(table, sa.Column(column, kind))
    op.create_table(
        "checkpoints",
        sa.Column("component_id", big, primary_key=True),
        sa.Column("source", name, primary_key=True),
        sa.Column("step", big, primary_key=True),
        sa.Column("moment", real, nullable=False),
        sa.Column("seq", big, nullable=False),
        sa.Column("exposure", real, nullable=False),
        sa.Column("line", text, nullable=False),
    )
    op.create_table(
        "spots",
        sa.Column("component_id", big, primary_key=True),
        sa.Column("run", sa.Integer(), nullable=False),
        *(sa.Column(each, real, nullable=False) for each in ("moment", "turn")),
        sa.Column("seq", big, primary_key=True),
        *(sa.Column(each, real, nullable=False) for each in ("key", "short")),
        sa.Column("since", real),
        *(sa.Column(each, real, nullable=False) for each in ("length", "start", "end", "unvouched")),
        sqlite_with_rowid=False,
    )
    op.drop_index("events_by_source", "events")
    op.create_index(
        "events_by_source",
        "events",
        ["component_id", "run", "source", "moment", "seq"],
        **_where("source IS NOT NULL OR moment IS NOT NULL"),
    )
    op.create_index(
        "events_by_moment", "events", ["component_id", "run", "moment", "seq"], **_where("moment IS NOT NULL")
    )
    op.create_index("spots_in_order", "spots", ["component_id", "run", "moment", "turn", "seq"])
    op.create_table(
        "former_names", sa.Column("name", name, primary_key=True), sa.Column("successor", name, nullable=False)
    )
    op.create_index("former_names_by_successor", "former_names", ["successor"])
    op.create_index("set_aside_open", "set_aside", ["suspect"], **_where("dismissed IS NULL"))
    changes = sa.table("changes", sa.column("id"), sa.column("kind"), sa.column("detail"), sa.column("event"))
    voids = op.get_bind().execute(sa.select(changes.c.id, changes.c.detail).where(changes.c.kind == "void"))
    if rows := [{"which": which, "event": json.loads(detail)["id"]} for which, detail in voids]:
        op.get_bind().execute(changes.update().where(changes.c.id == sa.bindparam("which")), rows)
    op.create_index("changes_by_event", "changes", ["component_id", "event"])
