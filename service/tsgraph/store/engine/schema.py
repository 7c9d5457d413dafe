"""Creating, checking and upgrading the schema. Only upgrading imports Alembic, which is slow to load."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Column, Connection, MetaData, PrimaryKeyConstraint, String, Table, inspect, select

import tsgraph_migrations
from tsgraph.errors import StoreError
from tsgraph.store.engine.database import LOCK_SECONDS, Database, DatabaseUnavailable
from tsgraph.store.engine.statistics import fix_statistics
from tsgraph.store.engine.tables import metadata
from tsgraph_migrations import HEAD, view_definitions

_ADVISORY_LOCK = int.from_bytes(b"tsgraph")
_SCRIPTS = Path(tsgraph_migrations.__file__).parent

version_table = Table(
    "alembic_version",
    MetaData(),
    Column("version_num", String(32), nullable=False),
    PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
)


def open_database(url: str) -> Database:
    """Connect to the database at `url`, setting it up on first use. One with another schema is refused."""
    database = Database(url)
    try:
        require_current(database)
    except BaseException:
        database.close()
        raise
    return database


def require_current(database: Database) -> None:
    """Set up an empty database, and refuse one whose schema is not this version's."""
    with database.read() as connection:
        found = revision(connection)
    if found is None:
        found = _create(database)
    refuse_newer(database, found)
    if found != HEAD:
        raise StoreError(
            f"The database {database.location} has the older schema {found}, and this tsgraph needs {HEAD}. "
            "Stop the workers and run: tsgraph admin migrate"
        )


def migrate(database: Database) -> str | None:
    """Bring the schema up to date in one transaction. Returns the revision it had; None if it was empty."""
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    with _changing_schema(database) as connection:
        found = revision(connection)
        if found is None:
            _refuse_taken_names(database, connection)
        else:
            refuse_newer(database, found)
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(_SCRIPTS).replace("%", "%%"))
        try:
            command.upgrade(config, HEAD)
        except CommandError:
            raise StoreError(
                f"No release of tsgraph made the schema {found} of {database.location}. "
                "Restore a backup into an empty database: tsgraph admin restore FILE"
            ) from None
    return found


def revision(connection: Connection) -> str | None:
    """The revision of the schema; None if there is none."""
    if version_table.name not in inspect(connection).get_table_names():  # an old SQLite's has_table can be stale
        return None
    return connection.scalar(select(version_table.c.version_num))


def _create(database: Database) -> str:
    """Build the present schema directly, unless a rival has. A test holds it equal to what the migrations build."""
    with _changing_schema(database) as connection:
        if found := revision(connection):
            return found
        _refuse_taken_names(database, connection)
        metadata.create_all(connection, checkfirst=False)
        for name, query in view_definitions(HEAD).items():
            connection.exec_driver_sql(f"CREATE VIEW {name} AS {query}")
        version_table.create(connection, checkfirst=True)
        connection.execute(version_table.insert().values(version_num=HEAD))
    return HEAD


@contextmanager
def _changing_schema(database: Database) -> Iterator[Connection]:
    """A transaction that only one process holds at a time."""
    if not database.is_sqlite:
        with database.write() as connection:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})")
            yield connection
        return
    _use_write_ahead_log(database)
    with database.connect() as connection:
        connection.detach()  # never to be reused without its foreign keys
        with connection.begin():
            # SQLite alters a table by dropping it, which with foreign keys on would delete its children.
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            fix_statistics(connection)
            if orphan := connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                raise StoreError(
                    f"Rows of {orphan.table} refer to missing rows of {orphan.parent}, so nothing was changed. "
                    "Delete those rows, or restore a backup."
                )


def _use_write_ahead_log(database: Database) -> None:
    """Let readers and a writer work at once. SQLite does not wait for the lock that this change needs, so we do."""
    deadline = time.monotonic() + LOCK_SECONDS
    while True:
        try:
            with database.connect() as connection:
                connection.exec_driver_sql("PRAGMA auto_vacuum = INCREMENTAL")  # so that the file can shrink again
                connection.exec_driver_sql("PRAGMA journal_mode = WAL").all()
            return
        except DatabaseUnavailable:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def refuse_newer(database: Database, found: str) -> None:
    if not (found.isdecimal() and int(found) <= int(HEAD)):
        raise StoreError(
            f"The database {database.location} has the schema {found}, from a newer tsgraph or another program; "
            f"this one knows up to {HEAD}. Upgrade tsgraph, or set TSGRAPH_DATABASE_URL to another database."
        )


def _refuse_taken_names(database: Database, connection: Connection) -> None:
    inspector = inspect(connection)
    present = {*inspector.get_table_names(), *inspector.get_view_names()}
    if taken := sorted(present & {*metadata.tables, *view_definitions(HEAD)}):
        raise StoreError(
            f"The database {database.location} has no tsgraph schema version, but already holds "
            f"{', '.join(taken[:3])}. Set TSGRAPH_DATABASE_URL to an empty database."
        )
