"""SQLite: WAL, synchronous=FULL, and one writer at a time across processes."""

import fcntl
import hashlib
import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from pathlib import Path

from sqlalchemy import QueuePool, create_engine

from storage.draft import Draft
from storage.errors import MissingStoreError, StoreError
from storage.pulse import Pulse
from storage.store import Claim, Finish, Store, missing
from storage.transaction import Transaction

APPLICATION_ID = int.from_bytes(b"SPRT")

_ADVICE = {
    "locked": "it is locked by another program; close that and try again",
    "readonly": "it or its folder is read-only",
    "Permission denied": "it or its folder is read-only (permission denied)",
    "unable to open": "it cannot be opened; check that it and its folder exist and are not read-only",
    "is full": "the disk is full",
    "disk I/O": "disk I/O error; the disk may be full",
    "malformed": "it is damaged or truncated; restore it from a backup",
    "not a database": "it is not a sprtmon database",
}


class FileClaim(Claim):
    def __init__(self, path: Path) -> None:
        self._path = path
        self._descriptor: int | None = None

    def take(self) -> bool:
        if self._descriptor is None:
            try:
                descriptor = os.open(self._path, os.O_RDONLY | os.O_CREAT, 0o666)
            except FileNotFoundError:
                self._path.parent.mkdir(exist_ok=True)
                descriptor = os.open(self._path, os.O_RDONLY | os.O_CREAT, 0o666)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(descriptor)
                return False
            self._descriptor = descriptor
        return True

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


