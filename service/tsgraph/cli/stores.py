"""The database that a command works on."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tsgraph.settings import Settings, load_settings

if TYPE_CHECKING:
    from tsgraph.store.engine.database import Database


@contextmanager
def opened(*, create: bool = True) -> Iterator[tuple["Database", Settings]]:
    """The environment's settings, and the database that they name."""
    from tsgraph.store.engine.schema import open_database

    settings = load_settings()
    with open_database(settings.database_url, settings.database_timeout, create=create) as database:
        yield database, settings


@contextmanager
def opened_database(*, create: bool = True) -> Iterator["Database"]:
    with opened(create=create) as (database, _):
        yield database
