"""Sources, modes and severities, live events, and doubts. The caller computes every run again afterwards."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _where(condition: str) -> dict[str, Any]:
    return {"sqlite_where": sa.text(condition), "postgresql_where": sa.text(condition)}


def upgrade() -> None:
    text, real, flag = sa.Text(), sa.Double[float](), sa.Boolean()
    name = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    added: dict[str, dict[str, Any]] = {
        "events": {"live": flag, "source": name, "mode": text, "severity": text}
        | {"advance": real, "age": real, "unvouched": real, "merged": sa.Integer()},
        "components": {"origin": text, "folded": name, "doubts": text, "warned": flag, "silent": flag},
        "set_aside": {"suspect": text, "dismissed": text},
    }
    for table, columns in added.items():
        for column, kind in columns.items():
            op.add_column(table, sa.Column(column, kind))
    op.create_table(
        "sources",
        sa.Column("component_id", sa.BigInteger(), primary_key=True),
        sa.Column("source", name, primary_key=True),
        sa.Column("run", sa.Integer(), primary_key=True),
        sa.Column("meter", text, nullable=False),
        sa.Column("arrived", real),
        sa.Column("clock", text),
        sa.Column("due", real),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "modes",
        sa.Column("component_id", sa.BigInteger(), primary_key=True),
        sa.Column("run", sa.Integer(), primary_key=True),
        sa.Column("mode", name, primary_key=True),
        sqlite_with_rowid=False,
    )
    op.create_index("components_by_folded", "components", ["folded"])
    op.create_index("events_by_source", "events", ["component_id", "run", "source"], **_where("source IS NOT NULL"))
    op.create_index(
        "sources_by_clock", "sources", ["component_id", "run", "clock", "due"], **_where("clock IS NOT NULL")
    )
