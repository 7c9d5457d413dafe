import pytest

import tsgraph
from tests.jobs.edges import write_cliques
from tsgraph.settings import load_settings


@pytest.fixture
def settings(database_url):
    return load_settings(database_url)


@pytest.fixture
def client(database_url, tmp_path):
    """A client of each kind of database, which holds the graph `cliques`."""
    with tsgraph.connect(database_url) as client:
        client.add_graph(write_cliques(tmp_path))
        yield client
