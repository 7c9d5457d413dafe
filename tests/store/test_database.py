import socket
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from sqlalchemy import select
from sqlalchemy.exc import IntegrityError

from tests.store.samples import add_job, execute, rows
from tsgraph.errors import StoreError
from tsgraph.store.engine.clock import now
from tsgraph.store.engine.database import DatabaseUnavailable, sqlite_url
from tsgraph.store.engine.schema import open_database
from tsgraph.store.engine.tables import jobs


def test_a_write_is_all_or_nothing_and_a_read_sees_one_state(database):
    with pytest.raises(IntegrityError), database.write() as connection:
        connection.execute(jobs.insert().values(kind="fit"))
        connection.execute(jobs.insert().values(kind="fit", graph_id=7))
    with database.read() as connection:
        assert connection.execute(select(jobs)).all() == []
        add_job(database, "queued")
        assert connection.execute(select(jobs)).all() == []
    assert rows(database, "SELECT count(*) FROM jobs") == [(1,)]


def test_awkward_values_and_times_come_back_alike(database):
    result = {"p": float("nan"), "k": np.int64(3), "text": "a\x00b"}
    add_job(database, "failed", result=result, error="bad \udcff\x00", heartbeat_at=now(-90.5))
    with database.read() as connection:
        job = connection.execute(select(jobs).where(jobs.c.heartbeat_at.between(now(-3600), now(-90)))).one()
    assert (job.result, job.error) == ({"p": None, "k": 3, "text": "a\ufffdb"}, "bad \ufffd\ufffd")
    assert (job.created_at - job.heartbeat_at).total_seconds() == pytest.approx(90.5, abs=0.4)
    assert abs(job.created_at - datetime.now(UTC)) < timedelta(minutes=10)


def test_a_dropped_connection_is_reported_once_and_replaced(postgres_url):
    with open_database(postgres_url) as database:
        with pytest.raises(DatabaseUnavailable):
            execute(database, "SELECT pg_terminate_backend(pg_backend_pid())")
        assert add_job(database, "queued") == 1


def test_a_locked_file_is_worth_trying_again(tmp_path):
    with open_database(sqlite_url(tmp_path / "odd? 100% #1" / "x.db"), timeout=0.05) as database:
        with database.write(), pytest.raises(DatabaseUnavailable, match="locked"):
            add_job(database, "queued")
        assert rows(database, "SELECT count(*) FROM jobs") == [(0,)]
    assert (tmp_path / "odd? 100% #1" / "x.db").is_file()


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("postgresql://ann:hunter2@127.0.0.1:{port}/db", "Cannot reach"),
        ("postgresql://ann:my hunter2@127.0.0.1:{port}/db", "Cannot reach"),
        ("postgres://127.0.0.1:{port}/db?password=hunter2", "Cannot reach"),
        ("postgresql://ann:a@hunter2@127.0.0.1:{port}/db", "Cannot reach"),
        ("postgresql://ann:hunter2", "cannot be read"),
        ("ann:hunter2", "cannot be read"),
        ("mysql://ann:hunter2@127.0.0.1:{port}/db", "not on mysql"),
        ("sqlite://", "must be a file"),
    ],
)
def test_a_bad_url_is_explained_without_its_password(url, message):
    with socket.socket() as closed, pytest.raises(StoreError, match=message) as caught:
        closed.bind(("127.0.0.1", 0))
        open_database(url.format(port=closed.getsockname()[1]))
    assert "hunter2" not in str(caught.value)


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("not a database\n" * 100)
    with pytest.raises(StoreError, match="not a database"):
        open_database(sqlite_url(path))
    assert path.read_text() == "not a database\n" * 100
    with pytest.raises(StoreError, match="TSGRAPH_HOME"):
        open_database(sqlite_url(path / "x.db"))


def test_too_old_a_sqlite_is_named_with_the_one_that_is_needed(sqlite_url, monkeypatch):
    monkeypatch.setattr("sqlite3.sqlite_version_info", (3, 7, 17))
    monkeypatch.setattr("sqlite3.sqlite_version", "3.7.17")
    with pytest.raises(StoreError, match=r"has SQLite 3\.7\.17, and tsgraph needs 3\.26"):
        open_database(sqlite_url)
