"""A throwaway SQLite database, in which rows are made ready without holding up the real one's writers."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import NullPool, create_engine

from storage import migrations
from storage.tables import metadata
from storage.transaction import Statements, Transaction

_OF_COMPONENTS = [table for table in metadata.tables.values() if "component_id" in table.c]


class Draft:
    def __init__(self, path: Path, statements: Statements) -> None:
        self._path, self._statements = path, statements

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        """Its only transaction. It keeps no journal, so after an error the draft is worthless."""
        engine = create_engine(
            "sqlite://", creator=lambda: sqlite3.connect(self._path), poolclass=NullPool, isolation_level="AUTOCOMMIT"
        )
        with engine.connect() as connection:
            tx = Transaction(connection, self._statements)
            for command in ("PRAGMA journal_mode=OFF", "PRAGMA synchronous=OFF", "PRAGMA cache_size=-16000", "BEGIN"):
                tx.command(command)
            migrations.create(connection)
            yield tx
            tx.command("COMMIT")

    def copy_into(self, tx: Transaction, ids: Mapping[int, int]) -> None:
        """Copy all that belongs to some components, but for their own rows. `ids` leads from those here to theirs."""
        tx.command("ATTACH ? AS draft", f"{self._path.as_uri()}?mode=ro")
        for table in _OF_COMPONENTS:
            kept = [c for c in table.c if c.name != "component_id" and c is not table.autoincrement_column]
            columns, order = (", ".join(f'"{c.name}"' for c in each) for each in (kept, table.primary_key))
            for here, there in ids.items():
                tx.command(
                    f"INSERT INTO main.{table.name} (component_id, {columns}) "
                    f"SELECT ?, {columns} FROM draft.{table.name} WHERE component_id = ? ORDER BY {order}",
                    there,
                    here,
                )
