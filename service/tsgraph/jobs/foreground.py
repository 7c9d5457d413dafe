"""Running a job in the calling process."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from threading import Event, Thread
from typing import TYPE_CHECKING

from tsgraph import progress
from tsgraph.errors import StoreError
from tsgraph.jobs import attempts
from tsgraph.jobs.pulse import Pulse
from tsgraph.settings import Settings
from tsgraph.store.database import Database

if TYPE_CHECKING:
    from tsgraph.graphs.graph import Graph


def run_here(database: Database, settings: Settings, attempt: attempts.Attempt, graph: "Graph | None" = None) -> None:
    """Run a claimed job to its end. Ctrl-C cancels it."""
    try:
        with _watched(Pulse(database, attempt, settings.heartbeat)):
            from tsgraph.jobs.runner import Run

            Run(database, settings, attempt, graph, alone=True).execute()
    except (KeyboardInterrupt, SystemExit):
        with suppress(StoreError), database.write() as connection:
            attempts.stop(connection, attempt.is_current, "cancelled")
        raise


@contextmanager
def _watched(pulse: Pulse) -> Iterator[None]:
    """Keep the pulse in a thread. Once that ends, the block is stopped at its next progress report."""
    over, outside = Event(), copy_context()
    watcher = Thread(target=pulse.keep, args=[over], name="pulse", daemon=True)

    def listener(stage: str, done: float) -> None:
        if not watcher.is_alive():
            raise attempts.Superseded
        pulse.note(stage, done)
        outside.run(progress.report, stage, done)

    watcher.start()
    try:
        with progress.listening(listener):
            yield
    finally:
        over.set()
        watcher.join()
