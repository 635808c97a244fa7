"""Each event's origin, and a source's events by age. The caller computes every run again afterwards."""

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
    op.add_column("events", sa.Column("origin", sa.Text()))
    op.drop_index("events_by_source", "events")
    op.create_index(
        "events_by_source", "events", ["component_id", "run", "source", "age"], **_where("source IS NOT NULL")
    )
