"""The Celery worker, whose one task wakes the dispatcher. No fault of the broker can hold up a job."""

import logging
import os
from collections.abc import Callable
from typing import Any

from tsgraph.jobs.broker import TASK, TIMEOUT, Broker

log = logging.getLogger(__name__)

_AMQP_HEARTBEAT = 30  # seconds; a connection that hangs is replaced after two


def ignore_other_projects() -> None:
    """Celery lets its variables override the settings that a program gives it. Call this before importing it."""
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]


def consume(broker: Broker, wake: Callable[[], None]) -> None:
    """Call `wake` for each message, reconnecting as needed. It installs no signal handlers and no logging."""
    from celery import Celery

    app = Celery("tsgraph", fixups=[])  # the default one loads the project that DJANGO_SETTINGS_MODULE names
    app.conf.update(
        broker_url=broker.url,
        broker_transport=broker.transport,
        broker_use_ssl=broker.tls,
        broker_transport_options=broker.options,
        broker_heartbeat=_AMQP_HEARTBEAT,
        broker_connection_timeout=TIMEOUT,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        task_queues=[broker.queue],
        task_default_queue=broker.queue.name,
        accept_content=["json"],
        task_ignore_result=True,
        worker_enable_remote_control=False,
        worker_prefetch_multiplier=0,  # with a limit, an acknowledgement that is lost would stop the messages
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )

    @app.task(name=TASK, shared=False)
    def task(*_job_id: Any) -> None:
        wake()

    app.set_default()
    app.WorkController(
        pool_cls="solo",
        ready_callback=lambda _consumer: log.info("Listening to the broker at %s", broker.location),
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()
