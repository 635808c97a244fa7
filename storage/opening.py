"""From a path or a URL to a store that is ready for use."""

import os
import re
from contextlib import ExitStack, closing
from pathlib import Path
from urllib.parse import unquote

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from storage.errors import MissingStoreError, StoreError
from storage.sqlite import ReadOnlyCopy, SqliteStore
from storage.store import Finish, Store

_KEY = r"(?:host|hostaddr|port|dbname|user|password|passfile|service|sslmode)\s*="
# A config's folder may have been put in front. A folder such as host=rig1/ is only a folder.
_KEYWORDS = re.compile(rf"password\s*=|\s{_KEY}|(?:^|/){_KEY}(?:/|[^/]*$)")
_HOSTS = re.compile(r"(postgres[\w+]*://(?:[^:/]*(?::[^@]*)?@)?)([^/?@]*[,%][^/?@]*)([/?][^@]*|)")


def open_store(
    location: str, create: bool = False, timeout: float = 10.0, finish: Finish | None = None, keep: bool = False
) -> Store:
    """Open a path or a SQLAlchemy URL and bring its schema up to date. Writers wait `timeout` seconds.

    With `keep`, a file of an older format is left as it is, and read through a copy.
    """
    with ExitStack() as unless_ready:
        store = unless_ready.enter_context(closing(_backend(location, create, timeout)))
        if why := store.unfit():
            if create:
                raise StoreError(f"cannot write to {store.label}: {why}")
            store.is_current(create)  # raises if it holds no campaign
            return ReadOnlyCopy(store, finish, why)
        if not store.is_current(create):
            if isinstance(store, SqliteStore) and (keep or store.is_read_only()):
                return ReadOnlyCopy(store, finish)
            store.migrate(finish)
        unless_ready.pop_all()
        return store


def _url(location: str) -> URL:
    """SQLAlchemy takes libpq's list of hosts, or a socket's folder, only in the query."""
    if not (found := _HOSTS.fullmatch(location)):
        return make_url(location)
    hosts, ports = [], []
    for entry in found[2].split(","):
        host, port = entry.rsplit(":", 1) if ":" in entry.rpartition("]")[2] else (entry, "")
        hosts.append(unquote(host.strip("[]")))
        ports.append(port and str(int(port)))
    query = {"host": ",".join(hosts)} | ({"port": ",".join(ports)} if any(ports) else {})
    return make_url(found[1] + found[3]).update_query_dict(query)


def _is_keywords(location: str) -> bool:
    if re.match(r"[\w+]+://", location) or not _KEYWORDS.search(location):
        return False
    return "password" in location or not os.path.isfile(location)


def _backend(location: str, create: bool, timeout: float) -> Store:
    if _is_keywords(location):
        raise MissingStoreError(
            "the database is given as PostgreSQL keywords; write postgresql://user@host/name, with the password "
            "in PGPASSWORD. If a file is meant, give it a name without ="
        )
    if "://" in location:
        try:
            url = _url(location)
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
