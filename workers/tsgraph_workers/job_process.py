"""The process in which a slot's jobs run, so that a crash, a kill or a long call into C harms only the job.

It reads one attempt a line from standard input, and answers in JSON lines: any number of progress reports, then an end.
"""

import json
import logging
import os
import signal
import sys
import time
from importlib import import_module
from queue import SimpleQueue
from threading import Thread
from typing import TextIO

from tsgraph import progress
from tsgraph.compute.memory import NotEnoughMemory
from tsgraph.errors import StoreError
from tsgraph.jobs.attempts import Attempt
from tsgraph.settings import load_settings
from tsgraph.store.engine.schema import open_database
from tsgraph_workers.logs import log_to_stderr

log = logging.getLogger("tsgraph_workers.job_process")

_WARM = (
    "tsgraph.estimate.synthesis",
    "tsgraph.diagnose.instability.diagnosis",
    "tsgraph.diagnose.bootstrap.replicates",
)
_REPORT_EVERY = 0.1


def main() -> None:
    for stop_signal in (signal.SIGINT, signal.SIGTERM):  # the worker decides what these mean for a job
        signal.signal(stop_signal, signal.SIG_IGN)
    orders: SimpleQueue[Attempt] = SimpleQueue()
    Thread(target=_take_orders, args=[orders], daemon=True).start()
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a library prints must not pass for an answer
    log_to_stderr()

    from tsgraph.jobs.runner import Run

    for module in _WARM:
        import_module(module)
    settings = load_settings()
    while True:
        attempt = orders.get()
        loss: dict[str, object] | None = None
        try:
            with (
                open_database(settings.database_url, settings.database_timeout, create=False) as database,
                progress.listening(_reporter(answers)),
            ):
                Run(database, settings, attempt).execute()
        except StoreError as error:
            loss = {"cause": str(error)}
        except NotEnoughMemory as error:
            loss = {"cause": str(error), "memory": error.needed, "refused": True}
        except Exception:
            log.exception("Job %d met an unexpected error.", attempt.job_id)
        print(json.dumps({"loss": loss}), file=answers)


def _take_orders(orders: SimpleQueue[Attempt]) -> None:
    """Standard input closes when the worker dies, and this process must not outlive it."""
    with open(sys.stdin.fileno(), closefd=False) as lines:
        for line in lines:
            orders.put(Attempt(**json.loads(line)))
    os._exit(0)


def _reporter(answers: TextIO) -> progress.Listener:
    last_stage, last_time = "", 0.0

    def listener(stage: str, done: float) -> None:
        nonlocal last_stage, last_time
        if stage != last_stage or time.monotonic() - last_time > _REPORT_EVERY:
            last_stage, last_time = stage, time.monotonic()
            print(json.dumps({"stage": stage, "done": float(done)}), file=answers)

    return listener


if __name__ == "__main__":
    main()
