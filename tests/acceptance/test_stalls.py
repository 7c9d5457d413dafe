"""Servers that stop or hang, and processes that freeze. No wait is endless, and no worker needs a restart."""

import os
import signal
import threading
from contextlib import closing
from unittest.mock import patch

import pytest

from tests.acceptance.deployment import PATIENCE, Deployment, until
from tests.acceptance.relay import Relay
from tests.acceptance.servers import OwnRabbitMQ, OwnRedis
from tests.cli.running import tsgraph
from tsgraph.jobs import broker


def own(kind, tmp_path):
    if not kind.program:
        pytest.skip(f"the server of {kind.__name__} is not installed")
    return kind(tmp_path / "server")


def failed_checks(deployment):
    with patch.dict(os.environ, deployment.environment):
        checks = tsgraph("admin", "doctor", "--quick", "--json", ok=None).json["checks"]
    return {check["check"]: check["detail"] for check in checks if not check["ok"]}


def test_a_worker_goes_on_when_redis_stops_during_a_job_and_listens_again_when_it_is_back(tmp_path):
    with own(OwnRedis, tmp_path) as redis, closing(Deployment(tmp_path, broker_url=redis.url)) as deployment:
        worker = deployment.worker(hold="fitting")
        first = deployment.submit()
        deployment.held(first)
        redis.stop()
        second = deployment.submit()
        worker.release()
        assert [deployment.client.wait(job_id, PATIENCE).attempts for job_id in (first, second)] == [1, 1]
        redis.start()
        assert deployment.client.wait(deployment.submit(), PATIENCE).attempts == 1
        until(lambda: deployment.messages() == 0, "the worker takes messages again")
        assert failed_checks(deployment) == {}


def test_a_memory_alarm_on_rabbitmq_holds_up_no_submitter_and_no_worker(tmp_path, monkeypatch, caplog):
    with own(OwnRabbitMQ, tmp_path) as rabbit, closing(Deployment(tmp_path, broker_url=rabbit.url)) as deployment:
        worker = deployment.worker()
        rabbit.alarm(True)
        with monkeypatch.context() as patched:
            patched.setattr(broker, "TIMEOUT", 1)
            until(lambda: "broker" in failed_checks(deployment), "doctor sees the alarm")
            deployment.submit()
        assert "Cannot reach the broker" in caplog.text
        assert deployment.client.wait(1, PATIENCE).attempts == 1
        until(lambda: "broker" not in [thread.name for thread in threading.enumerate()], "no thread is left waiting")
        worker.popen.terminate()
        assert worker.wait() == 0
        rabbit.alarm(False)
        until(lambda: not failed_checks(deployment), "doctor sees that it is over")


@pytest.mark.parametrize("deployment", ["redis", "rabbitmq"], indirect=True)
def test_a_broker_that_hangs_is_given_up(deployment, monkeypatch, caplog):
    monkeypatch.setattr(broker, "TIMEOUT", 0.5)
    with Relay(deployment.settings.broker_url) as relay:
        relay.hanging = True
        with patch.dict(os.environ, deployment.environment | {"TSGRAPH_BROKER_URL": relay.url}):
            queued = tsgraph("fit", "small", "--k", 4, "--queue")
    assert "Cannot reach the broker" in caplog.text and "Job 1 is queued" in queued.out


@pytest.mark.parametrize("deployment", ["redis"], indirect=True)
def test_a_worker_outlives_servers_that_hang_and_stops_when_told_meanwhile(deployment):
    with Relay(deployment.settings.database_url) as database, Relay(deployment.settings.broker_url) as redis:
        urls = {"TSGRAPH_DATABASE_URL": database.url, "TSGRAPH_BROKER_URL": redis.url}
        worker = deployment.worker(**urls, TSGRAPH_DATABASE_TIMEOUT="2")
        database.hanging = redis.hanging = True
        job_id = deployment.submit()
        until(lambda: "Cannot reach the database" in worker.err, "the worker has given up a connection")
        database.hanging = False
        assert deployment.client.wait(job_id, PATIENCE).status == "succeeded"
        database.hanging = True
        worker.popen.terminate()
        assert worker.wait() == 0
    assert "Traceback" not in worker.err


@pytest.mark.parametrize("deployment", ["embedded"], indirect=True)
def test_a_frozen_job_process_is_replaced_and_a_frozen_worker_fails_the_doctor(deployment):
    worker = deployment.worker(hold="fitting", TSGRAPH_STALE_AFTER="3")
    job_id = deployment.submit()
    deployment.held(job_id)
    (process,) = worker.children()
    process.suspend()
    assert "stood still for 3 s" in deployment.held(job_id, attempt=2).error
    assert not process.is_running()
    worker.release()
    deployment.client.wait(job_id, PATIENCE)

    deployment.freeze(worker)
    job_id = deployment.submit()
    assert f"Job {job_id} waits while {worker.popen.pid}@" in failed_checks(deployment)["workers"]
    worker.signal_all(signal.SIGCONT)
    assert deployment.client.wait(job_id, PATIENCE).attempts == 1


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux limits a process's address space")
@pytest.mark.parametrize("deployment", ["embedded"], indirect=True)
def test_a_job_too_large_for_a_worker_goes_to_a_larger_one_or_fails_if_there_is_none(deployment):
    small = deployment.worker(address_space=3_000_000_000, TEST_FIT_BYTES="3000000000")
    assert "GB is available" in deployment.ended(deployment.submit()).error

    large = deployment.worker(hold="fitting")
    small.hold()
    job_ids = [deployment.submit(), deployment.submit()]
    holders = {large.runs(deployment.held(job_id)): job_id for job_id in job_ids}
    small.release()
    until(lambda: "waiting for a worker with more memory" in small.err, "the small worker has let go")
    assert small.runs_or_ran(deployment.ended(deployment.submit(kind="diagnose")))  # and it is free for other work
    large.release()
    moved = deployment.client.wait(holders[False], PATIENCE)
    assert (moved.attempts, large.runs_or_ran(moved), deployment.fits_of(moved.job_id)) == (2, True, 1)


@pytest.mark.parametrize("deployment", ["embedded"], indirect=True)
def test_a_job_killed_beside_another_gets_the_worker_to_itself_next(deployment):
    worker = deployment.worker("--slots", 2, hold="fitting")
    for job_id in [deployment.submit(), deployment.submit()]:
        deployment.held(job_id)
    worker.children()[0].kill()
    (killed,) = until(lambda: deployment.client.jobs("queued"), "one job is queued again")
    assert failed_checks(deployment) == {}  # though it waits beside a free slot
    worker.release()
    other = deployment.client.wait(3 - killed.job_id, PATIENCE)
    assert deployment.client.wait(killed.job_id, PATIENCE).started_at >= other.finished_at
