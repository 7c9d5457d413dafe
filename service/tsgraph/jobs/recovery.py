"""Finding the jobs that nobody is looking after, and seeing to them."""

import logging
from datetime import timedelta

from sqlalchemy import ColumnElement, func, select, update

from tsgraph.jobs import attempts
from tsgraph.jobs.processes import is_gone
from tsgraph.settings import Settings
from tsgraph.store.engine.clock import now
from tsgraph.store.engine.database import Database
from tsgraph.store.engine.tables import jobs

log = logging.getLogger(__name__)


def abandoned(database: Database, settings: Settings) -> dict[int, tuple[ColumnElement[bool], str]]:
    """The running jobs whose process is dead or silent: for each, the condition that it still is so, and the cause."""
    silent = jobs.c.heartbeat_at < now(-settings.stale_after)
    query = select(jobs.c.job_id, jobs.c.attempts, jobs.c.worker, silent)
    with database.read() as connection:
        running = connection.execute(query.where(jobs.c.status == "running", jobs.c.worker.is_not(None))).all()
    found = {}
    for job_id, number, worker, is_silent in running:
        current = attempts.Attempt(job_id, number, worker).is_current
        if is_gone(worker):
            found[job_id] = current, f"The process that ran it ({worker}) died."
        elif is_silent:
            cause = f"The process that ran it ({worker}) gave no sign of life for {settings.stale_after:g} s."
            found[job_id] = current & silent, cause
    return found


def recover(database: Database, settings: Settings) -> None:
    """Requeue or fail the abandoned jobs. Writes nothing when there are none."""
    for job_id, (which, cause) in abandoned(database, settings).items():
        with database.write() as connection:
            if attempts.lose(connection, which, cause, settings.max_attempts):
                log.info("Job %d lost an attempt. %s", job_id, cause)


def tend_parents(database: Database) -> None:
    """Keep the progress and the time limit of the jobs that wait for their children, as no process holds them."""
    child = jobs.alias("child")
    done = select(func.avg(child.c.progress)).where(child.c.parent_id == jobs.c.job_id).scalar_subquery()
    query = select(jobs.c.job_id, jobs.c.started_at, jobs.c.time_limit, now(), done).where(attempts.FANNED_OUT)
    with database.read() as connection:
        parents = connection.execute(query).all()
    for job_id, started_at, time_limit, moment, share in parents:
        which = (jobs.c.job_id == job_id) & attempts.FANNED_OUT
        with database.write() as connection:
            connection.execute(update(jobs).where(which).values(progress=share or 0))
            if time_limit and (moment - started_at) / timedelta(seconds=1) > time_limit:
                attempts.stop(connection, which, "failed", attempts.out_of_time(time_limit))
