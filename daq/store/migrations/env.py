"""Alembic's entry point. The caller lends it a connection, inside a transaction."""

from alembic import context

from daq.store.schema import VERSION_TABLE

connection = context.config.attributes["connection"]
context.configure(connection=connection, transactional_ddl=True, version_table=VERSION_TABLE)
context.run_migrations()
