"""A worker: a Celery consumer, its slots, and the sweeper."""

import logging
import signal
import time
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

from celery.worker import state as celery_state

from tsgraph.compute.threads import thread_count
from tsgraph.errors import JobError, StoreError, TsgraphError
from tsgraph.jobs import attempts, broker, health, recovery
from tsgraph.jobs.heartbeat import Heartbeat
from tsgraph.jobs.job import find_job
from tsgraph.jobs.processes import process_name
from tsgraph.settings import Settings, hide_passwords
from tsgraph.store.engine.database import Database
from tsgraph.store.records import leftovers
from tsgraph_workers.consumer import build_consumer
from tsgraph_workers.slot import Slot

log = logging.getLogger(__name__)

_TIDY_EVERY = 60


class Worker:
    def __init__(self, database: Database, settings: Settings, slots: int) -> None:
        self._database, self._settings, self._name = database, settings, process_name()
        self._consumer = build_consumer(settings, slots, self._on_message, self._on_ready)
        self._threads = max(1, thread_count() // slots)
        self._slots = [Slot(settings, self._threads) for _ in range(slots)]
        self._idle: SimpleQueue[Slot] = SimpleQueue()
        for slot in self._slots:
            self._idle.put(slot)
        self._nudges: SimpleQueue[None] = SimpleQueue()  # unlike an Event, safe to use in a signal handler
        self._stopping = False
        self._troubled, self._tidied = False, 0.0

    def run(self) -> None:
        """Work until SIGTERM or Ctrl-C, then hand the running jobs back to the queue."""
        for stop_signal in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop_signal, self._on_signal)
        consuming = Thread(target=self._consumer.start, name="consumer", daemon=True)
        consuming.start()
        try:
            while not self._stopping:
                if not consuming.is_alive():
                    raise JobError("The worker can no longer take messages; the lines above say why. Start it again.")
                self._sweep()
                with suppress(Empty):
                    self._nudges.get(timeout=self._settings.heartbeat)
        finally:
            self._stopping, celery_state.should_stop = True, 0
            for slot in self._slots:
                slot.close()
            consuming.join(timeout=5)
            with suppress(StoreError):
                health.sign_out(self._database, self._name)
            log.info("Worker %s has stopped.", self._name)

    def _on_signal(self, *_: Any) -> None:
        self._stopping = True
        self._nudges.put(None)

    def _on_ready(self) -> None:
        places = self._database.location, hide_passwords(self._settings.broker_url)
        text = "Worker %s is ready. Slots: %d; threads in each: %d; database: %s; broker: %s"
        log.info(text, self._name, len(self._slots), self._threads, *places)

    def _on_message(self, job_id: Any) -> None:
        if type(job_id) is not int:
            return log.warning("Ignored a message that holds no job id: %.100r", job_id)
        slot = self._idle.get()
        try:
            if not self._stopping:
                self._attempt(slot, job_id)
        except StoreError as error:
            log.warning("Job %d is left to the sweeper. %s", job_id, error)
        finally:
            self._idle.put(slot)

    def _attempt(self, slot: Slot, job_id: int) -> None:
        with self._database.write() as connection:
            attempt = attempts.claim(connection, job_id, self._name)
        if attempt is None:
            return
        log.info("Job %d started, attempt %d.", job_id, attempt.number)
        began = time.monotonic()
        lost = slot.run(attempt, Heartbeat(self._database, attempt, self._settings.heartbeat))
        if lost:
            with self._database.write() as connection:
                if self._stopping:
                    attempts.hand_back(connection, attempt)
                else:
                    attempts.lose(connection, attempt.is_current, lost, self._settings.max_attempts)
        job = find_job(self._database, job_id)
        self._nudges.put(None)  # there may now be children, a parent or a requeued job to publish
        outcome: str = "waiting for its children" if job.status == "running" and not job.worker else job.status
        if job.attempts != attempt.number:
            outcome = "given to another worker"
        log.info("Job %d after %.1f s: %s. %s", job_id, time.monotonic() - began, outcome, job.error or "")

    def _sweep(self) -> None:
        """Look after every job that needs it, whichever worker it belonged to."""
        try:
            health.sign_in(self._database, self._name, len(self._slots), self._threads)
            recovery.recover(self._database, self._settings)
            recovery.tend_parents(self._database)
            broker.publish_due(self._database, self._settings, self._idle.qsize())
            if time.monotonic() - self._tidied > _TIDY_EVERY:
                self._tidied = time.monotonic()
                leftovers.clear(self._database, seconds=self._settings.heartbeat)
            self._troubled = False
        except TsgraphError as error:
            if not self._troubled:
                log.warning("%s The worker keeps trying.", error)
            self._troubled = True
