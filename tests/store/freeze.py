"""Write the frozen database of the present schema: `python -m tests.store.freeze`.

Run it when a new schema is released. The files of released schemas are never rewritten: the tests upgrade each of
them, and expect to find the samples in it.
"""

import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from tests.store.samples import execute, fill
from tsgraph.store.engine import schema
from tsgraph.store.engine.database import Database, sqlite_url
from tsgraph.store.engine.schema import open_database
from tsgraph_migrations import HEAD

FROZEN = Path(__file__).with_name("frozen")


def freeze():
    with TemporaryDirectory() as folder:
        path = Path(folder, "frozen.db")
        with open_database(sqlite_url(path)) as database:
            fill(database)
        with closing(sqlite3.connect(path)) as connection:
            (FROZEN / f"{HEAD}.sql").write_text("\n".join(connection.iterdump()) + "\n", "utf-8")


def thaw(dump, path):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(dump.read_text("utf-8"))


@contextmanager
def first_schema(url):
    """An empty database as the first release made it, with its revision in Alembic's default table."""
    with Database(url) as database:
        with patch.object(schema, "HEAD", "0001"):
            schema.migrate(database)
        execute(database, "ALTER TABLE tsgraph_version RENAME TO alembic_version")
        if not database.is_sqlite:
            execute(database, "ALTER INDEX tsgraph_version_pkc RENAME TO alembic_version_pkc")
        yield database


if __name__ == "__main__":
    freeze()
