from pathlib import Path

from sqlalchemy import Column, Connection, MetaData, String, Table, insert

from storage.errors import StoreError
from storage.tables import REVISION, VERSION_TABLE, metadata


def create(connection: Connection) -> None:
    """The present schema in an empty database. It is what the migrations build, without loading Alembic."""
    version = Table(VERSION_TABLE, MetaData(), Column("version_num", String(32), primary_key=True))
    metadata.create_all(connection, checkfirst=False)
    version.create(connection, checkfirst=True)
    connection.execute(insert(version).values(version_num=REVISION))


def upgrade(connection: Connection, current: str | None, label: str, target: str = "head") -> None:
    from alembic import command
    from alembic.config import Config
    from alembic.script import ScriptDirectory

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    if unknown := {current, target} - {None, "head", *known}:
        raise StoreError(
            f"{label} was written by a newer sprtmon (schema {unknown.pop()}; this one knows up to {max(known)}); "
            "upgrade sprt-monitor to open it"
        )
    command.upgrade(config, target)