class SqliteStore(Store):
    _BEGIN_READ = "BEGIN"
    # A deferred transaction that reads and then writes fails at once, whatever the busy timeout.
    _BEGIN_WRITE = "BEGIN IMMEDIATE"

    def __init__(self, path: Path, create: bool, timeout: float) -> None:
        self.label, self.path = str(path), path.expanduser().resolve()
        self.location = str(self.path)
        self._locks = Path(f"{self.path}-locks")
        self._write_claim = FileClaim(self._locks / "write")
        self._pulse = Pulse(self._locks / "pulse")
        engine = create_engine(
            "sqlite://",
            creator=self._connect,
            poolclass=QueuePool,
            max_overflow=-1,
            isolation_level="AUTOCOMMIT",
        )
        super().__init__(engine, timeout)
        try:
            if self.path.exists() and (self.path.is_dir() or self.path.stat().st_size):
                self._recognise()
            elif not create:
                raise missing(self.label)
            else:
                self._create()
            self._inode = self.path.stat().st_ino
        except (sqlite3.Error, OSError) as error:
            raise self.error(error, "open") from error

    def _open(self, options: str) -> sqlite3.Connection:
        uri = f"{self.path.as_uri()}?{options}"
        return sqlite3.connect(uri, timeout=self.timeout, uri=True, isolation_level=None, check_same_thread=False)

    def _connect(self) -> sqlite3.Connection:
        connection = self._open("mode=rw")
        connection.execute("PRAGMA synchronous=FULL")
        # On macOS a plain fsync leaves the data in the drive's cache. Elsewhere these do nothing.
        connection.execute("PRAGMA fullfsync=ON")
        connection.execute("PRAGMA checkpoint_fullfsync=ON")
        connection.execute(f"PRAGMA journal_size_limit={64 << 20}")
        return connection

    def _recognise(self) -> None:
        """Refuse what is not ours, or not whole, through a connection that cannot change it."""
        # Opening the file ourselves would not do: closing it drops this process's SQLite locks.
        try:
            with closing(self._open("mode=ro&immutable=1")) as connection:
                owner = connection.execute("PRAGMA application_id").fetchone()[0]
                page = connection.execute("PRAGMA page_size").fetchone()[0]
        except sqlite3.DatabaseError as error:
            # Mid-checkpoint the file alone looks short, and the write-ahead log makes it whole.
            if "malformed" in str(error) and self._has_log():
                return
            raise
        if owner != APPLICATION_ID:
            raise StoreError(f"cannot open {self.label}: it is not a sprtmon database")
        if self.path.stat().st_size % page and not self._has_log():
            raise sqlite3.DatabaseError("malformed")

    def is_read_only(self) -> bool:
        return not all(os.access(path, os.W_OK, effective_ids=True) for path in (self.path, self.path.parent))

    def _has_log(self) -> bool:
        try:
            return os.path.getsize(f"{self.path}-wal") > 0
        except FileNotFoundError:
            return False

    def _create(self) -> None:
        if not self.path.parent.is_dir():
            raise MissingStoreError(f"cannot create {self.label}: its folder does not exist")
        with self._turn(), closing(self._open("mode=rwc")) as connection:
            connection.execute(f"PRAGMA application_id={APPLICATION_ID}")
            connection.execute("PRAGMA journal_mode=WAL")

    def _begin_write(self) -> Transaction:
        # SQLite would go on committing to a deleted file, and the events would vanish with it.
        try:
            in_place = os.stat(self.location).st_ino == self._inode
        except FileNotFoundError:
            in_place = False
        if not in_place:
            raise StoreError(f"cannot write to {self.label}: it was moved or deleted while in use")
        if self._writer is None:
            self._writer = self.engine.connect()
            self._writer.exec_driver_sql("PRAGMA journal_mode=WAL")  # a restored backup comes without it
            self._writer.exec_driver_sql("PRAGMA cache_size=-16000")  # each reader keeps SQLite's 2 MB
        return super()._begin_write()

    @contextmanager
    def _turn(self, long: bool = False) -> Iterator[None]:
        # SQLite before 3.51.3 can corrupt a database when one connection checkpoints while another
        # writes. Checkpoints run inside COMMIT, so a lock around each write keeps the two apart.
        self._wait_for(self._write_claim.take, "it is locked by another sprtmon")
        try:
            with self._pulse.beating() if long else nullcontext():
                yield
        finally:
            self._write_claim.release()

    def in_long_write(self) -> bool:
        return self._pulse.is_beating()

    def _explain(self, cause: str) -> str:
        return next((advice for sign, advice in _ADVICE.items() if sign in cause), cause)

    def claim(self, job: str) -> Claim:
        return FileClaim(self._locks / hashlib.sha256(job.encode()).hexdigest()[:16])

    @contextmanager
    def draft(self) -> Iterator[Draft | None]:
        """There is one at a time, always at one path, so the next clears away what a killed process left."""
        path, claim = self._locks / "draft", self.claim("draft")
        with ExitStack() as held:
            held.callback(claim.release)
            draft = None
            with suppress(OSError):  # an import can do without, and will say if it cannot write at all
                if claim.take():
                    path.unlink(missing_ok=True)
                    path.touch(0o600)
                    held.callback(path.unlink, missing_ok=True)
                    held.callback(self._disconnect)  # the writer has it attached
                    draft = Draft(path, self._statements)
            yield draft

    def copy_to(self, path: Path) -> None:
        try:
            with closing(self._connect()) as connection:
                connection.execute("VACUUM INTO ?", (str(path),))
        except sqlite3.Error as error:
            raise self.error(error, "copy") from error

    def damage(self) -> list[str]:
        with self.read() as transaction:
            found = transaction.connection.exec_driver_sql("PRAGMA integrity_check(5)").scalars()
            return [line for line in found if line != "ok"]


class ReadOnlyCopy(SqliteStore):
    """A database that cannot be migrated or written where it is, such as a signed-off backup, can still be read."""

    _ready = False

    def __init__(self, original: Store, finish: Finish | None, why: str = _ADVICE["readonly"]) -> None:
        self._why = why
        self._folder = tempfile.TemporaryDirectory(prefix="sprtmon-")
        original.copy_to(path := Path(self._folder.name, "copy.db"))
        super().__init__(path, create=False, timeout=original.timeout)
        self.label = original.label
        self.migrate(finish)
        self._ready = True

    def _begin_write(self) -> Transaction:
        if self._ready:
            raise StoreError(f"cannot write to {self.label}: {self._why}")
        return super()._begin_write()

    def close(self) -> None:
        super().close()
        self._folder.cleanup()
