"""The message broker. A message carries only a job's id, so a lost or repeated one does no harm."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from urllib.parse import urlsplit

from celery import Celery
from kombu import Connection
from sqlalchemy import select, update

from tsgraph.errors import InputError, TsgraphError
from tsgraph.jobs.attempts import READY
from tsgraph.settings import Settings, hide_passwords
from tsgraph.store.engine.clock import now
from tsgraph.store.engine.database import Database
from tsgraph.store.engine.tables import jobs

TASK = "tsgraph.run_job"

_TIMEOUT = 3
_REDIS_OPTIONS = {"socket_connect_timeout": _TIMEOUT, "socket_timeout": 5 * _TIMEOUT}
_AMQP_OPTIONS = {"confirm_publish": True}
_TRANSPORT_OPTIONS: dict[str, Mapping[str, object]] = {
    "sqla+sqlite": {},
    "redis": _REDIS_OPTIONS,
    "rediss": _REDIS_OPTIONS,
    "amqp": _AMQP_OPTIONS,
    "amqps": _AMQP_OPTIONS,
    "pyamqp": _AMQP_OPTIONS,
}


class BrokerUnavailable(TsgraphError):
    """The broker cannot be reached."""


@cache
def celery_app(settings: Settings) -> Celery:
    """The Celery application of submitters and workers alike."""
    url, scheme = settings.broker_url, _scheme(settings.broker_url)
    app = Celery("tsgraph", set_as_current=False)
    if scheme == "sqla+sqlite":
        url, app.conf.broker_transport = url.removeprefix("sqla+"), "tsgraph.jobs.embedded_broker:Transport"
    app.conf.update(
        broker_read_url=url,  # unlike broker_url, these two are not overridden by another project's CELERY_BROKER_URL
        broker_write_url=url,
        broker_transport_options=_TRANSPORT_OPTIONS[scheme],
        broker_connection_timeout=_TIMEOUT,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        task_default_queue=settings.queue,
        task_serializer="json",
        accept_content=["json"],
        task_ignore_result=True,
        worker_enable_remote_control=False,
        # Acknowledging late keeps a busy worker from holding messages that an idle one could serve. During a long job
        # Redis then repeats the message, which claims nothing, and RabbitMQ closes the channel, which is opened again.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        broker_channel_error_retry=True,
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )
    return app


@contextmanager
def connected(settings: Settings) -> Iterator[Connection]:
    """A connection that fails at once, with `BrokerUnavailable`, when the broker is away."""
    connection = celery_app(settings).connection_for_write()
    try:
        connection.ensure_connection(max_retries=0)
        yield connection
    except Exception as error:  # each transport has errors of its own, with no common base
        cause = str(error).partition("\n")[0].rstrip(".")
        place = hide_passwords(settings.broker_url)
        raise BrokerUnavailable(f"Cannot reach the broker at {place}: {hide_passwords(cause)}.") from None
    finally:
        with suppress(Exception):
            connection.release()


def publish(database: Database, settings: Settings, job_ids: Sequence[int]) -> None:
    """Tell the workers of jobs whose rows are committed."""
    if not job_ids:
        return
    with connected(settings) as broker:
        for job_id in job_ids:
            celery_app(settings).send_task(TASK, [job_id], connection=broker, retry=False, ignore_result=True)
    with database.write() as connection:
        for job_id in sorted(job_ids):
            connection.execute(update(jobs).where(jobs.c.job_id == job_id, READY).values(published_at=now()))


def publish_due(database: Database, settings: Settings, idle_slots: int) -> None:
    """Publish the jobs that never were, and once more as many overdue jobs as the caller has slots idle.

    A job that waits while a slot is idle has lost its message. A backlog behind busy workers is left alone.
    """
    ready = select(jobs.c.job_id).where(READY).order_by(jobs.c.job_id)
    overdue = jobs.c.published_at < now(-2 * settings.heartbeat)
    with database.read() as connection:
        due = [
            *connection.scalars(ready.where(overdue).limit(idle_slots)),
            *connection.scalars(ready.where(jobs.c.published_at.is_(None)).limit(500)),
        ]
    publish(database, settings, due)


def _scheme(url: str) -> str:
    with suppress(ValueError):
        if (parts := urlsplit(url)).scheme in _TRANSPORT_OPTIONS and "://" in url and parts.port != 0:
            return parts.scheme
    raise InputError(
        "TSGRAPH_BROKER_URL is not a broker's URL. Give redis://HOST:6379/0 or amqp://USER@HOST:5672//, with special "
        "characters of a password percent-encoded, or unset it for the embedded broker."
    )
