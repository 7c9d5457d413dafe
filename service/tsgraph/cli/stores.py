"""The database that a command works on."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tsgraph.settings import Settings, load_settings

if TYPE_CHECKING:
    from tsgraph.store.engine.database import Database


@contextmanager
def opened() -> Iterator[tuple["Database", Settings]]:
    """The environment's settings, and the database that they name."""
    from tsgraph.store.engine.schema import open_database

    settings = load_settings()
    with open_database(settings.database_url) as database:
        yield database, settings


@contextmanager
def opened_database() -> Iterator["Database"]:
    with opened() as (database, _):
        yield database
