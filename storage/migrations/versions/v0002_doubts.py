"""Which wall-clock events were live, and what doubts need. The caller computes every run again afterwards."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("events", sa.Column("live", sa.Boolean()))
    op.add_column("components", sa.Column("origin", sa.Text()))
    op.add_column("components", sa.Column("folded", sa.Text().with_variant(sa.Text(collation="C"), "postgresql")))
    op.add_column("components", sa.Column("doubts", sa.Text()))
    op.add_column("components", sa.Column("warned", sa.Boolean()))
    op.create_index("components_by_folded", "components", ["folded"])
    op.add_column("set_aside", sa.Column("suspect", sa.Text()))
    op.add_column("set_aside", sa.Column("dismissed", sa.Text()))
