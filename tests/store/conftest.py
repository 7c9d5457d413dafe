import pytest

from tests.store.samples import fill


@pytest.fixture
def filled(database):
    """A database of each kind with one of everything, and two fits."""
    fill(database)
    return database


@pytest.fixture
def in_use(database, monkeypatch):
    """Commands work on `database`."""
    monkeypatch.setenv("TSGRAPH_DATABASE_URL", database.url)
