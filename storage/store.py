"""Transactions and claims, the same on every database."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

from sqlalchemy import Connection, Dialect, Engine, inspect
from sqlalchemy.exc import SQLAlchemyError

from storage import migrations
from storage.draft import Draft
from storage.errors import MissingStoreError, StoreError
from storage.tables import REVISION, VERSION_TABLE
from storage.transaction import Statements, Transaction


class Claim(ABC):
    """A job that one process does at a time. It is given up when that process dies."""

    @abstractmethod
    def take(self) -> bool:
        """Whether this process holds it now. It never waits."""

    @abstractmethod
    def release(self) -> None: ...


_compiled: dict[str, Statements] = {}


def _statements_for(dialect: Dialect) -> Statements:
    """Compiling them is most of the cost of opening a store."""
    return _compiled.get(dialect.name) or _compiled.setdefault(dialect.name, Statements(dialect))


class Store(ABC):
    label: str  # names the database in messages, without its password
    location: str  # opens it again
    engine: Engine
    _BEGIN_READ: str
    _BEGIN_WRITE: str

    def __init__(self, engine: Engine, timeout: float) -> None:
        self.engine, self.timeout = engine, timeout
        self.failing = False  # the last write did not go through
        self.patient = True  # writers wait out another process's long write
        self._statements = _statements_for(engine.dialect)
        self._one_thread = threading.Lock()
        self._writer: Connection | None = None
        self.failures = (SQLAlchemyError, OSError, engine.dialect.loaded_dbapi.Error)

    @abstractmethod
    def claim(self, job: str) -> Claim: ...

    @abstractmethod
    def copy_to(self, path: Path) -> None:
        """Write a consistent SQLite copy to a new file, without holding up writers."""

    @abstractmethod
    def damage(self) -> list[str]:
        """What the database's own check finds wrong."""

    def draft(self) -> AbstractContextManager[Draft | None]:
        """A place to get rows ready in, where that spares other writers a wait."""
        return nullcontext()

    def unfit(self) -> str | None:
        """Why it must not be written to, though it could be."""
        return None

    def _explain(self, cause: str) -> str:
        return cause

    def _turn(self, long: bool = False) -> AbstractContextManager[object]:
        return nullcontext()

    def in_long_write(self) -> bool:
        """Whether one is going on that keeps all other writers out."""
        return False

    def _wait_for(self, take: Callable[[], bool], otherwise: str) -> None:
        """Time spent behind a long write does not count against the timeout."""
        since = time.monotonic()
        while not take():
            if self.patient and self.in_long_write():
                since = time.monotonic()
            elif time.monotonic() - since > self.timeout:
                raise StoreError(f"cannot write to {self.label}: {otherwise}; try again")
            time.sleep(0.001)

    def _take_thread(self) -> bool:
        return self._one_thread.acquire(timeout=min(self.timeout, 0.5))

    def error(self, error: Exception, doing: str) -> StoreError:
        cause = str(getattr(error, "orig", None) or getattr(error, "strerror", None) or error)
        return StoreError(f"cannot {doing} {self.label}: {self._explain(' '.join(cause.split())[:300])}")

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Have a failure to write its draft told as its own."""
        try:
            yield
        except self.failures as error:
            raise self.error(error, "write to") from error

    def _begin(self, connection: Connection, statement: str) -> Transaction:
        transaction = Transaction(connection, self._statements)
        transaction.command(statement)
        return transaction

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        """One consistent view."""
        try:
            with self.engine.connect() as connection:
                transaction = self._begin(connection, self._BEGIN_READ)
                try:
                    yield transaction
                finally:
                    self._roll_back(transaction)
        except self.failures as error:
            if isinstance(error, OSError):  # the caller's own, such as a closed pipe
                raise
            raise self.error(error, "read") from error

    def _roll_back(self, transaction: Transaction) -> None:
        try:
            transaction.command("ROLLBACK")
        except self.failures:
            transaction.connection.invalidate()

    @contextmanager
    def write(self, long: bool = False) -> Iterator[Transaction]:
        """All or nothing. Leaving the block without an error means that it is on disk.

        Where one writer keeps out all others, they wait for a `long` one as long as its process runs.
        """
        self._wait_for(self._take_thread, "it is busy with another write")
        try:
            with self._turn(long):
                try:
                    transaction = self._begin_write()
                    yield transaction
                    transaction.command("COMMIT")
                    self.failing = False
                except BaseException as error:
                    self._abandon(reconnect=isinstance(error, self.failures))
                    raise
        except self.failures as error:
            self.failing = True
            raise self.error(error, "write to") from error
        finally:
            self._one_thread.release()

    def _begin_write(self) -> Transaction:
        if self._writer is None:
            self._writer = self.engine.connect()
        return self._begin(self._writer, self._BEGIN_WRITE)

    def _abandon(self, reconnect: bool) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            with suppress(*self.failures):
                self._roll_back(Transaction(writer, self._statements))
                if reconnect:  # it may have been opened while the file was read-only
                    writer.invalidate()
                writer.close()

    def _revision(self, transaction: Transaction) -> str | None:
        if not inspect(transaction.connection).has_table(VERSION_TABLE):
            return None
        return transaction.connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()

    def _before_migration(self, transaction: Transaction) -> None:
        return

    def is_current(self, create: bool) -> bool:
        with self.read() as transaction:
            revision = self._revision(transaction)
        if revision is None and not create:
            raise missing(self.label)
        return revision == REVISION

    def migrate(self, finish: "Finish | None" = None) -> None:
        """All or nothing. `finish` does its part for a database of an older format, in the same transaction."""
        with self.write() as transaction:
            self._before_migration(transaction)
            revision = self._revision(transaction)  # another process may have got there first
            if revision is None:
                migrations.create(transaction.connection)
            else:
                migrations.upgrade(transaction.connection, revision, self.label)
            if finish and revision not in (None, REVISION):
                finish(self, transaction)

    def close(self) -> None:
        self._disconnect()

    def _disconnect(self) -> None:
        with self._one_thread, suppress(*self.failures):
            if self._writer is not None:
                self._writer.close()
                self._writer = None
            self.engine.dispose()


Finish = Callable[[Store, Transaction], None]


def missing(label: str) -> MissingStoreError:
    return MissingStoreError(
        f"there is no campaign in {label}; name yours with --db, or start one with `sprtmon serve` or `ingest`"
    )
