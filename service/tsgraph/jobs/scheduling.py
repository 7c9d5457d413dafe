"""The live workers, and which job each should take next."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, insert, or_, select, update

from tsgraph import __version__
from tsgraph.jobs.attempts import READY
from tsgraph.jobs.processes import is_gone
from tsgraph.settings import Settings
from tsgraph.store.engine.clock import now
from tsgraph.store.engine.database import Database
from tsgraph.store.engine.tables import jobs, workers

_FORGET_AFTER = 3600

# A job and its children count as one. Among equal priorities, the one that holds the fewest slots goes first, and then
# the one that has waited longest since it last had a slot: round-robin, a child at a time.
_member = jobs.alias("member")
_in_family = _member.c.parent_id == func.coalesce(jobs.c.parent_id, jobs.c.job_id)
_slots_held = select(func.count()).where(_in_family, _member.c.status == "running").scalar_subquery()
_last_served = select(func.max(_member.c.finished_at)).where(_in_family).scalar_subquery()
_NEXT = (
    select(jobs.c.job_id, jobs.c.memory.is_not(None))
    .where(READY)
    .where(or_(jobs.c.memory.is_(None), jobs.c.memory <= bindparam("own"), jobs.c.memory > bindparam("largest")))
    .order_by(jobs.c.priority.desc(), _slots_held, func.coalesce(_last_served, jobs.c.created_at), jobs.c.job_id)
    .limit(1)
)


class Assignment(NamedTuple):
    """A job for a worker. One that has run short of memory before needs the whole worker to itself."""

    job_id: int
    exclusive: bool


@dataclass(frozen=True)
class LiveWorker:
    """A worker as it stood when it was read.

    Attributes:
        threads: Of each slot.
        memory: The bytes that its machine and limits allow it.
        running: Its jobs.
    """

    worker: str
    slots: int
    threads: int
    memory: int
    version: str
    started_at: datetime
    heartbeat_at: datetime
    running: list[Assignment]

    def to_json(self) -> dict[str, object]:
        own = {name: value for name, value in vars(self).items() if name != "running"}
        return own | {"job_ids": [assignment.job_id for assignment in self.running]}


def next_job(
    connection: Connection, slots: int, running: Sequence[Assignment], memory: int, largest: int
) -> Assignment | None:
    """What a worker should start now. `largest` is the most memory of any live worker.

    A job too large for all of them goes to any, so that it fails with the figures and does not wait for ever.
    """
    if len(running) >= slots or any(assignment.exclusive for assignment in running):
        return None
    row = connection.execute(_NEXT, {"own": memory, "largest": largest}).first()
    if row is None or (row[1] and running):  # the slots drain for an exclusive job, or it might never start
        return None
    return Assignment(row[0], bool(row[1]))


def sign_in(database: Database, worker: str, slots: int, threads: int, memory: int) -> None:
    """Record a worker as alive."""
    values = {"slots": slots, "threads": threads, "memory": memory, "version": __version__, "heartbeat_at": now()}
    with database.write() as connection:
        if not connection.execute(update(workers).where(workers.c.worker == worker).values(values)).rowcount:
            connection.execute(delete(workers).where(workers.c.heartbeat_at < now(-_FORGET_AFTER)))
            connection.execute(insert(workers).values(worker=worker, started_at=now(), **values))


def sign_out(database: Database, worker: str) -> None:
    with database.write() as connection:
        connection.execute(delete(workers).where(workers.c.worker == worker))


def live_workers(database: Database, settings: Settings) -> list[LiveWorker]:
    """The workers that have given a sign of life lately, oldest first."""
    # One without a figure for memory is of an earlier release, and can take no job here.
    recent = (
        select(workers)
        .where(workers.c.memory.is_not(None), workers.c.heartbeat_at >= now(-settings.stale_after))
        .order_by(workers.c.started_at)
    )
    held = select(jobs.c.worker, jobs.c.job_id, jobs.c.memory).where(jobs.c.status == "running").order_by(jobs.c.job_id)
    with database.read() as connection:
        rows = connection.execute(recent).all()
        running = connection.execute(held).all()
    return [
        LiveWorker(
            **row._asdict(),
            running=[Assignment(job.job_id, job.memory is not None) for job in running if job.worker == row.worker],
        )
        for row in rows
        if not is_gone(row.worker)
    ]


def largest_memory(live: Sequence[LiveWorker]) -> int:
    return max((worker.memory for worker in live), default=0)
