"""Alembic's entry point. `tsgraph admin migrate` hands it a connection that is locked and inside a transaction."""

from alembic import context

from tsgraph_migrations import VERSION_TABLE

context.configure(
    connection=context.config.attributes["connection"], transactional_ddl=True, version_table=VERSION_TABLE
)
context.run_migrations()
