"""Copying everything from one database into an empty one, of the same kind or the other."""

from sqlalchemy import ColumnElement, Connection, Table, Text, cast, func, select, text, union

from tsgraph import progress
from tsgraph.store.engine.bulk import BATCH_CHUNKS, BATCH_ROWS, insert_rows
from tsgraph.store.engine.columns import Json
from tsgraph.store.engine.tables import BULK, BUNDLE_LINKS, bundles, chunks, jobs, metadata, workers
from tsgraph.store.records.job_rows import JOB_ROWS, read_job_row

COPIED = [table for table in metadata.sorted_tables if table is not workers]
"""Every table that holds data, each after those that it refers to."""

_IN_USE = union(*(select(link).where(link.is_not(None)) for link in BUNDLE_LINKS))


def copy_all(source: Connection, target: Connection) -> dict[str, int]:
    """Copy all but unfinished writes and the list of workers. Returns the number of rows for each bulk table."""
    for table in COPIED:
        if table is jobs:
            _copy_jobs(source, target)
        elif table not in BULK:
            _copy_records(source, target, table)
    for table in (jobs, bundles):
        _set_last_id(target, table, max(_last_id(source, table), _last_id(target, table)))

    total = sum(sum(counts.values()) for counts in target.scalars(select(bundles.c.row_counts)))
    copied = dict.fromkeys((table.name for table in BULK), 0)
    for table in BULK:
        columns = (cast(column, Text) if isinstance(column.type, Json) else column for column in table.columns)
        query = select(*columns).where(table.c.bundle_id.in_(_IN_USE))
        with source.execute(query.execution_options(yield_per=BATCH_CHUNKS if table is chunks else BATCH_ROWS)) as rows:
            for batch in rows.partitions():
                progress.report("copying", min(sum(copied.values()) / total, 1))
                insert_rows(target, table, batch)
                copied[table.name] += len(batch)
    return copied


def _copy_records(source: Connection, target: Connection, table: Table) -> None:
    query = select(table).order_by(*table.primary_key)
    if table is bundles:
        query = query.where(bundles.c.bundle_id.in_(_IN_USE))
    for batch in source.execute(query).partitions(1000):
        target.execute(table.insert(), [row._asdict() for row in batch])


def _copy_jobs(source: Connection, target: Connection) -> None:
    """A malformed row goes over as the failed job that a worker would make of it."""
    links = {key.parent.name: set(source.scalars(select(key.column))) for key in jobs.foreign_keys}
    for batch in source.execute(JOB_ROWS.order_by(jobs.c.job_id)).partitions(1000):
        rows = []
        for values, problem in map(read_job_row, batch):
            values |= {name: None for name, present in links.items() if values[name] not in present}
            if problem and values["status"] in ("queued", "running"):
                values |= {"status": "failed", "error": problem, "finished_at": values["created_at"]}
            rows.append(values)
        target.execute(jobs.insert(), rows)


def _last_id(connection: Connection, table: Table) -> int:
    """The highest id that `table` has ever given out, which may have been removed since."""
    if connection.dialect.name == "sqlite":
        last = connection.scalar(text("SELECT seq FROM sqlite_sequence WHERE name = :name"), {"name": table.name})
    else:
        last = connection.scalar(select(func.pg_sequence_last_value(_sequence(table))))
    return max(last or 0, connection.scalar(select(func.max(*table.primary_key))) or 0)


def _set_last_id(connection: Connection, table: Table, last: int) -> None:
    if connection.dialect.name == "sqlite":
        connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :name"), {"name": table.name})
        connection.execute(
            text("INSERT INTO sqlite_sequence VALUES (:name, :last)"), {"name": table.name, "last": last}
        )
    elif last:
        connection.execute(select(func.setval(_sequence(table), last)))


def _sequence(table: Table) -> ColumnElement[str]:
    return func.pg_get_serial_sequence(table.name, table.primary_key.columns[0].name)
