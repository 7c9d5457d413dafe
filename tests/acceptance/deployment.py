"""A database, a queue and real tsgraph processes, all of a test's own."""

import os
import resource
import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import psutil

import tsgraph
from tsgraph.jobs.broker import Broker
from tsgraph.models.families import balanced_tree
from tsgraph.models.planted import plant
from tsgraph.settings import load_settings
from tsgraph.store.engine.schema import open_database

PATIENCE = 120  # seconds; generous, as the first job may have to compile the kernels on a busy machine


def until(condition, what):
    """Poll until `condition()` is true, and return it."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.03)
    return value


class Process:
    """A tsgraph command in a process group, a working folder and a gate of its own."""

    def __init__(self, folder, arguments, environment, hold, address_space=None):
        def prepare():
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background shell ignores it
            if address_space:
                resource.setrlimit(resource.RLIMIT_AS, (address_space, address_space))

        folder.mkdir()
        self._gate, self._out, self._err = folder / "gate", folder / "out", folder / "err"
        if hold:
            self.hold(hold)
        paths = filter(None, [str(Path(__file__).with_name("gate")), os.environ.get("PYTHONPATH")])
        gate = {"TEST_GATE": str(self._gate), "PYTHONPATH": os.pathsep.join(paths)}
        with self._out.open("w") as out, self._err.open("w") as err:
            self.popen = subprocess.Popen(
                [sys.executable, "-m", "tsgraph", *map(str, arguments)],
                env=os.environ | gate | environment,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
                preexec_fn=prepare,
            )

    @property
    def out(self):
        return self._out.read_text()

    @property
    def err(self):
        return self._err.read_text()

    def hold(self, stage="fitting"):
        draft = self._gate.with_suffix(".new")
        draft.write_text(stage)
        draft.replace(self._gate)

    def release(self):
        self._gate.unlink(missing_ok=True)

    def has_reached(self, stage):
        log = self._gate.with_suffix(".log")
        return log.exists() and stage in log.read_text()

    def runs(self, job):
        return job.status == "running" and self.runs_or_ran(job)

    def runs_or_ran(self, job):
        return (job.worker or "").startswith(f"{self.popen.pid}@")

    def children(self):
        return psutil.Process(self.popen.pid).children()

    def signal_all(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.popen.pid, number)

    def wait(self):
        return self.popen.wait(PATIENCE)


class Deployment:
    """Without URLs it is the embedded database and broker. On a database server, no two processes share a home."""

    def __init__(self, folder, database_url=None, broker_url=None):
        self._folder, self._processes, self._share_home = folder, [], database_url is None
        self.environment = {
            "TSGRAPH_HOME": str(folder / "home"),
            "TSGRAPH_DATABASE_URL": database_url or "",
            "TSGRAPH_BROKER_URL": broker_url or "",
            "TSGRAPH_QUEUE": f"tsgraph-test-{uuid.uuid4().hex}",
            "TSGRAPH_HEARTBEAT": "0.2",
            "OMP_NUM_THREADS": "1",
        }
        with patch.dict(os.environ, self.environment):
            self.settings, self.client = load_settings(), tsgraph.connect()
        self.database = open_database(self.settings.database_url)
        self.client.add_graph(plant(balanced_tree(4), 200, 20, seed=0).graph, "small")

    def start(self, *arguments, hold=None, address_space=None, **environment):
        folder = self._folder / f"process-{len(self._processes)}"
        home = {} if self._share_home else {"TSGRAPH_HOME": str(folder / "home")}
        self._processes.append(Process(folder, arguments, self.environment | home | environment, hold, address_space))
        return self._processes[-1]

    def worker(self, *arguments, **keywords):
        worker = self.start("worker", *arguments, **keywords)
        for words in ("is ready", "Listening"):
            until(lambda words=words: words in worker.err or worker.popen.poll() is not None, f"the log says {words}")
        assert worker.popen.poll() is None, worker.err
        return worker

    def submit(self, kind="fit", **options):
        return self.client.submit(kind, "small", **{"k": 4} if kind == "fit" else {}, **options).job_id

    def held(self, job_id, attempt=1):
        """Wait until this attempt at a fit stands at the gate."""

        def stands_there():
            job = self.client.job(job_id)
            return (job.status, job.stage, job.attempts) == ("running", "fitting", attempt) and job

        return until(stands_there, f"attempt {attempt} at job {job_id} is held")

    def ended(self, job_id):
        return until(lambda: (job := self.client.job(job_id)).finished and job, f"job {job_id} has ended")

    def fits_of(self, job_id):
        """How many fits a job has left, each checked to be whole."""
        rows = self.client.sql(
            """SELECT k, (SELECT count(*) FROM memberships m WHERE m.fit_id = f.fit_id) AS members,
                      (SELECT count(*) FROM block_distances d WHERE d.fit_id = f.fit_id) AS distances
               FROM fits f WHERE job_id = :job""",
            {"job": job_id},
        )
        assert all(row == {"k": 4, "members": 200, "distances": 16} for row in rows)
        return len(rows)

    def freeze(self, process):
        """Stop a process and its children, at a moment when they hold no lock."""
        with self.database.write() as connection:
            connection.exec_driver_sql("UPDATE jobs SET progress = progress")
            process.signal_all(signal.SIGSTOP)
            until(lambda: psutil.Process(process.popen.pid).status() == psutil.STATUS_STOPPED, "it has stopped")

    def messages(self):
        broker = Broker(self.settings)
        return broker.use(lambda connection: broker.queue(connection.default_channel).queue_declare().message_count)

    def close(self):
        for process in self._processes:
            process.signal_all(signal.SIGKILL)
            process.wait()
            print(process.err)  # shown when the test has failed
        self.client.close()
        self.database.close()
        if self.environment["TSGRAPH_BROKER_URL"]:
            Broker(self.settings).use(lambda connection: _delete_queue(connection, self.settings.queue))


def _delete_queue(connection, queue):
    channel = connection.default_channel
    if connection.transport.driver_type == "redis":
        bindings = f"_kombu.binding.{queue}", f"_kombu.binding_permanent.{queue}"
        channel.client.delete(queue, *bindings, channel.unacked_key, channel.unacked_index_key)
    else:
        channel.queue_delete(queue)
        channel.exchange_delete(queue)
