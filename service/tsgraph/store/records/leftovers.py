"""Deleting the bundles that nothing points to: drafts of writers that died, and the bulk of what was removed."""

import math
import time
from contextlib import closing

from sqlalchemy import ColumnElement, Connection, Table, and_, exists, or_, select, tuple_

from tsgraph.store.engine import disk
from tsgraph.store.engine.bulk import BATCH_CHUNKS, BATCH_ROWS
from tsgraph.store.engine.clock import now
from tsgraph.store.engine.database import Database, DiskFull
from tsgraph.store.engine.tables import BULK, BUNDLE_LINKS, bundles, chunks

STALE_SECONDS = 600.0
"""A draft untouched for this long has lost its writer. A live one touches it every second or so."""

_PAGES_TO_RELEASE = 20_000


def find(database: Database, stale_after: float = STALE_SECONDS) -> list[int]:
    """The bundles that `clear` would delete."""
    unwanted = or_(bundles.c.state == "discarded", _abandoned(stale_after), _orphaned())
    with database.read() as connection:
        return list(connection.scalars(select(bundles.c.bundle_id).where(unwanted).order_by(bundles.c.bundle_id)))


def clear(database: Database, stale_after: float = STALE_SECONDS, seconds: float | None = None) -> int:
    """Delete leftovers, for at most about `seconds`; the next call goes on from there. Returns how many are gone."""
    if not find(database, stale_after):
        return 0
    with database.write() as connection:
        # Two statements: joined by OR, PostgreSQL could take a draft that is being published for an orphan.
        for unwanted in (_abandoned(stale_after), _orphaned()):
            connection.execute(bundles.update().where(unwanted).values(state="discarded"))
        doomed = connection.scalars(select(bundles.c.bundle_id).where(bundles.c.state == "discarded")).all()
    deadline = math.inf if seconds is None else time.monotonic() + seconds
    deleted = sum(_delete(database, bundle_id, deadline) for bundle_id in doomed)
    if database.path:
        disk.keep_reserve(database.path)
    return deleted


def discard(database: Database, bundle_id: int, seconds: float) -> None:
    """Give up a bundle if it is still a draft, and spend up to `seconds` on deleting it."""
    unpublished = (bundles.c.bundle_id == bundle_id) & (bundles.c.state == "draft")
    with database.read() as connection:
        if not connection.scalar(select(exists().where(unpublished))):
            return
    with database.write() as connection:
        discarded = connection.execute(bundles.update().where(unpublished).values(state="discarded")).rowcount
    if discarded:
        _delete(database, bundle_id, time.monotonic() + seconds)


def _abandoned(stale_after: float) -> ColumnElement[bool]:
    return (bundles.c.state == "draft") & (bundles.c.touched_at <= now(-stale_after))


def _orphaned() -> ColumnElement[bool]:
    unowned = (~exists().where(link == bundles.c.bundle_id) for link in BUNDLE_LINKS)
    return and_(bundles.c.state == "published", *unowned)


def _delete(database: Database, bundle_id: int, deadline: float) -> bool:
    """Delete a discarded bundle in short transactions. Returns whether it went before the deadline.

    On a full disk the steps shrink until their log fits, and grow again as they make room.
    """
    tables = sorted(BULK, key=lambda table: table is chunks)  # from the end: chunks free most for the least log
    share = 1.0
    while time.monotonic() < deadline:
        left = list(tables)
        try:
            with database.write() as connection:
                locked = select(bundles.c.bundle_id).where(bundles.c.bundle_id == bundle_id)
                if connection.scalar(locked.with_for_update(skip_locked=True)) is None:
                    return False  # another sweeper has it
                while left and _delete_batch(connection, left[-1], bundle_id, share):
                    left.pop()
                    if share < 1:
                        break
                done = _release_pages(connection, share) and not left
                if done:
                    connection.execute(bundles.delete().where(bundles.c.bundle_id == bundle_id))
        except DiskFull:
            if share * BATCH_ROWS < 1:
                raise
            share /= 4
            database.checkpoint_if_tight(anyway=True)
            continue
        database.checkpoint_if_tight(anyway=share < 1)
        if done:
            return True
        tables = left
        share = min(1.5 * share, 1)
        if database.is_sqlite:
            time.sleep(0.03)  # waiting writers poll for the lock, so leave them a gap to find
    return False


def _delete_batch(connection: Connection, table: Table, bundle_id: int, share: float) -> bool:
    """Delete a bundle's first rows in `table`. Returns whether they were its last."""
    key = list(table.primary_key)
    doomed = table.c.bundle_id == bundle_id
    limit = math.ceil(share * (BATCH_CHUNKS if table is chunks else BATCH_ROWS))
    survivor = connection.execute(select(*key).where(doomed).order_by(*key).offset(limit).limit(1)).first()
    if survivor is not None:
        doomed &= tuple_(*key[1:]) < tuple_(*survivor[1:])
    connection.execute(table.delete().where(doomed))
    return survivor is None


def _release_pages(connection: Connection, share: float) -> bool:
    """Hand a SQLite file's free pages back to the disk. Returns whether that was all that can be."""
    if connection.dialect.name != "sqlite" or not connection.exec_driver_sql("PRAGMA auto_vacuum").scalar():
        return True
    free = connection.exec_driver_sql("PRAGMA freelist_count").scalar_one()
    limit = math.ceil(share * _PAGES_TO_RELEASE)
    with closing(connection.connection.cursor()) as cursor:
        for _ in range(min(free, limit)):  # Python's driver frees one page a call
            cursor.execute("PRAGMA incremental_vacuum(1)")
    return free <= limit
