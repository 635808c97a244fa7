"""Origins, where pooled failures lie, and confirmations. The caller computes every run again afterwards."""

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
    added: dict[str, dict[str, Any]] = {
        "events": {"origin": text, "since": real, "moment": real, "arrived": real, "leap": real},
        "components": {"pool": text, "confirmed": text},
        "snapshots": {"rank": real},
    }
    for table, columns in added.items():
        for column, kind in columns.items():
            op.add_column(table, sa.Column(column, kind))
    op.create_table(
        "checkpoints",
        sa.Column("component_id", big, primary_key=True),
        sa.Column("source", sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), primary_key=True),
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
        *(sa.Column(name, real, nullable=False) for name in ("moment", "turn")),
        sa.Column("seq", big, primary_key=True),
        *(sa.Column(name, real, nullable=False) for name in ("key", "short")),
        sa.Column("since", real),
        *(sa.Column(name, real, nullable=False) for name in ("length", "start", "end", "unvouched")),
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
