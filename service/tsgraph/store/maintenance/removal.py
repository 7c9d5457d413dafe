"""Removing graphs, fits and the records of old jobs."""

from sqlalchemy import ColumnElement, Connection, Table, exists, func, or_, select

from tsgraph.errors import JobError
from tsgraph.store.engine.clock import now
from tsgraph.store.engine.database import Database
from tsgraph.store.engine.tables import fits, graphs, jobs
from tsgraph.store.records import leftovers
from tsgraph.store.records.catalog import has_id, noun, owner_row

_UNFINISHED = ("queued", "running")
_DAY = 86_400


def remove_graph(database: Database, graph_id: int) -> None:
    """Remove a graph with its fits, diagnostics and bootstraps, unless a job still needs it."""
    its_fits = select(fits.c.fit_id).where(has_id(fits, graph_id, "graph_id"))
    uses_it = or_(has_id(jobs, graph_id, "graph_id"), jobs.c.fit_id.in_(its_fits))
    with database.write() as connection:
        owner_row(connection, graphs, graph_id, lock=True)
        _refuse_if_needed(connection, graphs, graph_id, uses_it)
        connection.execute(graphs.delete().where(has_id(graphs, graph_id)))
    leftovers.clear(database)


def remove_fit(database: Database, fit_id: int) -> None:
    """Remove a fit with its bootstraps, names and expansions, unless a job still needs any."""
    with database.write() as connection:
        doomed = [owner_row(connection, fits, fit_id, lock=True).fit_id]
        for parent in doomed:
            doomed += connection.scalars(select(fits.c.fit_id).where(fits.c.parent_fit_id == parent).with_for_update())
        _refuse_if_needed(connection, fits, fit_id, jobs.c.fit_id.in_(doomed))
        connection.execute(fits.delete().where(fits.c.fit_id.in_(doomed)))
    leftovers.clear(database)


def _refuse_if_needed(connection: Connection, owner: Table, row_id: int, uses_it: ColumnElement[bool]) -> None:
    if job := unfinished_job(connection, uses_it):
        raise JobError(
            f"Job {job} still needs {noun(owner)} {row_id}, so nothing was removed. "
            f"Wait for it (tsgraph job wait {job}) or cancel it (tsgraph job cancel {job})."
        )


def unfinished_job(connection: Connection, *tests: ColumnElement[bool]) -> int | None:
    """The oldest queued or running job that passes the tests."""
    return connection.scalar(select(func.min(jobs.c.job_id)).where(jobs.c.status.in_(_UNFINISHED), *tests))


def prune(database: Database, days: float, *, dry_run: bool = False) -> dict[str, int]:
    """Delete the jobs that ended over `days` ago, and leftovers. Graphs and results stay. Returns how many of each."""
    child = jobs.alias("child")
    old = (
        jobs.c.parent_id.is_(None)  # children go with their parent
        & jobs.c.status.not_in(_UNFINISHED)
        & (func.coalesce(jobs.c.finished_at, jobs.c.created_at) <= now(-days * _DAY))
        & ~exists().where(child.c.parent_id == jobs.c.job_id, child.c.status.in_(_UNFINISHED))
    )
    if dry_run:
        with database.read() as connection:
            count = connection.execute(select(func.count()).where(old)).scalar_one()
        return {"jobs": count, "leftovers": len(leftovers.find(database))}
    cleared = leftovers.clear(database)  # first, as it makes room on a full disk
    with database.write() as connection:
        count = connection.execute(jobs.delete().where(old)).rowcount
    return {"jobs": count, "leftovers": cleared}
