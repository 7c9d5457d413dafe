"""The whole service on a real network: added from the command line, fitted by a worker, read back with psql."""

import json
import shutil
import subprocess

import pytest

from tests.acceptance.deployment import PATIENCE

QUERY = """SELECT count(*), count(DISTINCT block), (SELECT count(*) FROM block_distances) FROM memberships
           WHERE fit_id = 1"""


@pytest.mark.parametrize("deployment", ["redis"], indirect=True)
def test_the_journals_are_fitted_by_a_worker_on_postgresql_and_redis(deployment, shared):
    if not shutil.which("psql"):
        pytest.skip("psql is not installed")
    added = deployment.start("graph", "add", shared / "data/journals/citations.csv.gz", "--name", "journals")
    deployment.worker()
    assert added.wait() == 0, added.err
    submitted = deployment.start("fit", "journals", "--k", 100, "--queue", "--json")
    assert submitted.wait() == 0, submitted.err
    deployment.client.wait(json.loads(submitted.out)["job_id"], 2 * PATIENCE)
    read_back = subprocess.check_output(["psql", "-XAt", "-c", QUERY, deployment.settings.database_url], text=True)
    assert read_back.strip() == "22688|100|10000"  # the file has 22,688 journals
