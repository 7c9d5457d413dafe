"""The servers that tests use, and fresh databases on them. Loaded as a pytest plugin.

Point the tests at other servers with TSGRAPH_TEST_POSTGRES_URL, TSGRAPH_TEST_REDIS_URL and TSGRAPH_TEST_RABBITMQ_URL.
The PostgreSQL role must be allowed to create databases and roles.
"""

import os
import socket
import uuid
from urllib.parse import urlsplit

import psycopg
import pytest

from tsgraph.store.engine.schema import open_database

POSTGRES_URL = os.environ.get("TSGRAPH_TEST_POSTGRES_URL", "postgresql://postgres@127.0.0.1:5432/postgres")
REDIS_URL = os.environ.get("TSGRAPH_TEST_REDIS_URL", "redis://127.0.0.1:6379/0")
RABBITMQ_URL = os.environ.get("TSGRAPH_TEST_RABBITMQ_URL", "amqp://guest:guest@127.0.0.1:5672//")


def require_server(url, name):
    """Skip the test unless something listens at `url`."""
    parts = urlsplit(url)
    port = parts.port or {"postgresql": 5432, "redis": 6379, "amqp": 5672}[parts.scheme]
    try:
        socket.create_connection((parts.hostname, port), timeout=5).close()
    except OSError:
        pytest.skip(f"no {name} server at {parts.hostname}:{port}")


@pytest.fixture(scope="session")
def postgres_server():
    """A connection with which to make and drop databases and roles."""
    require_server(POSTGRES_URL, "PostgreSQL")
    try:
        server = psycopg.connect(POSTGRES_URL, autocommit=True)
    except psycopg.OperationalError:
        pytest.skip("cannot log in to PostgreSQL: set TSGRAPH_TEST_POSTGRES_URL")
    with server:
        yield server


@pytest.fixture
def new_postgres_url(postgres_server):
    """Makes empty PostgreSQL databases, which are dropped after the test."""
    names = []

    def create():
        names.append(f"tsgraph_test_{uuid.uuid4().hex[:16]}")
        postgres_server.execute(f"CREATE DATABASE {names[-1]}")
        return urlsplit(POSTGRES_URL)._replace(path=f"/{names[-1]}").geturl()

    yield create
    for name in names:
        postgres_server.execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")


@pytest.fixture
def postgres_url(new_postgres_url):
    return new_postgres_url()


@pytest.fixture
def sqlite_url(tmp_path):
    """The embedded database of the test's own home folder, not yet made."""
    return f"sqlite:///{tmp_path / 'home' / 'tsgraph.db'}"


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request):
    """An empty database of each kind."""
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture
def database(database_url):
    with open_database(database_url) as opened:
        yield opened
