"""The roll of workers, and the queue's part of `admin doctor`."""

from sqlalchemy import delete, func, insert, select, update

from tsgraph import __version__
from tsgraph.errors import TsgraphError
from tsgraph.jobs.attempts import READY
from tsgraph.jobs.processes import is_gone
from tsgraph.jobs.recovery import abandoned
from tsgraph.settings import Settings, hide_passwords
from tsgraph.store.engine.clock import now
from tsgraph.store.engine.database import Database
from tsgraph.store.engine.tables import jobs, workers

_FORGET_AFTER = 3600


def sign_in(database: Database, worker: str, slots: int, threads: int) -> None:
    """Put a worker on the roll, or renew its entry."""
    values = {"slots": slots, "threads": threads, "version": __version__, "heartbeat_at": now()}
    with database.write() as connection:
        if not connection.execute(update(workers).where(workers.c.worker == worker).values(values)).rowcount:
            connection.execute(delete(workers).where(workers.c.heartbeat_at < now(-_FORGET_AFTER)))
            connection.execute(insert(workers).values(worker=worker, started_at=now(), **values))


def sign_out(database: Database, worker: str) -> None:
    with database.write() as connection:
        connection.execute(delete(workers).where(workers.c.worker == worker))


def live_workers(database: Database, settings: Settings) -> list[str]:
    query = select(workers.c.worker).where(workers.c.heartbeat_at >= now(-settings.stale_after))
    with database.read() as connection:
        return [worker for worker in connection.scalars(query.order_by(workers.c.started_at)) if not is_gone(worker)]


def checks(database: Database, settings: Settings) -> list[tuple[str, bool, str]]:
    """For the broker, the workers and stuck jobs: a name, whether all is well, and what was found."""
    return [
        ("broker", *_broker(settings)),
        ("workers", *_workers(database, settings)),
        ("jobs", *_stuck_jobs(database, settings)),
    ]


def _broker(settings: Settings) -> tuple[bool, str]:
    from tsgraph.jobs.broker import connected

    try:
        with connected(settings) as connection:
            connection.default_channel.queue_declare(settings.queue, durable=True, auto_delete=False)
    except TsgraphError as error:
        return False, str(error)
    return True, hide_passwords(settings.broker_url)


def _workers(database: Database, settings: Settings) -> tuple[bool, str]:
    """Having no worker is healthy until a job needs one."""
    with database.read() as connection:
        waiting = connection.scalar(select(func.count()).select_from(jobs).where(READY))
    if live := live_workers(database, settings):
        return True, f"{len(live)} live ({', '.join(live)}); jobs waiting: {waiting}"
    if waiting:
        return False, f"None is running; jobs waiting: {waiting}. Start one with `tsgraph worker`."
    return True, "None is running, and no job waits for one."


def _stuck_jobs(database: Database, settings: Settings) -> tuple[bool, str]:
    if stuck := abandoned(database, settings):
        ids = ", ".join(map(str, sorted(stuck)))
        return False, f"Stuck, as the process is dead or silent: {ids}. A worker or `tsgraph job list` recovers them."
    return True, "None is stuck."
