"""PostgreSQL: several workers at once, kept apart by row locks and advisory locks."""

from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, MetaData, create_engine, event, insert, select, text
from sqlalchemy.exc import ArgumentError

from storage import migrations
from storage.errors import MissingStoreError
from storage.sqlite import SqliteStore
from storage.store import Claim, Store
from storage.tables import REVISION, VERSION_TABLE, metadata
from storage.transaction import Transaction

# With these, either end notices within about 15 s that the other's machine is gone, and its locks are freed.
_KEEPALIVE = {"idle": 5, "interval": 3, "count": 3}
_TIMEOUT_MS = 15_000


class AdvisoryClaim(Claim):
    """Held by a connection of its own, so it ends with that connection."""

    def __init__(self, store: "PostgresStore", job: str) -> None:
        self._store, self._job = store, job
        self._connection: Connection | None = None

    def take(self) -> bool:
        if self._connection is not None:
            with suppress(*self._store.failures):
                self._connection.exec_driver_sql("SELECT 1")
                return True
            self.release()
        try:
            self._connection = self._store.engine.connect()
            taken = self._connection.execute(text(self._call("pg_try_advisory_lock")), {"job": self._job}).scalar()
        except self._store.failures as error:
            self.release()
            raise self._store.error(error, "reach") from error
        if not taken:
            self._connection.close()
            self._connection = None
        return bool(taken)

    @staticmethod
    def _call(function: str) -> str:
        return f"SELECT {function}(hashtextextended(current_schema() || :job, 0))"

    def release(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            try:
                connection.execute(text(self._call("pg_advisory_unlock")), {"job": self._job})
            except self._store.failures:
                connection.invalidate()
            connection.close()


class PostgresStore(Store):
    _BEGIN_READ = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
    _BEGIN_WRITE = "BEGIN ISOLATION LEVEL READ COMMITTED"  # a row is read afresh once its lock is ours

    def __init__(self, url: URL, timeout: float) -> None:
        self.location = url.render_as_string(hide_password=False)
        hosts = url.query.get("host", "")
        self.label = url.set(host=str(hosts) if "," in hosts else None, query={}).render_as_string()
        options: dict[str, Any] = {f"keepalives_{name}": value for name, value in _KEEPALIVE.items()}
        options |= {"connect_timeout": 5, "tcp_user_timeout": _TIMEOUT_MS, "client_encoding": "utf8"}
        try:
            engine = create_engine(
                url.set(drivername="postgresql+psycopg"),
                paramstyle="format",
                isolation_level="AUTOCOMMIT",
                pool_pre_ping=True,
                max_overflow=-1,
                connect_args={name: value for name, value in options.items() if name not in url.query},
            )
        except ImportError:
            raise MissingStoreError("PostgreSQL needs sprt-monitor installed with the extra [postgres]") from None
        except ArgumentError:
            raise MissingStoreError("the database URL should give each host as name or name:port") from None
        event.listen(engine, "connect", self._set_up)
        super().__init__(engine, timeout)

    def _set_up(self, connection: Any, _: object) -> None:
        settings = {f"tcp_keepalives_{name}": value for name, value in _KEEPALIVE.items()}
        settings |= {"tcp_user_timeout": _TIMEOUT_MS, "lock_timeout": int(self.timeout * 1000)}
        for name, value in settings.items():
            connection.execute(f"SET {name} = {value}")
        # An acknowledgement promises that the event is on disk, whatever the server's default.
        if connection.execute("SHOW synchronous_commit").fetchone()[0] == "off":
            connection.execute("SET synchronous_commit = on")
        connection.commit()

    def _begin_write(self) -> Transaction:
        if self._writer is not None:
            with suppress(*self.failures):
                return super()._begin_write()
            self._abandon(reconnect=True)  # the server was restarted since the last write
        return super()._begin_write()

    def _before_migration(self, transaction: Transaction) -> None:
        transaction.exclude("migration")

    def unfit(self) -> str | None:
        with self.read() as transaction:
            encoding = transaction.connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding in ("UTF8", "SQL_ASCII"):  # the second keeps whatever bytes it is given
            return None
        return (
            f"its encoding, {encoding}, cannot hold all text; make another with "
            "`createdb -O USER -E UTF8 --locale C -T template0 NAME`, "
            "and move any campaign over with `sprtmon export` and `sprtmon ingest`"
        )

    def _explain(self, cause: str) -> str:
        if "lock timeout" in cause:
            return "the component is locked by another writer; try again"
        if cause.endswith("does not exist") and 'database "' in cause:
            return "no such database; create it with `createdb -O USER NAME`, or check --db"
        return cause.partition(" [SQL")[0]

    def claim(self, job: str) -> Claim:
        return AdvisoryClaim(self, job)

    def copy_to(self, path: Path) -> None:
        draft = path.with_name(f"{path.name}.draft")
        with closing(SqliteStore(draft, create=True, timeout=self.timeout)) as copy:
            with self.read() as source, copy.write() as target:
                revision, tables = self._revision(source) or REVISION, metadata
                migrations.upgrade(target.connection, None, self.label, revision)
                if revision != REVISION:
                    tables = MetaData()
                    tables.reflect(target.connection, only=lambda name, _: name != VERSION_TABLE)
                for table in tables.sorted_tables:
                    for rows in self._pages(source, select(table)):
                        target.connection.execute(insert(table), rows)
            copy.copy_to(path)

    @staticmethod
    def _pages(transaction: Transaction, query: Any) -> Iterator[list[dict[str, Any]]]:
        with transaction.connection.execute(query.execution_options(yield_per=2000)) as result:
            for page in result.mappings().partitions():
                yield [dict(row) for row in page]

    def damage(self) -> list[str]:
        return []  # checking pages is the server's job: data checksums and amcheck
