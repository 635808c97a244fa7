import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from storage import migrations
from storage.errors import MissingStoreError, StoreError
from storage.opening import open_store
from storage.tables import REVISION, VERSION_TABLE, metadata
from tests.support import failure


@pytest.mark.parametrize("by_migrations", [True, False])
def test_migrations_and_a_new_database_have_the_declared_schema(database, monkeypatch, by_migrations):
    if by_migrations:
        monkeypatch.setattr(migrations, "create", lambda connection: migrations.upgrade(connection, None, database))
    with closing(open_store(database, create=True)) as store, store.read() as tx:
        context = MigrationContext.configure(tx.connection, opts={"version_table": VERSION_TABLE})
        assert context.get_current_revision() == REVISION
        assert compare_metadata(context, metadata) == []


def test_a_newer_schema_is_refused_by_name(database):
    with closing(open_store(database, create=True)) as store, store.write() as tx:
        tx.command(f"UPDATE {VERSION_TABLE} SET version_num = '0099'")
    with pytest.raises(StoreError, match=r"newer sprtmon \(schema 0099"):
        open_store(database)


def test_a_missing_campaign_is_not_created(database):
    for _ in range(2):
        with pytest.raises(MissingStoreError, match="--db"):
            open_store(database)
    assert list(Path().iterdir()) == []


def test_writers_take_turns(database):
    open_store(database, create=True).close()

    def add(_):
        with closing(open_store(database)) as store:
            for _ in range(25):
                with store.write() as tx:
                    row = tx.lock(["shared"], create=True)[0]
                    row.seq += 1
                    tx.save([row])
        return row.seq

    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(add, range(4))) == 100


def test_one_holder_of_a_claim_at_a_time(database):
    with closing(open_store(database, create=True)) as one, closing(open_store(database)) as other:
        mine, theirs, unrelated = one.claim("job"), other.claim("job"), other.claim("other job")
        assert [mine.take(), mine.take(), theirs.take(), unrelated.take()] == [True, True, False, True]
        mine.release()
        assert theirs.take()
        theirs.release()
        unrelated.release()


def test_sqlite_commits_durably():
    with closing(open_store("sqlite:///a b.db", create=True)) as store, store.write() as tx:
        pragmas = [tx.connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in ("journal_mode", "synchronous")]
        assert pragmas == ["wal", 2]
        with closing(sqlite3.connect("a b.db", timeout=0)) as other, pytest.raises(sqlite3.OperationalError):
            other.execute("BEGIN IMMEDIATE")  # ours holds the lock before it has written


def test_a_deleted_file_takes_no_more_events(open_campaign):
    campaign = open_campaign(location="gone.db")
    campaign.ingest([failure(1)])
    Path("gone.db").unlink()
    with pytest.raises(StoreError, match="moved or deleted"):
        campaign.ingest([failure(2)])
