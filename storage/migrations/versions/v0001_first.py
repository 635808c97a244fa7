"""The first schema."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TYPES: dict[str, Any] = {
    "int": sa.Integer(),
    "big": sa.BigInteger(),
    "serial": sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
    "real": sa.Double(),
    "text": sa.Text(),
    "sorted": sa.Text().with_variant(sa.Text(collation="C"), "postgresql"),
    "bytes": sa.LargeBinary(),
}


def _create(table: str, key: str, columns: str, counts_itself: bool = False, **options: Any) -> None:
    """`columns` is name:type, with a ? where it may be null."""
    pairs = [column.split(":") for column in columns.split()]
    op.create_table(
        table,
        *(
            sa.Column(
                name,
                _TYPES[kind.rstrip("?")],
                nullable="?" in kind,
                autoincrement=counts_itself and name == key,
            )
            for name, kind in pairs
        ),
        sa.PrimaryKeyConstraint(*key.split()),
        **options,
    )


def upgrade() -> None:
    _create(
        "events",
        "component_id run key rank seq",
        "component_id:big run:int key:real rank:int seq:big id:sorted kind:text t:real? dt:real? at:text? "
        "failures:int note:text? void:int",
        sqlite_with_rowid=False,
    )
    _create("changes", "id", "id:serial component_id:big run:int kind:text detail:text", True)
    _create(
        "components",
        "id",
        "id:serial name:sorted run:int revision:int plan:text seq:big mode:text? state:text verdict:text t:real "
        "failures:big estimate:text decision_id:big? clock:text? arrived:real? due:real?",
        True,
    )
    _create("snapshots", "component_id step", "component_id:big step:big key:real state:text failures:bytes")
    _create(
        "decisions",
        "id",
        "id:serial component:sorted run:int verdict:text t:real unit:text failures:big supersedes:big? "
        "reason:text at:text",
    )
    _create(
        "outbox",
        "id",
        "id:serial message_id:text destination:text label:text component:sorted body:text state:text "
        "attempts:int created:real next_try:real error:text?",
        True,
    )
    _create("set_aside", "id", "id:serial source:text error:text content:text at:text", True)
    _create("marks", "name", "name:text value:text")

    op.create_index("events_by_id", "events", ["component_id", "id"], unique=True)
    op.create_index("changes_by_component", "changes", ["component_id", "id"])
    op.create_index("components_by_name", "components", ["name"], unique=True)
    for column in ("due", "clock"):
        known = sa.text(f"{column} IS NOT NULL")
        op.create_index(f"components_by_{column}", "components", [column], sqlite_where=known, postgresql_where=known)
    op.create_index("decisions_by_component", "decisions", ["component", "id"])
    op.create_index("outbox_by_state", "outbox", ["state", "destination", "component", "id"])
    op.create_index("set_aside_by_source", "set_aside", ["source"], unique=True)
