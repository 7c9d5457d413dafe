"""The Celery worker, whose one task hands a job's id to a slot."""

from collections.abc import Callable
from typing import Any

from celery import bootsteps
from celery.worker import WorkController

from tsgraph.jobs.broker import TASK, celery_app
from tsgraph.settings import Settings


class _Wake(bootsteps.StartStopStep):
    """Acknowledgements from the pool's threads wait for the event loop to wake, and the next message waits for them."""

    def start(self, consumer: Any) -> None:
        if consumer.hub:
            consumer.timer.call_repeatedly(0.05, lambda: None)


def build_consumer(
    settings: Settings, slots: int, run_job: Callable[[Any], None], on_ready: Callable[[], None]
) -> WorkController:
    """A consumer that calls `run_job` in up to `slots` threads. It installs no signal handlers and no logging."""
    app = celery_app(settings)

    @app.task(name=TASK, shared=False)
    def task(job_id: Any) -> None:
        run_job(job_id)

    app.steps["consumer"].add(_Wake)
    app.set_default()
    return app.WorkController(
        pool_cls="threads",
        concurrency=slots,
        ready_callback=lambda _consumer: on_ready(),
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
