"""A worker's place for one job at a time, and the process that it keeps warm for it."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import asdict
from threading import Event, Lock, Thread

import psutil

from tsgraph.jobs.attempts import Attempt
from tsgraph.jobs.heartbeat import Heartbeat
from tsgraph.settings import Settings

# A process that holds more than this after a job is replaced, which returns its memory to the system.
MAX_IDLE_BYTES = 600 * 2**20

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "POLARS_MAX_THREADS",
)


class Slot:
    def __init__(self, settings: Settings, threads: int) -> None:
        self._environment = os.environ | settings.environment() | dict.fromkeys(_THREAD_VARIABLES, str(threads))
        self._lock, self._closed = Lock(), False
        self._process = self._spawn()

    def run(self, attempt: Attempt, heartbeat: Heartbeat) -> str | None:
        """See an attempt to its end. Return the cause if it ended without recording anything."""
        self._renew()
        process, over, lost = self._process, Event(), None

        def converse() -> None:
            nonlocal lost
            lost = _converse(process, attempt, heartbeat)
            over.set()

        Thread(target=converse, daemon=True).start()
        # A job that has just succeeded is no longer current either, so its process gets a moment to say so.
        if not heartbeat.keep(over) and not over.wait(0.2):
            process.kill()
            over.wait()
        self._renew()
        return lost

    def close(self) -> None:
        """End the process for good, and with it any job that it runs."""
        with self._lock:
            self._closed = True
            self._process.kill()
            self._process.wait()

    def _renew(self) -> None:
        """Replace the process if it has died or grown."""
        with self._lock:
            with suppress(psutil.NoSuchProcess):
                if self._process.poll() is None and _resident(self._process) <= MAX_IDLE_BYTES:
                    return
            if not self._closed:
                with suppress(OSError), self._process:
                    self._process.kill()
                self._process = self._spawn()

    def _spawn(self) -> subprocess.Popen[str]:
        command = [sys.executable, "-P", "-m", "tsgraph_workers.job_process"]
        pipe = subprocess.PIPE
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=self._environment)


def _converse(process: subprocess.Popen[str], attempt: Attempt, heartbeat: Heartbeat) -> str | None:
    assert process.stdin and process.stdout
    with suppress(OSError, ValueError):
        print(json.dumps(asdict(attempt)), file=process.stdin, flush=True)
        for line in process.stdout:
            answer = json.loads(line)
            if "lost" in answer:
                return answer["lost"]
            heartbeat.note(answer["stage"], answer["done"])
    with suppress(subprocess.TimeoutExpired):
        process.wait(5)
    process.kill()
    return _cause_of_death(process.wait())


def _resident(process: subprocess.Popen[str]) -> int:
    return psutil.Process(process.pid).memory_info().rss


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"Its process exited with status {code}; the worker's log may say why."
    hint = ", as happens when a machine runs out of memory" if -code == signal.SIGKILL else ""
    return f"Its process was killed by signal {-code} ({signal.strsignal(-code)}){hint}."
