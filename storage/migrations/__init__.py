from pathlib import Path

from sqlalchemy import Connection

from storage.errors import StoreError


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
