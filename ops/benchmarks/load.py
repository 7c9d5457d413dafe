"""Many small jobs from several submitters while workers are killed: none may be lost or doubled.

    ops/benchmark load
    ops/benchmark load --database-url postgresql:///scratch --broker-url redis://localhost:6379/0

Give it an empty database; by default it makes a temporary one on SQLite. It prints one JSON object, and exits with 1 if
a job was lost or doubled.
"""

import argparse
import json
import multiprocessing
import os
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import tsgraph

K, NODES = 4, 400
STALL_SECONDS = 180


def submit(seeds: range) -> list[int]:
    with tsgraph.connect() as client:
        return [client.submit("fit", "load", k=K, seed=seed).job_id for seed in seeds]


def start_worker() -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "tsgraph", "worker"]
    return subprocess.Popen(command, stderr=subprocess.DEVNULL, start_new_session=True)


def kill(worker: subprocess.Popen[bytes]) -> None:
    os.killpg(worker.pid, signal.SIGKILL)
    worker.wait()


def wait_for(condition: Callable[[], object]) -> None:
    """Return when the condition holds, or when it has failed to for so long that the final count should show it."""
    deadline = time.monotonic() + STALL_SECONDS
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)


def count(client: tsgraph.Client, condition: str, **parameters: Any) -> int:
    """By SQL, because `Client.jobs` would itself recover the jobs of dead workers."""
    return client.sql(f"SELECT count(*) AS n FROM jobs WHERE {condition}", parameters)[0]["n"]


def run_with_kills(client: tsgraph.Client, workers: list[subprocess.Popen[bytes]], jobs: int, kills: int) -> None:
    """Kill a busy worker, and start another, at even steps through the jobs."""
    ended, chance = "finished_at IS NOT NULL", random.Random(0)
    for step in range(1, kills + 1):
        victim = chance.randrange(len(workers))

        def is_due(step: int = step, pid: int = workers[victim].pid) -> bool:
            done = count(client, ended)
            busy = count(client, "status = 'running' AND worker LIKE :name", name=f"{pid}@%")
            return done == jobs or (done >= step * jobs // (kills + 1) and busy > 0)

        wait_for(is_due)
        kill(workers[victim])
        workers[victim] = start_worker()
    for done in range(1, jobs + 1):
        wait_for(lambda done=done: count(client, ended) >= done)
        if count(client, ended) < done:
            break


def tally(client: tsgraph.Client, job_ids: list[int]) -> dict[str, int]:
    members = "SELECT count(*) FROM memberships m WHERE m.fit_id = f.fit_id"
    fits = client.sql(f"SELECT job_id, ({members}) AS members FROM fits f")
    fits_of = Counter(fit["job_id"] for fit in fits)
    jobs = [client.job(job_id) for job_id in job_ids]
    return {
        "jobs": len(set(job_ids)),
        "interrupted_attempts": sum(max(job.attempts - 1, 0) for job in jobs),
        "lost": sum(job.status != "succeeded" or not fits_of[job.job_id] for job in jobs),
        "doubled": sum(fits_of[job_id] > 1 for job_id in job_ids),
        "partial": sum(fit["members"] != NODES for fit in fits),
    }


def idle_delays(client: tsgraph.Client, samples: int = 10) -> dict[str, float]:
    """Seconds from a job's row to its start, and to its end, on the database's clock. The first jobs warm up."""
    jobs = []
    for _ in range(samples + 4):
        time.sleep(random.uniform(0.5, 1.5))
        jobs.append(client.wait(client.submit("fit", "load", k=K).job_id, STALL_SECONDS))
    starts = [(job.started_at - job.created_at).total_seconds() for job in jobs[-samples:]]
    ends = [(job.finished_at - job.created_at).total_seconds() for job in jobs[-samples:]]
    return {
        "idle_start_median_s": round(statistics.median(starts), 3),
        "idle_start_max_s": round(max(starts), 3),
        "idle_finish_median_s": round(statistics.median(ends), 3),
    }


def measure(client: tsgraph.Client, arguments: argparse.Namespace) -> dict[str, float]:
    from tsgraph.models.families import balanced_tree
    from tsgraph.models.planted import plant

    if client.jobs():
        sys.exit("The database has jobs already. Give an empty one.")
    client.add_graph(plant(balanced_tree(K), NODES, 20, seed=0).graph, "load")
    workers, began = [start_worker() for _ in range(arguments.workers)], time.monotonic()
    try:
        with ProcessPoolExecutor(arguments.submitters, multiprocessing.get_context("spawn")) as pool:
            shares = [range(i, arguments.jobs, arguments.submitters) for i in range(arguments.submitters)]
            submitted = pool.map(submit, shares)
            run_with_kills(client, workers, arguments.jobs, arguments.kills)
            job_ids = [job_id for share in submitted for job_id in share]
        seconds = round(time.monotonic() - began, 1)
        return tally(client, job_ids) | {"kills": arguments.kills, "seconds": seconds} | idle_delays(client)
    finally:
        for worker in workers:
            worker.terminate()
            worker.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--database-url", default="")
    parser.add_argument("--broker-url", default="")
    for name, default in {"jobs": 200, "submitters": 4, "workers": 2, "kills": 10}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(
            TSGRAPH_HOME=home,
            TSGRAPH_DATABASE_URL=arguments.database_url,
            TSGRAPH_BROKER_URL=arguments.broker_url,
            TSGRAPH_QUEUE="tsgraph-load",
            OMP_NUM_THREADS=str(max(1, (os.cpu_count() or 1) // arguments.workers)),
        )
        with tsgraph.connect() as client:
            result = measure(client, arguments)
    print(json.dumps(result))
    sys.exit(bool(result["lost"] or result["doubled"] or result["partial"]))


if __name__ == "__main__":
    main()
