"""From a path or a URL to a store that is ready for use."""

from contextlib import ExitStack, closing
from pathlib import Path

from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from storage.errors import MissingStoreError
from storage.sqlite import ReadOnlyCopy, SqliteStore
from storage.store import Finish, Store


def open_store(location: str, create: bool = False, timeout: float = 10.0, finish: Finish | None = None) -> Store:
    """Open a path or a SQLAlchemy URL and bring its schema up to date. Writers wait `timeout` seconds."""
    with ExitStack() as unless_ready:
        store = unless_ready.enter_context(closing(_backend(location, create, timeout)))
        if not store.is_current(create):
            if isinstance(store, SqliteStore) and store.is_read_only():
                return ReadOnlyCopy(store, finish)
            store.migrate(finish)
        unless_ready.pop_all()
        return store


def _backend(location: str, create: bool, timeout: float) -> Store:
    if "://" in location:
        try:
            url = make_url(location)
        except (ArgumentError, ValueError):
            raise MissingStoreError("the database URL is not of the form kind://user@host/name") from None
        if url.get_backend_name() in ("postgresql", "postgres"):
            from storage.postgres import PostgresStore

            return PostgresStore(url, timeout)
        if url.get_backend_name() != "sqlite":
            raise MissingStoreError(f"{url.get_backend_name()} is not supported; use a file path or postgresql://")
        location = url.database or ""
    if location in ("", ":memory:"):
        raise MissingStoreError("a campaign needs a database file; `sprtmon replay` works without one")
    return SqliteStore(Path(location), create, timeout)
