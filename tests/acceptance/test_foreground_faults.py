"""Foreground commands that are interrupted, killed, or started at the same moment."""

import json
import os
import signal
from unittest.mock import patch

import pytest

from tests.acceptance.deployment import Process, until
from tests.cli.running import tsgraph
from tests.jobs.edges import write_cliques
from tsgraph import connect
from tsgraph.store.records import leftovers

on_both_databases = pytest.mark.parametrize("deployment", ["embedded", "redis"], indirect=True)


@on_both_databases
def test_ctrl_c_cancels_a_fit(deployment):
    fit = deployment.start("fit", "small", "--k", 4, hold="fitting")
    until(lambda: fit.has_reached("fitting"), "the fit is under way")
    fit.signal_all(signal.SIGINT)
    assert fit.wait() == 130
    assert "Traceback" not in fit.err
    assert (deployment.client.job(1).status, deployment.fits_of(1)) == ("cancelled", 0)


@on_both_databases
def test_a_fit_killed_half_way_through_its_write_leaves_nothing_and_can_be_retried(deployment):
    fit = deployment.start("fit", "small", "--k", 4, hold="storing")
    until(lambda: fit.has_reached("storing"), "the fit is being stored")
    fit.signal_all(signal.SIGKILL)
    fit.wait()
    with patch.dict(os.environ, deployment.environment):
        assert "Stuck" in tsgraph("admin", "doctor", ok=False).out
        (job,) = tsgraph("job", "list", "--json").json
        assert job["status"] == "failed" and "died" in job["error"]
        assert deployment.client.sql("SELECT * FROM memberships") == []
        assert leftovers.clear(deployment.database, stale_after=0) == 1
        assert tsgraph("job", "retry", 1, "--json").json["status"] == "succeeded"
        tsgraph("admin", "doctor")
    assert deployment.fits_of(1) == 1


def test_first_runs_race_to_create_the_database_and_the_broker(database_url, tmp_path):
    arguments = "fit", write_cliques(tmp_path), "--k", 3, "--queue", "--idempotency-key", "same", "--json"
    racers = [Process(tmp_path / str(i), arguments, {"TSGRAPH_DATABASE_URL": database_url}, None) for i in range(3)]
    assert [racer.wait() for racer in racers] == [0, 0, 0], [racer.err for racer in racers]
    assert not any("Cannot reach" in racer.err for racer in racers)
    assert len({json.loads(racer.out)["job_id"] for racer in racers}) == 1
    with connect(database_url) as client:
        assert (len(client.graphs()), len(client.jobs())) == (1, 1)


@pytest.mark.parametrize("deployment", ["embedded"], indirect=True)
def test_sigterm_during_a_backup_leaves_no_file(deployment, tmp_path):
    (tmp_path / "backups").mkdir()
    backup = deployment.start("admin", "backup", tmp_path / "backups" / "file", "--json", hold="copying")
    until(lambda: backup.has_reached("copying"), "the backup is under way")
    backup.popen.terminate()
    assert (backup.wait(), list((tmp_path / "backups").iterdir())) == (143, [])
    assert json.loads(backup.out) == {"error": "Stopped by SIGTERM."}
