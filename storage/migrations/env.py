"""Run by Alembic. The store hands over a connection that is already inside a locked transaction."""

from alembic import context

from storage.tables import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
