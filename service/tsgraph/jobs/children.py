"""A bootstrap's child jobs, each a range of its replicates."""

from typing import Any

from sqlalchemy import Connection, insert, select

from tsgraph.errors import JobError
from tsgraph.jobs import attempts
from tsgraph.jobs.job import Job
from tsgraph.store.engine.database import Database
from tsgraph.store.engine.tables import jobs


def start(connection: Connection, attempt: attempts.Attempt, parent: Job, chunks: list[range]) -> None:
    """Queue the children, unless an earlier attempt has, and leave the parent to wait for them."""
    attempts.fan_out(connection, attempt)
    if connection.scalar(select(jobs.c.job_id).where(jobs.c.parent_id == parent.job_id).limit(1)):
        return
    shared = {"kind": "replicates", "parent_id": parent.job_id, "graph_id": parent.graph_id, "fit_id": parent.fit_id}
    ranges = [{"options": parent.parameters, "start": chunk.start, "stop": chunk.stop} for chunk in chunks]
    connection.execute(insert(jobs), [shared | {"parameters": parameters} for parameters in ranges])


def results(database: Database, parent_id: int) -> list[dict[str, Any]]:
    """Every child's result once all have succeeded, and none before. Raises if one has failed or was cancelled."""
    with database.read() as connection:
        rows = connection.execute(select(jobs).where(jobs.c.parent_id == parent_id).order_by(jobs.c.job_id)).all()
    for row in rows:
        if row.status == "failed":
            raise JobError(f"Its child job {row.job_id} failed. {row.error}")
        if row.status == "cancelled":
            raise JobError(f"Its child job {row.job_id} was cancelled. `tsgraph job retry {parent_id}` carries on.")
    return [row.result for row in rows] if all(row.status == "succeeded" for row in rows) else []
