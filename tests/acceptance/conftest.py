import uuid
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import pytest

from tests.acceptance.deployment import Deployment
from tests.services import POSTGRES_URL, RABBITMQ_URL, REDIS_URL, require_server

collect_ignore = ["gate"]  # importing it here would patch the tests' own process

BROKERS = {"embedded": None, "redis": REDIS_URL, "rabbitmq": RABBITMQ_URL}


@contextmanager
def deployed(request, folder):
    """SQLite with the embedded broker, or PostgreSQL with one of the others."""
    if (broker_url := BROKERS[request.param]) is None:
        with closing(Deployment(folder)) as deployment:
            yield deployment
    else:
        require_server(broker_url, request.param)
        server, name = request.getfixturevalue("postgres_server"), f"tsgraph_test_{uuid.uuid4().hex}"
        server.execute(f"CREATE DATABASE {name}")
        request.addfinalizer(lambda: server.execute(f"DROP DATABASE {name} WITH (FORCE)"))
        database_url = urlsplit(POSTGRES_URL)._replace(path=f"/{name}").geturl()
        with closing(Deployment(folder, database_url, broker_url)) as deployment:
            yield deployment


@pytest.fixture(params=BROKERS)
def deployment(request, tmp_path):
    """A deployment on each broker, with no worker yet."""
    with deployed(request, tmp_path) as deployment:
        yield deployment


@pytest.fixture(scope="module", params=BROKERS)
def running(request, tmp_path_factory):
    """A deployment and its worker, shared by a module's tests because a worker is slow to start."""
    with deployed(request, tmp_path_factory.mktemp(request.param)) as deployment:
        yield deployment, deployment.worker()
