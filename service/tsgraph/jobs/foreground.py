"""Running a job in the calling process."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from threading import Event, Thread
from typing import TYPE_CHECKING

from tsgraph import progress
from tsgraph.errors import StoreError
from tsgraph.jobs import attempts
from tsgraph.jobs.heartbeat import Heartbeat
from tsgraph.settings import Settings
from tsgraph.store.engine.database import Database

if TYPE_CHECKING:
    from tsgraph.graphs.graph import Graph


def run_here(database: Database, settings: Settings, attempt: attempts.Attempt, graph: "Graph | None" = None) -> None:
    """Run a claimed job to its end. Ctrl-C cancels it."""
    try:
        with _watched(Heartbeat(database, attempt, settings.heartbeat)):
            from tsgraph.jobs.runner import Run

            Run(database, settings, attempt, graph, alone=True).execute()
    except (KeyboardInterrupt, SystemExit):
        with suppress(StoreError), database.write() as connection:
            attempts.stop(connection, attempt.is_current, "cancelled")
        raise


@contextmanager
def _watched(heartbeat: Heartbeat) -> Iterator[None]:
    """Keep the heartbeat in a thread. Once that ends, the block is stopped at its next progress report."""
    over, outside = Event(), copy_context()
    watcher = Thread(target=heartbeat.keep, args=[over], name="heartbeat", daemon=True)

    def listener(stage: str, done: float) -> None:
        if not watcher.is_alive():
            raise attempts.Superseded
        heartbeat.note(stage, done)
        outside.run(progress.report, stage, done)

    watcher.start()
    try:
        with progress.listening(listener):
            yield
    finally:
        over.set()
        watcher.join()
